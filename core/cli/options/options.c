/* Parses options from their tables, and prints help from the same. */
#include "options/options.h"

#include <getopt.h>
#include <math.h>
#include <stdarg.h>

enum {
    MAX_OPTIONS = 64,
    FIRST_LONG_CODE = 256,
    HELP_COLUMN = 28,
};

struct id_settings id_settings;

static struct strings operands;

const char *parse_flag(const char *text, void *target)
{
    (void)text;
    *(bool *)target = true;
    return NULL;
}

const char *parse_text(const char *text, void *target)
{
    *(const char **)target = text;
    return NULL;
}

const char *parse_repeated(const char *text, void *target)
{
    struct strings *strings = target;

    /* Doubles whenever the count reaches a power of two. */
    if (!(strings->count & (strings->count - 1)))
        strings->list = allocated(resize_array(strings->list, 2 * strings->count + 1, sizeof *strings->list));
    strings->list[strings->count++] = text;
    return NULL;
}

const char *parse_argument(const char *text, void *target)
{
    (void)target;
    return parse_repeated(text, &operands);
}

const char *parse_count(const char *text, void *target)
{
    uint64_t number;

    if (!flowid_number_parse(text, UINT32_MAX, &number))
        return "it takes a whole number from 0 to 4294967295";
    *(uint32_t *)target = (uint32_t)number;
    return NULL;
}

const char *parse_decimal(const char *text, void *target)
{
    char *end;
    double number = strtod(text, &end);

    if (end == text || *end || !(number >= 0 && number < HUGE_VAL))
        return "it takes a number such as 1.5";
    *(double *)target = number;
    return NULL;
}

const char *parse_seconds(const char *text, void *target)
{
    return parse_duration(text, target);
}

struct flowid_query *the_query(void)
{
    static struct flowid_query *query;
    return query = query ? query : allocated(flowid_query_new(&(struct flowid_notes){NULL, print_note}));
}

const char *parse_setting(const char *text, void *target)
{
    static struct flowid_problem problem;
    return flowid_query_set(the_query(), target, text, &problem) ? NULL : problem.text;
}

void seal_query(void)
{
    struct flowid_problem problem;

    if (!flowid_query_seal(the_query(), &problem))
        die("%s", problem.text);
    id_settings.seed = flowid_query_seed(the_query());
}

const char *parse_id_seed(const char *text, void *target)
{
    flowid_seed_parse(text, target);
    return parse_setting(text, "seed");
}

static const char *parse_hash_key(const char *text, void *target)
{
    flowid_hash_key_parse(text, target);
    return parse_setting(text, "hash-key");
}

const char *parse_no_base64(const char *text, void *target)
{
    (void)text;
    *(enum flowid_encoding *)target = FLOWID_HEX;
    return NULL;
}

const struct cli_option id_options[] = {
    {"seed", 0, "N", parse_id_seed, &id_settings.seed, "the Community ID seed, 0 to 65535 (default 0)"},
    {"no-base64", 0, NULL, parse_no_base64, &id_settings.encoding, "write Community IDs in hex"},
    {"hash-key", 0, "HEX", parse_hash_key, &id_settings.hash_key,
     "the flow hash's 128-bit key (default zeros)"},
    {0},
};

void die_of_usage(const struct usage *usage, const char *format, ...)
{
    char text[1024];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    die("%s; see flowid %s --help", text, usage->name);
}

static void show_help(const struct usage *usage, const struct cli_option *const *options, size_t count)
{
    out_format("%s\nOptions:\n", usage->intro);
    for (size_t i = 0; i < count; i++) {
        const struct cli_option *option = options[i];
        char letter[] = {'-', option->letter, ',', '\0'}, names[64];
        snprintf(names, sizeof names, "  %3s --%s %s", option->letter ? letter : "", option->name,
                 option->argument ? option->argument : "");
        out_format("%-*s  %s\n", HELP_COLUMN - 2, names, option->help);
    }
    out_format("\n%s", usage->outro);
}

static size_t list_options(const struct usage *usage, const struct cli_option *common,
                           const struct cli_option **options)
{
    size_t count = 0;

    for (size_t i = 0; i <= COUNT_OF(usage->tables); i++)
        for (const struct cli_option *option = i < COUNT_OF(usage->tables) ? usage->tables[i] : common;
             option && option->name && count < MAX_OPTIONS; option++)
            options[count++] = option;
    return count;
}

/* After the options, whose rows come first. */
static void take_names_from_environment(const struct cli_option *const *options, size_t count)
{
    const char *path = getenv("FLOWID_NAMES"), *fault;

    for (size_t i = 0; path && *path && i < count; i++)
        if (strcmp(options[i]->name, "names") == 0 && (fault = parse_setting(path, "names")))
            die("FLOWID_NAMES: %s", fault);
}

struct strings parse_options(const struct usage *usage, int argc, char **argv)
{
    bool wants_help = false, wants_version = false;
    const struct cli_option common[] = {
        {"quiet", 'q', NULL, parse_flag, &is_quiet, "print no progress and no summary"},
        {"help", 'h', NULL, parse_flag, &wants_help, "show this help"},
        {"version", 'V', NULL, parse_flag, &wants_version, "show the version"},
        {0},
    };
    const struct cli_option *options[MAX_OPTIONS];
    size_t count = list_options(usage, common, options);
    struct option long_options[MAX_OPTIONS + 1] = {0};
    char letters[2 * MAX_OPTIONS + 2] = ":", *next_letter = letters + 1;

    for (size_t i = 0; i < count; i++) {
        long_options[i] =
            (struct option){options[i]->name, options[i]->argument != NULL, NULL, FIRST_LONG_CODE + (int)i};
        if (options[i]->letter)
            *next_letter++ = options[i]->letter;
        if (options[i]->letter && options[i]->argument)
            *next_letter++ = ':';
    }
    for (int code; !wants_help && !wants_version &&
                   (code = getopt_long(argc, argv, letters, long_options, NULL)) != -1;) {
        size_t i = 0;
        while (i < count && code != FIRST_LONG_CODE + (int)i && code != options[i]->letter)
            i++;
        if (code == ':')
            die_of_usage(usage, "%s needs a value", argv[optind - 1]);
        if (i == count && optopt > 0 && optopt < FIRST_LONG_CODE)
            die_of_usage(usage, "there is no option -%c", optopt);
        if (i == count)
            die_of_usage(usage, "there is no option %s", argv[optind - 1]);
        const char *fault = options[i]->parse(optarg, options[i]->target);
        if (fault)
            die("--%s \"%.200s\": %s", options[i]->name, optarg, fault);
    }
    if (!wants_help && !wants_version) {
        take_names_from_environment(options, count);
        for (int i = optind; i < argc; i++)
            parse_repeated(argv[i], &operands);
        return operands;
    }
    if (wants_help)
        show_help(usage, options, count);
    else
        out_format("flowid %s\n", flowid_version());
    out_flush();
    exit(STATUS_DONE);
}

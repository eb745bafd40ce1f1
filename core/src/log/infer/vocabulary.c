/* A row is  MEANING = NAMES,  where the meaning's first word says which kind of row it is. */
#include "log/infer/vocabulary.h"

#include "support/dates.h"
#include "support/problem.h"

static const uint8_t own_rows[] = {
#include "vocabulary.inc"
};

static const char *const roles[ROLE_COUNT] = {
    "",          "src",          "dst",       "sport",        "dport",     "proto",    "icmp_type",
    "icmp_code", "community_id", "signature", "signature_id", "severity",  "uid",      "service",
    "flow_hash", "event_type",   "time",      "start",        "end",       "duration", "date",
    "zone",      "conn_uids",    "flow_id",   "path",         "category",  "action",   "where",
    "point",     "nat_src",      "nat_dst",   "nat_sport",    "nat_dport", "ignore"};

/* In the order of their bits. */
static const char *const classes[] = {
    "plain", "lone",     "address", "port",   "bare-port", "proto",  "transport", "tcp",    "udp",
    "icmp",  "type",     "code",    "filler", "nat",       "own",    "observer",  "time",   "start",
    "end",   "duration", "zone",    "utc",    "event",     "logged", "foreign",   "closing"};
static const char *const sides[] = {"",       "",           "source",    "destination", "client",
                                    "server", "originator", "responder", "local",       "remote"};
static const char *const ranks[] = {"", "vague", "usual", "exact"};
static const char *const units[] = {"nanoseconds", "microseconds", "milliseconds", "seconds"};

#define ROLES_HELP                                                                                           \
    "src, dst, sport, dport, proto, icmp_type, icmp_code, nat_src, nat_dst, nat_sport, nat_dport, time, "    \
    "start, end, "                                                                                           \
    "duration, zone, community_id, signature, signature_id, severity, category, action, uid, service or "    \
    "ignore"

struct loading {
    struct names *names;
    bool is_users;
    bool is_mapped[ROLE_COUNT]; /* by a single mapping, which leaves the role no other name */
};

const char *role_name(enum role role)
{
    return roles[role];
}

static struct flowid_span next_word(struct cursor *text)
{
    while (cursor_accept(text, " \t\r"))
        continue;
    struct flowid_span word = {text->at, 0};
    bool is_quoted = text->left && *text->at == '"';
    while (text->left && (is_quoted || !strchr(" \t\r", *text->at))) {
        is_quoted &= !word.size || *text->at != '"';
        word.size += cursor_skip(text, 1);
    }
    return word;
}

/* Returns `count` if it is none of them. */
static size_t index_among(struct flowid_span word, const char *const *choices, size_t count)
{
    size_t i = 0;

    while (i < count && !(word.size && spells(word, choices[i])))
        i++;
    return i;
}

static enum role role_named(struct flowid_span word)
{
    struct plain_name wanted = {0};

    for (enum role role = ROLE_SRC; role < ROLE_COUNT && (wanted.length || name_append(&wanted, word));
         role++) {
        struct plain_name name = {0};
        if (name_append(&name, span_of_text(roles[role])) && strcmp(name.text, wanted.text) == 0)
            return role;
    }
    return ROLE_NONE;
}

/* These return NULL, or what is wrong. */
static const char *read_traits(struct cursor *text, struct meaning *meaning)
{
    static const uint32_t lengths[] = {1, 1000, 1000000, 1000000000};

    for (struct flowid_span word; (word = next_word(text)).size;) {
        size_t i;
        if ((i = index_among(word, units, COUNT_OF(units))) < COUNT_OF(units))
            meaning->unit = lengths[i];
        else if (meaning->role && (i = index_among(word, ranks, COUNT_OF(ranks))) < COUNT_OF(ranks))
            meaning->rank = (enum rank)i;
        else if (meaning->classes && (i = index_among(word, sides, COUNT_OF(sides))) < COUNT_OF(sides))
            meaning->side = (enum side)i;
        else if (meaning->classes && (i = index_among(word, classes, COUNT_OF(classes))) < COUNT_OF(classes))
            meaning->classes |= 1U << i;
        else
            return meaning->role ? "after a role may come only a rank, or a unit such as milliseconds"
                                 : "it gives a word a meaning that flowid does not know";
    }
    return NULL;
}

static const char *add_name(struct loading *loading, struct meaning meaning, struct flowid_span text)
{
    struct plain_name name = {0};

    if (!name_append(&name, text) || !name.length)
        return "a name needs a letter or a digit, and may have up to 95";
    memcpy(meaning.name, name.text, name.length + 1);
    if (loading->is_users || !loading->is_mapped[meaning.role])
        buffer_append(&loading->names->meanings, &meaning, sizeof meaning);
    return NULL;
}

static const char *add_cell(struct names *names, struct flowid_span word)
{
    struct layout_cell cell = {0};
    struct cursor rest = cursor_over(word);

    for (; rest.left && is_digit(*rest.at) && cell.number <= MAX_LAYOUT_CELLS; cursor_skip(&rest, 1))
        cell.number = cell.number * 10 + (uint32_t)(*rest.at - '0');
    if (!cell.number || cell.number > MAX_LAYOUT_CELLS || !cursor_accept(&rest, ":") || !rest.left ||
        rest.left >= sizeof cell.name)
        return "a layout's cells are written as 4:src_ip, with numbers from 1 to 128";
    memcpy(cell.name, rest.at, rest.left);
    buffer_append(&names->cells, &cell, sizeof cell);
    return NULL;
}

static const char *add_layouts(struct names *names, struct cursor marks, struct cursor cells)
{
    size_t first = names->cells.size / sizeof(struct layout_cell), before = names->layouts.size;
    const char *fault = NULL,
               *bad_mark = "a layout's mark is in double quotes, and has from 2 to 29 characters";

    for (struct flowid_span word; !fault && (word = next_word(&cells)).size;)
        fault = add_cell(names, word);
    for (struct flowid_span word; !fault && (word = next_word(&marks)).size;) {
        struct layout layout = {"", first, names->cells.size / sizeof(struct layout_cell) - first};
        if (word.size < 4 || word.size >= sizeof layout.mark || word.data[0] != '"' ||
            word.data[word.size - 1] != '"')
            return bad_mark;
        for (size_t at = 1, size = 0; at + 1 < word.size; at++) {
            bool is_tab = word.data[at] == '\\' && word.data[at + 1] == 't';
            layout.mark[size++] = (char)(is_tab ? '\t' : word.data[at]);
            at += is_tab;
        }
        buffer_append(&names->layouts, &layout, sizeof layout);
    }
    return fault || names->layouts.size > before ? fault : bad_mark;
}

/* A mapping has one name, which may have blanks in it. */
static const char *add_row(struct loading *loading, struct flowid_span row, bool is_mapping)
{
    size_t equals = 0;
    int64_t offset;

    for (bool is_quoted = false; equals < row.size && (is_quoted || row.data[equals] != '='); equals++)
        is_quoted ^= row.data[equals] == '"';
    if (equals == row.size)
        return "write ROLE=NAME, where ROLE is " ROLES_HELP;
    struct cursor left = {row.data, equals}, right = {row.data + equals + 1, row.size - equals - 1};
    struct flowid_span kind = next_word(&left), value = trimmed((struct flowid_span){right.at, right.left});
    struct meaning meaning = {.role = role_named(kind),
                              .rank = loading->is_users ? RANK_MAPPED : RANK_USUAL,
                              .classes = spells(kind, "word"),
                              .has_offset = spells(kind, "offset")};
    if (spells(kind, "layout"))
        return add_layouts(loading->names, left, right);
    if (spells(kind, "date_order")) {
        loading->names->date_order = spells(value, "dmy")   ? ORDER_DAY_FIRST
                                     : spells(value, "mdy") ? ORDER_MONTH_FIRST
                                                            : ORDER_UNKNOWN;
        return loading->names->date_order ? NULL : "the order of a date is dmy or mdy";
    }
    if (!meaning.role && !meaning.classes && !meaning.has_offset)
        return "write ROLE=NAME, where ROLE is " ROLES_HELP;
    if (meaning.has_offset && !parse_offset(next_word(&left), &offset))
        return "an offset is written as +02:00";
    meaning.offset = meaning.has_offset ? (int32_t)(offset / FLOWID_SECOND) : 0;
    const char *fault = read_traits(&left, &meaning);
    loading->is_mapped[meaning.role] |= is_mapping && meaning.role;
    if (is_mapping || !value.size)
        return fault ? fault : add_name(loading, meaning, value);
    while (!fault && (value = next_word(&right)).size)
        fault = add_name(loading, meaning, value);
    return fault;
}

static bool add_rows(struct loading *loading, struct flowid_span text, struct flowid_problem *problem)
{
    for (size_t start = 0, end = 0, number = 1; start < text.size; start = ++end, number++) {
        while (end < text.size && text.data[end] != '\n')
            end++;
        struct flowid_span row = trimmed((struct flowid_span){text.data + start, end - start});
        const char *fault = row.size && row.data[0] != '#' ? add_row(loading, row, false) : NULL;
        if (fault)
            return fail(problem, "line %zu: %s", number, fault);
    }
    return true;
}

bool vocabulary_load(struct names *names, const struct flowid_log_options *options,
                     struct flowid_problem *problem)
{
    struct loading loading = {names, .is_users = true};

    for (size_t i = 0; i < options->mapping_count; i++) {
        const char *mapping = options->mappings[i];
        bool is_file = strchr(mapping, '\n');
        const char *fault = is_file ? NULL : add_row(&loading, span_of_text(mapping), true);
        if (fault)
            return fail(problem, "bad mapping \"%s\": %s", mapping, fault);
        if (is_file && !add_rows(&loading, span_of_text(mapping), problem))
            return false;
    }
    loading.is_users = false;
    return add_rows(&loading, (struct flowid_span){own_rows, sizeof own_rows}, problem) &&
           ((!names->meanings.failed && !names->layouts.failed && !names->cells.failed &&
             names_index(names)) ||
            fail_for_memory(problem));
}

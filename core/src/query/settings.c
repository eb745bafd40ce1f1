/* Reads a query's settings from text, so that every front takes the same values. */
#include "query/query.h"

/* Each returns NULL, or what the setting takes. `text` lives as long as the query. */
typedef const char *setter(struct flowid_query *query, const char *text);

static const char *set_seed(struct flowid_query *query, const char *text)
{
    query->seed_was_given = true;
    return flowid_seed_parse(text, &query->logs.seed) ? flowid_error_text(FLOWID_ERROR_SEED) : NULL;
}

static const char *set_hash_key(struct flowid_query *query, const char *text)
{
    return flowid_hash_key_parse(text, &query->hash_key) ? flowid_error_text(FLOWID_ERROR_HASH_KEY) : NULL;
}

static const char *set_window(struct flowid_query *query, const char *text)
{
    return parse_duration(text, &query->window);
}

/* Its zone may be set later, so only its form is checked now. */
static const char *keep_moment(const char **kept, const char *text)
{
    *kept = text;
    return parse_moment(span_of_text(text), &(struct zone){.is_known = true}, &(struct time_span){0});
}

static const char *set_after(struct flowid_query *query, const char *text)
{
    return keep_moment(&query->after, text);
}

static const char *set_before(struct flowid_query *query, const char *text)
{
    return keep_moment(&query->before, text);
}

static const char *set_zone(struct flowid_query *query, const char *text)
{
    query->logs.zone = text;
    zone_release(&query->zone);
    return zone_load(&query->zone, span_of_text(text)) ? NULL : ZONE_HELP;
}

static const char *set_year(struct flowid_query *query, const char *text)
{
    uint64_t year = 0;
    bool is_year = flowid_number_parse(text, 2200, &year) && year >= 1970;

    query->logs.year = (unsigned)year;
    return is_year ? NULL : "it takes a year from 1970 to 2200";
}

static const char *set_proto(struct flowid_query *query, const char *text)
{
    query->logs.default_proto = text;
    return flowid_proto_parse(text, &(uint8_t){0}) ? flowid_error_text(FLOWID_ERROR_PROTOCOL) : NULL;
}

static const char *add_to(struct buffer *list, const char *text)
{
    buffer_append(list, &text, sizeof text);
    return list->failed ? flowid_error_text(FLOWID_ERROR_MEMORY) : NULL;
}

static const char *add_map(struct flowid_query *query, const char *text)
{
    return add_to(&query->logs.mappings, text);
}

static const char *add_names(struct flowid_query *query, const char *path)
{
    char *rows = flowid_log_names_read(path, &query->setting_fault);
    const char *copy = rows ? query_keep_text(query, rows) : NULL;

    flowid_log_names_free(rows);
    return copy   ? add_map(query, copy)
           : rows ? flowid_error_text(FLOWID_ERROR_MEMORY)
                  : query->setting_fault.text;
}

static const char *set_date_order(struct flowid_query *query, const char *text)
{
    return strcmp(text, "dmy") == 0   ? add_map(query, "date_order=dmy")
           : strcmp(text, "mdy") == 0 ? add_map(query, "date_order=mdy")
                                      : "it takes dmy for the day first, or mdy for the month first";
}

static const char *add_join(struct flowid_query *query, const char *text)
{
    return add_to(&query->logs.joins, text);
}

static const struct {
    const char *name;
    setter *set;
    size_t flag; /* the offset of a bool, if there is no setter */
} settings[] = {
    {"seed", set_seed, 0},
    {"hash-key", set_hash_key, 0},
    {"window", set_window, 0},
    {"after", set_after, 0},
    {"before", set_before, 0},
    {"zone", set_zone, 0},
    {"year", set_year, 0},
    {"proto", set_proto, 0},
    {"map", add_map, 0},
    {"names", add_names, 0},
    {"date-order", set_date_order, 0},
    {"join", add_join, 0},
    {"strict", NULL, offsetof(struct flowid_query, is_strict)},
    {"alerts", NULL, offsetof(struct flowid_query, logs.alerts_only)},
    {"partial", NULL, offsetof(struct flowid_query, logs.takes_partial)},
};

bool flowid_query_set(struct flowid_query *query, const char *name, const char *value,
                      struct flowid_problem *problem)
{
    size_t i = 0;

    while (i < COUNT_OF(settings) && strcmp(name, settings[i].name) != 0)
        i++;
    if (i == COUNT_OF(settings) || !settings[i].set != !value)
        return fail(problem, "there is no setting \"%s\" %s a value", name, value ? "with" : "without");
    if (query->selects || query->narrowing || query->is_sealed)
        return fail(problem, "settings come before selectors");
    if (!value)
        return *((bool *)query + settings[i].flag) = true;
    const char *copy = query_keep_text(query, value);
    const char *fault = copy ? settings[i].set(query, copy) : flowid_error_text(FLOWID_ERROR_MEMORY);
    return !fault || fail(problem, "%s", fault);
}

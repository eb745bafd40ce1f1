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

static const char *parse_moment(const char *text, int64_t *time)
{
    enum time_form form = parse_time(span_of_text(text), 0, time);

    if (form == TIME_WITHOUT_ZONE)
        return "it names no time zone: add Z for UTC, or an offset such as +02:00";
    return form == TIME_EXACT ? NULL : "it takes a time such as 2026-01-31T10:00:00Z, or Unix seconds";
}

static const char *set_after(struct flowid_query *query, const char *text)
{
    return parse_moment(text, &query->times.first);
}

static const char *set_before(struct flowid_query *query, const char *text)
{
    const char *fault = parse_moment(text, &query->times.last);

    query->times.last -= query->times.last < INT64_MAX;
    return fault;
}

static const char *set_zone(struct flowid_query *query, const char *text)
{
    query->logs.zone = text;
    return parse_zone(span_of_text(text), &(int64_t){0}) ? NULL : "it takes UTC, or an offset such as +02:00";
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
    {"join", add_join, 0},
    {"strict", NULL, offsetof(struct flowid_query, is_strict)},
    {"alerts", NULL, offsetof(struct flowid_query, logs.alerts_only)},
};

bool flowid_query_set(struct flowid_query *query, const char *name, const char *value,
                      struct flowid_problem *problem)
{
    size_t i = 0;

    while (i < COUNT_OF(settings) && strcmp(name, settings[i].name) != 0)
        i++;
    if (i == COUNT_OF(settings) || !settings[i].set != !value)
        return fail(problem, "there is no setting \"%s\" %s a value", name, value ? "with" : "without");
    if (query->selects || query->is_sealed)
        return fail(problem, "settings come before selectors");
    if (!value)
        return *((bool *)query + settings[i].flag) = true;
    const char *copy = query_keep_text(query, value);
    const char *fault = copy ? settings[i].set(query, copy) : flowid_error_text(FLOWID_ERROR_MEMORY);
    return !fault || fail(problem, "%s", fault);
}

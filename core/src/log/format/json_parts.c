/* A search result, or a cloud's batch of flows, is one JSON value with its records in arrays at any depth. */
#include "log/format/json_parts.h"
#include "log/format/json_scan.h"
#include "log/record/logged_ids.h"
#include "log/record/record.h"

enum {
    MAX_OBJECTS = 16, /* nested, that are looked into */
    MAX_ARRAYS = 6,
    SHORTEST_RECORD = sizeof "\"::1 1 ::2 2\"" - 1,
};

struct splitting {
    struct flowid_log *log;
    const uint8_t *start;
    struct cursor json;
};

static bool split_value(struct splitting *splitting, unsigned objects, unsigned arrays);

static bool is_record(struct flowid_log *log, struct flowid_span element)
{
    size_t before = log->ids.size;

    if (element.size < SHORTEST_RECORD)
        return false;
    if (element.data[0] == '{')
        find_ids(log, element);
    bool has_id = log->ids.size > before;
    log->ids.size = before;
    return has_id || names_a_flow(log, element);
}

/* An element is a record unless it has records in it. Each is read once for each array that it is in. */
/* NOLINTNEXTLINE(misc-no-recursion): the two depths bound it */
static bool split_element(struct splitting *splitting, unsigned objects, unsigned arrays)
{
    struct buffer *list = &splitting->log->parts.list;
    size_t before = list->size;

    json_peek(&splitting->json);
    const uint8_t *start = splitting->json.at;
    if (!split_value(splitting, objects, arrays))
        return false;
    struct part part = {(size_t)(start - splitting->start), (size_t)(splitting->json.at - splitting->start)};
    if (list->size == before && is_record(splitting->log, (struct flowid_span){start, part.end - part.start}))
        buffer_append(list, &part, sizeof part);
    return true;
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static bool split_value(struct splitting *splitting, unsigned objects, unsigned arrays)
{
    struct cursor *json = &splitting->json;
    uint8_t first = json_peek(json), closer = first == '{' ? '}' : ']';
    struct flowid_span ignored;

    if (!(first == '{' && objects) && !(first == '[' && arrays))
        return json_value(json, FLOWID_LOG_MAX_DEPTH - MAX_OBJECTS - MAX_ARRAYS + objects + arrays, &ignored);
    cursor_skip(json, 1);
    if (json_accept(json, closer))
        return true;
    do {
        if (first == '{' ? !json_name(json, &ignored) || !split_value(splitting, objects - 1, arrays)
                         : !split_element(splitting, objects, arrays - 1))
            return false;
    } while (json_accept(json, ','));
    return json_accept(json, closer);
}

void find_parts(struct flowid_log *log, struct flowid_span text, struct flowid_span json)
{
    struct splitting splitting = {log, text.data, cursor_over(json)};
    struct cursor after_first = splitting.json;
    struct flowid_span first;
    bool is_sound = json_value(&after_first, FLOWID_LOG_MAX_DEPTH, &first);

    log->parts.list.size = 0;
    /* Objects may also simply follow each other. */
    if (is_sound && !json_peek(&after_first))
        is_sound = split_value(&splitting, MAX_OBJECTS, MAX_ARRAYS);
    for (; is_sound && json_peek(&splitting.json); json_accept(&splitting.json, ','))
        is_sound = json_peek(&splitting.json) == '{' && split_element(&splitting, MAX_OBJECTS, MAX_ARRAYS);
    if (!is_sound)
        log->parts.list.size = 0;
}

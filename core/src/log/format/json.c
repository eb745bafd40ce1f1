/* Offers the values of a JSON record, and hands out the records of a value that holds several. */
#include "log/format/json.h"
#include "log/format/json_parts.h"
#include "log/format/json_scan.h"
#include "log/record/record.h"

#include <jansson.h>

struct record_walk {
    struct flowid_log *log;
    struct cursor json;
    const uint8_t *start;               /* of the record's bytes */
    struct place root_end, network_end; /* after each object's last member */
    bool network_is_empty, source_is_nested, source_is_dotted;
};

static struct flowid_span unquoted(struct flowid_span text)
{
    return (struct flowid_span){text.data + 1, text.size - 2};
}

static bool is_named(struct flowid_span quoted, const char *name)
{
    return quoted.size == strlen(name) + 2 && starts_with(unquoted(quoted), name);
}

static bool is_empty_object(struct cursor json)
{
    return json_accept(&json, '{') && json_accept(&json, '}');
}

static struct place place_of(const struct record_walk *walk, struct flowid_span text)
{
    return (struct place){(size_t)(text.data - walk->start), text.size, true};
}

static bool offer_string(struct flowid_log *log, const struct meaning *meaning, struct flowid_span text)
{
    json_t *string = memchr(text.data, '\\', text.size) ? json_loadb((const char *)text.data, text.size,
                                                                     JSON_DECODE_ANY | JSON_ALLOW_NUL, NULL)
                                                        : NULL;
    /* A string that Jansson refuses, as it does one that is not UTF-8, is taken as it stands. */
    bool has_value = fields_offer(
        log, meaning,
        string ? (struct flowid_span){(const uint8_t *)json_string_value(string), json_string_length(string)}
               : unquoted(text));
    json_decref(string);
    return has_value;
}

static void offer_value(struct record_walk *walk, const struct meaning *meaning, struct flowid_span text)
{
    struct flowid_log *log = walk->log;
    struct cursor elements = cursor_over(text);
    struct flowid_span value = text, only;

    /* Elasticsearch and tshark wrap single values in arrays. */
    if (json_accept(&elements, '[') && json_value(&elements, 0, &only) && json_accept(&elements, ']'))
        value = only;
    if (value.data[0] == '"' ? offer_string(log, meaning, value) : fields_offer(log, meaning, value))
        return;
    if (meaning->role == ROLE_ID || meaning->role == ROLE_HASH)
        *(meaning->role == ROLE_ID ? &log->id_slot : &log->hash_slot) =
            (struct slot){place_of(walk, text), .before = "\"", .after = "\""};
}

static bool walk_object(struct record_walk *walk, const struct plain_name *path, unsigned depth,
                        struct place *end);

/* NOLINTNEXTLINE(misc-no-recursion): `depth` bounds it. */
static bool walk_member(struct record_walk *walk, const struct plain_name *parent, unsigned depth)
{
    struct flowid_span name, text;
    struct plain_name path;
    struct place ignored;

    if (!json_name(&walk->json, &name))
        return false;
    bool is_object = json_peek(&walk->json) == '{', is_top = !parent->length;
    /* The document inside an Elasticsearch hit. */
    if (is_object && is_top && is_named(name, "_source") && !is_empty_object(walk->json))
        return walk_object(walk, parent, depth, &walk->root_end);

    path.length = parent->length;
    path.hash = parent->hash;
    memcpy(path.text, parent->text, parent->length);
    bool may_be_ours = name_append(&path, unquoted(name));
    if (is_object && is_top && is_named(name, "network")) {
        walk->network_is_empty = is_empty_object(walk->json);
        return walk_object(walk, &path, depth, &walk->network_end);
    }
    if (is_object && may_be_ours && path.length > parent->length &&
        names_have_prefix(&walk->log->names, &path)) {
        walk->source_is_nested |= is_top && is_named(name, "source");
        return walk_object(walk, &path, depth, &ignored);
    }
    if (!json_value(&walk->json, depth, &text))
        return false;
    walk->source_is_dotted |= is_named(name, "source.ip");
    const struct meaning *meaning = may_be_ours && !is_object ? names_find(&walk->log->names, &path) : NULL;
    if (meaning)
        offer_value(walk, meaning, text);
    return true;
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static bool walk_object(struct record_walk *walk, const struct plain_name *path, unsigned depth,
                        struct place *end)
{
    if (!depth || !json_accept(&walk->json, '{'))
        return false;
    const uint8_t *last = walk->json.at;
    for (bool has_member = json_peek(&walk->json) != '}'; has_member;
         has_member = json_accept(&walk->json, ',')) {
        if (!walk_member(walk, path, depth - 1))
            return false;
        last = walk->json.at;
    }
    *end = place_of(walk, (struct flowid_span){last, 0});
    return json_accept(&walk->json, '}');
}

/* ECS has the ID under `network`, which a record writes nested or dotted as it does `source.ip`. */
static struct slot new_id_slot(const struct record_walk *walk)
{
    bool is_ecs = walk->source_is_nested || walk->source_is_dotted;
    struct slot slot = {walk->root_end, .before = ",\"community_id\":\"", .after = "\""};

    if (is_ecs && walk->network_end.exists) {
        slot.place = walk->network_end;
        slot.before += walk->network_is_empty;
    } else if (walk->source_is_nested) {
        slot.before = ",\"network\":{\"community_id\":\"";
        slot.after = "\"}";
    } else if (walk->source_is_dotted) {
        slot.before = ",\"network.community_id\":\"";
    }
    return slot;
}

static void forget_values(struct flowid_log *log)
{
    memset(log->fields, 0, sizeof log->fields);
    log->values.size = 0;
    log->id_slot = log->hash_slot = (struct slot){0};
}

/* Returns how many bytes made sense, which is all of them if it is one whole object. */
static size_t read_object(struct flowid_log *log, struct flowid_span text)
{
    struct record_walk walk = {.log = log, .json = cursor_over(text), .start = text_window(&log->text).data};
    struct place end;

    if (!walk_object(&walk, &(struct plain_name){0}, FLOWID_LOG_MAX_DEPTH, &end) || walk.json.left) {
        forget_values(log);
        return min_size(text.size - walk.json.left, text.size - 1);
    }
    if (!walk.root_end.exists)
        walk.root_end = end;
    if (!log->id_slot.place.exists)
        log->id_slot = new_id_slot(&walk);
    if (!log->hash_slot.place.exists)
        log->hash_slot = (struct slot){walk.root_end, .before = ",\"flow_hash\":\"", .after = "\""};
    return text.size;
}

static size_t count_lines(const uint8_t *bytes, size_t size)
{
    size_t count = 0;

    for (size_t i = 0; i < size; i++)
        count += bytes[i] == '\n';
    return count;
}

/* Each record runs from the end of the last to its own. What is around them comes last, as one more. */
void read_next_part(struct flowid_log *log)
{
    struct parts *parts = &log->parts;
    const uint8_t *window = text_window(&log->text).data;

    if (parts->next == parts->list.size / sizeof(struct part)) {
        log->size = parts->size - parts->taken;
        buffer_append(&parts->rest, window, log->size);
        log->next_line = parts->lines_after;
        parts->list.size = 0;
        log->loose_text = buffer_span(&parts->rest);
        log->trust = TRUST_FOR_CANDIDATES;
        if (!names_a_flow(log, log->loose_text))
            log->record.kind = FLOWID_LOG_TEXT;
        return;
    }
    struct part part = ((const struct part *)parts->list.data)[parts->next++];
    size_t gap = part.start - parts->taken;
    buffer_append(&parts->rest, window, gap);
    log->size = part.end - parts->taken;
    log->loose_text = (struct flowid_span){window + gap, part.end - part.start};
    log->record.line += count_lines(window, gap);
    log->next_line = log->record.line + count_lines(log->loose_text.data, log->loose_text.size);
    parts->taken = part.end;
    if (log->loose_text.data[0] == '{')
        read_object(log, log->loose_text);
}

bool read_json(struct flowid_log *log, struct flowid_span json)
{
    size_t sound = json.data[0] == '{' ? read_object(log, json) : 0;
    bool is_object = sound == json.size;
    struct parts *parts = &log->parts;

    log->sound_size = sound;
    if (is_object &&
        (log->fields[ROLE_ID].meaning || (log->fields[ROLE_SRC].meaning && log->fields[ROLE_DST].meaning) ||
         !memchr(json.data, '[', json.size)))
        return true;
    find_parts(log, text_window(&log->text), json);
    if (!parts->list.size)
        return is_object;
    forget_values(log);
    *parts = (struct parts){parts->list, parts->rest, .size = log->size, .lines_after = log->next_line};
    parts->rest.size = 0;
    read_next_part(log);
    return true;
}

/* JSON records: one a line, or pretty-printed, or in an array. */
#include "log/json_scan.h"
#include "log/reader.h"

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
    struct plain_name path = *parent;
    struct place ignored;

    if (!json_name(&walk->json, &name))
        return false;
    bool is_object = json_peek(&walk->json) == '{', is_top = !parent->length;
    /* The document inside an Elasticsearch hit. */
    if (is_object && is_top && is_named(name, "_source") && !is_empty_object(walk->json))
        return walk_object(walk, parent, depth, &walk->root_end);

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

/* `text` is within the record's bytes. */
static void read_object(struct flowid_log *log, struct flowid_span text)
{
    struct record_walk walk = {.log = log, .json = cursor_over(text), .start = text_window(&log->text).data};
    struct place end;

    if (!walk_object(&walk, &(struct plain_name){0}, FLOWID_LOG_MAX_DEPTH, &end) || walk.json.left) {
        log_fault(log, "not a whole JSON object, or nested deeper than %d: it stops making sense at byte %zu",
                  FLOWID_LOG_MAX_DEPTH, text.size - walk.json.left + 1);
        log->id_slot = log->hash_slot = (struct slot){0};
        return;
    }
    if (!walk.root_end.exists)
        walk.root_end = end;
    if (!log->id_slot.place.exists)
        log->id_slot = new_id_slot(&walk);
    if (!log->hash_slot.place.exists)
        log->hash_slot = (struct slot){walk.root_end, .before = ",\"flow_hash\":\"", .after = "\""};
}

/* The size of the object that starts the window, by its brackets alone; all there is if it does not close. */
static size_t measure_object(struct text *text)
{
    bool in_string = false, is_escaped = false;
    size_t depth = 0, at = 0;

    do {
        for (struct flowid_span window = text_window(text); at < window.size; at++) {
            uint8_t byte = window.data[at];
            in_string ^= byte == '"' && !is_escaped;
            is_escaped = in_string && byte == '\\' && !is_escaped;
            depth += !in_string && byte == '{';
            if (!in_string && byte == '}' && !--depth)
                return at + 1;
        }
    } while (at <= FLOWID_LOG_MAX_RECORD && text_read_more(text));
    return at;
}

static void read_from_document(struct flowid_log *log)
{
    struct flowid_span window = text_window(&log->text);
    const uint8_t *brace = memchr(window.data, '{', window.size);

    if (brace == window.data) {
        log->size = measure_object(&log->text);
        window = text_window(&log->text);
        if (log->size > FLOWID_LOG_MAX_RECORD)
            log_fault(log, "longer than the limit of %d bytes", FLOWID_LOG_MAX_RECORD);
        else
            read_object(log, (struct flowid_span){window.data, log->size});
    } else {
        log->size = brace ? (size_t)(brace - window.data) : window.size;
        log->record.kind = FLOWID_LOG_TEXT;
    }
    for (size_t i = 0; i < log->size; i++)
        log->next_line += window.data[i] == '\n';
}

static void read_record(struct flowid_log *log)
{
    struct flowid_span line;

    if (log->is_json_document)
        read_from_document(log);
    else if (log_take_line(log, &line))
        read_object(log, trimmed(line));
}

static bool recognise(struct flowid_log *log, struct flowid_span line)
{
    struct cursor json = cursor_over(trimmed(line));
    bool is_array = json_accept(&json, '[');

    if (!json_accept(&json, '{'))
        return false;
    /* An array may have opened on a line of its own. */
    const uint8_t *top = text_window(&log->text).data;
    struct flowid_span above = trimmed((struct flowid_span){top, (size_t)(line.data - top)});
    is_array |= above.size && above.data[above.size - 1] == '[';
    log->is_json_document = is_array || !json_peek(&json);
    return true;
}

const struct log_format json_format = {recognise, read_record, false};

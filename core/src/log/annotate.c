/* Writes a record back with its identifiers in the slots that its format left for them. */
#include "log/format/text_slots.h"

#include <inttypes.h>
#include <stdio.h>

struct edit {
    const struct slot *slot;
    const char *value; /* NULL if the record has none */
};

static void put_text(struct flowid_log *log, const char *text)
{
    if (text)
        text_encode(&log->text, (struct flowid_span){(const uint8_t *)text, strlen(text)}, &log->annotated);
}

/* Returns how far the record has been copied. */
static size_t apply(struct flowid_log *log, struct edit edit, size_t copied)
{
    const struct slot *slot = edit.slot;

    if (!slot || !slot->place.exists || !(edit.value || slot->instead))
        return copied;
    text_encode(&log->text,
                (struct flowid_span){text_window(&log->text).data + copied, slot->place.offset - copied},
                &log->annotated);
    for (size_t i = 0; i < slot->delimiters_before; i++)
        put_text(log, log->columns.delimiter);
    put_text(log, edit.value ? slot->before : NULL);
    put_text(log, edit.value ? edit.value : slot->instead);
    put_text(log, slot->after);
    return slot->place.offset + slot->place.size;
}

bool flowid_log_can_annotate(const struct flowid_log *log)
{
    return log->record.id_count == 1 && (log->id_slot.place.exists || log->wants_text_slots);
}

enum flowid_error flowid_log_annotate(struct flowid_log *log, const struct flowid_annotation *annotation,
                                      struct flowid_span *bytes)
{
    const struct flowid_log_record *record = &log->record;
    bool is_flow = record->kind == FLOWID_LOG_FLOW;
    char id[FLOWID_ID_TEXT_SIZE + 1], hash[FLOWID_HASH_TEXT_SIZE];
    struct edit edits[] = {{&log->id_slot, NULL}, {annotation->with_hash ? &log->hash_slot : NULL, NULL}};

    if (is_flow && log->wants_text_slots)
        set_text_slots(log, log->loose_text);
    if (is_flow && !record->id_was_logged && record->id_count == 1)
        edits[0].value = flowid_id_format(record->ids, annotation->encoding, id);
    if (edits[0].value && log->id_slot.escapes_equals && strchr(id, '='))
        copy_text(strchr(id, '='), "\\=");
    if (is_flow && annotation->with_hash && record->has_tuple &&
        flowid_proto_has_ports(record->tuple.proto) && !log->fields[ROLE_HASH].meaning) {
        snprintf(hash, sizeof hash, "%" PRId64,
                 flowid_flow_hash(&record->tuple, &annotation->hash_key).directional);
        edits[1].value = hash;
    }

    log->annotated.size = 0;
    if (!log->has_written_mark)
        buffer_append(&log->annotated, log->text.mark.data, log->text.mark.size);
    log->has_written_mark = true;
    /* At one offset, an empty cell that is filled comes before a column that is added. */
    const struct slot *id_slot = &log->id_slot, *hash_slot = &log->hash_slot;
    bool hash_is_first = hash_slot->place.offset != id_slot->place.offset
                             ? hash_slot->place.offset < id_slot->place.offset
                             : !hash_slot->delimiters_before && id_slot->delimiters_before;
    size_t copied = apply(log, edits[!hash_is_first], apply(log, edits[hash_is_first], 0));
    text_encode(&log->text, (struct flowid_span){text_window(&log->text).data + copied, log->size - copied},
                &log->annotated);
    *bytes = buffer_span(&log->annotated);
    return log->annotated.failed ? FLOWID_ERROR_MEMORY : FLOWID_OK;
}

/* Loads a log into a table by Community ID. */
#include <flowid/log_index.h>

#include "id/siphash.h"
#include "support/problem.h"
#include "support/table.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    ARENA_BLOCK_SIZE = 1 << 20,
    MAX_TEXT = 1024,
};

struct arena_block {
    struct arena_block *older;
    size_t used;
    _Alignas(void *) uint8_t bytes[ARENA_BLOCK_SIZE];
};

struct logged_flow {
    uint8_t id[24]; /* padded */
    struct flowid_log_entry *first, *last;
};

/* Texts are interned, so equal ones have equal addresses. */
struct entry_key {
    uint64_t flow, signature, uid, service;
    uint32_t signature_id, severity;
};

struct interned_text {
    uint64_t digest; /* keyed, so that no one can make two texts collide */
    const char *text;
};

struct flowid_log_index {
    struct table flows;
    struct arena_block *arena;
    struct table texts, entries; /* only while loading */
};

static void *arena_allocate(struct flowid_log_index *index, size_t size)
{
    size = round_up(size, sizeof(void *));
    if (!index->arena || size > ARENA_BLOCK_SIZE - index->arena->used) {
        struct arena_block *block = malloc(sizeof *block);
        if (!block)
            return NULL;
        block->older = index->arena;
        block->used = 0;
        index->arena = block;
    }
    index->arena->used += size;
    return index->arena->bytes + index->arena->used - size;
}

static bool intern(struct flowid_log_index *index, const char *text, const char **interned)
{
    *interned = NULL;
    if (!text)
        return true;
    size_t length = strnlen(text, MAX_TEXT);
    uint64_t digest = siphash13((const uint8_t *)&index->texts.secret, (const uint8_t *)text, length);
    struct interned_text *known = table_add(&index->texts, &digest, NULL);
    if (known && !known->text) {
        char *copy = arena_allocate(index, length + 1);
        if (copy)
            *(char *)copy_bytes(copy, text, length) = '\0';
        known->text = copy;
    }
    *interned = known ? known->text : NULL;
    return *interned;
}

static bool add_entry(struct flowid_log_index *index, struct logged_flow *flow,
                      const struct flowid_log_entry *entry)
{
    struct entry_key key = {(uint64_t)((uint8_t *)flow - index->flows.records),
                            (uintptr_t)entry->signature,
                            (uintptr_t)entry->uid,
                            (uintptr_t)entry->service,
                            entry->signature_id,
                            entry->severity};
    bool is_new;

    if (!table_add(&index->entries, &key, &is_new))
        return false;
    if (!is_new)
        return true;
    struct flowid_log_entry *copy = arena_allocate(index, sizeof *copy);
    if (!copy)
        return false;
    *copy = *entry;
    if (flow->last)
        flow->last->next = copy;
    else
        flow->first = copy;
    flow->last = copy;
    return true;
}

static bool add_record(struct flowid_log_index *index, const struct flowid_log_record *record)
{
    struct flowid_log_entry entry = {.signature_id = record->signature_id,
                                     .severity = record->severity,
                                     .is_alert = record->is_alert,
                                     .has_signature_id = record->has_signature_id,
                                     .has_severity = record->has_severity};

    if (!intern(index, record->signature, &entry.signature) || !intern(index, record->uid, &entry.uid) ||
        !intern(index, record->service, &entry.service))
        return false;
    for (size_t i = 0; i < record->id_count; i++) {
        struct logged_flow key = {0};
        memcpy(key.id, &record->ids[i], sizeof record->ids[i]);
        struct logged_flow *flow = table_add(&index->flows, key.id, NULL);
        if (!flow || ((entry.is_alert || entry.uid || entry.service) && !add_entry(index, flow, &entry)))
            return false;
    }
    return true;
}

static bool load(struct flowid_log_index *index, struct flowid_log *log, struct flowid_problem *problem)
{
    const struct flowid_log_record *record;
    struct flowid_problem first_fault;
    uint64_t unreadable = 0;

    while ((record = flowid_log_next(log, problem))) {
        if (record->kind == FLOWID_LOG_FLOW && !add_record(index, record))
            return fail_for_memory(problem);
        if (record->kind == FLOWID_LOG_UNREADABLE && !unreadable++)
            fail(&first_fault, "%s", record->fault);
    }
    if (unreadable && !problem->text[0])
        fail(problem, "%s (%" PRIu64 " record%s skipped in all)", first_fault.text, unreadable,
             unreadable == 1 ? "" : "s");
    return true;
}

struct flowid_log_index *flowid_log_index_load(const char *path, const struct flowid_log_options *options,
                                               struct flowid_problem *problem)
{
    struct flowid_log *log = flowid_log_open(path, options, problem);
    if (!log)
        return NULL;
    struct flowid_log_index *index = calloc(1, sizeof *index);
    bool is_loaded = index || fail_for_memory(problem);

    if (index) {
        table_init(&index->flows, offsetof(struct logged_flow, first), sizeof(struct logged_flow));
        table_init(&index->texts, sizeof(uint64_t), sizeof(struct interned_text));
        table_init(&index->entries, sizeof(struct entry_key), sizeof(struct entry_key));
        is_loaded = load(index, log, problem);
        table_release(&index->texts);
        table_release(&index->entries);
    }
    flowid_log_close(log);
    if (is_loaded)
        return index;
    flowid_log_index_free(index);
    return NULL;
}

void flowid_log_index_free(struct flowid_log_index *index)
{
    if (!index)
        return;
    while (index->arena) {
        struct arena_block *older = index->arena->older;
        free(index->arena);
        index->arena = older;
    }
    table_release(&index->flows);
    free(index);
}

bool flowid_log_index_find(const struct flowid_log_index *index, const struct flowid_digest *id,
                           const struct flowid_log_entry **entries)
{
    struct logged_flow key = {0};

    memcpy(key.id, id, sizeof *id);
    const struct logged_flow *flow = table_find(&index->flows, key.id);
    *entries = flow ? flow->first : NULL;
    return flow;
}

/* Loads a log into a table by Community ID. */
#include <flowid/log_index.h>

#include "flow/timeline.h"
#include "id/siphash.h"
#include "log/log_files.h"
#include "support/problem.h"
#include "support/table.h"
#include "support/zone.h"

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
    struct flowid_log_entry *unlinked; /* the first with no alert after it */
    struct timeline *timeline;
};

struct timed_entry {
    struct flowid_log_entry entry;
    struct timeline timeline;
};

/* Texts are interned, so equal ones have equal addresses. */
struct entry_key {
    uint64_t flow, signature, uid, service, action;
    uint32_t signature_id, severity;
};

struct known_entry {
    struct entry_key key;
    struct timed_entry *entry;
};

struct interned_text {
    uint64_t digest; /* keyed, so that no one can make two texts collide */
    const char *text;
};

struct flowid_log_index {
    struct table flows;
    struct arena_block *arena;
    struct table texts, entries; /* only while loading */
    struct flowid_problem first_fault;
    uint64_t unreadable, logs;
    enum flowid_log_timing timing;
    uint16_t seed;
    bool has_seed;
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
    size_t length =
        whole_characters((struct flowid_span){(const uint8_t *)text, strnlen(text, MAX_TEXT + 1)}, MAX_TEXT);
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
                      const struct flowid_log_entry *entry, const struct flowid_log_time *time)
{
    struct entry_key key = {(uint64_t)((uint8_t *)flow - index->flows.records),
                            (uintptr_t)entry->signature,
                            (uintptr_t)entry->uid,
                            (uintptr_t)entry->service,
                            (uintptr_t)entry->action ^ (uintptr_t)entry->other_endpoints ^
                                load_le64(entry->other_id.bytes),
                            entry->signature_id,
                            entry->severity};
    struct known_entry *known = table_add(&index->entries, &key, NULL);

    if (known && !known->entry && (known->entry = arena_allocate(index, sizeof *known->entry))) {
        *known->entry = (struct timed_entry){.entry = *entry};
        if (flow->last)
            flow->last->next = &known->entry->entry;
        else
            flow->first = &known->entry->entry;
        flow->last = &known->entry->entry;
        for (flow->unlinked = flow->unlinked ? flow->unlinked : flow->last;
             entry->is_alert && flow->unlinked != flow->last;
             flow->unlinked = (struct flowid_log_entry *)flow->unlinked->next)
            flow->unlinked->next_alert = flow->last;
    }
    if (known && known->entry)
        known->entry->entry.count++;
    return known && known->entry && timeline_add(&known->entry->timeline, time, 0);
}

static bool add_flow(struct flowid_log_index *index, const struct flowid_digest *id,
                     const struct flowid_log_entry *entry, const struct flowid_log_time *time)
{
    struct logged_flow key = {0};

    memcpy(key.id, id, sizeof *id);
    struct logged_flow *flow = table_add(&index->flows, key.id, NULL);
    if (flow && !flow->timeline && (flow->timeline = arena_allocate(index, sizeof *flow->timeline)))
        *flow->timeline = (struct timeline){0};
    return flow && flow->timeline && timeline_add(flow->timeline, time, 0) &&
           (!(entry->is_alert || entry->uid || entry->service || entry->other_endpoints) ||
            add_entry(index, flow, entry, time));
}

static bool add_record(struct flowid_log_index *index, const struct flowid_log *log, uint16_t seed,
                       const struct flowid_log_record *record)
{
    struct flowid_log_entry entry = {.signature_id = record->signature_id,
                                     .severity = record->severity,
                                     .is_alert = record->is_alert,
                                     .has_signature_id = record->has_signature_id,
                                     .has_severity = record->has_severity};

    if (!intern(index, record->signature, &entry.signature) || !intern(index, record->uid, &entry.uid) ||
        !intern(index, record->service, &entry.service) ||
        !intern(index, record->category, &entry.category) || !intern(index, record->action, &entry.action))
        return false;
    struct flowid_log_time span;
    enum flowid_log_timing timing = flowid_log_time(log, &span);
    const struct flowid_log_time *time = timing == FLOWID_LOG_TIMED ? &span : NULL;
    const struct flowid_tuple *candidates;

    index->timing = timing > index->timing ? timing : index->timing;
    for (size_t i = 0; i < record->id_count; i++) {
        entry.other_id = record->endpoints[0] ? record->ids[!i] : entry.other_id;
        if (!intern(index, record->endpoints[!i], &entry.other_endpoints) ||
            !add_flow(index, &record->ids[i], &entry, time))
            return false;
    }
    for (size_t i = flowid_log_candidates(log, &candidates); i-- > 0;) {
        struct flowid_digest id = flowid_community_id(&candidates[i], seed);
        if (!add_flow(index, &id, &entry, time))
            return false;
    }
    return true;
}

static void note_fault(struct flowid_log_index *index, const char *text)
{
    if (!index->unreadable++)
        fail(&index->first_fault, "%s", text);
}

/* False if there is no memory. What cut the reading short is left in `problem`. */
static bool load(struct flowid_log_index *index, struct flowid_log *log, uint16_t seed, bool is_in_folder,
                 struct flowid_problem *problem)
{
    const struct flowid_log_record *record;
    const struct flowid_tuple *candidates;
    uint64_t flows = 0, unreadable = index->unreadable;

    while ((record = flowid_log_next(log, problem))) {
        bool has_flow = record->kind == FLOWID_LOG_FLOW || flowid_log_candidates(log, &candidates);
        flows += has_flow;
        if (has_flow && !add_record(index, log, seed, record))
            return fail_for_memory(problem);
        if (!has_flow && record->kind == FLOWID_LOG_UNREADABLE)
            note_fault(index, record->fault);
    }
    index->has_seed = index->has_seed || flowid_log_seed(log, &index->seed);
    index->logs++;
    /* A folder has logs about other things too. */
    if (!flows && is_in_folder) {
        index->unreadable = unreadable;
        problem->text[0] = '\0';
    } else if (!flows && !problem->text[0] && !index->unreadable && *flowid_log_first_sight(log)) {
        fail(problem, "it has no flows; %s", flowid_log_first_sight(log));
    }
    return true;
}

static bool load_all(struct flowid_log_index *index, const struct buffer *files,
                     struct flowid_log_links *links, const struct flowid_log_options *options,
                     const char *zone, unsigned year, struct flowid_problem *problem)
{
    struct flowid_problem cause;

    problem->text[0] = '\0';
    for (size_t i = 0; i < log_file_count(files); i++) {
        const struct log_file *file = log_file_at(files, i);
        struct flowid_log *log =
            flowid_log_open_joined(file->path, options, file->is_in_folder ? links : NULL, &cause);
        if (!log && file->is_in_folder)
            continue;
        bool is_loaded =
            log &&
            (flowid_log_assume(log, zone, year) || fail(&cause, "the zone \"%.60s\": " ZONE_HELP, zone)) &&
            load(index, log, options ? options->seed : 0, file->is_in_folder, &cause);
        flowid_log_close(log);
        if (!is_loaded || (cause.text[0] && !problem->text[0]))
            *problem = cause;
        if (!is_loaded)
            return false;
    }
    if (index->unreadable && !problem->text[0])
        fail(problem, "%s (%" PRIu64 " record%s skipped in all)", index->first_fault.text, index->unreadable,
             index->unreadable == 1 ? "" : "s");
    return index->logs || fail(problem, "the folder has no log that flowid can read");
}

struct flowid_log_index *flowid_log_index_load(const char *path, const struct flowid_log_options *options,
                                               struct flowid_problem *problem)
{
    return flowid_log_index_load_assuming(path, options, NULL, 0, problem);
}

struct flowid_log_index *flowid_log_index_load_assuming(const char *path,
                                                        const struct flowid_log_options *options,
                                                        const char *zone, unsigned year,
                                                        struct flowid_problem *problem)
{
    struct flowid_log_index *index = calloc(1, sizeof *index);
    struct flowid_log_links *links = flowid_log_links_new(options);
    struct buffer files = {0};
    bool is_loaded = (index && links) || fail_for_memory(problem);

    if (index && links) {
        index->timing = FLOWID_LOG_TIMED;
        table_init(&index->flows, offsetof(struct logged_flow, first), sizeof(struct logged_flow));
        table_init(&index->texts, sizeof(uint64_t), sizeof(struct interned_text));
        table_init(&index->entries, sizeof(struct entry_key), sizeof(struct known_entry));
        is_loaded = list_log_files(path, &files, problem) && flowid_log_links_add(links, path, problem) &&
                    load_all(index, &files, links, options, zone, year, problem);
        table_release(&index->texts);
        table_release(&index->entries);
    }
    release_log_files(&files);
    flowid_log_links_free(links);
    if (is_loaded)
        return index;
    flowid_log_index_free(index);
    return NULL;
}

static struct timeline *timeline_of(const struct flowid_log_entry *entry)
{
    return &((struct timed_entry *)entry)->timeline;
}

void flowid_log_index_free(struct flowid_log_index *index)
{
    if (!index)
        return;
    for (size_t i = 0; i < index->flows.count; i++) {
        const struct logged_flow *flow = table_at(&index->flows, i);
        if (flow->timeline)
            timeline_release(flow->timeline);
        for (const struct flowid_log_entry *entry = flow->first; entry; entry = entry->next)
            timeline_release(timeline_of(entry));
    }
    while (index->arena) {
        struct arena_block *older = index->arena->older;
        free(index->arena);
        index->arena = older;
    }
    table_release(&index->flows);
    free(index);
}

static const struct logged_flow *find_flow(const struct flowid_log_index *index,
                                           const struct flowid_digest *id)
{
    struct logged_flow key = {0};

    memcpy(key.id, id, sizeof *id);
    return table_find(&index->flows, key.id);
}

bool flowid_log_index_find(const struct flowid_log_index *index, const struct flowid_digest *id,
                           const struct flowid_log_entry **entries)
{
    const struct logged_flow *flow = find_flow(index, id);

    *entries = flow ? flow->first : NULL;
    return flow;
}

struct flowid_log_nearness flowid_log_index_nearness(struct flowid_log_index *index,
                                                     const struct flowid_digest *id,
                                                     const struct flowid_log_entry *entry, int64_t time)
{
    const struct logged_flow *flow = entry ? NULL : find_flow(index, id);
    struct timeline *timeline = entry ? timeline_of(entry) : flow ? flow->timeline : NULL;
    struct flowid_log_nearness nearness = {0};

    if (!timeline)
        return nearness;
    timeline_seal(timeline);
    const struct flowid_log_time *nearest = timeline_nearest(timeline, time, &nearness.distance),
                                 *exact = timeline_at(timeline, time);
    nearness.has_untimed = timeline->has_untimed;
    nearness.has_time = nearest;
    nearness.is_exact = exact;
    nearness.time = exact ? exact->own : nearest ? nearest->own : 0;
    return nearness;
}

bool flowid_log_index_seed(const struct flowid_log_index *index, uint16_t *seed)
{
    if (index->has_seed)
        *seed = index->seed;
    return index->has_seed;
}

enum flowid_log_timing flowid_log_index_timing(const struct flowid_log_index *index)
{
    return index->timing;
}

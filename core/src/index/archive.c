/* Judges every capture's index first, and looks its blocks up when the capture's time comes. */
#include "index/archive.h"

#include "index/reader.h"
#include "scan/stats.h"
#include "support/pool.h"

#include <errno.h>
#include <stdlib.h>

/* Twice a datagram's life: one that is alive then may have taken the place of an earlier one. */
#define FRAGMENT_REACH (120 * FLOWID_SECOND)

struct indexed_capture {
    char *path; /* of the index */
    enum index_state state;
    struct index_summary summary;
    bool is_in_fragment;
};

struct archive {
    struct flowid_input *input;
    const char *folder;
    struct index_settings settings;
    bool needs_ids;
    struct buffer keys; /* uint64_t */
    struct time_span span;
    atomic_size_t next_to_judge;
    struct indexed_capture *captures;
    struct buffer fragment_spans; /* struct time_span: when a fragment may belong to a flow that is sought */
    bool has_sorted_keys;         /* else an index that has appeared since is not used */
};

static bool is_usable(enum index_state state)
{
    return state == INDEX_CURRENT || state == INDEX_OUTGROWN;
}

static struct index_query query_of(const struct archive *archive)
{
    return (struct index_query){(const uint64_t *)archive->keys.data, archive->keys.size / sizeof(uint64_t),
                                archive->span, archive->input->file_count == 1, false};
}

/* The captures come by their first time, so this mostly extends the last span. */
static void expect_fragments(struct archive *archive, struct time_span span)
{
    struct buffer *spans = &archive->fragment_spans;
    struct time_span *last = spans->size ? (struct time_span *)(spans->data + spans->size) - 1 : NULL;

    span = span_widened(span, FRAGMENT_REACH);
    if (last && spans_overlap(*last, span))
        span_include(last, span);
    else
        buffer_append(spans, &span, sizeof span);
}

static enum index_state examine(struct archive *archive, const struct input_file *file,
                                struct indexed_capture *capture)
{
    struct index_query query = query_of(archive);
    struct index_reader reader;

    enum index_state state =
        capture->path && archive->has_sorted_keys ? index_open(&reader, capture->path) : INDEX_MISSING;
    if (state != INDEX_CURRENT)
        return state;
    capture->summary = reader.summary;
    state = index_judge(&reader, file->path, &archive->settings, archive->needs_ids);
    query.span = span_widened(query.span, FRAGMENT_REACH);
    if (is_usable(state) && reader.summary.flags & INDEX_HAS_FRAGMENTS &&
        !index_search(&reader, &query, NULL, &capture->is_in_fragment))
        state = INDEX_DAMAGED;
    index_close(&reader);
    return state;
}

static void find_index(struct archive *archive, const struct input_file *file,
                       struct indexed_capture *capture)
{
    const char *folder = archive->folder;

    capture->state = INDEX_MISSING;
    for (int place = !folder; place < 2 && capture->state == INDEX_MISSING && !file->open; place++) {
        free(capture->path);
        capture->path = index_path(file->path, place ? NULL : folder);
        capture->state = examine(archive, file, capture);
    }
}

static void judge(void *context)
{
    struct archive *archive = context;

    for (size_t i; (i = archive->next_to_judge++) < archive->input->file_count;)
        find_index(archive, &archive->input->files[i], &archive->captures[i]);
}

static bool settle(struct archive *archive)
{
    for (size_t i = 0; i < archive->input->file_count; i++) {
        const struct indexed_capture *capture = &archive->captures[i];
        if (capture->is_in_fragment)
            expect_fragments(archive, index_span(&capture->summary));
        /* What no index covers may have anything, from its first time on. */
        if (capture->state != INDEX_CURRENT)
            expect_fragments(archive,
                             (struct time_span){archive->input->files[i].head.first_time, INT64_MAX});
    }
    return !archive->fragment_spans.failed;
}

/* Sorting a million keys is worth sparing. */
static bool has_an_index(const struct flowid_input *input, const char *folder)
{
    struct os_file file;
    bool is_found = false;

    for (size_t i = 0; i < 2 * input->file_count && !is_found; i++) {
        char *path = index_path(input->files[i / 2].path, i % 2 ? folder : NULL);
        is_found = path && (os_describe(path, &file) || errno != ENOENT);
        free(path);
    }
    return is_found;
}

static void list_keys(struct archive *archive, const struct flowid_query *query)
{
    for (size_t i = 0; i < selector_count(query); i++) {
        const struct selector_key *selector = selection_key(query->selection, i);
        uint64_t key =
            selector->is_hash ? key_of_hash((int64_t)load_le64(selector->hash)) : key_of_id(&selector->id);
        buffer_append(&archive->keys, &key, sizeof key);
    }
    archive->keys.size = sizeof(uint64_t) *
                         sort_distinct((uint64_t *)archive->keys.data, archive->keys.size / sizeof(uint64_t));
    archive->has_sorted_keys = !archive->keys.failed;
}

struct archive *archive_new(struct flowid_input *input, const struct scan_options *options,
                            const char *folder)
{
    const struct flowid_query *query = options->query;
    struct archive *archive = malloc(sizeof *archive);

    if (!archive)
        return NULL;
    *archive = (struct archive){
        input,
        folder,
        {query->logs.seed, query->hash_count > 0, query->hash_key, flowid_ports_digest(options->ports)},
        selector_count(query) > query->hash_count,
        .span = query_span(query),
        .captures = calloc(input->file_count + 1, sizeof *archive->captures)};
    if (has_an_index(input, folder))
        list_keys(archive, query);
    if (archive->captures)
        pool_run(min_size(options->threads, input->file_count / 64 + 1), judge, archive);
    if (archive->captures && settle(archive))
        return archive;
    archive_free(archive);
    return NULL;
}

void archive_free(struct archive *archive)
{
    if (!archive)
        return;
    for (size_t i = 0; archive->captures && i < archive->input->file_count; i++)
        free(archive->captures[i].path);
    free(archive->captures);
    buffer_release(&archive->keys);
    buffer_release(&archive->fragment_spans);
    free(archive);
}

/* Then all of its fragments are read, so that the decoder sees just what it would in a scan. */
static bool needs_fragments(const struct archive *archive, const struct index_summary *summary)
{
    const struct time_span *spans = (const struct time_span *)archive->fragment_spans.data;

    if (!(summary->flags & INDEX_HAS_FRAGMENTS) ||
        !spans_overlap(span_widened(index_span(summary), FRAGMENT_REACH), archive->span))
        return false;
    for (size_t i = 0; i < archive->fragment_spans.size / sizeof *spans; i++)
        if (spans_overlap(spans[i], index_span(summary)))
            return true;
    return false;
}

static void plan(void *context, const struct input_file *file, struct buffer *ranges)
{
    const struct archive *archive = context;
    struct indexed_capture *capture = &archive->captures[file - archive->input->files];
    struct index_query query = query_of(archive);
    struct index_reader reader;
    struct os_file now;
    bool is_in_fragment;

    /* Either file may have been replaced since it was judged. */
    if (!is_usable(capture->state) || !os_describe(file->path, &now) ||
        !os_is_same_file(&now, &file->status) ||
        (now.size <= file->status.size && now.modified != file->status.modified) ||
        index_open(&reader, capture->path) != INDEX_CURRENT)
        return;
    query.wants_fragments = needs_fragments(archive, &capture->summary);
    if (memcmp(&reader.summary, &capture->summary, sizeof reader.summary) == 0 &&
        !index_search(&reader, &query, ranges, &is_in_fragment)) {
        capture->state = INDEX_DAMAGED;
        buffer_release(ranges);
    }
    index_close(&reader);
}

struct planner archive_planner(struct archive *archive)
{
    return (struct planner){archive, plan};
}

void archive_report(const struct archive *archive, struct flowid_search_stats *stats)
{
    struct flowid_input *input = archive->input;
    size_t counts[INDEX_STATE_COUNT] = {0};
    const char *examples[INDEX_STATE_COUNT] = {0};

    for (size_t i = 0; i < input->file_count; i++) {
        const struct indexed_capture *capture = &archive->captures[i];
        if (!counts[capture->state]++)
            examples[capture->state] = input->files[i].path;
        if (is_usable(capture->state) && capture->summary.undecoded)
            stats_count_unsupported(stats,
                                    (struct flowid_obstacle){capture->summary.obstacle_kind & 7,
                                                             (uint32_t)capture->summary.obstacle_number},
                                    capture->summary.undecoded);
    }
    for (enum index_state state = INDEX_UNREADABLE; state < INDEX_STATE_COUNT; state++) {
        if (counts[state] == 1)
            input_note(input, FLOWID_NOTE_WARNING,
                       "the index of %s %s, so it was scanned; flowid index renews it", examples[state],
                       index_state_text(state));
        else if (counts[state])
            input_note(input, FLOWID_NOTE_WARNING,
                       "%zu captures were scanned, like %s, whose index %s; flowid index renews them",
                       counts[state], examples[state], index_state_text(state));
    }
    size_t used = counts[INDEX_CURRENT] + counts[INDEX_OUTGROWN];
    if (used)
        input_note(input, FLOWID_NOTE_INFO,
                   "%zu of %zu capture%s had an index, so only %.1f MB had to be read", used,
                   input->file_count, plural(input->file_count),
                   (double)flowid_input_status(input).position / 1e6);
}

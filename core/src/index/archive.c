/* Judges every capture's index first, and looks its blocks up when the capture's time comes. */
#include "index/archive.h"

#include "support/times.h"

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
    const struct flowid_input *input;
    struct archive_options options;
    struct indexed_capture *captures;
    struct buffer fragment_spans; /* struct time_span: when a fragment may belong to a flow that is sought */
    bool has_sorted_keys;         /* else an index that has appeared since is not used */
};

static bool is_usable(enum index_state state)
{
    return state == INDEX_CURRENT || state == INDEX_OUTGROWN;
}

static struct time_span widened(struct time_span span)
{
    return span.first > span.last ? span
                                  : (struct time_span){time_plus(span.first, -FRAGMENT_REACH),
                                                       time_plus(span.last, FRAGMENT_REACH)};
}

static struct index_query query_of(const struct archive *archive)
{
    return (struct index_query){archive->options.keys, archive->options.key_count, archive->options.span,
                                archive->input->file_count == 1, false};
}

/* The captures come by their first time, so this mostly extends the last span. */
static void expect_fragments(struct archive *archive, struct time_span span)
{
    struct buffer *spans = &archive->fragment_spans;
    struct time_span *last = spans->size ? (struct time_span *)(spans->data + spans->size) - 1 : NULL;

    span = widened(span);
    if (last && spans_overlap(*last, span))
        span_include(last, span);
    else
        buffer_append(spans, &span, sizeof span);
}

static enum index_state examine(struct archive *archive, const struct input_file *member,
                                struct indexed_capture *capture)
{
    struct index_query query = query_of(archive);
    struct index_reader reader;

    enum index_state state =
        capture->path && archive->has_sorted_keys ? index_open(&reader, capture->path) : INDEX_MISSING;
    if (state != INDEX_CURRENT)
        return state;
    capture->summary = reader.summary;
    state = index_judge(&reader, member->path, &archive->options.settings, archive->options.needs_ids);
    query.span = widened(query.span);
    if (is_usable(state) && reader.summary.flags & INDEX_HAS_FRAGMENTS &&
        !index_search(&reader, &query, NULL, &capture->is_in_fragment))
        state = INDEX_DAMAGED;
    index_close(&reader);
    return state;
}

static void find_index(struct archive *archive, const struct input_file *member,
                       struct indexed_capture *capture)
{
    const char *folder = archive->options.folder;

    capture->state = INDEX_MISSING;
    for (int place = !folder; place < 2 && capture->state == INDEX_MISSING && !member->reading; place++) {
        free(capture->path);
        capture->path = index_path(member->path, place ? NULL : folder);
        capture->state = examine(archive, member, capture);
    }
}

void archive_judge(void *context, size_t share, size_t share_count)
{
    struct archive *archive = context;

    for (size_t i = share; i < archive->input->file_count; i += share_count)
        find_index(archive, &archive->input->files[i], &archive->captures[i]);
}

bool archive_settle(struct archive *archive)
{
    for (size_t i = 0; i < archive->input->file_count; i++) {
        const struct indexed_capture *capture = &archive->captures[i];
        if (capture->is_in_fragment)
            expect_fragments(archive, index_span(&capture->summary));
        /* What no index covers may have anything, from its first time on. */
        if (capture->state != INDEX_CURRENT)
            expect_fragments(archive, (struct time_span){archive->input->files[i].first_time, INT64_MAX});
    }
    return !archive->fragment_spans.failed;
}

static int ascending(const void *a, const void *b)
{
    return (*(const uint32_t *)a > *(const uint32_t *)b) - (*(const uint32_t *)a < *(const uint32_t *)b);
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

struct archive *archive_new(const struct flowid_input *input, const struct archive_options *options)
{
    struct archive *archive = malloc(sizeof *archive);

    if (!archive)
        return NULL;
    *archive =
        (struct archive){input, *options, calloc(input->file_count, sizeof *archive->captures), {0}, false};
    archive->has_sorted_keys = has_an_index(input, options->folder);
    if (archive->has_sorted_keys && options->key_count)
        qsort(options->keys, options->key_count, sizeof *options->keys, ascending);
    if (archive->captures)
        return archive;
    archive_free(archive);
    return NULL;
}

void archive_free(struct archive *archive)
{
    for (size_t i = 0; archive->captures && i < archive->input->file_count; i++)
        free(archive->captures[i].path);
    free(archive->captures);
    buffer_release(&archive->fragment_spans);
    free(archive);
}

/* Then all of its fragments are read, so that the decoder sees just what it would in a scan. */
static bool needs_fragments(const struct archive *archive, const struct index_summary *summary)
{
    const struct time_span *spans = (const struct time_span *)archive->fragment_spans.data;

    if (!(summary->flags & INDEX_HAS_FRAGMENTS) ||
        !spans_overlap(widened(index_span(summary)), archive->options.span))
        return false;
    for (size_t i = 0; i < archive->fragment_spans.size / sizeof *spans; i++)
        if (spans_overlap(spans[i], index_span(summary)))
            return true;
    return false;
}

static void plan(void *context, const struct input_file *member, struct buffer *ranges)
{
    const struct archive *archive = context;
    struct indexed_capture *capture = &archive->captures[member - archive->input->files];
    struct index_query query = query_of(archive);
    struct index_reader reader;
    struct os_file now;
    bool is_in_fragment;

    /* Either file may have been replaced since it was judged. */
    if (!is_usable(capture->state) || !os_describe(member->path, &now) ||
        !os_is_same_file(&now, &member->status) ||
        (now.size <= member->status.size && now.modified != member->status.modified) ||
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
    return (struct planner){archive, plan, false};
}

struct archive_report archive_report(const struct archive *archive)
{
    struct archive_report report = {0};

    for (size_t i = 0; i < archive->input->file_count; i++) {
        const struct indexed_capture *capture = &archive->captures[i];
        if (!report.counts[capture->state]++)
            report.examples[capture->state] = archive->input->files[i].path;
        if (!is_usable(capture->state) || !capture->summary.undecoded)
            continue;
        report.undecoded += capture->summary.undecoded;
        report.obstacle = (struct flowid_obstacle){capture->summary.obstacle_kind == FLOWID_OBSTACLE_LINK
                                                       ? FLOWID_OBSTACLE_LINK
                                                       : FLOWID_OBSTACLE_ETHERTYPE,
                                                   (uint32_t)capture->summary.obstacle_number};
    }
    return report;
}

/* Sweeps a capture, as far as it went when we began, into an index writer. */
#include "pipeline/indexing.h"

#include "index/writer.h"
#include "pipeline/input.h"
#include "pipeline/sweeping.h"

#include <errno.h>

struct indexing_progress indexing_progress;

struct indexing {
    const struct index_settings *settings;
    struct flowid_input *input;
    struct index_writer *writer;
    struct fingerprint fingerprint;
    struct chunk_keys *keys[MAX_CREW];
    uint64_t position;
    bool is_compressed, is_damaged, has_failed;
    struct flowid_problem problem;
};

static void note_damage(void *context, bool is_error, const char *text)
{
    struct indexing *indexing = context;

    if (is_error && !indexing->has_failed)
        fail(&indexing->problem, "%s", text);
    indexing->is_damaged |= is_error;
}

static void plan(void *context, const struct input_file *member, struct buffer *ranges)
{
    struct indexing *indexing = context;

    indexing->is_compressed = !member->reading->file.source->read_at;
    struct byte_range all = {0, indexing->is_compressed ? TO_THE_END : indexing->fingerprint.size, INT64_MIN,
                             0};
    allocated(buffer_reserve(ranges, sizeof all) ? ranges : NULL);
    buffer_append(ranges, &all, sizeof all);
}

static void search(void *context, size_t worker, const struct chunk *chunk)
{
    struct indexing *indexing = context;

    if (!indexing->keys[worker])
        indexing->keys[worker] = allocated(calloc(1, sizeof(struct chunk_keys)));
    find_keys(indexing->settings, tunnel_ports, chunk, indexing->keys[worker]);
}

static bool deliver(void *context, size_t worker, const struct chunk *chunk)
{
    struct indexing *indexing = context;
    struct flowid_problem problem;
    uint64_t position = flowid_input_status(indexing->input).position;

    if (chunk->batch.count && !indexing->has_failed &&
        !index_writer_add(indexing->writer, chunk, indexing->keys[worker], &problem)) {
        indexing->has_failed = true;
        warn("%s", problem.text);
        flowid_input_stop(indexing->input);
    }
    indexing_progress.done += position - indexing->position;
    indexing->position = position;
    indexing_progress.packets += chunk->batch.count;
    show_progress(indexing_progress.packets, indexing_progress.done, indexing_progress.size);
    return true;
}

/* What is past the fingerprint's size in a plain file is simply not covered, but a compressed one has no such
 * place. */
static bool has_kept_still(const struct indexing *indexing, const char *capture)
{
    struct fingerprint now;

    return take_fingerprint(capture, indexing->fingerprint.size, &now) &&
           now.head == indexing->fingerprint.head && now.tail == indexing->fingerprint.tail &&
           (now.size > indexing->fingerprint.size ? !indexing->is_compressed
                                                  : now.modified == indexing->fingerprint.modified);
}

static struct indexing_result write_index(struct indexing *indexing, const char *capture, size_t threads)
{
    struct indexing_result result = {.capture_size = indexing->fingerprint.size};
    struct flowid_problem problem;

    run_sweep(indexing->input, &(struct planner){indexing, plan, true},
              &(struct sweeper){indexing, search, deliver}, threads);
    for (size_t i = 0; i < MAX_CREW && indexing->keys[i]; i++) {
        buffer_release(&indexing->keys[i]->found);
        free(indexing->keys[i]);
    }
    if (!indexing->has_failed && !has_kept_still(indexing, capture)) {
        inform("%s changed while it was read, and is left for the next run", capture);
        return result;
    }
    bool is_lacking = indexing->has_failed || flowid_input_has_failed(indexing->input);
    result.has_error = is_lacking || indexing->is_damaged;
    if (indexing->is_damaged)
        warn("%s%s", indexing->problem.text, is_lacking ? "" : "; what comes before is indexed");
    /* A compressed file may hold a capture that was cut, and only a scan's reader says so. */
    bool is_partial = indexing->is_damaged || indexing->input->was_cut;
    unsigned flags =
        (indexing->is_compressed ? INDEX_OF_COMPRESSED : 0U) | (is_partial ? INDEX_IS_PARTIAL : 0U);
    if (!is_lacking && !index_writer_commit(indexing->writer, flags, &result.index_size, &problem)) {
        warn("%s", problem.text);
        result = (struct indexing_result){.has_error = true};
    }
    return result;
}

struct indexing_result build_index(const char *capture, const char *path,
                                   const struct index_settings *settings, bool must_be_capture,
                                   size_t threads)
{
    struct indexing indexing = {.settings = settings};
    struct indexing_result result = {.has_error = true};
    struct flowid_problem problem;
    struct os_file file;

    if (!os_describe(capture, &file) || !take_fingerprint(capture, file.size, &indexing.fingerprint)) {
        /* Rotation may have taken it away since the folder was listed. */
        result.has_error = must_be_capture || errno != ENOENT;
        if (result.has_error)
            warn("%s: %s", capture, strerror(errno));
        return result;
    }
    indexing.fingerprint.size = file.size;
    indexing.fingerprint.modified = file.modified / 1000;
    indexing.input = flowid_input_open(
        &(struct flowid_input_options){&capture, 1, .context = &indexing, .on_problem = note_damage},
        &problem);
    if (!indexing.input) {
        indexing_progress.done += file.size;
        if (must_be_capture)
            warn("%s", problem.text);
        else
            inform("%s; skipped", problem.text);
        return (struct indexing_result){.has_error = must_be_capture};
    }
    indexing.writer = index_writer_open(path, settings, &indexing.fingerprint, file.permissions, &problem);
    if (indexing.writer) {
        result = write_index(&indexing, capture, threads);
        index_writer_close(indexing.writer);
    } else {
        warn("%s; --index-dir keeps indexes in another folder", problem.text);
    }
    flowid_input_close(indexing.input);
    return result;
}

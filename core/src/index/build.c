/* Scans a capture, as far as it went when we began, into an index writer. */
#include "index/build.h"

#include "capture/input.h"
#include "index/writer.h"
#include "scan/scan.h"

#include <errno.h>

struct building {
    const struct build_options *options;
    struct flowid_input *input;
    struct fingerprint fingerprint;
    struct flowid_search_stats stats;
    bool is_compressed;
    struct flowid_problem damage;
};

static void note_damage(void *context, enum flowid_note_level level, const char *text)
{
    if (level == FLOWID_NOTE_ERROR)
        fail(&((struct building *)context)->damage, "%s", text);
}

static void note_compression(void *context, const struct input_file *file, struct buffer *plan)
{
    (void)plan;
    ((struct building *)context)->is_compressed = !file->open->parser.source->read_at;
}

static bool scan_into(struct building *building, struct index_writer *writer, struct flowid_problem *problem)
{
    const struct build_options *options = building->options;
    struct hit *hits[MATCHED_AT_ONCE];
    uint64_t offset = 0, position = 0;
    struct scan scan;
    bool is_past = false;
    bool is_sound =
        scan_start(&scan, building->input,
                   &(struct scan_options){
                       NULL, options->ports, {building, note_compression}, true, options->threads, NULL}) ||
        fail_for_memory(problem);

    while (is_sound && !is_past && !scan_is_over(&scan) && !flowid_input_has_failed(building->input)) {
        size_t taken = scan_is_ready(&scan) ? scan_take(&scan, hits, COUNT_OF(hits)) : 0, count = 0;
        uint64_t end = taken && building->is_compressed ? TO_THE_END : building->fingerprint.size;
        while (count < taken && (offset += hits[count]->match.record.block.size) <= end)
            count++;
        is_past = count < taken;
        is_sound = index_writer_add(writer, (const struct hit *const *)hits, count, problem);
        scan_release(&scan);
        uint64_t now = flowid_input_status(building->input).position;
        options->on_progress(options->notes.context, count, now - position);
        position = now;
        if (!count && !is_past && !scan_is_over(&scan))
            scan_help(&scan);
    }
    if (is_sound)
        building->stats = scheduler_stats(scan.scheduler);
    scan_end(&scan);
    return is_sound &&
           (!flowid_input_has_failed(building->input) ||
            fail(problem, "%s",
                 building->damage.text[0] ? building->damage.text : flowid_error_text(FLOWID_ERROR_MEMORY)));
}

/* What is past the fingerprint's size in a plain file is simply not covered, but a compressed one has no such
 * place. */
static bool has_kept_still(const struct building *building, const char *capture)
{
    const struct fingerprint *before = &building->fingerprint;
    struct fingerprint now;

    return take_fingerprint(capture, before->size, &now) && now.head == before->head &&
           now.tail == before->tail &&
           (now.size > before->size ? !building->is_compressed : now.modified == before->modified);
}

static uint64_t write_index(struct building *building, struct index_writer *writer, const char *capture)
{
    const struct flowid_notes *notes = &building->options->notes;
    struct flowid_problem problem;
    uint64_t size = 0;

    building->input->forgives_cuts = true;
    bool is_sound = scan_into(building, writer, &problem);
    if (is_sound && !has_kept_still(building, capture)) {
        note(notes, FLOWID_NOTE_INFO, "%s changed while it was read, and is left for the next run", capture);
        return 0;
    }
    if (is_sound && building->damage.text[0])
        note(notes, FLOWID_NOTE_ERROR, "%s; what comes before is indexed", building->damage.text);
    /* A compressed file may hold a capture that was cut, and only a scan's reader says so. */
    bool is_partial = building->damage.text[0] || building->input->was_cut;
    unsigned flags =
        (building->is_compressed ? INDEX_OF_COMPRESSED : 0U) | (is_partial ? INDEX_IS_PARTIAL : 0U);
    if (is_sound && index_writer_commit(writer, flags, &building->stats, &size, &problem))
        return size;
    note(notes, FLOWID_NOTE_ERROR, "%s", problem.text);
    return 0;
}

uint64_t build_index(const char *capture, const char *path, const struct build_options *options)
{
    struct building building = {.options = options};
    struct flowid_problem problem;
    struct os_file file;
    uint64_t size = 0;

    if (!os_describe(capture, &file) || !take_fingerprint(capture, file.size, &building.fingerprint)) {
        /* Rotation may have taken it away since the folder was listed. */
        if (options->must_be_capture || errno != ENOENT)
            note(&options->notes, FLOWID_NOTE_ERROR, "%s: %s", capture, strerror(errno));
        return 0;
    }
    building.fingerprint.size = file.size;
    building.fingerprint.modified = file.modified / 1000;
    building.input =
        input_open(&(struct flowid_input_options){&capture, .path_count = 1},
                   (struct flowid_notes){&building, note_damage}, (struct head_cache){0}, &problem);
    if (!building.input) {
        options->on_progress(options->notes.context, 0, file.size);
        note(&options->notes, options->must_be_capture ? FLOWID_NOTE_ERROR : FLOWID_NOTE_INFO, "%s%s",
             problem.text, options->must_be_capture ? "" : "; skipped");
        return 0;
    }
    if (!building.input->file_count) {
        flowid_input_close(building.input);
        return 0;
    }
    struct index_writer *writer =
        index_writer_open(path, options->settings, &building.fingerprint, file.permissions, &problem);
    if (writer) {
        size = write_index(&building, writer, capture);
        index_writer_close(writer);
    } else {
        note(&options->notes, FLOWID_NOTE_ERROR, "%s; --index-dir keeps indexes in another folder",
             problem.text);
    }
    flowid_input_close(building.input);
    return size;
}

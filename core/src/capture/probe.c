/* Lists the inputs, and looks at the start of each: is it a capture, of what kind, and when does it begin? */
#include "capture/probe.h"

#include "io/folder.h"
#include "support/strings.h"

#include <errno.h>
#include <stdlib.h>

enum {
    MAX_COMMENTS_SIZE = 1 << 20
};

static void note_comments(struct probe *probe, const struct flowid_record *section)
{
    struct cursor options = block_body(section->block);
    struct flowid_span value;
    uint16_t code;

    cursor_skip(&options, SECTION_FIXED_SIZE);
    while (probe->comments.size < MAX_COMMENTS_SIZE &&
           next_option(&options, section->is_big_endian, &code, &value)) {
        uint16_t size = (uint16_t)value.size;
        if (code != OPTION_COMMENT)
            continue;
        buffer_append(&probe->comments, &size, sizeof size);
        buffer_append(&probe->comments, value.data, size);
    }
}

static void note_interface(struct probe *probe, const struct flowid_interface *interface)
{
    struct flowid_interface *common = &probe->common;

    if (!probe->has_interface) {
        *common = *interface;
        probe->link_flags = whole_of(interface)->link_flags;
    }
    probe->has_interface = true;
    probe->links_differ |=
        interface->link != common->link || whole_of(interface)->link_flags != probe->link_flags;
    if (interface->resolution > common->resolution)
        common->resolution = interface->resolution;
    if (interface->snap_length > common->snap_length || !interface->snap_length)
        common->snap_length = interface->snap_length ? interface->snap_length : USUAL_SNAP_LENGTH;
}

/* Returns whether the batch has the file's first packet. */
static bool note_batch(struct flowid_input *input, struct input_file *file)
{
    const struct flowid_batch *batch = &file->open->batch;

    for (const struct flowid_record *record = batch->records; record < batch->records + batch->count;
         record++) {
        input->probe.any_pcapng |= record->is_pcapng;
        if (!input->file_count)
            input->probe.is_big_endian = record->is_big_endian;
        if (record->kind == FLOWID_RECORD_SECTION && record->is_pcapng)
            note_comments(&input->probe, record);
        if (record->kind == FLOWID_RECORD_INTERFACE)
            note_interface(&input->probe, record->interface);
        if (record->frame.link != FLOWID_LINK_NONE) {
            file->first_time = record->frame.time;
            return true;
        }
    }
    return false;
}

/* A file is closed again until its time comes. A stream cannot be, so it is read from the start. */
static enum file_state look_into(struct flowid_input *input, struct input_file *file, bool is_stream,
                                 struct flowid_problem *problem)
{
    struct interface_pool scratch = {0};

    if (!input_file_start(input, file, is_stream ? &input->interfaces : &scratch, problem))
        return FILE_DAMAGED;
    struct open_file *open = file->open;
    capture_file_fill(&open->parser, &open->batch, FIRST_READ_SIZE);
    enum file_state state = open->parser.has_header ? FILE_READING : open->parser.state;
    capture_file_describe(&open->parser, problem);
    while (open->batch.count && !note_batch(input, file) && !is_stream)
        capture_file_fill(&open->parser, &open->batch, SMALL_BATCH_SIZE);
    if (is_stream)
        file->first_time = INT64_MIN;
    if (!is_stream || state != FILE_READING)
        input_file_close(file);
    interface_pool_release(&scratch);
    return state;
}

static enum file_state lack_memory(struct flowid_input *input, struct flowid_problem *problem)
{
    note_own_failure(&input->control);
    fail_for_memory(problem);
    return FILE_DAMAGED;
}

static enum file_state add_file(struct flowid_input *input, const char *path, const struct os_file *status,
                                struct flowid_problem *problem)
{
    if (input->file_count == input->file_capacity) {
        size_t capacity = 2 * input->file_capacity + 1;
        struct input_file *files = resize_array(input->files, capacity, sizeof *files);
        if (!files)
            return lack_memory(input, problem);
        input->files = files;
        input->file_capacity = capacity;
    }
    struct input_file *file = &input->files[input->file_count];
    *file = (struct input_file){.path = format_text("%s", path),
                                .order = input->file_count,
                                .first_time = INT64_MIN,
                                .status = *status};
    if (!file->path)
        return lack_memory(input, problem);

    bool is_file = status->kind == OS_REGULAR;
    enum file_state state = look_into(input, file, !is_file || strcmp(path, "-") == 0, problem);
    if (state != FILE_READING) {
        free(file->path);
        return state;
    }
    input->status.size += is_file ? status->size : 0;
    input->status.is_stream |= !is_file;
    input->file_count++;
    return state;
}

static void skip_entry(void *context, const char *text, int error)
{
    struct flowid_input *input = context;

    if (error == ENOMEM || error == EMFILE || error == ENFILE)
        note_own_failure(&input->control);
    input_note(input, error ? FLOWID_NOTE_ERROR : FLOWID_NOTE_WARNING, "%s; skipped", text);
}

static void add_entry(void *input, const char *path, const struct os_file *file)
{
    struct flowid_problem problem;
    enum file_state state = add_file(input, path, file, &problem);

    if (state != FILE_READING)
        skip_entry(input, problem.text, state == FILE_NOT_A_CAPTURE ? 0 : EIO);
}

static bool add_path(struct flowid_input *input, const char *path, struct flowid_problem *problem)
{
    struct os_file file;

    if (!describe_path(path, OS_STDIN, &file))
        return fail(problem, "%s: %s", source_name(path), strerror(errno));
    if (file.kind == OS_FOLDER)
        return walk_folder(path, &(struct folder_visitor){input, add_entry, skip_entry, NULL}, problem);
    /* A shell's wildcard takes in the indexes beside the captures. */
    return ends_with(path, INDEX_SUFFIX) || add_file(input, path, &file, problem) == FILE_READING;
}

static int by_first_time(const void *left, const void *right)
{
    const struct input_file *a = left, *b = right;

    if (a->first_time != b->first_time)
        return a->first_time < b->first_time ? -1 : 1;
    return a->order < b->order ? -1 : 1;
}

bool probe_inputs(struct flowid_input *input, struct flowid_problem *problem)
{
    const struct flowid_input_options *options = &input->options;

    if (options->interface &&
        add_file(input, options->interface, &(struct os_file){.kind = OS_OTHER}, problem) != FILE_READING)
        return false;
    for (size_t i = 0; !options->interface && i < options->path_count; i++)
        if (!add_path(input, options->paths[i], problem))
            return false;
    if (!input->file_count)
        return fail(problem, "there is no capture to read");
    qsort(input->files, input->file_count, sizeof *input->files, by_first_time);
    input->status.file_count = input->file_count;
    atomic_store(&input->control.position, 0);
    return true;
}

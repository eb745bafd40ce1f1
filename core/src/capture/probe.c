/* Lists the inputs, and looks at the start of each: is it a capture, of what kind, and when does it begin? */
#include "capture/probe.h"

#include "capture/rotation.h"
#include "io/compress.h"
#include "io/folder.h"
#include "support/strings.h"

#include <errno.h>
#include <stdlib.h>

struct listing {
    struct flowid_input *input;
    const char *folder; /* that was named, or NULL */
    struct buffer files;
};

static void add_file(void *context, const char *path, const struct os_file *status)
{
    struct listing *listing = context;
    struct input_file file = {.path = buffer_reserve(&listing->files, sizeof file) ? format_text("%s", path)
                                                                                   : NULL,
                              .folder = listing->folder,
                              .order = listing->files.size / sizeof file,
                              .status = *status};

    listing->files.failed |= !file.path;
    buffer_append(&listing->files, &file, sizeof file);
}

static void skip_entry(void *context, const char *text, int error)
{
    struct flowid_input *input = ((struct listing *)context)->input;

    if (error == ENOMEM || error == EMFILE || error == ENFILE)
        note_own_failure(&input->control);
    input_note(input, error ? FLOWID_NOTE_ERROR : FLOWID_NOTE_WARNING, "%s; skipped", text);
}

static bool add_path(struct listing *listing, const char *path, struct flowid_problem *problem)
{
    struct os_file file;

    if (!describe_path(path, OS_STDIN, &file))
        return fail(problem, "%s: %s", source_name(path), strerror(errno));
    listing->folder = file.kind == OS_FOLDER ? path : NULL;
    if (listing->folder)
        return walk_folder(path, &(struct folder_visitor){listing, add_file, skip_entry, NULL, add_file},
                           problem);
    /* A shell's wildcard takes in the indexes beside the captures. */
    if (!ends_with(path, INDEX_SUFFIX))
        add_file(listing, path, &file);
    return true;
}

static bool is_stream(const struct input_file *file)
{
    return file->status.kind != OS_REGULAR || is_standard_stream(file->path);
}

/* A stream cannot be opened again, so it stays open with what was read of it. */
static enum file_state start_stream(struct flowid_input *input, struct input_file *file,
                                    struct flowid_problem *problem)
{
    if (!input_file_start(input, file, problem))
        return FILE_DAMAGED;
    struct open_file *open = file->open;
    capture_file_fill(&open->parser, &open->batch, FIRST_READ_SIZE);
    capture_file_describe(&open->parser, problem);
    head_add(&file->head, &open->batch, &input->probe.comments);
    file->head.first_time = INT64_MIN;
    return open->parser.has_header ? FILE_READING : open->parser.state;
}

static enum file_state read_head(struct flowid_input *input, struct input_file *file,
                                 struct flowid_problem *problem)
{
    size_t comments_before = input->probe.comments.size;
    enum file_state state =
        head_read(file->path, &input->control, &file->head, &input->probe.comments, problem);
    bool is_gone = state == FILE_DAMAGED && errno == ENOENT;
    char *compressed = is_gone ? find_compressed(file->path) : NULL;

    if (compressed) {
        free(file->path);
        file->path = compressed;
        os_describe(compressed, &file->status);
        state = head_read(compressed, &input->control, &file->head, &input->probe.comments, problem);
    } else if (is_gone) {
        state = FILE_CHANGED;
    }
    /* Such a file is read again, and its comments are taken then. */
    if (!file->head.has_packet && !file->was_empty)
        input->probe.comments.size = comments_before;
    return state;
}

static void drop(struct input_file *file)
{
    input_file_close(file);
    free(file->path);
    file->path = NULL;
}

/* False if the input as a whole cannot be read. */
static bool probe_file(struct flowid_input *input, struct input_file *file, struct flowid_problem *problem)
{
    const struct head_cache *cache = &input->cache;
    enum file_state state = FILE_READING;

    if (is_stream(file))
        state = start_stream(input, file, problem);
    else if (!cache->find || !cache->find(cache->context, file))
        state = read_head(input, file, problem);

    bool is_unfinished = !is_stream(file) && (state == FILE_CUT || state == FILE_EMPTY);
    if (!is_stream(file) && !file->was_empty &&
        (is_unfinished || (state == FILE_READING && !file->head.has_packet)))
        return file->was_empty = true;
    if (state == FILE_READING)
        return true;
    if (is_unfinished && (file->folder || is_being_written(file->path, &file->status)))
        file->is_unfinished = true;
    else if (!file->folder)
        return false;
    else if (state == FILE_CHANGED)
        input_note(input, FLOWID_NOTE_ERROR,
                   "%s is gone since its folder was listed, so packets may be missing", file->path);
    else
        input_note(input, state == FILE_NOT_A_CAPTURE ? FLOWID_NOTE_WARNING : FLOWID_NOTE_ERROR,
                   "%s; skipped", problem->text);
    if (!file->is_unfinished && state != FILE_NOT_A_CAPTURE && state != FILE_CHANGED)
        buffer_append(&input->passed_over, &file->status, sizeof file->status);
    if (!file->is_unfinished)
        drop(file);
    return true;
}

/* ---- A capture beside its compressed copy ---- */

static int by_stem(const void *left, const void *right)
{
    const struct input_file *a = *(struct input_file *const *)left, *b = *(struct input_file *const *)right;
    size_t a_size = length_without_compression(a->path), b_size = length_without_compression(b->path);
    int order = memcmp(a->path, b->path, min_size(a_size, b_size));

    if (order || a_size != b_size)
        return order ? order : a_size < b_size ? -1 : 1;
    order = strcmp(a->path + a_size, b->path + b_size);
    return order ? order : a->order < b->order ? -1 : 1;
}

/* `copy` sorts after `first`, so it is compressed. While it is being made, it may have no packet yet. */
static void settle_twins(struct flowid_input *input, struct input_file **first, struct input_file *copy)
{
    const struct file_head *a = &(*first)->head, *b = &copy->head;

    if (b->has_packet && (a->size != b->size || a->checksum != b->checksum))
        return;
    bool has_more = b->has_packet && !(*first)->path[length_without_compression((*first)->path)] &&
                    has_less_than_copy(&(*first)->status, copy->path, &copy->status);
    struct input_file *lesser = has_more ? *first : copy;

    buffer_append(&input->passed_over, &lesser->status, sizeof lesser->status);
    drop(lesser);
    *first = has_more ? copy : *first;
}

static bool drop_twins(struct flowid_input *input)
{
    struct input_file **sorted = resize_array(NULL, input->file_count, sizeof(struct input_file *));
    size_t count = 0;
    bool has_compressed = false;

    if (!sorted)
        return false;
    for (struct input_file *file = input->files; file < input->files + input->file_count; file++) {
        if (!file->path || is_stream(file))
            continue;
        sorted[count++] = file;
        has_compressed |= file->path[length_without_compression(file->path)];
    }
    if (has_compressed)
        qsort(sorted, count, sizeof(struct input_file *), by_stem);
    for (size_t first = 0, i = 1; has_compressed && i < count; i++) {
        size_t size = length_without_compression(sorted[first]->path);
        if (size != length_without_compression(sorted[i]->path) ||
            memcmp(sorted[first]->path, sorted[i]->path, size) != 0)
            first = i;
        else if (sorted[i]->path[size])
            settle_twins(input, &sorted[first], sorted[i]);
    }
    free(sorted);
    return !input->passed_over.failed;
}

/* ---- What the files have in common ---- */

static void add_to_probe(struct probe *probe, const struct file_head *head)
{
    struct file_head *common = &probe->common;

    if (!common->size)
        common->is_big_endian = head->is_big_endian;
    if (!common->interface_count)
        common->link = head->link;
    probe->links_differ |= head->interface_count && standard_link(head->link) != standard_link(common->link);
    common->size += head->size;
    common->is_pcapng |= head->is_pcapng;
    common->interface_count = (uint8_t)min_size((size_t)common->interface_count + head->interface_count, 2);
    common->resolution = head->resolution > common->resolution ? head->resolution : common->resolution;
    common->snap_length = head->snap_length > common->snap_length ? head->snap_length : common->snap_length;
}

static int by_first_time(const void *left, const void *right)
{
    const struct input_file *a = left, *b = right;

    if (a->head.first_time != b->head.first_time)
        return a->head.first_time < b->head.first_time ? -1 : 1;
    return a->order < b->order ? -1 : 1;
}

/* Returns whether there is a capture, if only one that has no header yet. */
static bool keep_captures(struct flowid_input *input)
{
    size_t kept = 0;
    bool has_unfinished = false, is_sorted = true;

    for (size_t i = 0; i < input->file_count; i++) {
        struct input_file *file = &input->files[i];
        if (file->path && file->is_unfinished) {
            input_note(input, FLOWID_NOTE_WARNING, "%s has no whole header yet; skipped", file->path);
            has_unfinished = true;
            buffer_append(&input->unfinished, &file->status, sizeof file->status);
            drop(file);
        }
        if (!file->path)
            continue;
        add_to_probe(&input->probe, &file->head);
        input->status.size += file->status.kind == OS_REGULAR ? file->status.size : 0;
        input->status.is_stream |= file->status.kind != OS_REGULAR;
        is_sorted &= !kept || by_first_time(&input->files[kept - 1], file) < 0;
        input->files[kept++] = *file;
    }
    input->status.file_count = input->file_count = kept;
    if (!is_sorted)
        qsort(input->files, kept, sizeof *input->files, by_first_time);
    return kept || has_unfinished;
}

bool probe_inputs(struct flowid_input *input, struct flowid_problem *problem)
{
    const struct flowid_input_options *options = &input->options;
    struct listing listing = {.input = input};
    bool is_sound = true;

    input->listed_at = os_time_of_day();
    if (options->interface)
        add_file(&listing, options->interface, &(struct os_file){.kind = OS_OTHER});
    for (size_t i = 0; is_sound && !options->interface && i < options->path_count; i++)
        is_sound = add_path(&listing, options->paths[i], problem);
    input->files = (struct input_file *)listing.files.data;
    input->file_count = listing.files.size / sizeof *input->files;
    if (listing.files.failed)
        return fail_for_memory(problem);
    for (size_t i = 0; is_sound && i < input->file_count; i++)
        is_sound = probe_file(input, &input->files[i], problem);
    /* A ring may have filled an empty file meanwhile, and gone on to one that was looked at later. Passing
     * the first over would leave a gap. */
    for (size_t i = 0; is_sound && i < input->file_count; i++)
        if (input->files[i].was_empty)
            is_sound = probe_file(input, &input->files[i], problem);
    if (!is_sound || !(drop_twins(input) || fail_for_memory(problem)))
        return false;
    atomic_store(&input->control.position, 0);
    return keep_captures(input) || fail(problem, "there is no capture to read");
}

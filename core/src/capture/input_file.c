/* Opens and closes one file of an input. */
#include "capture/input_file.h"

#include "capture/rotation.h"
#include "support/strings.h"

#include <stdlib.h>

void input_note(struct flowid_input *input, enum flowid_note_level level, const char *format, ...)
{
    struct flowid_problem problem;
    va_list arguments;

    va_start(arguments, format);
    fail_with_list(&problem, format, arguments);
    va_end(arguments);
    input->has_errors |= level == FLOWID_NOTE_ERROR;
    note(&input->notes, level, "%s", problem.text);
    if (input->options.on_problem)
        input->options.on_problem(input->options.context, level == FLOWID_NOTE_ERROR, problem.text);
}

void input_check_filter(struct flowid_input *input, const struct flowid_record *interface)
{
    struct flowid_problem problem;

    if (input->filter.text &&
        !filter_prepare(&input->filter, interface->interface->link, interface->is_big_endian, &problem))
        input_note(input, FLOWID_NOTE_ERROR, "%s", problem.text);
}

static bool start_at(struct flowid_input *input, struct input_file *file, const char *path,
                     struct flowid_problem *problem)
{
    const char *interface = input->options.interface;
    const char *name = interface ? interface : source_name(file->path);
    struct flowid_problem cause;
    struct source *source = interface ? live_open(interface, input->options.filter, &input->control, &cause)
                                      : source_open(path, &input->control, &cause);

    if (!source)
        return fail(problem, "%s: %s", name, cause.text);
    file->open = calloc(1, sizeof *file->open);
    if (!file->open) {
        source->close(source);
        note_own_failure(&input->control);
        return fail_for_memory(problem);
    }
    capture_file_start(&file->open->parser, source, name, &input->interfaces);
    return true;
}

bool input_file_start(struct flowid_input *input, struct input_file *file, struct flowid_problem *problem)
{
    return start_at(input, file, file->path, problem);
}

void input_file_close(struct input_file *file)
{
    if (!file->open)
        return;
    capture_file_close(&file->open->parser);
    batch_release(&file->open->batch);
    free(file->open);
    file->open = NULL;
}

static void keep_fault(struct flowid_input *input, struct input_file *file,
                       const struct flowid_problem *problem)
{
    if (!(file->fault = format_text("%s", problem->text)))
        note_own_failure(&input->control);
}

/* The head is compared after the file is opened, since from then on the source notices a change. */
static bool open_if_same(struct flowid_input *input, struct input_file *file, const char *path,
                         struct flowid_problem *problem)
{
    struct os_file now;

    if (!path || !start_at(input, file, path, problem) || !file->open)
        return false;
    const struct os_file *opened = &file->open->parser.source->status;
    if (os_is_unchanged(opened, &file->status) || (head_is_of(&file->head, path, &input->control) &&
                                                   os_describe(path, &now) && os_is_same_file(&now, opened)))
        return true;
    input_file_close(file);
    return false;
}

static bool open_moved(struct flowid_input *input, struct input_file *file)
{
    enum {
        ATTEMPTS = 3,      /* it may be moved again while it is looked for */
        MAX_SEARCHES = 64, /* each lists the whole folder */
    };
    char *beside = format_text("%.*s.", (int)(os_base_name(file->path) - file->path), file->path),
         *path = NULL;
    struct flowid_problem problem;

    for (int attempt = 0; attempt < ATTEMPTS && !file->open; attempt++) {
        path = find_compressed(file->path);
        if (!open_if_same(input, file, path, &problem) && beside && file->head.has_packet &&
            input->lost_count < MAX_SEARCHES) {
            free(path);
            path = find_moved(file->folder ? file->folder : beside, &file->head, &file->status,
                              input->listed_at - FLOWID_SECOND * 2, &input->control);
            open_if_same(input, file, path, &problem);
        }
        free(path);
    }
    free(beside);
    input->lost_count += !file->open;
    return file->open;
}

bool input_file_open(struct flowid_input *input, struct input_file *file)
{
    struct flowid_problem problem = {""};
    struct os_file now;

    if (open_if_same(input, file, file->path, &problem))
        return true;
    bool is_there = os_describe(file->path, &now),
         is_unreadable = is_there && os_is_unchanged(&now, &file->status);
    if (!is_unreadable && !input->control.has_failed && open_moved(input, file))
        return true;
    if (!is_unreadable && !input->control.has_failed)
        fail(&problem, "%s %s since the search began, so packets may be missing", file->path,
             is_there ? "was overwritten" : "is gone");
    keep_fault(input, file, &problem);
    return false;
}

bool check_intact(struct capture_file *parser)
{
    bool is_intact = !parser->source->is_intact || parser->source->is_intact(parser->source);

    if (!is_intact)
        file_changed(parser, "was overwritten while it was read, so packets may be missing");
    return is_intact;
}

void input_file_finish(struct flowid_input *input, struct input_file *file, const struct capture_file *parser)
{
    bool is_cut = parser->state == FILE_CUT && parser->source->is_intact;
    struct flowid_problem problem;

    input->was_cut |= is_cut;
    file->is_half_written =
        is_cut && !input->forgives_cuts && (file->folder || is_being_written(file->path, &file->status));
    /* A stream that we stopped reading may well end mid-frame. */
    if (parser->state != FILE_ENDED && !(is_cut && input->forgives_cuts) &&
        !(parser->source->is_stream && input->control.stop)) {
        capture_file_describe(parser, &problem);
        keep_fault(input, file, &problem);
    }
    input_file_close(file);
}

void input_file_report(struct flowid_input *input, struct input_file *file)
{
    if (file->fault && file->is_half_written)
        input_note(input, FLOWID_NOTE_WARNING,
                   "%s; it may still be being written, and all before that was read", file->fault);
    else if (file->fault)
        input_note(input, FLOWID_NOTE_ERROR, "%s", file->fault);
    free(file->fault);
    file->fault = NULL;
}

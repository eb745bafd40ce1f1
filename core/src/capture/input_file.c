/* Opens and closes one file of an input. */
#include "capture/input_file.h"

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

bool input_file_start(struct flowid_input *input, struct input_file *file, struct interface_pool *pool,
                      struct flowid_problem *problem)
{
    const char *interface = input->options.interface;
    const char *name = interface ? interface : source_name(file->path);
    struct flowid_problem cause;
    struct source *source = interface ? live_open(interface, input->options.filter, &input->control, &cause)
                                      : source_open(file->path, &input->control, &cause);

    if (!source)
        return fail(problem, "%s: %s", name, cause.text);
    file->open = calloc(1, sizeof *file->open);
    if (!file->open) {
        source->close(source);
        note_own_failure(&input->control);
        return fail_for_memory(problem);
    }
    capture_file_start(&file->open->parser, source, name, pool);
    return true;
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

bool input_file_open(struct flowid_input *input, struct input_file *file)
{
    struct flowid_problem problem;

    if (!input_file_start(input, file, &input->interfaces, &problem))
        keep_fault(input, file, &problem);
    return file->open;
}

void input_file_finish(struct flowid_input *input, struct input_file *file, const struct capture_file *parser)
{
    bool is_forgiven = parser->state == FILE_CUT && input->forgives_cuts;
    struct flowid_problem problem;

    input->was_cut |= is_forgiven;
    /* A stream that we stopped reading may well end mid-frame. */
    if (parser->state != FILE_ENDED && !is_forgiven && !(parser->source->is_stream && input->control.stop)) {
        capture_file_describe(parser, &problem);
        keep_fault(input, file, &problem);
    }
    input_file_close(file);
}

void input_file_report(struct flowid_input *input, struct input_file *file)
{
    if (file->fault)
        input_note(input, FLOWID_NOTE_ERROR, "%s", file->fault);
    free(file->fault);
    file->fault = NULL;
}

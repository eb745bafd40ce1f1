/* Opens and closes one file of an input. */
#include "capture/input_file.h"

#include <stdlib.h>

bool input_file_open(struct flowid_input *input, struct input_file *member, struct interface_pool *pool,
                     struct flowid_problem *problem)
{
    const char *interface = input->options.interface;
    const char *name = interface ? interface : source_name(member->path);
    struct flowid_problem cause;
    struct source *source = interface ? live_open(interface, input->options.filter, &input->control, &cause)
                                      : source_open(member->path, &input->control, &cause);

    if (!source)
        return fail(problem, "%s: %s", name, cause.text);
    member->reading = calloc(1, sizeof *member->reading);
    if (!member->reading) {
        source->close(source);
        note_own_failure(&input->control);
        return fail_for_memory(problem);
    }
    capture_file_start(&member->reading->file, source, name, pool);
    return true;
}

void input_file_close(struct input_file *member)
{
    if (!member->reading)
        return;
    capture_file_close(&member->reading->file);
    batch_release(&member->reading->batch);
    free(member->reading);
    member->reading = NULL;
}

void input_file_retire(struct flowid_input *input, struct input_file *member)
{
    const struct capture_file *file = &member->reading->file;

    /* A stream that we stopped reading may well end mid-frame. */
    if (file->state != FILE_ENDED && !(file->source->is_stream && input->control.stop))
        input_report(input, true, &file->problem);
    input_file_close(member);
}

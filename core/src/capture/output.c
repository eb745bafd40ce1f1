/* Chooses an output's format, and writes records in it. */
#include "capture/input_file.h"
#include "capture/rewrite.h"
#include "io/sink.h"

#include <errno.h>
#include <stdlib.h>

enum {
    FLUSH_SIZE = 256 << 10
};

struct flowid_output {
    struct sink sink;
    struct composer composer;
    enum {
        COPY_BLOCKS,
        MERGE_AS_PCAP,
        MERGE_AS_PCAPNG,
    } method;
    uint8_t resolution;
    struct buffer interface_numbers; /* by serial */
    uint32_t interface_count;
};

static void begin(struct flowid_output *output, const char *path, const struct flowid_input *input)
{
    const struct probe *probe = &input->probe;
    const char *extension = strrchr(path, '.');
    bool needs_pcapng =
        probe->any_pcapng || probe->links_differ || (extension && strcmp(extension, ".pcapng") == 0);

    output->composer = (struct composer){&output->sink.pending, probe->is_big_endian};
    output->resolution = probe->common.resolution;
    if (input->file_count == 1 && needs_pcapng == probe->any_pcapng) {
        output->method = COPY_BLOCKS;
    } else if (needs_pcapng) {
        output->method = MERGE_AS_PCAPNG;
        rewrite_section(output->composer, buffer_span(&probe->comments));
    } else {
        output->method = MERGE_AS_PCAP;
        put_pcap_header(output->composer, probe->common.link | probe->link_flags, probe->common.snap_length,
                        output->resolution);
    }
}

struct flowid_output *flowid_output_open(const char *path, bool overwrite, const struct flowid_input *input,
                                         struct flowid_problem *problem)
{
    if (flowid_input_includes(input, path)) {
        fail(problem, "%s is also an input, and an input is never overwritten", path);
        return NULL;
    }
    struct flowid_output *output = calloc(1, sizeof *output);
    if (!output) {
        fail_for_memory(problem);
        return NULL;
    }
    if (!sink_open(&output->sink, path, overwrite, problem)) {
        flowid_output_close(output);
        return NULL;
    }
    begin(output, path, input);
    return output;
}

/* Files start in one order and their interfaces arrive in another, so serial numbers will not do. */
static bool number_interface(struct flowid_output *output, const struct flowid_record *record,
                             uint32_t *number)
{
    struct buffer *numbers = &output->interface_numbers;
    size_t offset = record->interface->serial * sizeof *number;

    if (offset >= numbers->size && !buffer_extend(numbers, offset + sizeof *number - numbers->size))
        return false;
    if (record->kind == FLOWID_RECORD_INTERFACE)
        store_be32(numbers->data + offset, output->interface_count++);
    *number = load_be32(numbers->data + offset);
    return true;
}

bool flowid_output_write(struct flowid_output *output, const struct flowid_record *record,
                         struct flowid_problem *problem)
{
    uint32_t interface_number = 0;

    if (output->method == COPY_BLOCKS) {
        copy_record_block(&output->sink.pending, record);
    } else if (output->method == MERGE_AS_PCAPNG) {
        if (record->interface && !number_interface(output, record, &interface_number))
            return fail_for_memory(problem);
        rewrite_record(output->composer, record, interface_number);
    } else if (record->kind == FLOWID_RECORD_FRAME) {
        put_pcap_record(output->composer, &record->frame, output->resolution);
        struct buffer *out = &output->sink.pending;
        if (record->is_big_endian != output->composer.big_endian && !out->failed)
            turn_frame(record, out->data + out->size - record->frame.captured);
    }
    return (output->sink.pending.size < FLUSH_SIZE && !output->sink.pending.failed) ||
           sink_flush(&output->sink, problem);
}

bool flowid_output_flush(struct flowid_output *output, struct flowid_problem *problem)
{
    return sink_flush(&output->sink, problem);
}

bool flowid_output_commit(struct flowid_output *output, struct flowid_problem *problem)
{
    return sink_commit(&output->sink, problem);
}

bool flowid_output_reader_left(const struct flowid_output *output)
{
    return output->sink.error == EPIPE;
}

void flowid_output_close(struct flowid_output *output)
{
    if (!output)
        return;
    sink_close(&output->sink);
    buffer_release(&output->interface_numbers);
    free(output);
}

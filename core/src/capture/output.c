/* Writes one capture to a file or a pipe. */
#include "capture/output.h"

#include "capture/rewrite.h"
#include "io/compress.h"
#include "support/strings.h"

#include <errno.h>
#include <stdlib.h>

enum {
    FLUSH_SIZE = 256 << 10,
    COMPRESSED_FLUSH_SIZE = 2 << 20,
    MAX_EMPTY_SIZE = 1 << 20,
};

struct flowid_output {
    struct sink sink;
    struct encoder encoder;
    struct encoding encoding;
    bool names_files; /* in each packet's comment */
    bool is_live;     /* its packets cannot be read again, so it has its name from the start */
};

/* A search that matched nothing leaves such a file. A sensor's newest looks the same, but is open. */
static bool is_empty_capture(const char *path)
{
    struct flowid_problem problem;
    struct file_head head;
    struct os_file file;

    return os_describe_link(path, &file) && file.kind == OS_REGULAR && file.size < MAX_EMPTY_SIZE &&
           os_has_writer(path) != OS_YES && head_read(path, NULL, &head, NULL, &problem) == FILE_READING &&
           head.is_all;
}

/* An empty capture that was read from a folder is no loss. */
static bool is_precious_input(const struct flowid_input *input, const char *path, bool is_empty)
{
    struct os_file file;

    for (size_t i = 0; is_empty && os_describe(path, &file) && i < input->file_count; i++)
        is_empty = input->files[i].folder || !os_is_same_file(&input->files[i].status, &file);
    return !is_empty && flowid_input_includes(input, path);
}

bool open_capture_sink(struct sink *sink, const char *path, bool overwrite, const struct flowid_input *input,
                       struct flowid_problem *problem)
{
    bool is_empty = !is_standard_stream(path) && is_empty_capture(path);

    *sink = (struct sink){.fd = -1};
    if (is_precious_input(input, path, is_empty))
        return fail(problem, "%s is also an input, and an input is never overwritten", path);
    return sink_open(sink, path, overwrite || is_empty, problem) &&
           (!path[length_without_compression(path)] || sink_compress(sink, path, problem));
}

struct flowid_output *output_open(const char *path, bool overwrite, const struct flowid_input *input,
                                  struct encoder_options options, struct flowid_problem *problem)
{
    size_t length = length_without_compression(path), suffix = strlen(".pcapng");
    struct flowid_output *output = calloc(1, sizeof *output);

    if (!output) {
        fail_for_memory(problem);
        return NULL;
    }
    options.needs_pcapng |= length >= suffix && memcmp(path + length - suffix, ".pcapng", suffix) == 0;
    encoder_start(&output->encoder, input, options);
    output->names_files = options.is_for_wireshark;
    output->is_live = input->options.interface;
    if (open_capture_sink(&output->sink, path, overwrite, input, problem))
        return output;
    flowid_output_close(output);
    return NULL;
}

struct flowid_output *flowid_output_open(const char *path, bool overwrite, const struct flowid_input *input,
                                         struct flowid_problem *problem)
{
    return output_open(path, overwrite, input, (struct encoder_options){0}, problem);
}

static bool flush(struct flowid_output *output, struct flowid_problem *problem)
{
    struct sink *sink = &output->sink;

    sink->pending.failed |= output->encoder.has_failed;
    if (output->is_live && !sink->is_direct && sink->pending.size)
        return sink_publish(sink, problem);
    return sink_flush(sink, problem);
}

bool flowid_output_write(struct flowid_output *output, const struct flowid_record *record,
                         struct flowid_problem *problem)
{
    struct buffer *out = &output->sink.pending;

    if (is_metadata(record)) {
        encode_metadata(&output->encoder, record, &output->encoding, out);
        encode_start(&output->encoder, &output->encoding, false, out);
        /* Only this capture needs them, and there may be many. */
        if (output->encoding.kinds.size || !output->encoder.before_interface)
            output->encoder.start.size = output->encoding.start_size = 0;
    } else {
        encode_frame(&output->encoder, &output->encoding, record, output->names_files ? record->input : NULL,
                     out);
    }
    size_t limit = output->sink.compressed_name ? COMPRESSED_FLUSH_SIZE : FLUSH_SIZE;
    return (out->size < limit && !out->failed && !output->encoder.has_failed) || flush(output, problem);
}

void output_remark(struct flowid_output *output, const char *text)
{
    encode_start(&output->encoder, &output->encoding, true, &output->sink.pending);
    put_remark((struct composer){&output->sink.pending, output->encoder.common.is_big_endian}, text);
}

/* Nobody can see a file that has no name yet, and flushing it by the clock would make its compression vary.
 */
bool flowid_output_flush(struct flowid_output *output, struct flowid_problem *problem)
{
    return (!output->sink.is_direct && !output->is_live && !output->sink.error) || flush(output, problem);
}

bool flowid_output_commit(struct flowid_output *output, struct flowid_problem *problem)
{
    encode_start(&output->encoder, &output->encoding, true, &output->sink.pending);
    return flush(output, problem) && sink_commit(&output->sink, problem);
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
    encoder_end(&output->encoder);
    buffer_release(&output->encoding.kinds);
    free(output);
}

/* Tells a file's format, and feeds its bytes to that format's parser. */
#include "capture/file.h"

#include "capture/foreign.h"
#include "capture/pcap.h"
#include "capture/pcapng.h"

#include <inttypes.h>

enum {
    ENOUGH_TO_TELL = 512 /* what another format is */
};

void capture_file_start(struct capture_file *file, struct source *source, const char *name,
                        struct interface_pool *pool)
{
    *file = (struct capture_file){.source = source, .name = name, .pool = pool};
}

void capture_file_close(struct capture_file *file)
{
    file->source->close(file->source);
    buffer_release(&file->interfaces);
    buffer_release(&file->carried);
}

static void reject(struct capture_file *file, struct flowid_span start)
{
    file->state = start.size ? FILE_NOT_A_CAPTURE : FILE_EMPTY;
    if (start.size)
        describe_foreign_file(file->name, start, &file->problem);
    else
        fail(&file->problem, "%s: empty, so not a capture", file->name);
}

static bool is_pcap_magic(uint32_t magic)
{
    return magic == PCAP_MAGIC_MICROSECONDS || magic == PCAP_MAGIC_NANOSECONDS ||
           magic == PCAP_MAGIC_MODIFIED;
}

static bool is_capture(struct flowid_span start)
{
    return start.size >= sizeof(uint32_t) &&
           (load_be32(start.data) == BLOCK_SECTION || is_pcap_magic(load_be32(start.data)) ||
            is_pcap_magic(load_le32(start.data)));
}

static bool is_start_of_magic(struct flowid_span start)
{
    static const char *const magics[] = {"\x0a\x0d\x0d", "\xd4\xc3\xb2", "\x4d\x3c\xb2", "\xa1\xb2\xc3",
                                         "\xa1\xb2\x3c"};

    for (size_t i = 0; start.size && start.size < sizeof(uint32_t) && i < COUNT_OF(magics); i++)
        if (memcmp(start.data, magics[i], start.size) == 0)
            return true;
    return false;
}

void capture_file_parse(struct capture_file *file, struct cursor *bytes, struct flowid_batch *batch)
{
    if (!file->has_header) {
        if (!is_capture(cursor_rest(bytes))) {
            if (bytes->left >= ENOUGH_TO_TELL)
                reject(file, cursor_rest(bytes));
            return;
        }
        file->is_pcapng = load_be32(bytes->at) == BLOCK_SECTION;
        file->is_big_endian = is_pcap_magic(load_be32(bytes->at));
    }
    (file->is_pcapng ? parse_pcapng : parse_pcap)(file, bytes, batch);
}

void capture_file_end(struct capture_file *file, struct flowid_span rest)
{
    size_t header_size = file->record_header_size, left = rest.size;

    if (!file->has_header && !is_capture(rest) && !is_start_of_magic(rest))
        reject(file, rest);
    else if (!left)
        file->state = FILE_ENDED;
    else if (file->wanted > header_size && left >= header_size && left >= BLOCK_OVERHEAD)
        file_damage(file, "is cut short: %zu of %zu bytes", left - header_size, file->wanted - header_size);
    else
        file_damage(file, "is cut short: it ends after %zu bytes of header", left);
    file->state = file->state == FILE_DAMAGED ? FILE_CUT : file->state;
}

size_t capture_file_needs(const struct capture_file *file)
{
    if (!file->has_header && !file->wanted)
        return ENOUGH_TO_TELL;
    return file->wanted ? file->wanted : file->is_pcapng ? BLOCK_OVERHEAD : file->record_header_size;
}

void capture_file_describe(const struct capture_file *file, struct flowid_problem *problem)
{
    if (file->state > FILE_DAMAGED)
        *problem = file->problem;
    else if (!file->has_header)
        fail(problem, "%s: the file header %s", file->name, file->problem.text);
    else
        fail(problem, "%s: frame %" PRIu64 " %s", file->name, file->frame_count + 1, file->problem.text);
}

/* False if there are no more bytes, for now or for good. */
static bool read_more(struct capture_file *file, struct buffer *bytes, size_t size)
{
    size_t room = bytes->size < size / 2 ? size - bytes->size : size;
    struct flowid_problem problem;

    if (!buffer_reserve(bytes, room))
        return file_lacks_memory(file);
    ptrdiff_t got = file->source->read(file->source, bytes->data + bytes->size, room, &problem);
    if (got == SOURCE_FAILED)
        file_damage(file, "cannot be read: %s", problem.text);
    if (got == SOURCE_FAILED && file->source->is_cut_short)
        file->state = FILE_CUT;
    if (got == 0)
        capture_file_end(file, buffer_span(bytes));
    bytes->size += got > 0 ? (size_t)got : 0;
    return got > 0;
}

void capture_file_fill(struct capture_file *file, struct flowid_batch *batch, size_t size)
{
    struct buffer *bytes = &batch->bytes;
    bool has_unparsed = file->was_full;

    if (bytes->capacity > 4 * size)
        batch_release(batch);
    batch->count = bytes->size = 0;
    buffer_append(bytes, file->carried.data, file->carried.size);
    struct cursor rest = cursor_over(buffer_span(bytes));
    /* Small packets fill a batch with fewer bytes, and what is read beyond that has to be copied. */
    size = file->fitting_size ? min_size(size, file->fitting_size) : size;
    for (; file->state == FILE_READING && !batch->count; has_unparsed = false) {
        bool has_more = has_unparsed || read_more(file, bytes, size);
        rest = cursor_over(buffer_span(bytes));
        if (!has_more)
            break;
        capture_file_parse(file, &rest, batch);
    }

    file->was_full = batch_is_full(batch);
    if (batch->count)
        file->fitting_size =
            (bytes->size - rest.left) / batch->count * (FLOWID_MAX_BATCH * 7 / 8) + PCAP_HEADER_SIZE;
    file->carried.size = 0;
    buffer_append(&file->carried, rest.at, rest.left);
    if (file->carried.failed || bytes->failed)
        file_lacks_memory(file);
}

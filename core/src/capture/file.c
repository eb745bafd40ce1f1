/* Tells a file's format, and feeds its bytes to that format's parser. */
#include "capture/file.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

struct pooled_interface {
    struct flowid_interface interface;
    struct pooled_interface *older;
};

bool batch_grow(struct flowid_batch *batch)
{
    size_t capacity = batch->capacity ? 2 * batch->capacity : 64;
    struct flowid_record *records = resize_array(batch->records, capacity, sizeof *records);

    if (!records)
        return false;
    batch->records = records;
    batch->capacity = capacity;
    return true;
}

void batch_release(struct flowid_batch *batch)
{
    buffer_release(&batch->bytes);
    free(batch->records);
    *batch = (struct flowid_batch){0};
}

void interface_pool_release(struct interface_pool *pool)
{
    while (pool->newest) {
        struct pooled_interface *older = pool->newest->older;
        free(pool->newest);
        pool->newest = older;
    }
}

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

bool file_damage(struct capture_file *file, const char *format, ...)
{
    char cause[sizeof file->problem.text];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    file->state = FILE_DAMAGED;
    if (!file->has_header)
        return fail(&file->problem, "%s: the file header %s", file->name, cause);
    return fail(&file->problem, "%s: frame %" PRIu64 " %s", file->name, file->frame_count + 1, cause);
}

struct flowid_interface *file_add_interface(struct capture_file *file, struct flowid_batch *batch,
                                            struct flowid_span block)
{
    if (++file->interface_total > FLOWID_MAX_INTERFACES) {
        file_damage(file, "follows more interfaces than the limit of %d", FLOWID_MAX_INTERFACES);
        return NULL;
    }
    struct pooled_interface *pooled = malloc(sizeof *pooled);
    void *pointer = pooled;
    buffer_append(&file->interfaces, &pointer, sizeof pointer);
    struct flowid_record *record = pooled && !file->interfaces.failed
                                       ? file_add_record(file, batch, FLOWID_RECORD_INTERFACE, block)
                                       : NULL;
    if (!record) {
        free(pooled);
        file_damage(file, "cannot be read: out of memory");
        return NULL;
    }
    *pooled = (struct pooled_interface){{.serial = file->pool->count++, .resolution = MICROSECONDS},
                                        file->pool->newest};
    file->pool->newest = pooled;
    record->interface = &pooled->interface;
    return &pooled->interface;
}

static void reject(struct capture_file *file, const char *why)
{
    file->state = FILE_NOT_A_CAPTURE;
    fail(&file->problem, "%s: %s", file->name, why);
}

static void parse(struct capture_file *file, struct cursor *bytes, struct flowid_batch *batch)
{
    const uint8_t *magic = cursor_peek(bytes, sizeof(uint32_t));

    if (!file->has_header) {
        if (!magic)
            return;
        uint32_t big = load_be32(magic), little = load_le32(magic);
        file->is_pcapng = big == BLOCK_SECTION;
        file->is_big_endian = big == PCAP_MAGIC_MICROSECONDS || big == PCAP_MAGIC_NANOSECONDS;
        if (!file->is_pcapng && !file->is_big_endian && little != PCAP_MAGIC_MICROSECONDS &&
            little != PCAP_MAGIC_NANOSECONDS) {
            reject(file, "not a pcap or pcapng capture");
            return;
        }
    }
    (file->is_pcapng ? pcapng_parse : pcap_parse)(file, bytes, batch);
}

static void end(struct capture_file *file, size_t left)
{
    size_t header_size = file->is_pcapng || !file->has_header ? 0 : PCAP_RECORD_HEADER_SIZE;

    if (!file->has_header && left < sizeof(uint32_t))
        reject(file, left ? "not a pcap or pcapng capture" : "empty, so not a capture");
    else if (!left)
        file->state = FILE_ENDED;
    else if (file->wanted > header_size && left >= header_size && left >= BLOCK_OVERHEAD)
        file_damage(file, "is cut short: %zu of %zu bytes", left - header_size, file->wanted - header_size);
    else
        file_damage(file, "is cut short: it ends after %zu bytes of header", left);
}

/* False if there are no more bytes, for now or for good. */
static bool read_more(struct capture_file *file, struct buffer *bytes, size_t size)
{
    size_t room = bytes->size < size / 2 ? size - bytes->size : size;
    struct flowid_problem problem;

    if (!buffer_reserve(bytes, room))
        return file_damage(file, "cannot be read: out of memory");
    ptrdiff_t got = file->source->read(file->source, bytes->data + bytes->size, room, &problem);
    if (got == SOURCE_FAILED)
        file_damage(file, "cannot be read: %s", problem.text);
    if (got == 0)
        end(file, bytes->size);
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
        parse(file, &rest, batch);
    }

    file->was_full = batch_is_full(batch);
    if (batch->count)
        file->fitting_size =
            (bytes->size - rest.left) / batch->count * (FLOWID_MAX_BATCH * 7 / 8) + PCAP_HEADER_SIZE;
    file->carried.size = 0;
    buffer_append(&file->carried, rest.at, rest.left);
    if (file->carried.failed || bytes->failed)
        file_damage(file, "cannot be read: out of memory");
}

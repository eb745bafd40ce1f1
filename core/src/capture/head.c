/* Reads the start of a capture. */
#include "capture/head.h"

#include <errno.h>
#include <zlib.h>

enum {
    MAX_COMMENTS_SIZE = 1 << 20
};

static void note_comments(struct file_head *head, const struct flowid_record *section,
                          struct buffer *comments)
{
    struct cursor options = block_body(section->block);
    struct flowid_span value;
    uint16_t code;

    cursor_skip(&options, SECTION_FIXED_SIZE);
    while (next_option(&options, section->is_big_endian, &code, &value)) {
        uint16_t size = (uint16_t)value.size;
        head->has_comments |= code == OPTION_COMMENT;
        if (code != OPTION_COMMENT || !comments || comments->size >= MAX_COMMENTS_SIZE)
            continue;
        buffer_append(comments, &size, sizeof size);
        buffer_append(comments, value.data, size);
    }
}

static void note_interface(struct file_head *head, const struct flowid_interface *interface)
{
    uint32_t snap_length = interface->snap_length ? interface->snap_length : USUAL_SNAP_LENGTH;

    if (!head->interface_count)
        head->link = interface->link | whole_of(interface)->link_flags;
    head->interface_count = head->interface_count ? 2 : 1;
    head->resolution = interface->resolution > head->resolution ? interface->resolution : head->resolution;
    head->snap_length = snap_length > head->snap_length ? snap_length : head->snap_length;
}

void head_add(struct file_head *head, const struct flowid_batch *batch, struct buffer *comments)
{
    for (size_t i = 0; i < batch->count && !head->has_packet; i++) {
        const struct flowid_record *record = &batch->records[i];
        if (!head->size) {
            head->is_pcapng = record->is_pcapng;
            head->is_big_endian = record->is_big_endian;
        }
        head->size += record->block.size;
        head->checksum = (uint32_t)crc32(head->checksum, record->block.data, (unsigned)record->block.size);
        if (record->kind == FLOWID_RECORD_SECTION && record->is_pcapng)
            note_comments(head, record, comments);
        if (record->kind == FLOWID_RECORD_INTERFACE)
            note_interface(head, record->interface);
        head->has_packet = record->frame.link != FLOWID_LINK_NONE;
        head->first_time = head->has_packet ? record->frame.time : INT64_MIN;
    }
}

enum file_state head_read(const char *path, struct source_control *control, struct file_head *head,
                          struct buffer *comments, struct flowid_problem *problem)
{
    struct interface_pool interfaces = {0};
    struct flowid_batch batch = {0};
    struct flowid_problem cause;
    struct capture_file file;
    struct source *source = source_open(path, control, &cause);
    int error = errno;

    *head = (struct file_head){.first_time = INT64_MIN};
    if (!source) {
        fail(problem, "%s: %s", path, cause.text);
        errno = error;
        return FILE_DAMAGED;
    }
    capture_file_start(&file, source, path, &interfaces);
    do {
        capture_file_fill(&file, &batch, FIRST_READ_SIZE);
        head_add(head, &batch, comments);
    } while (batch.count && !head->has_packet);
    head->is_all = !head->has_packet && file.state == FILE_ENDED;
    capture_file_describe(&file, problem);
    capture_file_close(&file);
    batch_release(&batch);
    interface_pool_release(&interfaces);
    errno = 0;
    return file.has_header ? FILE_READING : file.state;
}

bool head_is_of(const struct file_head *head, const char *path, struct source_control *control)
{
    struct flowid_problem problem;
    struct source *source = source_open(path, control, &problem);
    uint8_t bytes[FIRST_READ_SIZE];
    uint64_t left = head->size;
    uint32_t checksum = 0;

    if (!source)
        return false;
    for (ptrdiff_t got;
         left &&
         (got = source->read(source, bytes, left < sizeof bytes ? (size_t)left : sizeof bytes, &problem)) > 0;
         left -= (uint64_t)got)
        checksum = (uint32_t)crc32(checksum, bytes, (unsigned)got);
    source->close(source);
    return !left && checksum == head->checksum;
}

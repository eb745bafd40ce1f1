/* The state of a capture file while it is parsed, and the records that come of it. */
#ifndef FLOWID_CAPTURE_PARSER_H
#define FLOWID_CAPTURE_PARSER_H

#include "capture/formats.h"
#include "io/source.h"

#include <assert.h>

/* Records, and the bytes that they point into. */
struct flowid_batch {
    struct buffer bytes;
    struct flowid_record *records;
    size_t count, capacity;
    size_t limit; /* 0 for FLOWID_MAX_BATCH */
};

/* Makes room for that many more records, or for as many as its limit allows. */
bool batch_reserve(struct flowid_batch *batch, size_t more);
void batch_release(struct flowid_batch *batch);

static inline size_t batch_limit(const struct flowid_batch *batch)
{
    return batch->limit ? batch->limit : FLOWID_MAX_BATCH;
}

static inline bool batch_is_full(const struct flowid_batch *batch)
{
    return batch->count >= batch_limit(batch);
}

/* NULL if there is no memory. */
static inline struct flowid_record *batch_add(struct flowid_batch *batch)
{
    assert(!batch_is_full(batch));
    return batch->count < batch->capacity || batch_reserve(batch, batch->count + 2)
               ? &batch->records[batch->count++]
               : NULL;
}

/* Owns interfaces, since records outlive their files. */
struct interface_pool {
    struct whole_interface *newest;
    uint32_t count;
};

void interface_pool_release(struct interface_pool *pool);

/* Moves the interfaces of `other` into the pool, and gives them its next serial numbers. */
void interface_pool_adopt(struct interface_pool *pool, struct interface_pool *other);

enum file_state {
    FILE_READING,
    FILE_ENDED,
    FILE_CUT, /* it ends in the middle of a record */
    FILE_DAMAGED,
    FILE_CHANGED, /* it is no longer the file that it was */
    FILE_NOT_A_CAPTURE,
    FILE_EMPTY,
};

struct capture_file {
    struct source *source;
    const char *name;
    struct interface_pool *pool;
    enum file_state state;
    struct flowid_problem problem; /* the cause of any state after FILE_ENDED */

    bool has_header, is_pcapng, is_big_endian;
    size_t record_header_size; /* of pcap */
    uint64_t frame_count;
    int64_t last_time;
    struct buffer interfaces; /* pointers to those of the section */
    size_t interface_total;
    struct buffer
        carried;   /* what the last batch left: a record that the read cut, or those it had no room for */
    size_t wanted; /* that record's size, as far as it is known */
    bool was_full;
    size_t fitting_size; /* of a read that nearly fills a batch */
};

/* ---- For the two formats' parsers. They consume whole records, and set `wanted` or the state. ---- */

/* Returns false. */
FLOWID_PRINTF(2, 3) bool file_damage(struct capture_file *file, const char *format, ...);

bool file_lacks_memory(struct capture_file *file);
void file_changed(struct capture_file *file, const char *how);

/* Equal at two places of a file if no section or interface begins between them. */
static inline uint64_t file_layout(const struct capture_file *file)
{
    return (uint64_t)file->interface_total << 32 | file->interfaces.size | file->is_big_endian;
}

/* These mark the file damaged when they return NULL. */
static inline struct flowid_record *file_add_record(struct capture_file *file, struct flowid_batch *batch,
                                                    enum flowid_record_kind kind, struct flowid_span block)
{
    struct flowid_record *record = batch_add(batch);

    if (!record) {
        file_lacks_memory(file);
        return NULL;
    }
    record->frame =
        (struct flowid_frame){.data = block.data, .time = file->last_time, .link = FLOWID_LINK_NONE};
    record->block = block;
    record->interface = NULL;
    record->input = file->name;
    record->number = kind == FLOWID_RECORD_FRAME ? ++file->frame_count : 0;
    record->kind = (uint8_t)kind;
    record->is_pcapng = file->is_pcapng;
    record->is_big_endian = file->is_big_endian;
    return record;
}

struct whole_interface *file_add_interface(struct capture_file *file, struct flowid_batch *batch,
                                           struct flowid_span block);

/* NULL if the section has no such interface. */
static inline const struct flowid_interface *file_interface(const struct capture_file *file, size_t index)
{
    const void *interface = NULL;

    if (index < file->interfaces.size / sizeof interface)
        memcpy(&interface, file->interfaces.data + index * sizeof interface, sizeof interface);
    return interface;
}

#endif

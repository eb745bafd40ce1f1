/* Bytes that grow. A failed allocation sticks, so that a run of appends needs one check. */
#ifndef FLOWID_SUPPORT_BUFFER_H
#define FLOWID_SUPPORT_BUFFER_H

#include "support/bytes.h"

struct buffer {
    uint8_t *data;
    size_t size, capacity;
    bool failed;
};

/* Makes room for `more` bytes after `size`. */
bool buffer_reserve(struct buffer *buffer, size_t more);

/* Adds `size` bytes for the caller to fill. NULL if there is no memory. */
uint8_t *buffer_extend(struct buffer *buffer, size_t size);

void buffer_append(struct buffer *buffer, const void *bytes, size_t size);
void buffer_drop_front(struct buffer *buffer, size_t size);
void buffer_release(struct buffer *buffer);

/* realloc() that checks the product. */
void *resize_array(void *array, size_t count, size_t each);

/* Sorts them and drops repeats. Returns how many are left. */
size_t sort_distinct(uint64_t *numbers, size_t count);

/* buffer_reserve() for a hot loop. */
static inline bool buffer_has_room(struct buffer *buffer, size_t more)
{
    return more < buffer->capacity - buffer->size || buffer_reserve(buffer, more);
}

static inline void buffer_append_byte(struct buffer *buffer, uint8_t byte)
{
    buffer_append(buffer, &byte, 1);
}

static inline struct flowid_span buffer_span(const struct buffer *buffer)
{
    return (struct flowid_span){buffer->data, buffer->size};
}

#endif

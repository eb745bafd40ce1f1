/* The encoders' counterpart to the cursor: it counts every byte, and writes those that fit. */
#ifndef FLOWID_SUPPORT_EMITTER_H
#define FLOWID_SUPPORT_EMITTER_H

#include "support/bytes.h"

struct emitter {
    uint8_t *bytes;
    size_t capacity, size;
};

static inline struct emitter emitter_into(uint8_t *bytes, size_t capacity)
{
    return (struct emitter){bytes, capacity, 0};
}

static inline void emit_span(struct emitter *out, struct flowid_span span)
{
    if (span.size && out->size <= out->capacity && span.size <= out->capacity - out->size)
        memcpy(out->bytes + out->size, span.data, span.size);
    out->size += span.size;
}

/* The low `size` bytes of `value`, big-endian. */
static inline void emit_number(struct emitter *out, uint64_t value, size_t size)
{
    uint8_t bytes[sizeof value];

    store_be64(bytes, value);
    emit_span(out, (struct flowid_span){bytes + sizeof bytes - size, size});
}

#endif

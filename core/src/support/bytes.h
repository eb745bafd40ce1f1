/* Endian-explicit access to bytes, and the checked cursor that every parser reads through. */
#ifndef FLOWID_SUPPORT_BYTES_H
#define FLOWID_SUPPORT_BYTES_H

#include <flowid/base.h>

#include "os/compiler.h"

#include <string.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
#define HOST_IS_BIG_ENDIAN true
#else
#define HOST_IS_BIG_ENDIAN false
#endif

#define DEFINE_ACCESSORS(bits)                                                                               \
    static inline uint##bits##_t load##bits(const uint8_t *at, bool big_endian)                              \
    {                                                                                                        \
        uint##bits##_t value;                                                                                \
        memcpy(&value, at, sizeof value);                                                                    \
        return big_endian == HOST_IS_BIG_ENDIAN ? value : __builtin_bswap##bits(value);                      \
    }                                                                                                        \
    static inline void store##bits(uint8_t *at, uint##bits##_t value, bool big_endian)                       \
    {                                                                                                        \
        value = big_endian == HOST_IS_BIG_ENDIAN ? value : __builtin_bswap##bits(value);                     \
        memcpy(at, &value, sizeof value);                                                                    \
    }                                                                                                        \
    static inline uint##bits##_t load_be##bits(const uint8_t *at)                                            \
    {                                                                                                        \
        return load##bits(at, true);                                                                         \
    }                                                                                                        \
    static inline uint##bits##_t load_le##bits(const uint8_t *at)                                            \
    {                                                                                                        \
        return load##bits(at, false);                                                                        \
    }                                                                                                        \
    static inline void store_be##bits(uint8_t *at, uint##bits##_t value)                                     \
    {                                                                                                        \
        store##bits(at, value, true);                                                                        \
    }

DEFINE_ACCESSORS(16)
DEFINE_ACCESSORS(32)
DEFINE_ACCESSORS(64)

/* mempcpy() and stpcpy(), which strict C11 compiles to calls even for a few constant bytes. */
static inline void *copy_bytes(void *at, const void *bytes, size_t size)
{
    return size ? (char *)memcpy(at, bytes, size) + size : at;
}

static inline char *copy_text(char *at, const char *text)
{
    return (char *)copy_bytes(at, text, strlen(text) + 1) - 1;
}

static inline size_t min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t round_up(size_t size, size_t unit)
{
    return (size + unit - 1) / unit * unit;
}

/* The value of a hex digit, or -1. */
static inline int hex_value(char digit)
{
    if (digit >= '0' && digit <= '9')
        return digit - '0';
    int lower = digit | 0x20;
    return lower >= 'a' && lower <= 'f' ? lower - 'a' + 10 : -1;
}

/* The byte that two hex digits spell, or -1. Stops at a NUL. */
static inline int hex_byte(const char *digits)
{
    int high = hex_value(digits[0]);
    int low = high < 0 ? -1 : hex_value(digits[1]);
    return low < 0 ? -1 : high * 16 + low;
}

struct cursor {
    const uint8_t *at;
    size_t left;
};

static inline struct cursor cursor_over(struct flowid_span bytes)
{
    return (struct cursor){bytes.data, bytes.size};
}

static inline struct flowid_span cursor_rest(const struct cursor *cursor)
{
    return (struct flowid_span){cursor->at, cursor->left};
}

static inline bool cursor_skip(struct cursor *cursor, size_t size)
{
    if (size > cursor->left)
        return false;
    cursor->at += size;
    cursor->left -= size;
    return true;
}

/* The next `size` bytes, or NULL if there are fewer. */
static inline const uint8_t *cursor_peek(const struct cursor *cursor, size_t size)
{
    return size <= cursor->left ? cursor->at : NULL;
}

static inline const uint8_t *cursor_take(struct cursor *cursor, size_t size)
{
    const uint8_t *taken = cursor->at;
    return cursor_skip(cursor, size) ? taken : NULL;
}

static inline bool cursor_span(struct cursor *cursor, size_t size, struct flowid_span *span)
{
    *span = (struct flowid_span){cursor->at, size <= cursor->left ? size : 0};
    return cursor_skip(cursor, size);
}

static inline void cursor_limit(struct cursor *cursor, size_t size)
{
    cursor->left = min_size(cursor->left, size);
}

static inline bool cursor_u8(struct cursor *cursor, uint8_t *value)
{
    const uint8_t *at = cursor_take(cursor, sizeof *value);
    if (at)
        *value = *at;
    return at;
}

#define DEFINE_CURSOR_READ(bits)                                                                             \
    static inline bool cursor_be##bits(struct cursor *cursor, uint##bits##_t *value)                         \
    {                                                                                                        \
        const uint8_t *at = cursor_take(cursor, sizeof *value);                                              \
        if (at)                                                                                              \
            *value = load_be##bits(at);                                                                      \
        return at;                                                                                           \
    }

DEFINE_CURSOR_READ(16)
DEFINE_CURSOR_READ(32)
DEFINE_CURSOR_READ(64)

#endif

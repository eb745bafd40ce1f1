/* Tells by their first bytes whether a stream is an uplink, and where a message starts. */
#include "uplink/sniff.h"

enum {
    MAX_PLUGIN_NAME = 64,
    MAX_USUAL_LENGTH = 1 << 16, /* of anything but a routed message */
};

enum verdict sniff_route(struct flowid_span bytes)
{
    struct cursor rest = cursor_over(bytes);
    uint32_t length, name_size;
    uint8_t byte;

    if (!cursor_be32(&rest, &length) || !cursor_u8(&rest, &byte))
        return VERDICT_TOO_FEW_BYTES;
    if (byte != FLOWID_UPLINK_ROUTE)
        return VERDICT_NO;
    if (!cursor_be32(&rest, &name_size))
        return VERDICT_TOO_FEW_BYTES;
    if (name_size < 2 || name_size > MAX_PLUGIN_NAME || length < 1 + sizeof name_size + name_size)
        return VERDICT_NO;
    while (name_size--) {
        if (!cursor_u8(&rest, &byte))
            return VERDICT_TOO_FEW_BYTES;
        if (byte <= ' ' || byte > '~')
            return VERDICT_NO;
    }
    return VERDICT_YES;
}

enum verdict sniff_message(struct flowid_span bytes)
{
    struct cursor rest = cursor_over(bytes);
    struct flowid_uplink_message message;
    struct flowid_span body;
    uint32_t length;

    if (!cursor_be32(&rest, &length) || !rest.left)
        return bytes.size && bytes.data[0] ? VERDICT_NO : VERDICT_TOO_FEW_BYTES;
    if (*rest.at == FLOWID_UPLINK_ROUTE)
        return sniff_route(bytes);
    if (!length || length > MAX_USUAL_LENGTH)
        return VERDICT_NO;

    cursor_span(&rest, min_size(length, rest.left), &body);
    enum flowid_error error = flowid_uplink_decode(body, &message);
    if (body.size == length)
        return error ? VERDICT_NO : VERDICT_YES;
    return error && error != FLOWID_ERROR_TOO_SHORT ? VERDICT_NO : VERDICT_TOO_FEW_BYTES;
}

bool sniff_whole_message(struct flowid_span bytes)
{
    struct cursor rest = cursor_over(bytes);
    uint32_t length;

    return cursor_be32(&rest, &length) && cursor_skip(&rest, length) && sniff_message(bytes) == VERDICT_YES &&
           (!rest.left || (rest.left > sizeof length && sniff_message(cursor_rest(&rest)) != VERDICT_NO));
}

/* RFC 1950:  | window size, method | level, dictionary, check | */
enum verdict sniff_zlib_header(struct flowid_span bytes)
{
    enum {
        DEFLATE_WITH_FULL_WINDOW = 0x78,
        HAS_DICTIONARY = 0x20,
        CHECK_DIVISOR = 31,
    };

    if (bytes.size && bytes.data[0] != DEFLATE_WITH_FULL_WINDOW)
        return VERDICT_NO;
    if (bytes.size < 2)
        return VERDICT_TOO_FEW_BYTES;
    return load_be16(bytes.data) % CHECK_DIVISOR || bytes.data[1] & HAS_DICTIONARY ? VERDICT_NO : VERDICT_YES;
}

bool ends_in_zlib_flush(struct flowid_span bytes)
{
    enum {
        EMPTY_STORED_BLOCK = 0x0000ffff
    };
    return bytes.size > sizeof(uint32_t) &&
           load_be32(bytes.data + bytes.size - sizeof(uint32_t)) == EMPTY_STORED_BLOCK;
}

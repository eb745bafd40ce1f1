/* The constants of pcap and pcapng (draft-ietf-opsawg-pcap, -pcapng) that reading and writing share. */
#ifndef FLOWID_CAPTURE_FORMATS_H
#define FLOWID_CAPTURE_FORMATS_H

#include <flowid/capture.h>

#include "support/buffer.h"

#define PCAP_MAGIC_MICROSECONDS UINT32_C(0xa1b2c3d4)
#define PCAP_MAGIC_NANOSECONDS UINT32_C(0xa1b23c4d)
#define PCAP_MAGIC_MODIFIED UINT32_C(0xa1b2cd34) /* Kuznetzov's, which some routers still write */
#define PCAPNG_BYTE_ORDER_MAGIC UINT32_C(0x1a2b3c4d)

enum {
    PCAP_HEADER_SIZE = 24,
    PCAP_RECORD_HEADER_SIZE = 16,
    MODIFIED_RECORD_HEADER_SIZE = 24,
    MICROSECONDS = 6,
    NANOSECONDS = 9,
    USUAL_SNAP_LENGTH = 262144,
};

/* | type (4) | length (4) | body, padded to 4 | length (4) | */
enum {
    BLOCK_HEADER_SIZE = 8,
    BLOCK_OVERHEAD = 12,
    BLOCK_INTERFACE = 1,
    BLOCK_OLD_PACKET = 2,
    BLOCK_SIMPLE_PACKET = 3,
    BLOCK_NAMES = 4,
    BLOCK_STATISTICS = 5,
    BLOCK_PACKET = 6,
    BLOCK_SECRETS = 10,
    BLOCK_CUSTOM = 0xbad,
    BLOCK_CUSTOM_NOT_TO_COPY = 0x40000bad,
    BLOCK_SECTION = 0x0a0d0d0a,
    /* Sizes of the bodies' fixed parts. */
    SECTION_FIXED_SIZE = 16,
    INTERFACE_FIXED_SIZE = 8,
    PACKET_FIXED_SIZE = 20,
    SECRETS_FIXED_SIZE = 8,
    STATISTICS_FIXED_SIZE = 12,
};

enum {
    OPTION_END = 0,
    OPTION_COMMENT = 1,
    OPTION_TIME_RESOLUTION = 9,
    OPTION_FCS_LENGTH = 13,
    OPTION_TIME_OFFSET = 14,
    OPTION_PACKET_FLAGS = 2,
};

/* What the library keeps beside the public part of an interface, which it alone makes. */
struct whole_interface {
    struct flowid_interface shown;
    uint32_t
        link_flags; /* in pcap, the bits above the link type: whether frames end in an FCS, and its size */
    bool is_big_endian;
    struct whole_interface *older;
};

static inline const struct whole_interface *whole_of(const struct flowid_interface *interface)
{
    return (const struct whole_interface *)interface;
}

/* Files still have the numbers that raw IP had on the BSDs. */
static inline uint32_t standard_link(uint32_t link)
{
    return link == 12 || link == 14 ? FLOWID_LINK_RAW : link;
}

static inline uint32_t block_type(const struct flowid_record *record)
{
    return record->is_pcapng ? load32(record->block.data, record->is_big_endian) : 0;
}

/* Whether it goes into any output, whichever packets do. */
static inline bool is_metadata(const struct flowid_record *record)
{
    return record->kind != FLOWID_RECORD_FRAME || (!record->interface && block_type(record) == BLOCK_CUSTOM);
}

/* Whether metadata is kept when files are merged. Statistics and unknown blocks are not. */
static inline bool is_merged(const struct flowid_record *record)
{
    return record->kind != FLOWID_RECORD_OTHER || block_type(record) == BLOCK_NAMES ||
           block_type(record) == BLOCK_SECRETS;
}

static inline struct cursor block_body(struct flowid_span block)
{
    return (struct cursor){block.data + BLOCK_HEADER_SIZE, block.size - BLOCK_OVERHEAD};
}

/* | code (2) | length (2) | value, padded to 4 |. False at the end of the list. */
static inline bool next_option(struct cursor *options, bool big_endian, uint16_t *code,
                               struct flowid_span *value)
{
    const uint8_t *header = cursor_take(options, 4);
    if (!header)
        return false;
    *code = load16(header, big_endian);
    if (*code == OPTION_END || !cursor_span(options, load16(header + 2, big_endian), value))
        return false;
    cursor_skip(options, round_up(value->size, 4) - value->size);
    return true;
}

/* ---- compose.c: writing them, in either byte order ---- */

struct composer {
    struct buffer *out;
    bool big_endian;
};

void put16(struct composer to, uint16_t value);
void put32(struct composer to, uint32_t value);
void put_padded(struct composer to, struct flowid_span bytes);
void put_option(struct composer to, uint16_t code, struct flowid_span value);

void put_pcap_header(struct composer to, uint32_t link, uint32_t snap_length, uint8_t resolution);
void put_pcap_record(struct composer to, const struct flowid_frame *frame, uint8_t resolution);

/* Returns what end_block() needs. */
size_t begin_block(struct composer to, uint32_t type);
void end_block(struct composer to, size_t start);

#endif

/* A packet as one point saw it, cut down to what may survive the way to another point. */
#ifndef FLOWID_COMPARE_SIGHTING_H
#define FLOWID_COMPARE_SIGHTING_H

#include <flowid/search.h>

#include "support/bytes.h"

enum {
    TCP_FIN = 0x01,
    TCP_SYN = 0x02,
    TCP_RST = 0x04,
    TCP_ACK = 0x10,
};

/* Snap lengths differ, so the first 4, 16, 64 and 256 bytes of a payload each have a checksum. */
enum {
    PREFIX_COUNT = 4,
    LONGEST_PREFIX = 256,
};

static inline size_t prefix_size(size_t prefix)
{
    return (size_t)4 << 2 * prefix;
}

/* The start of a datagram or of a TCP stream. How the stream is cut into segments does not change it. */
struct opening {
    uint64_t sums[PREFIX_COUNT];
    uint16_t size; /* up to LONGEST_PREFIX */
    bool is_cut;   /* the bytes after these were sent, but not captured */
};

/* Appends `length` bytes, of which `captured` are at hand. */
void opening_add(struct opening *opening, struct flowid_span captured, size_t length);

/* How many of its checksums can be compared. */
unsigned opening_depth(const struct opening *opening);

enum sighting_kind {
    SIGHTING_SEGMENT,
    SIGHTING_DATAGRAM, /* of UDP, or an ICMP echo; its first fragment stands for it */
    SIGHTING_FRAGMENT, /* a later one */
    SIGHTING_OTHER,    /* a frame of no connection */
};

struct sighting {
    int64_t time;
    uint32_t connection;
    /* Of the payload on the wire. An echo has no length field, so its first fragment could not be compared
     * with the whole: all echoes have 0. */
    uint32_t length;
    union {
        struct {
            uint32_t seq, ack, tsval, tsecr; /* of a segment */
        };
        uint32_t sums[PREFIX_COUNT]; /* of the others: the checksums of the payload's prefixes */
    };
    uint16_t ip_id;
    union {
        uint16_t window; /* of a segment */
        uint16_t part;   /* of the others: a later fragment's offset, an echo's sequence number, or 0 */
    };
    uint8_t flags, ttl;
    uint8_t copy;          /* how many identical packets came just before it */
    uint8_t kind : 2;      /* enum sighting_kind */
    uint8_t depth : 3;     /* how many of the sums can be compared */
    uint8_t direction : 1; /* 0 is from the client */
    uint8_t has_timestamps : 1;
    uint8_t is_partial : 1; /* more fragments follow */
};

/* What is needed of a frame only while it is given to its connection. */
struct parsed_frame {
    struct sighting sighting;
    const struct flowid_tuple *tuple; /* of the innermost layer */
    struct flowid_span payload;
    uint32_t ip_length;
    uint16_t echo_id;
    bool is_reply;          /* a SYN-ACK, or an echo reply */
    bool is_too_short;      /* of a connection, but without the header that would be compared */
    bool is_other_protocol; /* it has an ID, but is not TCP, UDP or an echo */
};

/* Fills in all but the connection, the direction and the copy. */
void parse_frame(const struct flowid_match *match, struct parsed_frame *parsed);

/* Keeps a time within the years 1970 to 2116, so that sums and differences of two cannot overflow. */
static inline int64_t bounded_time(int64_t time)
{
    return time < 0 ? 0 : time > INT64_MAX / 2 ? INT64_MAX / 2 : time;
}

/* Whether two datagrams or fragments are alike, as far as both were captured. */
static inline bool same_payload(const struct sighting *a, const struct sighting *b)
{
    size_t depth = min_size(a->depth, b->depth);
    return a->length == b->length && (!depth || a->sums[depth - 1] == b->sums[depth - 1]);
}

static inline uint64_t mix(uint64_t hash, uint64_t word)
{
    hash ^= word;
    hash = (hash ^ hash >> 29) * UINT64_C(0x9e3779b97f4a7c15) + 1;
    return hash ^ hash >> 32;
}

static inline uint64_t join_words(uint32_t high, uint32_t low)
{
    return (uint64_t)high << 32 | low;
}

#endif

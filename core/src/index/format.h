/* The capture index, version 1, as docs/index-format.md describes it. All numbers are little-endian. */
#ifndef FLOWID_INDEX_FORMAT_H
#define FLOWID_INDEX_FORMAT_H

#include <flowid/flow_hash.h>
#include <flowid/packet.h>

#include "os/os.h"
#include "support/buffer.h"
#include "support/problem.h"
#include "support/times.h"

#define INDEX_MAGIC "FLOWIDX\n"

enum {
    INDEX_VERSION = 1,
    /* Raise it whenever any frame would get other IDs than before, or other aliases. */
    DECODER_VERSION = 2,
    INDEX_MAGIC_SIZE = 8,
    INDEX_BLOCK_SIZE = 16 << 10,
    BLOCK_ENTRY_SIZE = 16,
    SEGMENT_ENTRY_SIZE = 40,
    MAX_SEGMENT_BLOCKS = 1 << 16,
    MAX_DIRECTORY_BITS = 20,
    END_SAMPLE_SIZE = 4096,
};

/* A key is 32 bits of an ID or of a flow hash, or one of these. An ID that has the same only costs time. */
enum {
    KEY_METADATA,   /* blocks with records that any output needs, such as interfaces */
    KEY_STATISTICS, /* with records that only the copy of a single file keeps, such as statistics */
    KEY_FRAGMENTS,
};

/* Listed under a key in place of a block: a fragment has it, so any other fragment near in time may too. */
enum {
    IN_A_FRAGMENT = 0
};

static inline uint32_t key_of_id(const struct flowid_digest *id)
{
    return load_be32(id->bytes);
}

static inline uint32_t key_of_hash(int64_t hash)
{
    return (uint32_t)(uint64_t)hash;
}

/* What decides which keys a capture has. */
struct index_settings {
    uint16_t seed;
    bool has_hashes;
    struct flowid_hash_key hash_key;
    uint64_t ports_digest;
};

/* What tells whether a capture is still the same. */
struct fingerprint {
    uint64_t size;
    int64_t modified; /* in microseconds, which file systems keep when they copy from each other */
    uint32_t head, tail;
};

enum index_flag {
    INDEX_HAS_HASHES = 1 << 0,
    INDEX_HAS_FRAGMENTS = 1 << 1,
    INDEX_OF_COMPRESSED = 1 << 2,
    INDEX_IS_PARTIAL = 1 << 3, /* the capture is cut or damaged where the index ends */
    INDEX_FORBIDS_SKIPPING = 1 << 4,
};

/* The last page. */
struct index_summary {
    uint64_t decoder_version, flags;
    uint64_t seed, hash_key_digest, ports_digest;
    uint64_t capture_size, capture_modified, capture_head, capture_tail;
    uint64_t covered, frames, latest; /* where the last whole record ends, and what came before that */
    uint64_t first_time, last_time;
    uint64_t segment_count, segments_at;
    uint64_t undecoded, obstacle_kind, obstacle_number;
};

enum {
    SUMMARY_WORDS = sizeof(struct index_summary) / sizeof(uint64_t)
};

/* A run of blocks with keys of its own, so that building needs no more memory than one run's. */
struct segment {
    uint64_t at; /* of its block table, which its directory and its lists follow */
    uint32_t block_count, directory_bits;
    uint64_t lists_size;
    struct time_span span;
};

static inline uint64_t directory_at(const struct segment *segment)
{
    return segment->at + ((uint64_t)segment->block_count + 1) * BLOCK_ENTRY_SIZE;
}

static inline uint64_t lists_at(const struct segment *segment)
{
    return directory_at(segment) + ((UINT64_C(1) << segment->directory_bits) + 1) * sizeof(uint32_t);
}

static inline uint32_t bucket_of_key(uint32_t key, uint32_t directory_bits)
{
    return (uint32_t)((uint64_t)key >> (32 - directory_bits));
}

static inline uint32_t first_key_of(uint32_t bucket, uint32_t directory_bits)
{
    return (uint32_t)((uint64_t)bucket << (32 - directory_bits));
}

/* ---- fingerprint.c ---- */

uint64_t hash_key_digest(const struct flowid_hash_key *key);

/* The checksums are of the ends of the file's first `size` bytes. */
bool take_fingerprint(const char *path, uint64_t size, struct fingerprint *fingerprint);

/* Beside the capture or, if `folder` is not NULL, at the capture's whole path under that. Free it. */
char *index_path(const char *capture, const char *folder);

/* Where `folder` mirrors the folder of captures `archive`. Free it. */
char *mirrored_folder(const char *archive, const char *folder);

#endif

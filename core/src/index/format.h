/* The capture index, version 2, as docs/index-format.md describes it. All numbers are little-endian. */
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
    INDEX_VERSION = 2,
    /* Raise it whenever any frame would get other IDs than before, or other aliases. */
    DECODER_VERSION = 2,
    INDEX_MAGIC_SIZE = 8,
    INDEX_BLOCK_SIZE = 16 << 10,
    MAX_SEGMENT_BLOCKS = 1 << 17,
    END_SAMPLE_SIZE = 4096,
};

/* Twice a datagram's life: one that is alive then may have taken the place of an earlier one. */
#define FRAGMENT_REACH (120 * FLOWID_SECOND)

/* What decides which keys a capture has. */
struct index_settings {
    uint16_t seed;
    bool has_hashes;
    struct flowid_hash_key hash_key;
    uint64_t ports_digest;
};

/* The same as it is stored, with the decoder's version. */
struct index_origin {
    uint64_t decoder_version, seed, ports_digest, has_hashes, hash_key_digest;
};

/* What tells whether a capture is still the same. */
struct fingerprint {
    uint64_t size;
    int64_t modified; /* in microseconds, which file systems keep when they copy from each other */
    uint32_t head, tail;
};

enum index_flag {
    INDEX_HAS_SECRETS = 1 << 0, /* or names, or custom blocks, which go into any output */
    INDEX_HAS_FRAGMENTS = 1 << 1,
    INDEX_OF_COMPRESSED = 1 << 2,
    INDEX_IS_PARTIAL = 1 << 3, /* the capture is cut or damaged where the index ends */
    INDEX_FORBIDS_SKIPPING = 1 << 4,
};

/* The last page. */
struct index_summary {
    struct index_origin origin;
    uint64_t capture_size, capture_modified, capture_head, capture_tail; /* up to here, they make the salt */
    uint64_t flags;
    uint64_t covered, frames, latest; /* where the last whole record ends, and what came before that */
    uint64_t first_time, last_time;
    uint64_t segment_count, segments_at;
    uint64_t undecoded,
        unsupported; /* how many frames, and one header at fault: its kind << 32 | its number */
};

/* A run of blocks with keys of its own, so that building needs no more memory than one run's. */
struct segment {
    uint64_t blocks_at, block_count;
    uint64_t lists_at;
    uint64_t directory_at, bucket_count, key_count;
    uint64_t first_time, last_time;
};

struct block_entry {
    uint64_t offset, frames; /* that come before it */
    int64_t latest;          /* the latest time before it in the capture */
    int64_t earliest;        /* the earliest from it on in the segment */
};

enum {
    SEGMENT_WORDS = sizeof(struct segment) / sizeof(uint64_t),
    BLOCK_WORDS = sizeof(struct block_entry) / sizeof(uint64_t),
};

/* ---- fingerprint.c ---- */

struct index_origin origin_of(const struct index_settings *settings);
uint32_t salt_of(const struct index_summary *summary);

/* The checksums are of the ends of the file's first `size` bytes. */
bool take_fingerprint(const char *path, uint64_t size, struct fingerprint *fingerprint);

/* Beside the capture or, if `folder` is not NULL, at the capture's whole path under that. Free it. */
char *index_path(const char *capture, const char *folder);

/* Where `folder` mirrors the folder of captures `archive`. Free it. */
char *mirrored_folder(const char *archive, const char *folder);

#endif

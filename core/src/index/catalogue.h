/* A folder's catalogue spares a search from opening the captures that cannot match. It is a few numbered
 * parts, each with entries for some thousand captures, so that a change rewrites little.
 *
 * An entry is found by a capture's number in its file system, its size and both of its times, and never by
 * name. So it can only be about the very bytes that it was made from, and any part may be missing, old or
 * doubled. */
#ifndef FLOWID_INDEX_CATALOGUE_H
#define FLOWID_INDEX_CATALOGUE_H

#include "capture/head.h"
#include "index/format.h"
#include "index/pages.h"

#define CATALOGUE_MAGIC "FLOWCAT\n"
#define CATALOGUE_PREFIX ".catalogue-"

enum {
    CATALOGUE_VERSION = 1,
    MAX_MISSING_PARTS = 8, /* in a row; later ones are not looked for */
};

struct file_identity {
    uint64_t number, size, modified, changed;
};

static inline struct file_identity identity_of(const struct os_file *file)
{
    return (struct file_identity){file->number, file->size, (uint64_t)file->modified,
                                  (uint64_t)file->changed};
}

/* As it is stored. */
struct catalogue_entry {
    struct file_identity capture;
    uint64_t index_size, index_modified;
    uint64_t head_time, head_size, head_checksum_and_link, head_rest;
    uint64_t flags, first_time, last_time, undecoded, unsupported; /* as in the index's summary */
    uint64_t bloom_at, bloom_blocks;
};

/* The last page. */
struct catalogue_summary {
    struct index_origin origin;
    uint64_t salt, entries_at, entry_count;
};

struct catalogue_part {
    struct page_reader pages;
    struct catalogue_summary summary;
};

/* `folder` is the one that has the indexes. Free it. NULL if there is no memory. */
char *catalogue_path(const char *folder, size_t number);

/* Calls `take` with each part that is there; with NULL for one that cannot be read. */
void catalogue_visit(const char *folder,
                     void (*take)(void *context, size_t number, struct catalogue_part *part), void *context);

/* It must be closed with pages_close(). */
enum pages_state catalogue_open(struct catalogue_part *part, const char *folder, size_t number);
struct catalogue_entry catalogue_entry_at(struct catalogue_part *part, uint64_t index);

void catalogue_store_head(struct catalogue_entry *entry, const struct file_head *head);
struct file_head catalogue_head(const struct catalogue_entry *entry);

#endif

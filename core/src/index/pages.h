/* A run of bytes stored in pages that each end in a checksum, so that a look-up can trust the few it reads.
 */
#ifndef FLOWID_INDEX_PAGES_H
#define FLOWID_INDEX_PAGES_H

#include "io/sink.h"

enum {
    PAGE_BYTES = 1024,
    PAGE_PAYLOAD = PAGE_BYTES - 4,
    PAGES_KEPT = 8,
};

struct page_writer {
    struct sink sink;
    uint64_t position; /* in the run */
    uint8_t page[PAGE_PAYLOAD];
};

/* A failure shows when the sink is flushed. */
void pages_write(struct page_writer *writer, const void *bytes, size_t size);

/* Fills the page that has been begun with zeros. */
void pages_finish(struct page_writer *writer);

struct page_reader {
    int fd;
    uint64_t count;
    uint64_t numbers[PAGES_KEPT]; /* from 1 */
    uint8_t kept[PAGES_KEPT][PAGE_BYTES];
    size_t oldest;
};

/* False if it is out of range, cannot be read, or is damaged. */
bool pages_read(struct page_reader *reader, uint64_t position, void *bytes, size_t size);

#endif

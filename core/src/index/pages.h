/* A run of bytes stored in pages that each end in a checksum, so that a look-up can trust the few it reads.
 * The checksums are salted, so that a page of another file does not pass. The last page says what the file
 * is. */
#ifndef FLOWID_INDEX_PAGES_H
#define FLOWID_INDEX_PAGES_H

#include "io/sink.h"
#include "os/os.h"

enum {
    PAGE_BYTES = 1024,
    PAGE_PAYLOAD = PAGE_BYTES - 4,
    PAGES_KEPT = 16,
    MAGIC_BYTES = 8,
};

struct page_writer {
    struct sink sink;
    uint32_t salt;
    uint64_t position; /* in the run */
    uint8_t page[PAGE_PAYLOAD];
};

/* A failure shows when the sink is flushed. Words are stored little-endian. */
void pages_write(struct page_writer *writer, const void *bytes, size_t size);
void pages_write_words(struct page_writer *writer, const uint64_t *words, size_t count);

/* Writes the magic, the version and a struct of words on a page of their own, with no salt. */
void pages_write_last(struct page_writer *writer, const char *magic, uint64_t version, const void *words,
                      size_t size);

struct page_reader {
    int fd;
    struct os_file status;
    uint32_t salt;
    bool is_damaged; /* it sticks, and reads then give zeros */
    uint64_t count, reads;
    uint64_t numbers[PAGES_KEPT]; /* from 1 */
    size_t oldest, latest;
    uint8_t kept[PAGES_KEPT][PAGE_BYTES];
};

enum pages_state {
    PAGES_OPEN,
    PAGES_MISSING,
    PAGES_UNREADABLE,
    PAGES_DAMAGED,
    PAGES_OF_OTHER_VERSION,
};

/* Reads the last page. The caller then sets the salt, and must close it. */
enum pages_state pages_open(struct page_reader *reader, const char *path, const char *magic, uint64_t version,
                            void *words, size_t size);
void pages_close(struct page_reader *reader);

void pages_read(struct page_reader *reader, uint64_t position, void *bytes, size_t size);
void pages_read_words(struct page_reader *reader, uint64_t position, uint64_t *words, size_t count);

/* LEB128. Moves the position past it. */
uint64_t pages_read_varint(struct page_reader *reader, uint64_t *position);

/* Reads every page. */
bool pages_are_whole(struct page_reader *reader);

#endif

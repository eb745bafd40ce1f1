/* Reads the parts of a catalogue. */
#include "index/catalogue.h"

#include "io/folder.h"

#include <stdlib.h>

char *catalogue_path(const char *folder, size_t number)
{
    return format_text("%s/" CATALOGUE_PREFIX "%zu" INDEX_SUFFIX, folder, number);
}

enum pages_state catalogue_open(struct catalogue_part *part, const char *folder, size_t number)
{
    char *path = catalogue_path(folder, number);
    enum pages_state state = path ? pages_open(&part->pages, path, CATALOGUE_MAGIC, CATALOGUE_VERSION,
                                               &part->summary, sizeof part->summary)
                                  : PAGES_MISSING;

    free(path);
    if (state != PAGES_OPEN)
        return state;
    part->pages.salt = (uint32_t)part->summary.salt;
    if (part->summary.entry_count <= part->pages.status.size / sizeof(struct catalogue_entry))
        return state;
    pages_close(&part->pages);
    return PAGES_DAMAGED;
}

void catalogue_visit(const char *folder,
                     void (*take)(void *context, size_t number, struct catalogue_part *part), void *context)
{
    struct catalogue_part part;

    /* In a folder that we may not enter, every part is unreadable. */
    for (size_t number = 0, missing = 0; missing < MAX_MISSING_PARTS; number++) {
        enum pages_state state = catalogue_open(&part, folder, number);
        missing = state == PAGES_MISSING || !part.pages.status.size ? missing + 1 : 0;
        if (state != PAGES_MISSING)
            take(context, number, state == PAGES_OPEN ? &part : NULL);
        if (state == PAGES_OPEN)
            pages_close(&part.pages);
    }
}

struct catalogue_entry catalogue_entry_at(struct catalogue_part *part, uint64_t index)
{
    uint64_t words[sizeof(struct catalogue_entry) / sizeof(uint64_t)];
    struct catalogue_entry entry;

    pages_read_words(&part->pages, part->summary.entries_at + index * sizeof words, words, COUNT_OF(words));
    memcpy(&entry, words, sizeof entry);
    part->pages.is_damaged |= entry.bloom_blocks > part->pages.status.size;
    return entry;
}

/* | snap length (32 bits) | resolution (8) | interfaces (8) | pcapng (1) | big-endian (1) |, from the lowest
 * bit */
void catalogue_store_head(struct catalogue_entry *entry, const struct file_head *head)
{
    entry->head_time = (uint64_t)head->first_time;
    entry->head_size = head->size;
    entry->head_checksum_and_link = (uint64_t)head->link << 32 | head->checksum;
    entry->head_rest = head->snap_length | (uint64_t)head->resolution << 32 |
                       (uint64_t)head->interface_count << 40 | (uint64_t)head->is_pcapng << 48 |
                       (uint64_t)head->is_big_endian << 49;
}

struct file_head catalogue_head(const struct catalogue_entry *entry)
{
    return (struct file_head){.first_time = (int64_t)entry->head_time,
                              .size = entry->head_size,
                              .checksum = (uint32_t)entry->head_checksum_and_link,
                              .link = (uint32_t)(entry->head_checksum_and_link >> 32),
                              .snap_length = (uint32_t)entry->head_rest,
                              .resolution = (uint8_t)(entry->head_rest >> 32),
                              .interface_count = (uint8_t)(entry->head_rest >> 40),
                              .has_packet = true,
                              .is_pcapng = entry->head_rest >> 48 & 1,
                              .is_big_endian = entry->head_rest >> 49 & 1};
}

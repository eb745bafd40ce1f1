/* Writes and checks pages:  | 1020 bytes | CRC-32 of them, started from the page's number | */
#include "index/pages.h"

#include "os/os.h"

#include <zlib.h>

static uint32_t checksum(uint64_t number, const uint8_t *payload)
{
    return (uint32_t)crc32((uint32_t)number, payload, PAGE_PAYLOAD);
}

void pages_write(struct page_writer *writer, const void *bytes, size_t size)
{
    for (struct cursor rest = {bytes, size}; rest.left;) {
        size_t used = (size_t)(writer->position % PAGE_PAYLOAD),
               taken = min_size(rest.left, PAGE_PAYLOAD - used);
        memcpy(writer->page + used, rest.at, taken);
        cursor_skip(&rest, taken);
        writer->position += taken;
        uint8_t *page =
            used + taken == PAGE_PAYLOAD ? buffer_extend(&writer->sink.pending, PAGE_BYTES) : NULL;
        if (page)
            store32(copy_bytes(page, writer->page, PAGE_PAYLOAD),
                    checksum(writer->position / PAGE_PAYLOAD - 1, writer->page), false);
    }
}

void pages_finish(struct page_writer *writer)
{
    static const uint8_t zeros[PAGE_PAYLOAD];
    pages_write(writer, zeros, (size_t)((PAGE_PAYLOAD - writer->position % PAGE_PAYLOAD) % PAGE_PAYLOAD));
}

static const uint8_t *page_numbered(struct page_reader *reader, uint64_t number)
{
    for (size_t i = 0; i < PAGES_KEPT; i++)
        if (reader->numbers[i] == number + 1)
            return reader->kept[i];

    size_t slot = reader->oldest++ % PAGES_KEPT;
    uint8_t *page = reader->kept[slot];
    reader->numbers[slot] = 0;
    if (number >= reader->count ||
        os_read_at(reader->fd, page, PAGE_BYTES, number * PAGE_BYTES) != PAGE_BYTES ||
        load_le32(page + PAGE_PAYLOAD) != checksum(number, page))
        return NULL;
    reader->numbers[slot] = number + 1;
    return page;
}

bool pages_read(struct page_reader *reader, uint64_t position, void *bytes, size_t size)
{
    for (size_t done = 0, taken; done < size; done += taken, position += taken) {
        const uint8_t *page = page_numbered(reader, position / PAGE_PAYLOAD);
        size_t skipped = (size_t)(position % PAGE_PAYLOAD);
        if (!page)
            return false;
        taken = min_size(size - done, PAGE_PAYLOAD - skipped);
        memcpy((uint8_t *)bytes + done, page + skipped, taken);
    }
    return true;
}

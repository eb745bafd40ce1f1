/* Writes and checks pages:  | 1020 bytes | CRC-32 of them, started from the page's number plus the salt | */
#include "index/pages.h"

#include <errno.h>
#include <zlib.h>

static uint32_t checksum(uint64_t number, uint32_t salt, const uint8_t *payload)
{
    return (uint32_t)crc32((uint32_t)number + salt, payload, PAGE_PAYLOAD);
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
                    checksum(writer->position / PAGE_PAYLOAD - 1, writer->salt, writer->page), false);
    }
}

void pages_write_words(struct page_writer *writer, const uint64_t *words, size_t count)
{
    uint8_t bytes[64 * sizeof *words];

    for (size_t step; count; count -= step, words += step) {
        step = min_size(count, 64);
        memcpy(bytes, words, step * sizeof *words);
        for (size_t i = 0; i < step; i++)
            store64(bytes + i * sizeof *words, load64(bytes + i * sizeof *words, HOST_IS_BIG_ENDIAN), false);
        pages_write(writer, bytes, step * sizeof *words);
    }
}

static void fill_page(struct page_writer *writer)
{
    static const uint8_t zeros[PAGE_PAYLOAD];
    pages_write(writer, zeros, (size_t)((PAGE_PAYLOAD - writer->position % PAGE_PAYLOAD) % PAGE_PAYLOAD));
}

void pages_write_last(struct page_writer *writer, const char *magic, uint64_t version, const void *words,
                      size_t size)
{
    fill_page(writer);
    writer->salt = 0;
    pages_write(writer, magic, MAGIC_BYTES);
    pages_write_words(writer, &version, 1);
    pages_write_words(writer, words, size / sizeof version);
    fill_page(writer);
}

static const uint8_t *page_numbered(struct page_reader *reader, uint64_t number)
{
    if (reader->numbers[reader->latest] == number + 1)
        return reader->kept[reader->latest];
    for (size_t i = 0; i < PAGES_KEPT; i++)
        if (reader->numbers[i] == number + 1)
            return reader->kept[reader->latest = i];

    uint8_t *page = reader->kept[reader->latest = reader->oldest++ % PAGES_KEPT];
    reader->reads++;
    reader->is_damaged = reader->is_damaged || number >= reader->count ||
                         os_read_at(reader->fd, page, PAGE_BYTES, number * PAGE_BYTES) != PAGE_BYTES ||
                         load_le32(page + PAGE_PAYLOAD) !=
                             checksum(number, number + 1 < reader->count ? reader->salt : 0, page);
    reader->numbers[reader->latest] = number + 1;
    return reader->is_damaged ? memset(page, 0, PAGE_BYTES) : page;
}

void pages_read(struct page_reader *reader, uint64_t position, void *bytes, size_t size)
{
    for (size_t done = 0, taken; done < size; done += taken, position += taken) {
        size_t skipped = (size_t)(position % PAGE_PAYLOAD);
        taken = min_size(size - done, PAGE_PAYLOAD - skipped);
        memcpy((uint8_t *)bytes + done, page_numbered(reader, position / PAGE_PAYLOAD) + skipped, taken);
    }
}

void pages_read_words(struct page_reader *reader, uint64_t position, uint64_t *words, size_t count)
{
    uint8_t *bytes = (uint8_t *)words;

    pages_read(reader, position, bytes, count * sizeof *words);
    for (size_t i = 0; i < count; i++)
        store64(bytes + i * sizeof *words, load_le64(bytes + i * sizeof *words), HOST_IS_BIG_ENDIAN);
}

uint64_t pages_read_varint(struct page_reader *reader, uint64_t *position)
{
    uint64_t number = 0;

    for (unsigned shift = 0; shift < 64; shift += 7) {
        uint8_t byte = page_numbered(reader, *position / PAGE_PAYLOAD)[*position % PAGE_PAYLOAD];
        ++*position;
        number |= (uint64_t)(byte & 0x7f) << shift;
        if (!(byte & 0x80))
            return number;
    }
    reader->is_damaged = true;
    return 0;
}

enum pages_state pages_open(struct page_reader *reader, const char *path, const char *magic, uint64_t version,
                            void *words, size_t size)
{
    char own_magic[MAGIC_BYTES];
    uint64_t own_version;

    memset(reader, 0, offsetof(struct page_reader, kept));
    /* Opening a pipe would wait for its writer. */
    if (!os_describe(path, &reader->status))
        return errno == ENOENT || errno == ENOTDIR || errno == ENAMETOOLONG ? PAGES_MISSING
                                                                            : PAGES_UNREADABLE;
    if (reader->status.kind != OS_REGULAR || (reader->fd = os_open(path, OS_READ)) < 0)
        return PAGES_UNREADABLE;
    reader->is_damaged = !os_describe_open(reader->fd, &reader->status) || !reader->status.size ||
                         reader->status.size % PAGE_BYTES;
    reader->count = reader->status.size / PAGE_BYTES;
    uint64_t at = reader->is_damaged ? 0 : (reader->count - 1) * PAGE_PAYLOAD;
    pages_read(reader, at, own_magic, MAGIC_BYTES);
    pages_read_words(reader, at + MAGIC_BYTES, &own_version, 1);
    pages_read_words(reader, at + MAGIC_BYTES + sizeof version, words, size / sizeof version);
    bool is_ours = memcmp(own_magic, magic, MAGIC_BYTES) == 0;
    if (is_ours && own_version == version)
        return PAGES_OPEN;
    pages_close(reader);
    return is_ours ? PAGES_OF_OTHER_VERSION : PAGES_DAMAGED;
}

void pages_close(struct page_reader *reader)
{
    os_close(reader->fd);
}

bool pages_are_whole(struct page_reader *reader)
{
    for (uint64_t page = 0; page < reader->count && !reader->is_damaged; page++)
        page_numbered(reader, page);
    return !reader->is_damaged;
}

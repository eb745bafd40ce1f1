/* The input is an index without its checksums, which are made right here so that damage gets past them. */
#include "fuzz.h"

#include "index/reader.h"

#include <zlib.h>

static void search(struct index_reader *reader, const uint64_t *keys, size_t key_count)
{
    struct index_query query = {keys, key_count, {INT64_MIN, INT64_MAX}, true, key_count % 2};
    struct buffer ranges = {0};
    bool is_in_fragment;

    if (index_search(reader, &query, &ranges, &is_in_fragment))
        touch(buffer_span(&ranges));
    buffer_release(&ranges);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct memory_file file;
    struct buffer pages = {0};
    struct index_reader reader;
    uint64_t keys[65];

    for (uint32_t page = 0; (page + 1) * (size_t)PAGE_PAYLOAD <= size; page++) {
        const uint8_t *payload = data + page * (size_t)PAGE_PAYLOAD;
        buffer_append(&pages, payload, PAGE_PAYLOAD);
        store32(buffer_extend(&pages, 4), (uint32_t)crc32(page, payload, PAGE_PAYLOAD), false);
    }
    memory_file_fill(&file, pages.size ? pages.data : data, pages.size);
    buffer_release(&pages);
    if (index_open(&reader, file.path) != INDEX_CURRENT)
        return 0;
    for (uint32_t i = 0; i < COUNT_OF(keys); i++)
        keys[i] = i * 0x3ffffff;
    search(&reader, keys + 9, 1);
    search(&reader, keys, COUNT_OF(keys) - 1);
    search(&reader, keys, COUNT_OF(keys));
    index_close(&reader);
    return 0;
}

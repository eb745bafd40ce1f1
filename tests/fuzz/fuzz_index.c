/* The input is an index without its checksums, which are made right here so that damage gets past them. */
#include "fuzz.h"

#include "index/bloom.h"
#include "index/lookup.h"

#include <zlib.h>

static void ask(struct index_reader *reader, const char *expression)
{
    struct flowid_query *query = flowid_query_new(NULL);
    struct flowid_problem problem;
    struct question question = {0};
    struct buffer plan = {0};
    bool is_in_fragment;

    REQUIRE(query && flowid_query_narrow(query, expression, &problem) && flowid_query_seal(query, &problem) &&
            question_make(&question, query, NULL));
    if (index_has_wanted_fragment(reader, &question, &is_in_fragment) &&
        index_plan(reader, &question, (struct extra_blocks){true, is_in_fragment}, &plan))
        touch(buffer_span(&plan));
    buffer_release(&plan);
    buffer_release(&question.parts);
    flowid_query_free(query);
}

static void add_checksums(struct buffer *pages, const uint8_t *data, uint32_t count)
{
    struct index_summary summary;

    memcpy(&summary, data + (count - 1) * (size_t)PAGE_PAYLOAD + MAGIC_BYTES + sizeof(uint64_t),
           sizeof summary);
    for (uint32_t page = 0; page < count; page++, data += PAGE_PAYLOAD) {
        buffer_append(pages, data, PAGE_PAYLOAD);
        store32(buffer_extend(pages, 4),
                (uint32_t)crc32(page + (page + 1 < count ? salt_of(&summary) : 0), data, PAGE_PAYLOAD),
                false);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct memory_file file;
    struct buffer bytes = {0};
    struct index_reader reader;

    if (size < PAGE_PAYLOAD)
        return 0;
    add_checksums(&bytes, data, (uint32_t)(size / PAGE_PAYLOAD));
    memory_file_fill(&file, bytes.data, bytes.size);
    buffer_release(&bytes);
    if (index_open(&reader, file.path) != INDEX_CURRENT)
        return 0;
    ask(&reader, "id 1:LQU9qZlK+B5F3KDmev6m5PMibrg= or host 192.0.2.1 or vlan 1-9");
    ask(&reader, "net 0.0.0.0/1 and portrange 1-2000 and after 1000000000");
    bloom_make(&reader, &bytes);
    buffer_release(&bytes);
    index_close(&reader);
    return 0;
}

/* Finds and reads the files that unit tests need. */
#include "support.h"

#include <unistd.h>

static const char *path_in_corpus(const char *name)
{
    static char path[4096];
    const char *shared = getenv("FLOWID_SHARED");

    snprintf(path, sizeof path, "%s/corpus/%s", shared ? shared : SAMPLES "/../../shared", name);
    return path;
}

const char *corpus_path(const char *name)
{
    if (access(path_in_corpus(""), R_OK) != 0)
        skip();
    return path_in_corpus(name);
}

json_t *corpus_json(const char *name)
{
    json_error_t error;
    json_t *json = json_load_file(corpus_path(name), 0, &error);

    /* Jansson's integers are signed, and some seeds are not. Those files have them in hex too. */
    if (!json && json_error_code(&error) == json_error_numeric_overflow)
        json = json_load_file(corpus_path(name), JSON_DECODE_INT_AS_REAL, &error);
    assert_non_null(json);
    return json;
}

glob_t all_captures(void)
{
    glob_t found;

    assert_int_equal(glob(SAMPLES "/*.pcap", 0, NULL, &found), 0);
    glob(path_in_corpus("flows/*.pcap*"), GLOB_APPEND, NULL, &found);
    return found;
}

void for_each_frame(const char *path, void (*visit)(const struct flowid_record *record, void *context),
                    void *context)
{
    struct flowid_problem problem;
    struct flowid_input *input =
        flowid_input_open(&(struct flowid_input_options){.paths = &path, .path_count = 1}, &problem);
    struct flowid_batch *batch = flowid_batch_new();
    struct flowid_records records;

    assert_non_null(input);
    while (flowid_input_read(input, batch, &records))
        for (size_t i = 0; i < records.count; i++)
            if (records.list[i].frame.link != FLOWID_LINK_NONE)
                visit(&records.list[i], context);
    flowid_batch_free(batch);
    flowid_input_close(input);
}

uint32_t random32(void)
{
    static uint64_t state = 1;

    state = state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (uint32_t)(state >> 32);
}

struct flowid_tuple random_tuple(void)
{
    static const uint8_t protocols[] = {6, 6, 17, 132, 1, 58, 47, 50};
    struct flowid_tuple tuple = {.proto = protocols[random32() % sizeof protocols],
                                 .address_size = random32() % 2 ? 4 : 16};
    /* Ordering goes wrong where the ends share much, so they often do. */
    size_t shared = random32() % (tuple.address_size + 1U);

    for (size_t i = 0; i < tuple.address_size; i++) {
        tuple.src[i] = (uint8_t)random32();
        tuple.dst[i] = i < shared ? tuple.src[i] : (uint8_t)random32();
    }
    uint16_t mask = flowid_proto_is_icmp(tuple.proto) ? 0x9f : UINT16_MAX;
    tuple.sport = (uint16_t)random32() & mask;
    tuple.dport = random32() % 8 ? (uint16_t)random32() & mask : tuple.sport;
    return tuple;
}

struct flowid_tuple tuple_of(const char *text)
{
    char words[5][64];
    struct flowid_tuple tuple;
    int count = sscanf(text, "%63s %63s %63s %63s %63s", words[0], words[1], words[2], words[3], words[4]);

    assert_int_equal(flowid_tuple_parse(words[0], words[1], words[2], count == 5 ? words[3] : NULL,
                                        count == 5 ? words[4] : NULL, &tuple),
                     FLOWID_OK);
    return tuple;
}

uint8_t *exact_copy(const uint8_t *bytes, size_t size)
{
    uint8_t *copy = malloc(size + !size);

    assert_non_null(copy);
    return size ? memcpy(copy, bytes, size) : copy;
}

struct flowid_span from_hex(const char *hex)
{
    static uint8_t *kept[8];
    static size_t calls;
    struct buffer bytes = {0};

    for (hex += strspn(hex, " "); *hex; hex += 2 + strspn(hex + 2, " ")) {
        assert_true(hex_byte(hex) >= 0);
        buffer_append_byte(&bytes, (uint8_t)hex_byte(hex));
    }
    uint8_t **slot = &kept[calls++ % COUNT_OF(kept)];
    free(*slot);
    *slot = exact_copy(bytes.data, bytes.size);
    struct flowid_span span = {*slot, bytes.size};
    buffer_release(&bytes);
    return span;
}

/* A log must still name each of its flows once it has been annotated. */
#include "fuzz.h"

#include <flowid/log_index.h>

enum {
    MAX_OUTPUT = 1 << 20 /* a small compressed file can hold very much */
};

/* False if it could not be read to its end. */
static bool read_log(const char *path, bool with_hash, struct buffer *ids, struct buffer *annotated)
{
    struct flowid_problem problem;
    struct flowid_log *log = flowid_log_open(path, &(struct flowid_log_options){0}, &problem);
    const struct flowid_log_record *record;
    struct flowid_span bytes;

    while (log && annotated->size < MAX_OUTPUT && (record = flowid_log_next(log, &problem))) {
        REQUIRE((record->kind == FLOWID_LOG_FLOW) == (record->id_count > 0));
        REQUIRE((record->kind == FLOWID_LOG_UNREADABLE) == (record->fault != NULL));
        buffer_append(ids, record->ids, record->id_count * sizeof *record->ids);
        REQUIRE(!flowid_log_annotate(log, &(struct flowid_annotation){.with_hash = with_hash}, &bytes) &&
                bytes.size);
        buffer_append(annotated, bytes.data, bytes.size);
    }
    flowid_log_close(log);
    return log && annotated->size < MAX_OUTPUT && !problem.text[0];
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct memory_file original, copy;
    struct buffer ids = {0}, annotated = {0}, ids_again = {0}, again = {0};
    struct flowid_problem problem;

    memory_file_fill(&original, data, size);
    if (read_log(original.path, size % 2, &ids, &annotated) && ids.size) {
        flowid_log_index_free(flowid_log_index_load(original.path, NULL, &problem));
        memory_file_fill(&copy, annotated.data, annotated.size);
        if (read_log(copy.path, size % 2, &ids_again, &again))
            for (size_t at = 0; at < ids.size; at += FLOWID_DIGEST_SIZE)
                REQUIRE(ids_again.data &&
                        memmem(ids_again.data, ids_again.size, ids.data + at, FLOWID_DIGEST_SIZE));
    }
    buffer_release(&ids);
    buffer_release(&annotated);
    buffer_release(&ids_again);
    buffer_release(&again);
    return 0;
}

/* Reads a capture, alone or merged with itself, writes it out, and reads that back. */
#include "fuzz.h"

#include <flowid/capture.h>

enum {
    MAX_BATCHES = 64 /* a small compressed file can hold very many */
};

static void count_error(void *errors, bool is_error, const char *text __attribute__((unused)))
{
    *(size_t *)errors += is_error;
}

/* Returns how many packets there were. They go to standard output if `copies`. */
static size_t read_all(const char *path, size_t times, bool copies, size_t *errors)
{
    struct flowid_input_options options = {(const char *[]){path, path}, times, .on_problem = count_error};
    struct flowid_problem problem;
    struct flowid_records records;
    size_t packets = 0;

    options.context = errors;
    struct flowid_input *input = flowid_input_open(&options, &problem);
    if (!input)
        return SIZE_MAX;
    struct flowid_output *output = copies ? flowid_output_open("-", false, input, &problem) : NULL;
    struct flowid_batch *batch = flowid_batch_new();
    for (size_t batches = 0; (!copies || batches < MAX_BATCHES) && flowid_input_read(input, batch, &records);
         batches++) {
        REQUIRE(records.count <= FLOWID_MAX_BATCH);
        for (const struct flowid_record *record = records.list; records.count--; record++) {
            const uint8_t *start = record->block.data;
            REQUIRE(record->frame.data >= start &&
                    record->frame.data + record->frame.captured <= start + record->block.size);
            REQUIRE(!output || flowid_output_write(output, record, &problem));
            packets += record->frame.link != FLOWID_LINK_NONE;
        }
    }
    REQUIRE(!output || flowid_output_commit(output, &problem));
    flowid_output_close(output);
    flowid_batch_free(batch);
    flowid_input_close(input);
    return packets;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct memory_file original, copy;

    memory_file_fill(&original, data, size);
    for (size_t times = 1; times <= 2; times++) {
        size_t errors = 0;
        memory_file_fill(&copy, data, 0);
        REQUIRE(dup2(copy.fd, STDOUT_FILENO) >= 0 && lseek(copy.fd, 0, SEEK_SET) == 0);
        size_t packets = read_all(original.path, times, true, &errors);
        if (packets == SIZE_MAX)
            break;
        errors = 0;
        REQUIRE(read_all(copy.path, 1, false, &errors) == packets && !errors);
    }
    return 0;
}

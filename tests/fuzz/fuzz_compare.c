/* Compares two captures of raw IP. A piece's tag says which points see it, and how far off its time is. */
#include "fuzz.h"

#include "capture/formats.h"
#include "compare/compare.h"

static void make_captures(struct cursor input, struct memory_file files[2])
{
    struct buffer captures[2] = {{0}};
    struct piece piece;
    int64_t time = 0;

    for (size_t side = 0; side < 2; side++)
        put_pcap_header((struct composer){&captures[side], false}, FLOWID_LINK_RAW, USUAL_SNAP_LENGTH,
                        NANOSECONDS);
    while (next_piece(&input, &piece)) {
        time += piece.seconds * piece.seconds * FLOWID_MILLISECOND;
        for (size_t side = 0; side < 2; side++) {
            struct flowid_frame frame = {
                piece.bytes.data, time + (piece.tag & 4 << side ? INT64_C(1) << (46 + piece.tag / 16) : 0),
                (uint32_t)piece.bytes.size, (uint32_t)piece.bytes.size, FLOWID_LINK_RAW};
            if (!(piece.tag & 1 << side))
                put_pcap_record((struct composer){&captures[side], false}, &frame, NANOSECONDS);
        }
    }
    for (size_t side = 0; side < 2; side++) {
        memory_file_fill(&files[side], captures[side].data, captures[side].size);
        buffer_release(&captures[side]);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct memory_file files[2];
    struct flowid_search_options search = {(const char *[]){files[0].path, files[1].path}, .path_count = 2};
    struct flowid_problem problem;
    struct results results = {0};

    make_captures((struct cursor){data, size}, files);
    REQUIRE(compare_captures(&(struct compare_options){&search, .output = "/dev/null"}, &results, &problem) ==
            COMPARE_DONE);
    for (size_t i = 0; i < results_row_count(&results); i++) {
        struct compare_row row = results_row(&results, i);
        for (size_t side = 0; side < 2; side++)
            REQUIRE(row.lost[side] <= row.only_in[side] && row.only_in[side] <= row.packets[side] &&
                    row.lost[side] <= row.sent[side]);
    }
    results_release(&results);
    return 0;
}

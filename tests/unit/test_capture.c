/* Tests our capture reader against libpcap's. */
#include "support.h"

#include <pcap/pcap.h>

struct comparison {
    pcap_t *pcap;
    bool has_given_up; /* libpcap refuses a second link type or snap length */
    size_t frames;
};

static void compare_frame(const struct flowid_record *record, void *context)
{
    struct comparison *comparison = context;
    struct pcap_pkthdr *header;
    const u_char *bytes;

    int status = comparison->has_given_up ? PCAP_ERROR : pcap_next_ex(comparison->pcap, &header, &bytes);
    comparison->has_given_up = status == PCAP_ERROR && record->is_pcapng;
    if (status != 1) {
        assert_true(comparison->has_given_up);
        return;
    }
    assert_int_equal(record->frame.length, header->len);
    /* libpcap cuts a frame down to the snap length that its file declares. */
    assert_int_equal(min_size(record->frame.captured, (size_t)pcap_snapshot(comparison->pcap)),
                     header->caplen);
    assert_memory_equal(record->frame.data, bytes, header->caplen);
    if (header->ts.tv_sec) /* a simple packet block has no time */
        assert_int_equal(record->frame.time, header->ts.tv_sec * FLOWID_SECOND + header->ts.tv_usec);
    comparison->frames++;
}

TEST(reads_what_libpcap_reads)
{
    glob_t captures = all_captures();
    char error[PCAP_ERRBUF_SIZE];
    size_t frames = 0;

    for (size_t i = 0; i < captures.gl_pathc; i++) {
        const char *path = captures.gl_pathv[i];
        struct comparison comparison = {
            pcap_open_offline_with_tstamp_precision(path, PCAP_TSTAMP_PRECISION_NANO, error)};
        assert_non_null(comparison.pcap);
        for_each_frame(path, compare_frame, &comparison);
        if (!comparison.has_given_up)
            assert_int_equal(pcap_next_ex(comparison.pcap, &(struct pcap_pkthdr *){0}, &(const u_char *){0}),
                             PCAP_ERROR_BREAK);
        pcap_close(comparison.pcap);
        frames += comparison.frames;
    }
    globfree(&captures);
    assert_true(frames > 400);
}

RUN_TESTS(CASE(reads_what_libpcap_reads))

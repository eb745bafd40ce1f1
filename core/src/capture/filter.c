/* BPF filters on frames from files. */
#include "capture/libpcap.h"

#include "os/pcap.h"

#include <stdlib.h>

enum {
    MAX_LINK_TYPES = 512,
    PLACES = 2 * (MAX_LINK_TYPES + 1),
};

struct compiled_filter {
    struct bpf_program program;
    bool was_tried, is_valid;
};

/* Link types past the known ones share the last places, and nothing compiles for them. */
static struct compiled_filter *place_of(const struct packet_filter *filter, uint32_t link, bool is_big_endian)
{
    return &filter->compiled[2 * min_size(link, MAX_LINK_TYPES) + is_big_endian];
}

/* libpcap compiles otherwise for a file than for this host: for every system's address families, in the
 * file's byte order, and without what only a live capture knows. So it is given a file's header. */
static bool compile(struct compiled_filter *compiled, const char *text, uint32_t link, bool is_big_endian,
                    struct flowid_problem *problem)
{
    struct buffer header = {0};
    char error[PCAP_ERRBUF_SIZE] = "out of memory";

    put_pcap_header((struct composer){&header, is_big_endian}, link, USUAL_SNAP_LENGTH, MICROSECONDS);
    pcap_t *pcap = header.failed ? NULL : os_open_pcap_bytes(header.data, header.size, error);
    compiled->is_valid = pcap && pcap_compile(pcap, &compiled->program, text, 1, 0) == 0;
    if (!compiled->is_valid)
        fail(problem, "bad filter for link type %u: %s", link, pcap ? pcap_geterr(pcap) : error);
    if (pcap)
        pcap_close(pcap);
    buffer_release(&header);
    return compiled->is_valid;
}

bool filter_prepare(struct packet_filter *filter, uint32_t link, bool is_big_endian,
                    struct flowid_problem *problem)
{
    if (!filter->compiled && !(filter->compiled = calloc(PLACES, sizeof *filter->compiled)))
        return fail_for_memory(problem);
    struct compiled_filter *compiled = place_of(filter, link, is_big_endian);
    if (compiled->was_tried)
        return true;
    compiled->was_tried = true;
    if (link >= MAX_LINK_TYPES)
        return fail(problem, "cannot filter link type %u", link);
    return compile(compiled, filter->text, link, is_big_endian, problem);
}

bool filter_passes(struct packet_filter *filter, const struct flowid_record *record)
{
    const struct flowid_frame *frame = &record->frame;
    struct pcap_pkthdr header = {.caplen = frame->captured, .len = frame->length};
    struct flowid_problem problem;

    if (is_metadata(record) || !record->interface)
        return is_metadata(record);
    if (!filter_prepare(filter, frame->link, record->is_big_endian, &problem))
        return false;
    const struct compiled_filter *compiled = place_of(filter, frame->link, record->is_big_endian);
    return compiled->is_valid && pcap_offline_filter(&compiled->program, &header, frame->data);
}

void filter_release(struct packet_filter *filter)
{
    for (size_t i = 0; filter->compiled && i < PLACES; i++)
        if (filter->compiled[i].is_valid)
            pcap_freecode(&filter->compiled[i].program);
    free(filter->compiled);
}

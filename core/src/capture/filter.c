/* BPF filters on frames from files. */
#include "capture/libpcap.h"

#include <pcap/pcap.h>
#include <stdlib.h>

enum {
    MAX_LINK_TYPES = 512
};

struct compiled_filter {
    struct bpf_program program;
    bool was_tried, is_valid;
};

/* Link types past the known ones share the last place, and nothing compiles for it. */
static struct compiled_filter *place_of(const struct packet_filter *filter, uint32_t link)
{
    return &filter->compiled[link < MAX_LINK_TYPES ? link : MAX_LINK_TYPES];
}

bool filter_prepare(struct packet_filter *filter, uint32_t link, struct flowid_problem *problem)
{
    if (!filter->compiled && !(filter->compiled = calloc(MAX_LINK_TYPES + 1, sizeof *filter->compiled)))
        return fail_for_memory(problem);
    struct compiled_filter *compiled = place_of(filter, link);
    if (compiled->was_tried)
        return true;
    compiled->was_tried = true;
    if (link >= MAX_LINK_TYPES)
        return fail(problem, "cannot filter link type %u", link);

    pcap_t *dead = pcap_open_dead(link == FLOWID_LINK_RAW ? DLT_RAW : (int)link, USUAL_SNAP_LENGTH);
    if (!dead)
        return fail_for_memory(problem);
    compiled->is_valid = pcap_compile(dead, &compiled->program, filter->text, 1, PCAP_NETMASK_UNKNOWN) == 0 ||
                         fail(problem, "bad filter for link type %u: %s", link, pcap_geterr(dead));
    pcap_close(dead);
    return compiled->is_valid;
}

bool filter_passes(const struct packet_filter *filter, const struct flowid_frame *frame)
{
    struct pcap_pkthdr header = {.caplen = frame->captured, .len = frame->length};
    const struct compiled_filter *compiled = filter->compiled ? place_of(filter, frame->link) : NULL;

    return compiled && compiled->is_valid && pcap_offline_filter(&compiled->program, &header, frame->data);
}

void filter_release(struct packet_filter *filter)
{
    for (size_t i = 0; filter->compiled && i < MAX_LINK_TYPES; i++)
        if (filter->compiled[i].is_valid)
            pcap_freecode(&filter->compiled[i].program);
    free(filter->compiled);
}

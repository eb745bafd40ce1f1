/* A live capture, as the bytes of a pcap file. */
#include "capture/libpcap.h"

#include "os/live_pcap.h"

#include <stdlib.h>

enum {
    KERNEL_BUFFER_SIZE = 16 << 20,
    KERNEL_DELAY_MS = 50,
    PACKETS_AT_ONCE = 512,
    FINAL_ROUNDS = 1024, /* after a stop, enough to empty the kernel's buffer */
};

struct live_source {
    struct source source;
    pcap_t *pcap;
    uint8_t resolution;
    struct buffer pending;
    size_t delivered;
    unsigned rounds_since_stop;
};

static void take_packet(u_char *user, const struct pcap_pkthdr *header, const u_char *bytes)
{
    struct live_source *live = (void *)user;
    int64_t fraction = header->ts.tv_usec * (live->resolution == NANOSECONDS ? 1 : 1000);
    struct flowid_frame frame = {bytes, header->ts.tv_sec * FLOWID_SECOND + fraction, header->caplen,
                                 header->len, 0};

    put_pcap_record((struct composer){&live->pending, HOST_IS_BIG_ENDIAN}, &frame, live->resolution);
    if (live->pending.size >= USUAL_SNAP_LENGTH)
        pcap_breakloop(live->pcap);
}

/* Returns as a read does. libpcap is asked even when nothing has come, as that is how it notices that the
 * interface is gone. */
static int take_packets(struct live_source *live, struct flowid_problem *problem)
{
    struct source_control *control = live->source.control;

    live->pending.size = live->delivered = 0;
    for (bool has_waited = false;; os_await_packets(live->pcap, KERNEL_DELAY_MS), has_waited = true) {
        bool is_stopping = control->stop;
        /* The kernel holds packets back for a moment, and those were captured before the stop. */
        if (is_stopping && !live->rounds_since_stop++)
            os_sleep(3 * KERNEL_DELAY_MS);
        int status = pcap_dispatch(live->pcap, PACKETS_AT_ONCE, take_packet, (u_char *)live);
        if (live->pending.failed)
            note_own_failure(control);
        if ((status == PCAP_ERROR && !live->pending.size) || live->pending.failed) {
            fail(problem, "%s", live->pending.failed ? "out of memory" : pcap_geterr(live->pcap));
            return SOURCE_FAILED;
        }
        if (is_stopping && ((!status && !live->pending.size) || live->rounds_since_stop > FINAL_ROUNDS))
            return 0;
        if (live->pending.size)
            return 1;
        if ((control->never_waits || (control->waits_briefly && has_waited)) && !is_stopping)
            return SOURCE_WOULD_WAIT;
    }
}

static ptrdiff_t read_live(struct source *source, uint8_t *bytes, size_t size, struct flowid_problem *problem)
{
    struct live_source *live = (struct live_source *)source;
    int status = live->delivered < live->pending.size ? 1 : take_packets(live, problem);

    if (status <= 0)
        return status;
    size = min_size(size, live->pending.size - live->delivered);
    memcpy(bytes, live->pending.data + live->delivered, size);
    live->delivered += size;
    return (ptrdiff_t)size;
}

static void close_live(struct source *source)
{
    struct live_source *live = (struct live_source *)source;
    struct pcap_stat statistics;

    if (live->pcap && pcap_stats(live->pcap, &statistics) == 0)
        atomic_store(&source->control->dropped, (uint64_t)statistics.ps_drop + statistics.ps_ifdrop);
    if (live->pcap)
        pcap_close(live->pcap);
    buffer_release(&live->pending);
    free(live);
}

static bool set_filter(pcap_t *pcap, const char *filter, struct flowid_problem *problem)
{
    struct bpf_program program;

    if (pcap_compile(pcap, &program, filter, 1, PCAP_NETMASK_UNKNOWN) != 0)
        return fail(problem, "bad filter: %s", pcap_geterr(pcap));
    bool is_set = pcap_setfilter(pcap, &program) == 0 || fail(problem, "%s", pcap_geterr(pcap));
    pcap_freecode(&program);
    return is_set;
}

static bool activate(struct live_source *live, const char *interface, struct flowid_problem *problem)
{
    char error[PCAP_ERRBUF_SIZE];
    pcap_t *pcap = live->pcap = pcap_create(interface, error);

    if (!pcap)
        return fail(problem, "%s", error);
    if (pcap_set_snaplen(pcap, USUAL_SNAP_LENGTH) || pcap_set_promisc(pcap, true) ||
        pcap_set_timeout(pcap, KERNEL_DELAY_MS) || pcap_set_buffer_size(pcap, KERNEL_BUFFER_SIZE))
        return fail(problem, "libpcap refuses the capture's settings");
    live->resolution =
        pcap_set_tstamp_precision(pcap, PCAP_TSTAMP_PRECISION_NANO) == 0 ? NANOSECONDS : MICROSECONDS;
    int status = pcap_activate(pcap);
    if (status < 0)
        return fail(problem, "%s (%s)", pcap_statustostr(status), pcap_geterr(pcap));
    return pcap_setnonblock(pcap, true, error) == 0 || fail(problem, "%s", error);
}

struct source *live_open(const char *interface, const char *filter, struct source_control *control,
                         struct flowid_problem *problem)
{
    if (!os_load_pcap(problem))
        return NULL;
    struct live_source *live = malloc(sizeof *live);

    if (!live) {
        fail_for_memory(problem);
        return NULL;
    }
    *live = (struct live_source){.source = {read_live, close_live, true, .control = control}};
    if (!activate(live, interface, problem) || (filter && !set_filter(live->pcap, filter, problem))) {
        close_live(&live->source);
        return NULL;
    }
    int link = pcap_datalink(live->pcap);
    put_pcap_header((struct composer){&live->pending, HOST_IS_BIG_ENDIAN},
                    link == DLT_RAW ? FLOWID_LINK_RAW : (uint32_t)link, USUAL_SNAP_LENGTH, live->resolution);
    return &live->source;
}

/* On Unix, libpcap is linked in. */
#include "os/live_pcap.h"

bool os_load_pcap(struct flowid_problem *problem)
{
    (void)problem;
    return true;
}

pcap_t *os_open_pcap_bytes(void *bytes, size_t size, char error[PCAP_ERRBUF_SIZE])
{
    FILE *stream = fmemopen(bytes, size, "r");
    pcap_t *pcap = stream ? pcap_fopen_offline(stream, error) : NULL;

    if (stream && !pcap)
        fclose(stream);
    return pcap;
}

void os_await_packets(pcap_t *pcap, int milliseconds)
{
    /* Set while the descriptor cannot be relied on, as when the interface is down and may be going away. */
    const struct timeval *required = pcap_get_required_select_timeout(pcap);

    if (required && !required->tv_sec && required->tv_usec / 1000 < milliseconds)
        milliseconds = (int)(required->tv_usec / 1000) + 1;
    os_await_input(pcap_get_selectable_fd(pcap), milliseconds);
}

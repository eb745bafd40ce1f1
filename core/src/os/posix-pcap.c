/* On Unix, libpcap is linked in. */
#include "os/pcap.h"

bool os_load_pcap(struct flowid_problem *problem)
{
    (void)problem;
    return true;
}

void os_await_packets(pcap_t *pcap, int milliseconds)
{
    /* Set while the descriptor cannot be relied on, as when the interface is down and may be going away. */
    const struct timeval *required = pcap_get_required_select_timeout(pcap);

    if (required && !required->tv_sec && required->tv_usec / 1000 < milliseconds)
        milliseconds = (int)(required->tv_usec / 1000) + 1;
    os_await_input(pcap_get_selectable_fd(pcap), milliseconds);
}

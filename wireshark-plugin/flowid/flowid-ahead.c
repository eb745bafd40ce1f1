/* Reads the capture ahead of Wireshark's first pass, for the first fragment of one that came early.
 *
 * A read filter drops frames for good on that pass, so it needs their IDs then. A decoder of our own is given
 * the same frames from the start, and so comes to what the second pass would show. */
#include "flowid/flowid.h"

#include <flowid/capture.h>

struct early_fragment {
    int64_t offset, time;
    struct flowid_packet packet;
};

static struct {
    bool has_started;
    wtap *file; /* NULL if there is none, or no more of it */
    struct compat_record record;
    struct flowid_decoder *decoder;
    int64_t offset; /* of the last record that was read */
    GQueue early;   /* those that Wireshark has yet to reach, in order */
} ahead;

/* Wireshark tells a dissector no file name. But for two passes it opens the capture twice, once to read it
 * through and once to seek. */
static wtap *open_capture(void)
{
    char path[64], *detail = NULL;
    int error;
    wtap *file = flowid_find_file_open_twice(path, sizeof path)
                     ? wtap_open_offline(path, WTAP_TYPE_AUTO, &error, &detail, false)
                     : NULL;

    g_free(detail);
    return file;
}

static void start(void)
{
    ahead.has_started = true;
    ahead.offset = -1;
    compat_record_init(&ahead.record);
    ahead.decoder = flowid_decoder_new();
    ahead.file = ahead.decoder ? open_capture() : NULL;
}

void ahead_end(void)
{
    if (!ahead.has_started)
        return;
    g_clear_pointer(&ahead.file, wtap_close);
    compat_record_cleanup(&ahead.record);
    flowid_decoder_free(ahead.decoder);
    while (ahead.early.head)
        g_free(g_queue_pop_head(&ahead.early));
    memset(&ahead, 0, sizeof ahead);
}

/* Decodes one more record, and keeps it if it waits and is not before `reached`. False at the end. */
static bool read_on(const struct flowid_ports *ports, int64_t reached)
{
    const wtap_rec *header = &ahead.record.header;
    const uint8_t *bytes = ahead.file ? compat_read(ahead.file, &ahead.record, &ahead.offset) : NULL;

    if (!bytes) {
        g_clear_pointer(&ahead.file, wtap_close);
        return false;
    }
    if (header->rec_type != REC_TYPE_PACKET)
        return true;

    struct flowid_frame frame = {.data = bytes,
                                 .time = time_of(header->ts),
                                 .captured = header->rec_header.packet_header.caplen,
                                 .length = header->rec_header.packet_header.len,
                                 .link = link_of(header)};
    struct flowid_packet packet;
    flowid_decode_with(ports, ahead.decoder, &frame, &packet);
    if (packet.waiting && ahead.offset >= reached) {
        struct early_fragment *fragment = g_new(struct early_fragment, 1);
        *fragment = (struct early_fragment){ahead.offset, frame.time, packet};
        g_queue_push_tail(&ahead.early, fragment);
    }
    return true;
}

void ahead_settle(const packet_info *pinfo, const struct flowid_ports *ports, struct flowid_packet *packet)
{
    int64_t reached = pinfo->fd->file_off;
    struct early_fragment *fragment;

    if (!ahead.has_started)
        start();
    while (ahead.offset < reached && read_on(ports, reached))
        continue;
    while ((fragment = g_queue_peek_head(&ahead.early)) && fragment->offset < reached)
        g_free(g_queue_pop_head(&ahead.early));
    if (!fragment || fragment->offset != reached || fragment->time != time_of(pinfo->abs_ts))
        return;

    while (!flowid_decoder_settle(ahead.decoder, &fragment->packet) && read_on(ports, reached))
        continue;
    memcpy(packet, &fragment->packet, flowid_packet_size(&fragment->packet));
    g_free(g_queue_pop_head(&ahead.early));
}

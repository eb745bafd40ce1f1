/* Writes the parts of pcap and pcapng, in either byte order. */
#include "capture/formats.h"

void put16(struct composer to, uint16_t value)
{
    uint8_t *at = buffer_extend(to.out, sizeof value);
    if (at)
        store16(at, value, to.big_endian);
}

void put32(struct composer to, uint32_t value)
{
    uint8_t *at = buffer_extend(to.out, sizeof value);
    if (at)
        store32(at, value, to.big_endian);
}

void put_padded(struct composer to, struct flowid_span bytes)
{
    buffer_append(to.out, bytes.data, bytes.size);
    buffer_append(to.out, "\0\0\0", round_up(bytes.size, 4) - bytes.size);
}

void put_option(struct composer to, uint16_t code, struct flowid_span value)
{
    put16(to, code);
    put16(to, (uint16_t)value.size);
    put_padded(to, value);
}

void put_pcap_header(struct composer to, uint32_t link, uint32_t snap_length, uint8_t resolution)
{
    put32(to, resolution == NANOSECONDS ? PCAP_MAGIC_NANOSECONDS : PCAP_MAGIC_MICROSECONDS);
    put16(to, 2); /* version 2.4 */
    put16(to, 4);
    put32(to, 0);
    put32(to, 0);
    put32(to, snap_length);
    put32(to, link);
}

void put_pcap_record(struct composer to, const struct flowid_frame *frame, uint8_t resolution)
{
    put32(to, (uint32_t)(frame->time / FLOWID_SECOND));
    put32(to, (uint32_t)(frame->time % FLOWID_SECOND / (resolution == NANOSECONDS ? 1 : 1000)));
    put32(to, frame->captured);
    put32(to, frame->length);
    buffer_append(to.out, frame->data, frame->captured);
}

size_t begin_block(struct composer to, uint32_t type)
{
    size_t start = to.out->size;

    put32(to, type);
    put32(to, 0);
    return start;
}

void end_block(struct composer to, size_t start)
{
    uint32_t length = (uint32_t)(to.out->size - start + sizeof length);

    put32(to, length);
    if (!to.out->failed)
        store32(to.out->data + start + sizeof(uint32_t), length, to.big_endian);
}

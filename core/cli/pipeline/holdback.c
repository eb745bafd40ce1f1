/* The queue of packets behind a fragment that waits. */
#include "pipeline/holdback.h"

/* The used part of the packet follows, and then the record's bytes. */
struct held {
    struct held *next;
    size_t size, packet_size;
    struct flowid_record record;
    uint8_t bytes[];
};

void holdback_add(struct holdback *holdback, const struct flowid_record *record,
                  const struct flowid_packet *packet, bool with_bytes)
{
    size_t packet_size = flowid_packet_size(packet), block_size = with_bytes ? record->block.size : 0;
    size_t size = sizeof(struct held) + packet_size + block_size;
    struct held *held = allocated(malloc(size));
    uint8_t *block = held->bytes + packet_size;

    *held = (struct held){NULL, size, packet_size, *record};
    memcpy(held->bytes, packet, packet_size);
    memcpy(block, record->block.data, block_size);
    held->record.block = (struct flowid_span){block, block_size};
    held->record.frame.data = with_bytes ? block + (record->frame.data - record->block.data) : NULL;

    if (holdback->oldest)
        holdback->newest->next = held;
    else
        holdback->oldest = held;
    holdback->newest = held;
    holdback->bytes += size;
}

struct slice holdback_release(struct holdback *holdback, const struct flowid_decoder *decoder, bool is_final,
                              bool was_waiting[SLICE_SIZE])
{
    size_t count = 0;

    for (struct held *next; holdback->lent; holdback->lent = next) {
        next = holdback->lent->next;
        free(holdback->lent);
    }
    for (; holdback->oldest && count < SLICE_SIZE; count++) {
        struct held *held = holdback->oldest;
        struct flowid_packet *packet = &holdback->packets[count];
        memcpy(packet, held->bytes, held->packet_size);
        was_waiting[count] = packet->waiting;
        if (!flowid_decoder_settle(decoder, packet) && !is_final && holdback->bytes <= MAX_HELD_BYTES)
            break;
        holdback->records[count] = held->record;
        holdback->bytes -= held->size;
        holdback->oldest = held->next;
        held->next = holdback->lent;
        holdback->lent = held;
    }
    return (struct slice){holdback->records, holdback->packets, count};
}

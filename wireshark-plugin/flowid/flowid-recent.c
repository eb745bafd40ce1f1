/* What was worked out for recent tuples, since most frames repeat one. Each tuple has one possible slot and
 * is compared in full, so a collision costs only the work that was to be saved. */
#include "flowid/packet-flowid.h"

enum {
    SLOT_BITS = 13
};

static struct slot {
    struct flowid_tuple tuple;
    bool has_id, has_hash, has_text;
    struct flowid_digest id;
    struct flowid_hash hash;
    char text[FLOWID_TUPLE_TEXT_SIZE];
} * slots;

void recent_forget(void)
{
    g_clear_pointer(&slots, g_free);
}

static struct slot *slot_of(const struct flowid_tuple *tuple)
{
    const uint32_t golden_ratio = 0x9e3779b9;
    uint32_t ports = (uint32_t)tuple->sport << 16 | tuple->dport;

    if (!slots)
        slots = g_new0(struct slot, 1 << SLOT_BITS);
    struct slot *slot = &slots[ports * golden_ratio >> (32 - SLOT_BITS)];
    if (memcmp(&slot->tuple, tuple, sizeof *tuple) != 0) {
        slot->tuple = *tuple;
        slot->has_id = slot->has_hash = slot->has_text = false;
    }
    return slot;
}

struct flowid_digest recent_id(const struct flowid_tuple *tuple)
{
    struct slot *slot = slot_of(tuple);

    if (!slot->has_id)
        slot->id = flowid_community_id(tuple, settings.seed);
    slot->has_id = true;
    return slot->id;
}

struct flowid_hash recent_hash(const struct flowid_tuple *tuple)
{
    struct slot *slot = slot_of(tuple);

    if (!slot->has_hash)
        slot->hash = flowid_flow_hash(tuple, &settings.hash_key);
    slot->has_hash = true;
    return slot->hash;
}

const char *recent_text(const struct flowid_tuple *tuple)
{
    struct slot *slot = slot_of(tuple);

    if (!slot->has_text)
        flowid_tuple_format(tuple, slot->text);
    slot->has_text = true;
    return slot->text;
}

/* A packet is known by what routers leave alone. Each tap's sightings of it are counted, so that a
 * retransmission, which every tap sees again, stays. */
#include "search/dedupe.h"

#include "id/siphash.h"
#include "support/times.h"

/* How far apart two taps' clocks may be. */
#define MEMORY FLOWID_SECOND
/* A mirror port may give a packet as it comes in, and again as it goes out. */
#define MIRRORED FLOWID_MILLISECOND

enum {
    MAX_TAPS = 8,
    MAX_REMEMBERED = 1 << 20,
    HEAD_SIZE = 32, /* after the IP header; any usual snap length has so much */
};

struct sighting {
    uint64_t key, content; /* the content is 0 if it was cut short */
    int64_t time;
    uint32_t written, tap_count;
    struct tap {
        uint32_t interface, wire, count;
        bool was_copy; /* the latest that it saw */
    } taps[MAX_TAPS];
};

struct marks {
    uint64_t key, content;
    uint32_t wire;
    bool is_never_repeated; /* by its sender, to the byte and at once, as an acknowledgement may be */
};

static uint64_t hash_of(const struct dedupe *dedupe, const uint8_t *bytes, size_t size)
{
    return siphash13((const uint8_t *)&dedupe->recent[0].secret, bytes, size);
}

/* From the innermost IP header, since a tap may be in a tunnel. */
static struct marks marks_of(const struct dedupe *dedupe, const struct flowid_match *match)
{
    const struct flowid_frame *frame = &match->record.frame;
    const struct flowid_layer *layer = match->packet->layers + match->packet->layer_count;
    uint8_t head[40 + HEAD_SIZE] = {0};

    while (layer > match->packet->layers && !layer[-1].size)
        layer--;
    bool is_ipv4 = layer > match->packet->layers && layer[-1].tuple.address_size == FLOWID_IPV4_SIZE;
    if (layer-- == match->packet->layers || layer->offset + (is_ipv4 ? 20 : 40) > frame->captured)
        return (struct marks){.key = hash_of(dedupe, frame->data, frame->captured)};
    const uint8_t *ip = frame->data + layer->offset;
    size_t header = is_ipv4 ? 4U * (ip[0] & 15) : 40,
           length = is_ipv4 ? load_be16(ip + 2) : 40U + load_be16(ip + 4);
    size_t size = min_size(frame->captured - layer->offset, length > header ? length : SIZE_MAX),
           start = min_size(header, size);
    size_t taken = min_size(size - start, HEAD_SIZE);
    size_t checksum = layer->tuple.proto == FLOWID_PROTO_TCP   ? 16
                      : layer->tuple.proto == FLOWID_PROTO_UDP ? 6
                                                               : 2;
    struct marks marks = {.wire = (uint32_t)hash_of(dedupe, frame->data, layer->offset) + ip[is_ipv4 ? 8 : 7],
                          .is_never_repeated = (is_ipv4 && load_be16(ip + 4)) ||
                                               (layer->tuple.proto == FLOWID_PROTO_TCP && taken > 12 &&
                                                length > header + 4U * (ip[start + 12] >> 4))};

    memcpy(head, ip, is_ipv4 ? 20 : 40);
    memcpy(head + 40, ip + start, taken);
    /* The traffic class, the hop count and the checksums. */
    memset(head, 0, is_ipv4 ? 2 : 4);
    head[is_ipv4 ? 8 : 7] = 0;
    memset(head + 10, 0, is_ipv4 ? 2 : 0);
    memset(head + 40 + checksum, 0, 2);
    marks.key = hash_of(dedupe, head, sizeof head);
    marks.content = size == length ? hash_of(dedupe, ip + start + taken, size - start - taken) | 1 : 0;
    return marks;
}

void dedupe_release(struct dedupe *dedupe)
{
    table_release(&dedupe->recent[0]);
    table_release(&dedupe->recent[1]);
    buffer_release(&dedupe->beginnings);
}

static void pass_time(struct dedupe *dedupe, int64_t time)
{
    struct table older = dedupe->recent[1];

    if (!older.key_size) {
        table_init(&dedupe->recent[0], sizeof(uint64_t), sizeof(struct sighting));
        dedupe->recent[1] = dedupe->recent[0];
    } else if (time > time_plus(dedupe->turned_at, MEMORY) || dedupe->recent[0].count >= MAX_REMEMBERED) {
        dedupe->recent[1] = dedupe->recent[0];
        dedupe->recent[0] = older;
        table_clear(&dedupe->recent[0]);
    } else {
        return;
    }
    dedupe->turned_at = time;
}

static void note_beginning(struct dedupe *dedupe, uint32_t interface, int64_t time)
{
    while (dedupe->beginnings.size <= interface * sizeof time && !dedupe->beginnings.failed)
        buffer_append(&dedupe->beginnings, &(int64_t){INT64_MAX}, sizeof time);
    dedupe->has_failed |= dedupe->beginnings.failed;
    if (!dedupe->has_failed && time < ((int64_t *)dedupe->beginnings.data)[interface])
        ((int64_t *)dedupe->beginnings.data)[interface] = time;
}

static bool began_after(const struct dedupe *dedupe, uint32_t interface, int64_t time)
{
    return ((const int64_t *)dedupe->beginnings.data)[interface] > time;
}

static bool count_sighting(struct dedupe *dedupe, struct sighting *sighting, struct tap seen,
                           const struct marks *marks, int64_t time)
{
    int64_t age = time - sighting->time;
    struct tap *tap = sighting->taps, *end = tap + sighting->tap_count;
    bool shares_wire = false;

    for (; tap < end && (tap->interface != seen.interface || tap->wire != seen.wire); tap++)
        shares_wire |= tap->wire == seen.wire;
    if (tap == sighting->taps + MAX_TAPS)
        return true;
    if (tap == end) {
        *tap = seen;
        /* The next file of a ring has the same link header and hop count, and had not begun. */
        tap->count = shares_wire && age > MIRRORED && began_after(dedupe, seen.interface, sighting->time)
                         ? sighting->written
                         : 0;
        sighting->tap_count++;
    } else if (age <= MIRRORED && tap->count == sighting->written &&
               (marks->is_never_repeated || (!tap->was_copy && time < dedupe->mirrored_until))) {
        /* While packets that are never repeated come twice, every second one of the others is a copy too. */
        dedupe->mirrored_until = marks->is_never_repeated ? time_plus(time, MINUTE) : dedupe->mirrored_until;
        return tap->was_copy = true;
    }
    tap->was_copy = false;
    return ++tap->count <= sighting->written;
}

/* NULL if there is no memory. */
static struct sighting *find_sighting(struct dedupe *dedupe, const struct marks *marks, int64_t time)
{
    bool is_new;
    struct sighting *sighting = table_add(&dedupe->recent[0], &marks->key, &is_new);
    const struct sighting *older = sighting && is_new ? table_find(&dedupe->recent[1], &marks->key) : NULL;

    if (older)
        *sighting = *older;
    if (sighting && (!sighting->written || time > time_plus(sighting->time, MEMORY) ||
                     time < time_plus(sighting->time, -MEMORY)))
        *sighting = (struct sighting){marks->key, marks->content, .time = time};
    return sighting;
}

bool is_duplicate(struct dedupe *dedupe, const struct flowid_match *match)
{
    int64_t time = match->record.frame.time;

    if (!match->record.interface)
        return false;
    pass_time(dedupe, time);
    note_beginning(dedupe, match->record.interface->serial, time);
    struct marks marks = marks_of(dedupe, match);
    struct sighting *sighting = find_sighting(dedupe, &marks, time);
    /* Another packet that only begins alike. */
    if (sighting && sighting->content && marks.content && sighting->content != marks.content) {
        marks.key ^= marks.content;
        sighting = find_sighting(dedupe, &marks, time);
    }
    dedupe->has_failed |= !sighting;
    if (!sighting || dedupe->has_failed)
        return false;
    if (count_sighting(dedupe, sighting, (struct tap){match->record.interface->serial, marks.wire, 0, false},
                       &marks, time))
        return true;
    sighting->written++;
    sighting->time = time;
    return false;
}

/* Gives every fragment the layers of its datagram's first one. No payload is kept. */
#include "packet/fragments.h"

#include <stdlib.h>
#include <zlib.h>

/* Linux's reassembly timeouts. */
#define IPV4_LIFETIME (30 * FLOWID_SECOND)
#define IPV6_LIFETIME (60 * FLOWID_SECOND)
/* How long after its datagram a fragment that repeats is taken for a copy, with no other sign of a mirror. */
#define COPY_WINDOW FLOWID_SECOND

enum {
    MAX_RANGES = 8,
    FINGERPRINT_BYTES = 32,
};

struct datagram_key {
    uint8_t src[16], dst[16];
    uint64_t network;
    uint32_t id;
    uint8_t proto, address_size, padding[2];
};

enum datagram_state {
    AWAITING_FIRST,
    /* Its fragment repeats one of a datagram that was just completed. It is taken for a copy, unless a
     * first fragment follows and shows that the ID was used again. */
    LIKELY_COPY,
    FIRST_SEEN,
};

/* The bytes that have arrived, as ranges that do not touch. */
struct coverage {
    struct {
        uint32_t start, end;
    } ranges[MAX_RANGES];
    uint32_t count;
    uint32_t total; /* known from the last fragment */
};

struct datagram {
    struct datagram_key key;
    uint64_t next_in_chain;
    int64_t first_time, last_time;
    enum datagram_state state;
    struct coverage coverage;
    uint64_t original; /* the datagram that its fragments' sightings are under: itself, unless it is a copy */
    uint32_t first_fingerprint, times_first_seen;
    struct flowid_packet first; /* from the fragmented layer inwards */
};

struct flowid_decoder *flowid_decoder_new(void)
{
    struct flowid_decoder *decoder = calloc(1, sizeof *decoder);

    if (!decoder)
        return NULL;
    decoder->ring = calloc(FLOWID_MAX_DATAGRAMS, sizeof *decoder->ring);
    if (!decoder->ring) {
        free(decoder);
        return NULL;
    }
    hash_secret_init(&decoder->secret);
    return decoder;
}

void flowid_decoder_free(struct flowid_decoder *decoder)
{
    if (decoder)
        free(decoder->ring);
    free(decoder);
}

/* A range that finds no room is left out; the datagram then ends by time alone. */
static void cover(struct coverage *coverage, const struct fragment *fragment)
{
    uint32_t start = fragment->offset, end = start + fragment->size;

    if (!fragment->more)
        coverage->total = end;
    for (uint32_t i = coverage->count; i-- > 0;) {
        if (coverage->ranges[i].start > end || coverage->ranges[i].end < start)
            continue;
        start = coverage->ranges[i].start < start ? coverage->ranges[i].start : start;
        end = coverage->ranges[i].end > end ? coverage->ranges[i].end : end;
        coverage->ranges[i] = coverage->ranges[--coverage->count];
    }
    if (coverage->count < MAX_RANGES) {
        coverage->ranges[coverage->count].start = start;
        coverage->ranges[coverage->count++].end = end;
    }
}

static bool is_complete(const struct coverage *coverage)
{
    return coverage->total && coverage->count == 1 && coverage->ranges[0].start == 0 &&
           coverage->ranges[0].end >= coverage->total;
}

/* Captures are not always in time order. */
static bool within(int64_t a, int64_t b, int64_t window)
{
    return (a > b ? (uint64_t)a - (uint64_t)b : (uint64_t)b - (uint64_t)a) <= (uint64_t)window;
}

static bool is_alive(const struct datagram *datagram, int64_t now)
{
    if (datagram->state == LIKELY_COPY)
        return within(now, datagram->first_time, COPY_WINDOW);
    return within(now, datagram->first_time,
                  datagram->key.address_size == FLOWID_IPV4_SIZE ? IPV4_LIFETIME : IPV6_LIFETIME);
}

/* NULL if the ring has moved past it. */
static struct datagram *numbered(const struct flowid_decoder *decoder, uint64_t number)
{
    bool is_kept = number && decoder->newest - number < FLOWID_MAX_DATAGRAMS;
    return is_kept ? &decoder->ring[number % FLOWID_MAX_DATAGRAMS] : NULL;
}

static uint64_t *chain_of(struct flowid_decoder *decoder, const struct datagram_key *key)
{
    return &decoder->chains[hash_key(&decoder->secret, key, sizeof *key) % DATAGRAM_CHAINS];
}

/* The link in its chain that holds the number of the key's datagram; NULL if there is none. */
static uint64_t *find(struct flowid_decoder *decoder, const struct datagram_key *key)
{
    struct datagram *datagram;

    for (uint64_t *link = chain_of(decoder, key); (datagram = numbered(decoder, *link));
         link = &datagram->next_in_chain)
        if (memcmp(&datagram->key, key, sizeof *key) == 0)
            return link;
    return NULL;
}

/* Starts a datagram in place of the one at `link`, which stays in the ring for those who wait on it. */
static uint64_t start(struct flowid_decoder *decoder, const struct datagram_key *key, uint64_t *link)
{
    if (link)
        *link = numbered(decoder, *link)->next_in_chain;

    uint64_t *chain = chain_of(decoder, key);
    struct datagram *datagram = &decoder->ring[++decoder->newest % FLOWID_MAX_DATAGRAMS];
    memset(datagram, 0, offsetof(struct datagram, first));
    datagram->key = *key;
    datagram->original = decoder->newest;
    datagram->first_time = decoder->now;
    datagram->next_in_chain = *chain;
    *chain = decoder->newest;
    return decoder->newest;
}

/* Unkeyed: it decides which sightings are forgotten, and a capture must give the same IDs on every run. */
static uint32_t fingerprint_of(const struct fragment *fragment)
{
    struct {
        uint32_t offset, size;
        uint8_t bytes[FINGERPRINT_BYTES];
    } sample = {fragment->offset, fragment->size, {0}};

    memcpy(sample.bytes, fragment->payload.data, min_size(fragment->payload.size, sizeof sample.bytes));
    return (uint32_t)crc32(0, (const uint8_t *)&sample, sizeof sample);
}

/* The fragment's sighting, or one of no times in place of the oldest in its set. */
static struct fragment_sighting *sighting_of(struct flowid_decoder *decoder, uint64_t datagram,
                                             uint32_t fingerprint)
{
    struct fragment_sighting *set = decoder->sightings[(fingerprint + datagram) % SIGHTING_SETS],
                             *oldest = set;

    for (size_t i = 0; i < SIGHTING_WAYS; i++) {
        if (set[i].datagram == datagram && set[i].fingerprint == fingerprint)
            return &set[i];
        oldest = set[i].datagram < oldest->datagram ? &set[i] : oldest;
    }
    *oldest = (struct fragment_sighting){datagram, fingerprint, 0};
    return oldest;
}

static void remember(struct datagram *datagram, const struct flowid_packet *packet, uint8_t layer)
{
    struct flowid_packet *first = &datagram->first;

    memcpy(first, packet, offsetof(struct flowid_packet, layers));
    first->layer_count = (uint8_t)(packet->layer_count - layer);
    first->waiting_layer = (uint8_t)(packet->waiting ? packet->waiting_layer - layer : 0);
    memcpy(first->layers, packet->layers + layer, first->layer_count * sizeof first->layers[0]);
    for (size_t i = 0; i < first->layer_count; i++)
        first->layers[i].offset = first->layers[i].size = 0;
    first->quoted.offset = first->quoted.size = 0;
    datagram->state = FIRST_SEEN;
}

static void inherit(struct flowid_packet *packet, uint8_t layer, const struct flowid_packet *first)
{
    uint32_t offset = packet->layers[layer].offset, size = packet->layers[layer].size;
    size_t count = min_size(first->layer_count, (size_t)FLOWID_MAX_LAYERS - layer);
    bool fits = count == first->layer_count;

    memcpy(packet->layers + layer, first->layers, count * sizeof first->layers[0]);
    packet->layers[layer].offset = offset;
    packet->layers[layer].size = size;
    packet->layer_count = (uint8_t)(layer + count);
    packet->stop = fits ? first->stop : FLOWID_STOP_TOO_DEEP;
    packet->has_quoted = fits && first->has_quoted;
    if (packet->has_quoted)
        packet->quoted = first->quoted;
    /* What the first fragment carries may itself be a fragment that waits. */
    packet->waiting = fits && first->waiting_layer ? first->waiting : 0;
    packet->waiting_layer = (uint8_t)(layer + first->waiting_layer);
}

/* Finds the datagram that a fragment belongs to, or starts it. Returns its number. */
static uint64_t place(struct flowid_decoder *decoder, const struct datagram_key *key, bool is_first,
                      uint32_t fingerprint)
{
    uint64_t *link = find(decoder, key);
    const struct datagram *known = link ? numbered(decoder, *link) : NULL;

    if (!known || !is_alive(known, decoder->now))
        return start(decoder, key, link);
    if (known->state == AWAITING_FIRST)
        return *link;
    uint32_t times = sighting_of(decoder, known->original, fingerprint)->times;
    bool repeats = times && within(decoder->now, known->last_time, COPY_WINDOW);
    bool is_done = is_complete(&known->coverage);
    if (known->state == LIKELY_COPY)
        return repeats || is_first ? *link : start(decoder, key, link);
    /* A mirror port shows each fragment as often as it showed the first, however far behind. */
    bool is_owed = times && times < known->times_first_seen;
    if (is_first ? fingerprint == known->first_fingerprint && (repeats || !is_done) : !is_done || is_owed)
        return *link;

    uint64_t number = start(decoder, key, link);
    struct datagram *copy = numbered(decoder, number);
    if (repeats && !is_first && copy != known) {
        copy->state = LIKELY_COPY;
        copy->first = known->first;
        copy->original = known->original;
    }
    return number;
}

void fragments_track(struct flowid_decoder *decoder, const struct fragment *fragment,
                     struct flowid_packet *packet)
{
    const struct flowid_tuple *tuple = &packet->layers[fragment->layer].tuple;
    struct datagram_key key = {.network = fragment->network,
                               .id = fragment->id,
                               .proto = fragment->proto,
                               .address_size = tuple->address_size};
    memcpy(key.src, tuple->src, sizeof key.src);
    memcpy(key.dst, tuple->dst, sizeof key.dst);

    bool is_first = fragment->offset == 0;
    uint32_t fingerprint = fingerprint_of(fragment);
    uint64_t number = place(decoder, &key, is_first, fingerprint);
    struct datagram *datagram = numbered(decoder, number);

    cover(&datagram->coverage, fragment);
    sighting_of(decoder, datagram->original, fingerprint)->times++;
    datagram->last_time = decoder->now;
    if (is_first) {
        datagram->first_fingerprint = fingerprint;
        datagram->times_first_seen++;
        remember(datagram, packet, fragment->layer);
        return;
    }
    if (datagram->state != AWAITING_FIRST)
        inherit(packet, fragment->layer, &datagram->first);
    if (datagram->state != FIRST_SEEN) {
        packet->waiting = number;
        packet->waiting_layer = fragment->layer;
    }
}

void flowid_decoder_advance(struct flowid_decoder *decoder, int64_t time)
{
    decoder->now = time;
}

bool flowid_decoder_settle(const struct flowid_decoder *decoder, struct flowid_packet *packet)
{
    while (packet->waiting) {
        const struct datagram *datagram = numbered(decoder, packet->waiting);
        if (datagram && datagram->state == FIRST_SEEN)
            inherit(packet, packet->waiting_layer, &datagram->first);
        else if (datagram && is_alive(datagram, decoder->now))
            return false;
        else
            packet->waiting = 0;
    }
    return true;
}

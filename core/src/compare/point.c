/* Gives each packet to its connection, and keeps what may identify that at another point. */
#include "compare/point.h"

#include "compare/copies.h"
#include "os/os.h"
#include "query/matcher.h"
#include "support/table.h"

/* Linux's NAT forgets a UDP flow after this long, and gives its next packet another port. */
#define DATAGRAM_TIMEOUT (30 * FLOWID_SECOND)

struct tuple_key {
    uint64_t addresses[2][2];
    uint64_t ports_and_kind;
};

/* The latest use of a tuple. */
struct tuple_use {
    struct tuple_key key;
    uint32_t connection;
    bool is_client_second; /* in the key */
};

struct arrival {
    struct parsed_frame frame;
    struct tuple_key key;
    uint32_t hash;
    bool is_from_second, is_selected;
};

struct splitter {
    struct point *point;
    struct table uses;
    struct copies copies;
    struct query_matcher *matcher; /* or NULL */
    struct arrival arrivals[FLOWID_MAX_MATCHES];
    struct flowid_record records[FLOWID_MAX_MATCHES];
    struct flowid_packet packets[FLOWID_MAX_MATCHES];
    struct flowid_vlans vlans[FLOWID_MAX_MATCHES];
};

/* A later fragment of an echo has no identifier. Under this one it finds its hosts' latest fragmented echo.
 */
#define ANY_ECHO UINT32_MAX

static void make_key(struct arrival *arrival, uint32_t echo_id)
{
    const struct flowid_tuple *tuple = arrival->frame.tuple;
    uint64_t ends[2][3] = {{load_be64(tuple->src), load_be64(tuple->src + 8), tuple->sport},
                           {load_be64(tuple->dst), load_be64(tuple->dst + 8), tuple->dport}};
    size_t part = ends[0][0] != ends[1][0] ? 0 : ends[0][1] != ends[1][1] ? 1 : 2;
    bool is_echo = flowid_proto_is_icmp(tuple->proto);
    bool second = is_echo ? arrival->frame.is_reply : ends[0][part] > ends[1][part];
    uint64_t ports = is_echo ? echo_id : ends[second][2] << 16 | ends[!second][2];

    arrival->is_from_second = second;
    arrival->key =
        (struct tuple_key){{{ends[second][0], ends[second][1]}, {ends[!second][0], ends[!second][1]}},
                           ports << 16 | (unsigned)tuple->proto << 8 | tuple->address_size};
}

static bool starts_anew(const struct connection *connection, const struct sighting *sighting, bool direction)
{
    const struct end *sender = &connection->ends[direction], *receiver = &connection->ends[!direction];

    if (!connection->is_tcp)
        return sighting->time - connection->last > DATAGRAM_TIMEOUT;
    if (sighting->kind != SIGHTING_SEGMENT || !(sighting->flags & TCP_SYN))
        return false;
    bool is_known = sender->has_isn && sender->isn == sighting->seq;
    if (sighting->flags & TCP_ACK)
        return !is_known && connection->is_established &&
               !(receiver->has_isn && receiver->isn + 1 == sighting->ack);
    if (is_known)
        return connection->is_established && connection->is_closed;
    /* Both ends may send a SYN at once. */
    return sender->has_first || sender->has_isn || connection->is_established || connection->is_closed;
}

static bool add_connection(struct point *point)
{
    if (point->count % CONNECTIONS_IN_BLOCK == 0) {
        struct connection *block = point->count < INT32_MAX && buffer_reserve(&point->blocks, sizeof(void *))
                                       ? os_allocate_table(CONNECTIONS_IN_BLOCK * sizeof *block)
                                       : NULL;
        if (!block)
            return false;
        buffer_append(&point->blocks, &block, sizeof(void *));
    }
    point->count++;
    return true;
}

static bool start_connection(struct point *point, const struct arrival *arrival, struct tuple_use *use,
                             bool is_new)
{
    const struct parsed_frame *frame = &arrival->frame;
    uint32_t number = connection_count(point);
    uint64_t name = mix(0, arrival->key.ports_and_kind);

    if (!add_connection(point))
        return false;
    struct connection *connection = connection_at(point, number);
    *connection = (struct connection){
        frame->sighting.time, .start = frame->sighting.time,
        .is_tcp = frame->tuple->proto == FLOWID_PROTO_TCP, .earlier = is_new ? 0 : use->connection + 1,
        .tuple = frame->is_reply ? flowid_tuple_reversed(frame->tuple) : *frame->tuple};
    if (flowid_proto_is_icmp(frame->tuple->proto)) {
        connection->tuple.sport = frame->tuple->proto == FLOWID_PROTO_ICMP6 ? 128 : 8;
        connection->tuple.dport = 0;
    }
    use->connection = number;
    use->is_client_second = arrival->is_from_second != frame->is_reply;
    for (size_t i = 0; i < 4; i++)
        name = mix(name, arrival->key.addresses[i / 2][i % 2]);
    connection->ends[0].name = mix(name, use->is_client_second);
    connection->ends[1].name = mix(name, !use->is_client_second);
    return true;
}

static void note_handshake(struct connection *connection, const struct sighting *sighting)
{
    struct end *sender = &connection->ends[sighting->direction],
               *receiver = &connection->ends[!sighting->direction];

    if (connection->is_established && sender->has_isn)
        return;
    /* An ACK of the tuple's last use may have come before. */
    sender->has_first &= sender->has_isn;
    sender->isn = sighting->seq;
    sender->has_isn = true;
    if (!(sighting->flags & TCP_ACK)) {
        connection->is_opened = true;
        connection->start = sighting->time;
    } else if (!receiver->has_isn) {
        receiver->isn = sighting->ack - 1;
        receiver->has_isn = true;
    }
}

static void note_segment(struct connection *connection, const struct parsed_frame *frame)
{
    const struct sighting *sighting = &frame->sighting;
    struct end *end = &connection->ends[sighting->direction];

    if (sighting->flags & TCP_SYN)
        note_handshake(connection, sighting);
    connection->is_established |=
        (sighting->flags & ~TCP_FIN) == TCP_ACK && (!connection->is_opened || connection->ends[1].has_isn);
    connection->is_closed |= (sighting->flags & (TCP_FIN | TCP_RST)) != 0;
    if (!sighting->length || !end->has_isn || sighting->flags & TCP_RST)
        return;
    uint32_t place = sighting->seq - end->isn - !(sighting->flags & TCP_SYN);
    if ((int32_t)(place + sighting->length - end->reached) > 0)
        end->reached = place + sighting->length;
    if (!place) {
        end->has_resent_payload = end->has_payload;
        end->has_payload = true;
        end->payload_time = sighting->time;
    }
    struct cursor fresh = cursor_over(frame->payload);
    if (end->opening.size < LONGEST_PREFIX && place <= end->opening.size &&
        end->opening.size - place < sighting->length && cursor_skip(&fresh, end->opening.size - place) &&
        fresh.at)
        opening_add(&end->opening, cursor_rest(&fresh), sighting->length - (end->opening.size - place));
}

static void note_datagram(struct connection *connection, const struct sighting *sighting)
{
    enum {
        MOST_TRIES = 5
    };
    struct end *end = &connection->ends[sighting->direction];

    if (end->has_payload && (end->packets - end->copies > MOST_TRIES || !same_payload(&end->first, sighting)))
        return;
    end->has_resent_payload = end->has_payload;
    end->has_payload = true;
    end->payload_time = sighting->time;
    if (!sighting->direction)
        connection->start = sighting->time;
}

static void note_packet(struct connection *connection, const struct parsed_frame *frame)
{
    const struct sighting *sighting = &frame->sighting;
    struct end *end = &connection->ends[sighting->direction];

    connection->last = sighting->time;
    end->packets++;
    if (sighting->copy) {
        end->copies++;
        return;
    }
    end->largest = frame->ip_length > end->largest ? frame->ip_length : end->largest;
    end->has_fragments |= sighting->is_partial;
    if (sighting->kind == SIGHTING_SEGMENT)
        note_segment(connection, frame);
    if (sighting->kind == SIGHTING_DATAGRAM)
        note_datagram(connection, sighting);
    if (end->has_first || sighting->kind == SIGHTING_FRAGMENT)
        return;
    end->first = *sighting;
    end->has_first = true;
}

static bool take_packet(struct splitter *splitter, struct arrival *arrival)
{
    struct sighting *sighting = &arrival->frame.sighting;
    struct tuple_use *use =
        table_find_hashed(&splitter->uses, &arrival->key, sizeof arrival->key, arrival->hash);
    bool is_new = !use, is_echo = flowid_proto_is_icmp(arrival->frame.tuple->proto);

    if (is_echo && sighting->kind == SIGHTING_FRAGMENT &&
        (is_new || starts_anew(connection_at(splitter->point, use->connection), sighting, false))) {
        sighting->kind = SIGHTING_OTHER;
        return true;
    }
    if (is_new && !(use = table_insert(&splitter->uses, &arrival->key, arrival->hash)))
        return false;
    if ((is_new || starts_anew(connection_at(splitter->point, use->connection), sighting,
                               arrival->is_from_second != use->is_client_second)) &&
        !start_connection(splitter->point, arrival, use, is_new))
        return false;
    sighting->connection = use->connection;
    sighting->direction = arrival->is_from_second != use->is_client_second;
    struct connection *connection = connection_at(splitter->point, sighting->connection);
    sighting->copy = copies_count(&splitter->copies, sighting);
    connection->is_selected |= arrival->is_selected;
    note_packet(connection, &arrival->frame);
    if (sighting->kind != SIGHTING_SEGMENT && sighting->depth + splitter->point->most_cut < PREFIX_COUNT)
        splitter->point->most_cut = (unsigned)(PREFIX_COUNT - sighting->depth);
    if (is_echo && sighting->kind == SIGHTING_DATAGRAM && sighting->is_partial) {
        make_key(arrival, ANY_ECHO);
        if (!(use = table_add(&splitter->uses, &arrival->key, NULL)))
            return false;
        use->connection = sighting->connection;
    }
    return true;
}

static bool select_packets(struct splitter *splitter, struct flowid_matches matches)
{
    struct flowid_search_stats unused = {0};

    for (size_t i = 0; i < matches.count; i++) {
        splitter->records[i] = matches.list[i]->record;
        splitter->vlans[i] = matches.list[i]->vlans;
        memcpy(&splitter->packets[i], matches.list[i]->packet, flowid_packet_size(matches.list[i]->packet));
    }
    struct selector_hits hits = query_match(
        splitter->matcher,
        &(struct decoded_frames){splitter->records, splitter->packets, splitter->vlans, matches.count, true},
        &unused);
    for (size_t i = 0; i < hits.count; i++)
        splitter->arrivals[hits.list[i].packet].is_selected = true;
    return hits.list;
}

/* Each step is taken for the whole batch, so that the cache misses of its look-ups overlap. */
static bool take_batch(struct splitter *splitter, struct flowid_matches matches)
{
    struct point *point = splitter->point;
    struct arrival *end = splitter->arrivals;

    for (size_t i = 0; i < matches.count; i++, end++) {
        parse_frame(matches.list[i], &end->frame);
        end->is_selected = !splitter->matcher;
        if (end->frame.sighting.kind == SIGHTING_OTHER)
            continue;
        make_key(end, end->frame.sighting.kind == SIGHTING_FRAGMENT ? ANY_ECHO : end->frame.echo_id);
        end->hash = hash_key(&splitter->uses.secret, &end->key, sizeof end->key);
        table_prefetch_slot(&splitter->uses, end->hash);
    }
    if (splitter->matcher && !select_packets(splitter, matches))
        return false;
    for (struct arrival *arrival = splitter->arrivals; arrival < end; arrival++)
        table_prefetch_record(&splitter->uses, arrival->hash);
    for (struct arrival *arrival = splitter->arrivals; arrival < end; arrival++) {
        struct tuple_use *use =
            table_find_hashed(&splitter->uses, &arrival->key, sizeof arrival->key, arrival->hash);
        if (!use)
            continue;
        struct connection *connection = connection_at(point, use->connection);
        __builtin_prefetch(connection, 1);
        __builtin_prefetch(&connection->ends[arrival->is_from_second != use->is_client_second].largest, 1);
    }
    for (size_t i = 0; i < matches.count; i++) {
        struct sighting *sighting = &splitter->arrivals[i].frame.sighting;
        if (matches.list[i]->is_block)
            continue;
        if (sighting->kind != SIGHTING_OTHER && !take_packet(splitter, &splitter->arrivals[i]))
            return false;
        point->too_short += splitter->arrivals[i].frame.is_too_short;
        point->of_other_protocols += splitter->arrivals[i].frame.is_other_protocol;
        span_include(&point->span, (struct time_span){sighting->time, sighting->time});
        spool_add(&point->spool, sighting);
    }
    return true;
}

/* A mirror port may double only some hosts, or only one direction. */
static bool assign_roles(struct point *point)
{
    point->roles = calloc((size_t)connection_count(point) + 1, sizeof *point->roles);
    for (uint32_t i = 0; point->roles && i < connection_count(point); i++) {
        for (size_t direction = 0; direction < 2; direction++) {
            const struct end *end = &connection_at(point, i)->ends[direction];
            point->roles[i].multiples[direction] =
                (uint8_t)(end->copies * 3 > end->packets ? point->multiple : 1);
        }
    }
    return point->roles;
}

enum flowid_search_step point_read(struct point *point, struct flowid_search *search,
                                   const struct flowid_query *selectors, struct flowid_problem *problem)
{
    struct splitter *splitter = calloc(1, sizeof *splitter);
    enum flowid_search_step step = FLOWID_SEARCH_FAILED;
    struct flowid_matches matches;
    bool has_memory = splitter && (!selectors || (splitter->matcher = query_matcher_new(selectors, NULL)));

    point->span = EMPTY_SPAN;
    if (has_memory) {
        splitter->point = point;
        table_init(&splitter->uses, sizeof(struct tuple_key), sizeof(struct tuple_use));
        while (has_memory && !point->spool.error &&
               (step = flowid_search_next_many(search, &matches)) == FLOWID_SEARCH_MATCH)
            has_memory = take_batch(splitter, matches);
        point->multiple = copies_multiple(&splitter->copies);
        table_release(&splitter->uses);
        query_matcher_free(splitter->matcher);
    }
    free(splitter);
    if (step == FLOWID_SEARCH_FAILED)
        fail(problem, "nothing was compared, since packets would be missing");
    return ((has_memory && assign_roles(point)) || fail_for_memory(problem)) &&
                   spool_check(&point->spool, problem)
               ? step
               : FLOWID_SEARCH_FAILED;
}

void point_release(struct point *point)
{
    for (uint32_t i = 0; i < point->count; i += CONNECTIONS_IN_BLOCK)
        os_free_table(connection_at(point, i));
    buffer_release(&point->blocks);
    spool_release(&point->spool);
    free(point->roles);
}

/* Feeds each direction of a connection to the core's reader, once and in order, and keeps what comes out. */
#include "ucollect/ucollect.h"

#include <flowid/buckets.h>

enum {
    MAX_FRAME_DEPENDENCIES = 2048 /* Wireshark takes quadratic time over them */
};

struct direction {
    struct flowid_uplink_reader *reader;
    enum flowid_sender sender;
    bool has_sequence;
    uint32_t next_sequence;
    bool owes_late_note; /* it began mid-message, before we knew that the connection was ours */
    bool is_stopped;
    wmem_array_t *frames; /* that hold the unfinished message */
};

struct connection {
    struct direction directions[2];
    bool is_ours, is_tls, was_foreign;
};

/* They are in the file's scope, but their readers are the core's to free. */
static GSList *connections;

void stream_end(void)
{
    for (; connections; connections = g_slist_delete_link(connections, connections)) {
        struct connection *connection = connections->data;
        flowid_uplink_reader_free(connection->directions[0].reader);
        flowid_uplink_reader_free(connection->directions[1].reader);
    }
}

static struct connection *connection_of(packet_info *pinfo)
{
    conversation_t *conversation = find_or_create_conversation(pinfo);
    struct connection *connection = conversation_get_proto_data(conversation, proto_ucollect);

    if (!connection) {
        connection = wmem_new0(wmem_file_scope(), struct connection);
        conversation_add_proto_data(conversation, proto_ucollect, connection);
        connections = g_slist_prepend(connections, connection);
    }
    return connection;
}

static size_t side_of(const packet_info *pinfo)
{
    int order = cmp_address(&pinfo->src, &pinfo->dst);
    return order ? order > 0 : pinfo->srcport > pinfo->destport;
}

/* RFC 8446:  | content type | 3 | minor version | length (2) | */
static bool starts_like_tls(struct flowid_span bytes)
{
    enum {
        FIRST_CONTENT_TYPE = 20,
        HANDSHAKE = 22,
        LAST_CONTENT_TYPE = 23,
    };

    if (bytes.size < 3)
        return bytes.size && bytes.data[0] == HANDSHAKE && (bytes.size == 1 || bytes.data[1] == 3);
    return bytes.data[0] >= FIRST_CONTENT_TYPE && bytes.data[0] <= LAST_CONTENT_TYPE && bytes.data[1] == 3 &&
           bytes.data[2] <= 4;
}

/* Returns how many leading bytes were seen before, and notes how many are missing before them. */
static size_t place_in_sequence(struct direction *direction, uint32_t sequence, uint32_t size, uint32_t *lost)
{
    int32_t ahead = direction->has_sequence ? (int32_t)(sequence - direction->next_sequence) : 0;
    uint32_t repeated = ahead < 0 ? direction->next_sequence - sequence : 0;

    *lost = ahead > 0 ? (uint32_t)ahead : 0;
    direction->has_sequence = true;
    if (repeated >= size)
        return size;
    direction->next_sequence = sequence + size;
    return repeated;
}

static enum flowid_sender sender_of_message(struct flowid_span framed)
{
    struct flowid_span bytes = {framed.data + FLOWID_UPLINK_PREFIX_SIZE,
                                framed.size - FLOWID_UPLINK_PREFIX_SIZE};
    struct flowid_uplink_message message;

    if (flowid_uplink_decode(bytes, &message))
        return FLOWID_SENDER_UNKNOWN;
    bool is_buckets = message.type == FLOWID_UPLINK_ROUTE &&
                      message.name.size == strlen(FLOWID_BUCKETS_PLUGIN) &&
                      memcmp(message.name.data, FLOWID_BUCKETS_PLUGIN, message.name.size) == 0;
    return is_buckets ? flowid_buckets_guess_sender(message.payload) : flowid_uplink_sender(message.type);
}

static void learn_sender(struct connection *connection, size_t side, enum flowid_sender sender)
{
    if (connection->directions[side].sender || !sender)
        return;
    connection->directions[side].sender = sender;
    connection->directions[!side].sender =
        sender == FLOWID_SENDER_CLIENT ? FLOWID_SENDER_SERVER : FLOWID_SENDER_CLIENT;
}

struct collector {
    struct chunk *chunk;
    struct entry **tail;
    uint32_t *count; /* for the whole frame */
};

/* NULL past the limit. */
static struct entry *collect(struct collector *collector, enum flowid_uplink_event event)
{
    if (*collector->count >= MAX_ENTRIES_PER_FRAME && event <= FLOWID_UPLINK_TOO_LARGE) {
        collector->chunk->omitted++;
        return NULL;
    }
    struct entry *entry = wmem_new0(wmem_file_scope(), struct entry);
    entry->event = event;
    *collector->tail = entry;
    collector->tail = &entry->next;
    ++*collector->count;
    return entry;
}

static void keep_message(struct entry *entry, const struct flowid_uplink_item *item, size_t skipped,
                         struct direction *direction)
{
    if (item->input_offset >= 0)
        entry->offset = (int)((size_t)item->input_offset + skipped);
    else
        entry->copy = wmem_memdup(wmem_file_scope(), item->framed.data, item->framed.size);
    entry->frames = direction->frames;
}

static void drain(struct connection *connection, size_t side, size_t skipped, struct collector *collector)
{
    struct direction *direction = &connection->directions[side];
    struct flowid_uplink_item item;
    enum flowid_uplink_event event;

    while ((event = flowid_uplink_reader_next(direction->reader, &item))) {
        if (event == FLOWID_UPLINK_NO_START) {
            direction->owes_late_note = true;
            continue;
        }
        if (event == FLOWID_UPLINK_ZLIB_BROKEN && !connection->is_ours)
            continue;
        connection->is_ours = true;
        if (direction->owes_late_note && event != FLOWID_UPLINK_ZLIB_LATE)
            collect(collector, FLOWID_UPLINK_NO_START);
        direction->owes_late_note = false;

        struct entry *entry = collect(collector, event);
        if (entry)
            entry->length = item.length;
        if (entry && event == FLOWID_UPLINK_GOT_MESSAGE) {
            keep_message(entry, &item, skipped, direction);
            if (!direction->sender)
                learn_sender(connection, side, sender_of_message(item.framed));
        }
        direction->frames = NULL;
    }
}

static void note_unfinished(struct direction *direction, uint32_t frame)
{
    if (!direction->frames)
        direction->frames = wmem_array_new(wmem_file_scope(), sizeof frame);
    if (wmem_array_get_count(direction->frames) < MAX_FRAME_DEPENDENCIES)
        wmem_array_append_one(direction->frames, frame);
}

/* Returns whether that is news. */
static bool lose(struct direction *direction)
{
    bool is_news =
        flowid_uplink_reader_state(direction->reader) != FLOWID_UPLINK_STOPPED && !direction->is_stopped;

    flowid_uplink_reader_lose(direction->reader);
    direction->frames = NULL;
    return is_news;
}

static void read_uplink(struct connection *connection, packet_info *pinfo, struct flowid_span bytes,
                        size_t skipped, struct chunk *chunk)
{
    size_t side = side_of(pinfo);
    struct direction *direction = &connection->directions[side];
    struct collector collector = {chunk, &chunk->entries, &frame_scope(pinfo)->ucollect_entries};

    chunk->is_repeated = skipped >= bytes.size;
    if (!chunk->is_repeated) {
        flowid_uplink_reader_feed(direction->reader,
                                  (struct flowid_span){bytes.data + skipped, bytes.size - skipped});
        drain(connection, side, skipped, &collector);
    }
    enum flowid_uplink_state state = flowid_uplink_reader_state(direction->reader);
    connection->is_ours |= state == FLOWID_UPLINK_IN_STEP;
    if (connection->is_ours || (state == FLOWID_UPLINK_UNDECIDED && !connection->was_foreign))
        chunk->kind = CHUNK_UPLINK;
    connection->was_foreign |= chunk->kind == CHUNK_FOREIGN;
    chunk->is_compressed = flowid_uplink_reader_is_compressed(direction->reader);
    chunk->is_unreadable = state == FLOWID_UPLINK_SEARCHING || state == FLOWID_UPLINK_STOPPED;
    chunk->pending = (uint32_t)flowid_uplink_reader_pending(direction->reader);
    if (chunk->pending && !chunk->is_repeated)
        note_unfinished(direction, pinfo->num);
}

const struct chunk *stream_read(tvbuff_t *tvb, packet_info *pinfo, const uint32_t *sequence,
                                enum flowid_sender by_port)
{
    /* A segment that an ICMP error quotes is not part of the stream. */
    if (pinfo->flags.in_error_pkt)
        return NULL;
    struct connection *connection = connection_of(pinfo);
    struct direction *direction = &connection->directions[side_of(pinfo)];
    struct flowid_span bytes = captured_bytes(tvb);
    struct chunk chunk = {0};

    if (!direction->reader && !(direction->reader = flowid_uplink_reader_new(FLOWID_UPLINK_MAX_MESSAGE)))
        return NULL;
    learn_sender(connection, side_of(pinfo), by_port);
    if (sequence && !connection->is_ours && !flowid_uplink_reader_pending(direction->reader))
        connection->is_tls |= starts_like_tls(bytes);

    /* Bytes cut off by the snap length count as lost before the next segment. */
    size_t skipped =
        sequence ? place_in_sequence(direction, *sequence, (uint32_t)bytes.size, &chunk.lost) : 0;
    if (chunk.lost && !(lose(direction) && connection->is_ours))
        chunk.lost = 0;
    if (sequence && connection->is_tls) {
        chunk.kind = CHUNK_TLS;
        /* Wireshark decrypts nothing after a gap, so one note is all there is to say. */
        direction->is_stopped |= chunk.lost > 0;
    } else {
        read_uplink(connection, pinfo, bytes, skipped, &chunk);
    }
    chunk.sender = direction->sender;
    return chunk.kind == CHUNK_FOREIGN ? NULL : wmem_memdup(wmem_file_scope(), &chunk, sizeof chunk);
}

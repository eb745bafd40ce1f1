/* Decides whether a record's tuples are sure enough to stand alone. */
#include "log/record/readings.h"

#include "log/record/record.h"

enum {
    SHORT_LINE = 8, /* tokens */
    FIRST_EPHEMERAL_PORT = 1024,
};

bool log_is_partial(const struct flowid_log *log)
{
    return log->record.kind != FLOWID_LOG_FLOW && !log->candidates.count && log->is_gathered &&
           names_a_host(&log->tokens);
}

/* Products write zeros for what they do not know. */
static bool has_gap(const struct flowid_tuple *tuple)
{
    static const uint8_t unspecified[FLOWID_IPV6_SIZE];

    return (flowid_proto_has_ports(tuple->proto) && (!tuple->sport || !tuple->dport)) ||
           memcmp(tuple->src, unspecified, tuple->address_size) == 0 ||
           memcmp(tuple->dst, unspecified, tuple->address_size) == 0;
}

enum fallback {
    NO_FALLBACK,
    BUT_SERVERS, /* a load balancer's line has a client and a server that never talk to each other */
    ALL_READINGS,
};

/* Whether an address with a clear role is not in the tuple, which was then made of others. */
static bool has_outsider(const struct tokens *tokens, const struct flowid_tuple *tuple)
{
    for (const struct address_token *address = tokens->addresses;
         address < tokens->addresses + tokens->address_count; address++)
        if (address->label.is_clear && !address->label.is_translated && !address->is_split &&
            address->size == tuple->address_size && memcmp(address->bytes, tuple->src, address->size) != 0 &&
            memcmp(address->bytes, tuple->dst, address->size) != 0)
            return true;
    return false;
}

static enum fallback fallback_of(const struct flowid_log *log)
{
    const struct candidates *candidates = &log->candidates;
    const struct tokens *tokens = &log->tokens;
    size_t endpoints = tokens->port_count;
    bool has_clear_proto = false;

    if (!candidates->count || has_gap(candidates->tuples))
        return ALL_READINGS;
    /* Names for a client and a service, with no protocol, may be a proxy's two legs. */
    if (log->is_inferred && candidates->confidence == CONFIDENCE_FIRM && candidates->doubt == DOUBT_PROTO &&
        !tokens->port_count && tokens->addresses[0].label.side == SIDE_CLIENT)
        return BUT_SERVERS;
    if (!log->is_inferred ||
        (candidates->confidence == CONFIDENCE_FIRM && flowid_proto_has_ports(candidates->tuples[0].proto)))
        return NO_FALLBACK;
    for (size_t i = 0; i < tokens->proto_count; i++)
        has_clear_proto |= is_clear_proto(&tokens->protos[i]);
    for (size_t i = 0; i < tokens->address_count; i++)
        endpoints += tokens->addresses[i].port != NO_PORT;
    if (!flowid_proto_has_ports(candidates->tuples[0].proto))
        return candidates->doubt || (!has_clear_proto && !flowid_proto_is_icmp(candidates->tuples[0].proto) &&
                                     tokens->positions > SHORT_LINE)
                   ? ALL_READINGS
                   : NO_FALLBACK;
    /* Each address has a number right beside it, and the line names their protocol. */
    if (candidates->confidence == CONFIDENCE_LIKELY && tokens->proto_count && !endpoints)
        return NO_FALLBACK;
    if (candidates->confidence >= CONFIDENCE_LIKELY || has_outsider(tokens, candidates->tuples))
        return ALL_READINGS;
    if (log->record.has_tuple || tokens->proto_count || tokens->before_arrow ||
        tokens->positions <= SHORT_LINE)
        return NO_FALLBACK;
    return endpoints >= 2 ? BUT_SERVERS : ALL_READINGS;
}

static void drop_servers(struct partial_readings *readings)
{
    size_t count = 0;

    for (const struct partial_reading *reading = readings->list; reading < readings->list + readings->count;
         reading++)
        if (reading->halves[0].address || reading->halves[1].port == NO_PORT ||
            reading->halves[1].port >= FIRST_EPHEMERAL_PORT)
            readings->list[count++] = *reading;
    readings->count = count;
}

bool log_read_partially(const struct flowid_log *constant, struct partial_readings *readings)
{
    struct flowid_log *log = (struct flowid_log *)constant;
    bool has_only_ids =
        log->record.id_was_logged || (log->record.kind == FLOWID_LOG_FLOW && !log->candidates.count);
    enum fallback fallback = has_only_ids ? NO_FALLBACK : fallback_of(log);

    readings->count = 0;
    if (!fallback)
        return true;
    if (!log->is_gathered)
        gather(log, false, NULL);
    read_partially(&log->tokens, default_proto_of(log), readings);
    if (fallback == BUT_SERVERS)
        drop_servers(readings);
    /* An echo was only a guess at the type, which is a missing part. */
    return log->record.has_tuple || !log->candidates.count || log->candidates.doubt != DOUBT_ICMP ||
           !readings->count;
}

const char *log_expression(const struct flowid_log *log)
{
    return log->fields[ROLE_SRC].meaning || log->record.has_tuple ? NULL : text_of(log, ROLE_WHERE);
}

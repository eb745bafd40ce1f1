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

/* A load balancer's line has the client and the server, which never talk to each other. */
static void keep_clients(struct partial_readings *readings)
{
    size_t count = 0;

    for (const struct partial_reading *reading = readings->list; reading < readings->list + readings->count;
         reading++)
        if (!reading->halves[0].address && reading->halves[1].port >= FIRST_EPHEMERAL_PORT && !count)
            readings->list[count++] = *reading;
    readings->count = count;
}

bool log_read_partially(const struct flowid_log *constant, struct partial_readings *readings)
{
    struct flowid_log *log = (struct flowid_log *)constant;
    const struct candidates *candidates = &log->candidates;
    bool is_whole = candidates->count && !has_gap(candidates->tuples);
    bool lacks_type = is_whole && !log->record.has_tuple && candidates->doubt == DOUBT_ICMP;
    bool is_guessed = is_whole && !log->record.has_tuple && candidates->confidence >= CONFIDENCE_LIKELY;
    bool may_be_proxied = is_whole && !log->record.has_tuple && candidates->confidence == CONFIDENCE_PLAIN &&
                          candidates->doubt != DOUBT_ICMP && !log->tokens.proto_count &&
                          !log->tokens.before_arrow && log->tokens.positions > SHORT_LINE;

    readings->count = 0;
    if ((log->record.kind == FLOWID_LOG_FLOW && !candidates->count) || log->record.id_was_logged ||
        (is_whole && !lacks_type && !is_guessed && !may_be_proxied))
        return true;
    if (!log->is_gathered)
        gather(log, false, NULL);
    read_partially(&log->tokens, default_proto_of(log), readings);
    if (may_be_proxied)
        keep_clients(readings);
    return !lacks_type || !readings->count;
}

const char *log_expression(const struct flowid_log *log)
{
    return text_of(log, ROLE_WHERE);
}

/* Turns a round's keys into anomalies or events. */
#include "buckets/peer/server_report.h"

#include "buckets/detect/caveats.h"

#include <inttypes.h>
#include <stdio.h>

struct witnessed_anomaly {
    struct flowid_anomaly anomaly;
    const struct witnesses *witnesses;
};

const struct flowid_client_name *flowid_anomaly_client(const struct flowid_anomaly *anomaly, size_t index)
{
    return witnesses_name(((const struct witnessed_anomaly *)anomaly)->witnesses, index);
}

void report_lost_keys(const struct flowid_server *server, const struct flowid_peer *peer, const char *why)
{
    const char *address = peer->witness->name.address;

    note(&server->caveats, FLOWID_NOTE_WARNING, "%s: keys were lost: %s", *address ? address : "a client",
         why);
}

/* A busy client is always full, so this is said when it begins, and again whenever keys are needed. */
static void tell_of_lost_keys(const struct flowid_server *server, struct flowid_peer *peer)
{
    const struct flowid_buckets_config *config = &server->options.config;
    char letters[FLOWID_BUCKETS_MAX_CRITERIA + 1] = "", text[256];
    bool is_news = peer->lost_keys & (peer->owes_keys | ~peer->told_of_lost_keys);

    peer->told_of_lost_keys = peer->lost_keys;
    if (!is_news)
        return;
    for (size_t i = 0, count = 0; i < config->criteria_count; i++)
        if (peer->lost_keys >> i & 1)
            letters[count++] = config->criteria[i];
    snprintf(text, sizeof text, "it reached the limit of %u under %s, so %s may go unnamed; see --max-keys",
             config->max_key_count, letters, peer->knows_h ? "a light key" : "any later key");
    report_lost_keys(server, peer, text);
}

static void tell_of_limits(const struct flowid_server *server)
{
    tell_of_method(&server->caveats, &server->suspects);
    if (!server->suspects.detector)
        note(&server->caveats, FLOWID_NOTE_INFO,
             "not judged: slow scans and password guessing, since a server has no counts of peers or "
             "connections");
}

void report_caveats(struct flowid_server *server)
{
    char when[64];
    struct flowid_peer *peer;

    LIST_FOR_EACH (peer, &server->peers)
        tell_of_lost_keys(server, peer);
    if (!server->summed)
        return;
    if (!server->told_of_method)
        tell_of_limits(server);
    server->told_of_method = true;
    if (server->suspects.estimates.has_alike)
        note(&server->caveats, FLOWID_NOTE_WARNING,
             "not judged: keys at a flood's rate in generation %" PRIu64
             ", with no past and too like the others to stand out",
             server->ended_timestamp);
    uint64_t unscored = 0;
    for (uint32_t i = 0; i < server->options.config.criteria_count; i++) {
        unscored |= (uint64_t)!suspects_could_score(&server->suspects, i) << i;
        if (!((unscored & ~server->unscored) >> i & 1))
            continue;
        snprintf(when, sizeof when, "generation %" PRIu64 " and any like it", server->ended_timestamp);
        tell_of_unscored(&server->caveats, flowid_criterion(server->options.config.criteria[i]), when);
    }
    server->unscored = unscored;
}

static void report_anomalies(struct flowid_server *server)
{
    for (size_t i = 0; i < server->suspects.table.count; i++) {
        const struct reported_key *record = table_at(&server->suspects.table, i);
        struct witnessed_anomaly found = {
            {.timestamp = server->ended_timestamp,
             .criterion = suspects_criterion(&server->suspects, &record->suspect.id),
             .key = record->suspect.id.key,
             .score = record->suspect.score,
             .clients = record->clients,
             .clients_total = server->summed},
            &record->witnesses};
        server->options.on_anomaly(server->options.context, &found.anomaly);
    }
}

static double excess_of(struct suspects *suspects, const struct suspect *suspect)
{
    return generation_sum(&suspects->baseline, events_read_counts(&suspects->events, &suspect->id)) -
           (double)suspect->judgement.reference.packets.usual * (double)suspects->baseline.slots;
}

/* Adds what each anomalous local port has above the usual to its address. */
static void sum_ports(struct suspects *suspects)
{
    const char *h = strchr(suspects->config.criteria, 'H');

    for (size_t i = 0; h && i < suspects->table.count; i++) {
        const struct suspect *port = table_at(&suspects->table, i);
        if (suspects_criterion(suspects, &port->id)->letter != 'T')
            continue;
        struct key_id id =
            suspects_id(suspects, (uint32_t)(h - suspects->config.criteria), port->id.key + sizeof(uint16_t));
        struct reported_key *address = table_find(&suspects->table, &id);
        if (address)
            address->in_ports += fmax(excess_of(suspects, port), 0);
    }
}

static enum flowid_error note_event(struct flowid_server *server, const struct reported_key *record)
{
    struct event *event;

    /* Its ports say it better. */
    if (record->in_ports > 0 && 2 * record->in_ports > excess_of(&server->suspects, &record->suspect))
        return FLOWID_OK;
    enum flowid_error error =
        events_note(&server->suspects.events, &record->suspect.id, &record->suspect.judgement, &event);
    if (!event)
        return error;
    if (record->clients >= event->surge.clients) {
        event->surge.clients = record->clients;
        event->surge.clients_total = server->summed;
    }
    for (size_t i = 0; i < record->witnesses.count; i++)
        if (!witnesses_add(&event->witnesses, record->witnesses.list[i]))
            return FLOWID_ERROR_MEMORY;
    return FLOWID_OK;
}

static enum flowid_error note_events(struct flowid_server *server)
{
    /* Under a second, timestamps run ahead of the clock. */
    int64_t time = (int64_t)server->first_timestamp * FLOWID_SECOND + server->next_start -
                   2 * server->options.interval - server->first_start;
    struct events *events = &server->suspects.events;
    enum flowid_error error = FLOWID_OK;

    for (size_t i = 0; i < server->suspects.table.count && !error; i++)
        error = note_event(server, table_at(&server->suspects.table, i));
    tell_of_dropped(&server->caveats, events->dropped);
    events->dropped = 0;
    return events_settle(events, time) ? FLOWID_ERROR_MEMORY : error;
}

enum flowid_error report_keys(struct flowid_server *server)
{
    enum flowid_error error = FLOWID_OK;

    if (!server->suspects.detector)
        sum_ports(&server->suspects);
    suspects_sort(&server->suspects);
    if (server->suspects.detector)
        report_anomalies(server);
    else
        error = note_events(server);
    report_forget_keys(server);
    return error;
}

void report_forget_keys(struct flowid_server *server)
{
    for (size_t i = 0; i < server->suspects.table.count; i++)
        witnesses_release(&((struct reported_key *)table_at(&server->suspects.table, i))->witnesses);
}

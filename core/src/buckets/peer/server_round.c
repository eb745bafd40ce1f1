/* One round: end the generation, gather counts, detect, ask for keys, report. */
#include "buckets/peer/server_round.h"

#include "buckets/peer/server_report.h"

#define LONGEST_WAIT (10 * FLOWID_SECOND)

/* Both waits of a round end before the next one starts. */
static int64_t deadline_from(const struct flowid_server *server, int64_t now)
{
    int64_t wait = server->options.interval / 5 * 2;
    return now + (wait < LONGEST_WAIT ? wait : LONGEST_WAIT);
}

static enum flowid_error end_generation(struct flowid_server *server, int64_t now)
{
    uint64_t by_clock = server->first_timestamp + (uint64_t)((now - server->first_start) / FLOWID_SECOND);
    int64_t interval = server->options.interval;
    struct flowid_peer *peer;

    server->ended_timestamp = server->open_timestamp;
    /* Timestamps name generations, so they must differ even when generations are under a second long. */
    server->open_timestamp = by_clock > server->open_timestamp ? by_clock : server->open_timestamp + 1;
    server->next_start += ((now - server->next_start) / interval + 1) * interval;
    server->phase = ROUND_GATHERING;
    server->deadline = deadline_from(server, now);
    server->asked = server->summed = 0;
    server->first_req_id += server->options.config.criteria_count;

    struct flowid_buckets_message message = {.kind = FLOWID_BUCKETS_GENERATION,
                                             .timestamp = server->open_timestamp};
    LIST_FOR_EACH (peer, &server->peers) {
        peer->owes_counts = peer->stage == PEER_CONFIGURED;
        peer->was_summed = peer->was_told_off = false;
        peer->lost_keys = 0;
        server->asked += peer->owes_counts;
        if (peer->owes_counts && !channel_route(&peer->channel, &message))
            return FLOWID_ERROR_MEMORY;
    }
    return FLOWID_OK;
}

static enum flowid_error ask_for_keys(struct flowid_server *server, uint32_t criterion_index)
{
    struct flowid_buckets_message request;
    struct flowid_peer *peer;

    if (suspects_request(&server->suspects, criterion_index, &request))
        return FLOWID_ERROR_MEMORY;
    request.timestamp = server->ended_timestamp;
    request.req_id = server->first_req_id + criterion_index;
    LIST_FOR_EACH (peer, &server->peers) {
        if (!peer->was_summed || criterion_index >= peer->criteria_count)
            continue;
        peer->owes_keys |= UINT64_C(1) << criterion_index;
        if (!channel_route(&peer->channel, &request))
            return FLOWID_ERROR_MEMORY;
    }
    return FLOWID_OK;
}

static enum flowid_error detect(struct flowid_server *server, int64_t now)
{
    struct flowid_peer *peer;

    LIST_FOR_EACH (peer, &server->peers) {
        peer->missed = peer->owes_counts ? peer->missed + 1 : 0;
        peer->owes_counts = false;
    }
    server->phase = ROUND_ASKING;
    server->deadline = deadline_from(server, now);
    server->options.on_generation(server->options.context, server->ended_timestamp, server->asked,
                                  server->summed);

    enum flowid_error error = suspects_score(&server->suspects);
    for (uint32_t i = 0; i < server->options.config.criteria_count && !error; i++)
        if (suspects_are_likely(&server->suspects, i))
            error = ask_for_keys(server, i);
    report_caveats(server);
    return error;
}

static enum flowid_error report(struct flowid_server *server)
{
    enum flowid_error error = report_keys(server);
    struct flowid_peer *peer;

    suspects_advance(&server->suspects);
    LIST_FOR_EACH (peer, &server->peers) {
        if (peer->owes_keys)
            report_lost_keys(server, peer, "it did not send them in time");
        peer->owes_keys = 0;
    }
    server->phase = ROUND_OVER;
    return error;
}

static bool is_wait_over(const struct flowid_server *server, int64_t now)
{
    const struct flowid_peer *peer;

    if (now >= server->deadline)
        return true;
    LIST_FOR_EACH (peer, &server->peers)
        if (peer->owes_counts || peer->owes_keys)
            return false;
    return true;
}

enum flowid_error round_tick(struct flowid_server *server, int64_t now)
{
    if (server->phase == ROUND_GATHERING && is_wait_over(server, now) && detect(server, now))
        return FLOWID_ERROR_MEMORY;
    if (server->phase == ROUND_ASKING && is_wait_over(server, now) && report(server))
        return FLOWID_ERROR_MEMORY;
    return server->phase == ROUND_OVER && now >= server->next_start ? end_generation(server, now) : FLOWID_OK;
}

/* Returns true: the connection goes on. */
static bool ignore(const struct flowid_server *server, struct flowid_peer *peer, const char *what)
{
    if (!peer->was_told_off)
        server->options.note(peer->channel.context, what);
    peer->was_told_off = true;
    return true;
}

static bool receive_counts(struct flowid_server *server, struct flowid_peer *peer,
                           const struct flowid_buckets_message *counts, struct flowid_problem *problem)
{
    if (counts->timeslots > slot_limit(&server->options.config))
        return fail(problem, "sent %u timeslots, more than were configured", counts->timeslots);
    if (!peer->owes_counts || counts->timestamp != server->ended_timestamp)
        return ignore(server, peer, "ignored counts that came late or unasked");
    peer->owes_counts = false;
    if (!counts->timeslots)
        return ignore(server, peer, "its timeslots ran out, so it has no counts");
    struct flowid_buckets_config config = config_of(server, peer);
    if (suspects_add_counts(&server->suspects, counts, &config))
        return fail_for_memory(problem);
    for (uint32_t i = 0; i < config.criteria_count; i++)
        peer->lost_keys |= (uint64_t) !!flowid_word(flowid_buckets_table(counts, &config, i).overflow, 0)
                           << i;
    peer->was_summed = true;
    server->summed++;
    return true;
}

static bool receive_keys(struct flowid_server *server, struct flowid_peer *peer,
                         const struct flowid_buckets_message *reply, struct flowid_problem *problem)
{
    uint32_t index = reply->req_id - server->first_req_id;
    if (index >= server->options.config.criteria_count || !(peer->owes_keys >> index & 1))
        return ignore(server, peer, "ignored keys that came late or unasked");
    peer->owes_keys &= ~(UINT64_C(1) << index);
    if (reply->kind == FLOWID_BUCKETS_MISSING)
        report_lost_keys(server, peer, "it no longer has that generation");

    const struct flowid_criterion *criterion = flowid_criterion(server->options.config.criteria[index]);
    if (reply->items.size % criterion->key_size)
        return fail(problem, "sent keys that end in a partial one");
    server->reply_count++;
    for (size_t at = 0; at < reply->items.size; at += criterion->key_size) {
        const uint8_t *key = reply->items.data + at;
        struct flowid_key_parts parts;
        void *found;
        if (flowid_key_split(criterion, key, &parts))
            return fail(problem, "sent a key that is neither IPv4 nor IPv6");
        if (server->suspects.table.count >= FLOWID_SERVER_MAX_KEYS)
            return ignore(server, peer, "ignored keys past the limit for one generation");
        if (suspects_consider(&server->suspects, index, key, &found))
            return fail_for_memory(problem);
        if (!found && !server->suspects.detector)
            continue;
        if (!found)
            return fail(problem, "sent a key from outside the buckets asked for");
        struct reported_key *record = found;
        record->clients += record->last_reply != server->reply_count;
        record->last_reply = server->reply_count;
        if (!witnesses_add(&record->witnesses, peer->witness))
            return fail_for_memory(problem);
    }
    return true;
}

bool round_receive(struct flowid_server *server, struct flowid_peer *peer,
                   const struct flowid_buckets_message *message, enum flowid_error error,
                   struct flowid_problem *problem)
{
    /* Under another configuration counts have another size, so the version is looked at first. */
    bool has_version = message->kind == FLOWID_BUCKETS_COUNTS && message->place_count >= 2;
    if (has_version && message->config.config_version != server->options.config.config_version)
        return ignore(server, peer, "ignored counts under another configuration");
    if (error)
        return fail(problem, "bad buckets message: %s", flowid_error_text(error));
    return message->kind == FLOWID_BUCKETS_COUNTS ? receive_counts(server, peer, message, problem)
                                                  : receive_keys(server, peer, message, problem);
}

/* Decides what a record is: a flow, something uncertain with its candidates, or about no flow at all. */
#include "log/record/interpret.h"
#include "log/infer/escapes.h"
#include "log/infer/layouts.h"
#include "log/record/logged_ids.h"
#include "log/record/named_flow.h"
#include "log/record/record.h"

static bool read_count(const struct flowid_log *log, enum role role, uint32_t *count)
{
    const char *text = whole_number_of(log, role);
    uint64_t number = 0;
    bool is_count = text && flowid_number_parse(text, UINT32_MAX, &number);

    *count = (uint32_t)number;
    return is_count;
}

static void read_details(struct flowid_log *log)
{
    struct flowid_log_record *record = &log->record;
    const char *kind = text_of(log, ROLE_EVENT_KIND);
    const struct meaning *signature = log->fields[ROLE_SIGNATURE].meaning;

    record->uid = text_of(log, ROLE_UID);
    record->service = text_of(log, ROLE_SERVICE);
    /* A firewall's rule or someone's note is no alert, but the note of a Zeek notice is. */
    record->is_alert =
        (kind && spells(span_of_text(kind), "alert")) ||
        (signature && (signature->rank > RANK_VAGUE ||
                       (!kind && (is_from_zeek(log) || (record->uid && !text_of(log, ROLE_SRC))))));
    if (!record->is_alert)
        return;
    record->signature = text_of(log, ROLE_SIGNATURE);
    record->has_signature_id = read_count(log, ROLE_SIGNATURE_ID, &record->signature_id);
    record->has_severity = read_count(log, ROLE_SEVERITY, &record->severity);
}

void accept_flow(struct flowid_log *log)
{
    struct flowid_log_record *record = &log->record;

    record->kind = FLOWID_LOG_FLOW;
    record->fault = NULL;
    record->ids = (const struct flowid_digest *)log->ids.data;
    record->id_count = log->ids.size / sizeof *record->ids;
    read_details(log);
}

static void read_logged_ids(struct flowid_log *log)
{
    const char *logged = text_of(log, ROLE_ID);

    if (log->fields[ROLE_ID].is_contradicted)
        log_fault(log, "two columns give different Community IDs (--map community_id=COLUMN picks one)");
    else if (logged)
        fields_add_ids(log, span_of_text(logged), true);
}

static void take_detail(void *context, const struct meaning *meaning, struct flowid_span value)
{
    struct flowid_log *log = context;
    size_t before = log->values.size;

    /* An ID is found by its looks, as its name may be that of another thing, or cut off from it. */
    if (meaning->role == ROLE_ID)
        return;
    fields_offer(log, meaning, value);
    for (size_t i = before; i < log->values.size; i++)
        log->values.data[i] = log->values.data[i] == INNER_QUOTE ? '"' : log->values.data[i];
}

static void gather(struct flowid_log *log, bool wants_details)
{
    static const struct meaning time_meaning = {"", ROLE_TIME, RANK_USUAL};
    struct lexing lexing = {&log->names, &log->tokens, &log->scratch, wants_details ? take_detail : NULL,
                            log};
    struct flowid_span time;

    tokens_clear(&log->tokens);
    if (log->is_row)
        log->format->gather(log, &lexing);
    else if (read_layout(log->loose_text, &log->tokens, &time))
        fields_offer(log, &time_meaning, time);
    else
        lex(&lexing, log->loose_text, NULL);
}

/* Suricata and Zeek log one stage of a flow, and are the logs that come by the million. */
static bool may_have_stages(const struct flowid_log *log)
{
    const struct meaning *kind = log->fields[ROLE_EVENT_KIND].meaning;

    if (log->is_row)
        return log->columns.has_stages;
    return !is_from_zeek(log) && !(kind && kind->rank == RANK_EXACT && log->fields[ROLE_FLOW_ID].meaning);
}

static void explain_doubt(struct flowid_log *log)
{
    if (log->candidates.doubt == DOUBT_PROTO)
        log_fault(log, "no protocol, so it may be TCP or UDP (--proto gives one for all)");
    else if (log->candidates.doubt == DOUBT_ICMP)
        log_fault(log, "ICMP with no type and code, so it may or may not be an echo");
    else
        log_fault(log, "it can be read in more than one way (--map ROLE=NAME says which value is which)");
}

static bool has_contradiction(const struct flowid_log *log)
{
    for (enum role role = ROLE_SRC; role < ROLE_ID; role++)
        if (log->fields[role].is_contradicted)
            return true;
    return false;
}

static void read_loosely(struct flowid_log *log)
{
    struct flowid_log_record *record = &log->record;
    uint8_t proto;
    bool has_default =
        log->options.default_proto && flowid_proto_parse(log->options.default_proto, &proto) == FLOWID_OK;

    gather(log, true);
    if (!log->ids.size && !log->is_row && log->trust == TRUST_FULLY)
        find_ids(log, log->loose_text);
    candidates_make(&log->candidates, &log->tokens, has_default ? proto : log->columns.implied_proto);
    record->has_tuple = log->candidates.count && !log->candidates.doubt && log->trust == TRUST_FULLY &&
                        !has_contradiction(log);
    if (record->has_tuple)
        record->tuple = log->candidates.tuples[0];
    else if (log->candidates.count && !log->ids.size)
        explain_doubt(log);
}

/* Only the first few records are tried, since each that fits no seed costs 65,536 hashes. */
static void learn_seed(struct flowid_log *log)
{
    enum {
        MAX_TRIALS = 8
    };

    if (log->has_seed || log->seed_trials >= MAX_TRIALS || log->record.id_count != 1)
        return;
    log->seed_trials++;
    log->seed = log->options.seed;
    log->has_seed = flowid_seed_find(&log->record.tuple, log->record.ids, &log->seed);
}

static void note_first_sight(struct flowid_log *log)
{
    enum {
        SHOWN = 80
    };
    char seen[sizeof log->first_sight.text / 2];
    struct flowid_span start = trimmed(log->loose_text);

    tokens_describe(&log->tokens, seen, sizeof seen);
    fail(&log->first_sight, "line %llu, \"%.*s%s\", has %s", (unsigned long long)log->record.line,
         (int)min_size(start.size, SHOWN), (const char *)start.data, start.size > SHOWN ? "..." : "", seen);
}

void interpret_record(struct flowid_log *log)
{
    struct flowid_log_record *record = &log->record;

    if (record->kind != FLOWID_LOG_UNREADABLE) {
        read_logged_ids(log);
        if (record->kind == FLOWID_LOG_UNREADABLE)
            return;
        record->has_tuple = read_named_tuple(log, &record->tuple);
    }
    if (record->has_tuple && !log->ids.size) {
        candidates_add(&log->candidates, &record->tuple);
        if (may_have_stages(log)) {
            gather(log, false);
            candidates_add_stages(&log->candidates, &log->tokens);
        }
    } else if (!record->has_tuple && log->loose_text.size && (!log->ids.size || log->is_free_text)) {
        read_loosely(log);
        if (!log->first_sight.text[0])
            note_first_sight(log);
    }

    record->id_was_logged =
        log->ids.size > 0 && (log->trust == TRUST_FULLY || record->kind != FLOWID_LOG_UNREADABLE);
    if (record->id_was_logged) {
        log->candidates.count = 0;
    } else if (record->has_tuple) {
        struct flowid_digest id = flowid_community_id(&record->tuple, log->options.seed);
        buffer_append(&log->ids, &id, sizeof id);
        if (log->candidates.count > 1 && record->tuple.address_size > log->candidates.tuples[1].address_size)
            log->caveat = "its addresses are IPv4 mapped into IPv6, and are hashed as IPv6; the packets may "
                          "well be IPv4";
    } else {
        read_details(log);
        return;
    }
    accept_flow(log);
    if (!record->id_was_logged || !record->has_tuple)
        return;
    unsigned trials_before = log->seed_trials;
    learn_seed(log);
    log->doubts_id = log->seed_trials > trials_before && !log->has_seed && record->id_count == 1 &&
                     flowid_proto_has_ports(record->tuple.proto);
    if (log->doubts_id)
        candidates_add(&log->candidates, &record->tuple);
}

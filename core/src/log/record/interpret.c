/* Decides what a record is: a flow, something uncertain with its candidates, or about no flow at all. */
#include "log/record/interpret.h"
#include "log/infer/partial.h"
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
    record->category = text_of(log, ROLE_CATEGORY);
    record->action = text_of(log, ROLE_ACTION);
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
    for (size_t point = 0; !logged && log->points.has_id && point < 2; point++)
        fields_add_ids(log, span_of_text(points_id(&log->points, point)), true);
    for (size_t point = 0;
         !logged && log->points.has_id && log->ids.size == 2 * sizeof(struct flowid_digest) && point < 2;
         point++)
        log->record.endpoints[point] = points_endpoints(&log->points, point);
}

/* Whether a name such as prenat_src_ip gives the packets' own address or port, and the tuple has another. */
static bool is_overruled(const struct tokens *tokens, const struct flowid_tuple *tuple)
{
    for (const struct address_token *address = tokens->addresses;
         address < tokens->addresses + tokens->address_count; address++)
        if (address->label.is_preferred && address->label.side && address->size == tuple->address_size &&
            !address->is_split && memcmp(address->bytes, tuple->src, address->size) != 0 &&
            memcmp(address->bytes, tuple->dst, address->size) != 0)
            return true;
    for (const struct number_token *port = tokens->ports; port < tokens->ports + tokens->port_count; port++)
        if (port->label.is_preferred && flowid_proto_has_ports(tuple->proto) && port->value &&
            port->value != tuple->sport && port->value != tuple->dport)
            return true;
    return false;
}

static void add_stages(struct flowid_log *log)
{
    candidates_add(&log->candidates, &log->record.tuple);
    if (log->is_row ? !log->columns.has_stages : is_from_monitor(log))
        return;
    gather(log, false, NULL);
    if (is_overruled(&log->tokens, &log->record.tuple))
        log->record.has_tuple = false;
    else
        candidates_add_stages(&log->candidates, &log->tokens);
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

/* A row of flowid's own findings that grep has parted from its header still has its expression as a cell. */
static void find_expression(struct flowid_log *log)
{
    static const struct meaning where = {.role = ROLE_WHERE, RANK_USUAL};
    const uint8_t *first = log->loose_text.data, *last = first + log->loose_text.size;
    const uint8_t *start = find_end_of_event(log->loose_text), *end = start;

    while (start && start > first && !strchr("\t,\"", start[-1]) && !(start[-1] == ' ' && *start == ' '))
        start--;
    while (end && end < last && !strchr("\t,\"", *end) && !(end > start && end[-1] == ' ' && *end == ' '))
        end++;
    if (start)
        fields_offer(log, &where, (struct flowid_span){start, (size_t)(end - start)});
}

static void read_loosely(struct flowid_log *log)
{
    struct flowid_log_record *record = &log->record;

    gather(log, true, NULL);
    log->is_inferred = true;
    if (!log->ids.size && !log->is_row && log->trust == TRUST_FULLY)
        find_ids(log, log->loose_text);
    if (log->ids.size && log->is_free_text)
        find_expression(log);
    candidates_make(&log->candidates, &log->tokens, default_proto_of(log));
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
         (int)whole_characters(start, SHOWN), (const char *)start.data, start.size > SHOWN ? "..." : "",
         seen);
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
    if (record->has_tuple && !log->ids.size)
        add_stages(log);
    if (!record->has_tuple && log->loose_text.size && (!log->ids.size || log->is_free_text)) {
        read_loosely(log);
        log->has_partial |= !log->candidates.count && !log->ids.size && names_a_host(&log->tokens);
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

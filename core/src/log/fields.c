/* From a record's named values to its flow, whatever format they came in. */
#include "log/reader.h"

static bool means_none(struct flowid_span value)
{
    static const char *const words[] = {"",   "-",   "(empty)", "null", "none",
                                        "na", "n/a", "nan",     "#n/a", "\\n"};

    for (size_t i = 0; value.size < sizeof "(empty)" && i < COUNT_OF(words); i++)
        if (spells(value, words[i]))
            return true;
    return false;
}

/* NULL if the record has none. Holds until the next offer. */
static char *text_of(const struct flowid_log *log, enum role role)
{
    return log->fields[role].meaning ? (char *)log->values.data + log->fields[role].value : NULL;
}

bool fields_offer(struct flowid_log *log, const struct meaning *meaning, struct flowid_span value)
{
    struct field *field = &log->fields[meaning->role];

    value = trimmed(value);
    if (means_none(value))
        return false;
    if (log->values.failed || (field->meaning && field->meaning->rank > meaning->rank))
        return true;
    if (field->meaning && field->meaning->rank == meaning->rank) {
        const char *known = text_of(log, meaning->role);
        field->is_contradicted |= strlen(known) != value.size || memcmp(known, value.data, value.size) != 0;
        return true;
    }
    *field = (struct field){meaning, log->values.size, false};
    uint8_t *copy = buffer_extend(&log->values, value.size + 1);
    /* A NUL must not cut a value down to something that parses. */
    for (size_t i = 0; copy && i <= value.size; i++)
        copy[i] = i == value.size ? '\0' : value.data[i] ? value.data[i] : '?';
    return true;
}

static bool is_word_separator(uint8_t byte)
{
    return byte <= ' ' || strchr(",;|\"'[]()<>`", byte);
}

void fields_add_ids(struct flowid_log *log, struct flowid_span text, bool is_strict)
{
    enum {
        MAX_WORD = 3 * FLOWID_ID_TEXT_SIZE /* percent-encoded */
    };

    for (size_t start = 0, end = 0; start < text.size; start = ++end) {
        while (end < text.size && !is_word_separator(text.data[end]))
            end++;
        struct flowid_span word = trimmed((struct flowid_span){text.data + start, end - start});
        char copy[MAX_WORD + 1];
        struct flowid_digest id;
        if (!word.size)
            continue;
        word.size = min_size(word.size, MAX_WORD);
        memcpy(copy, word.data, word.size);
        copy[word.size] = '\0';
        enum flowid_error error = flowid_id_parse(copy, &id);
        /* Among other words, only one of an ID's length is taken for a broken ID: "1:30" is a time. */
        bool is_meant = is_strict || (error != FLOWID_ERROR_ID_VERSION && word.size > FLOWID_DIGEST_SIZE);
        if (!error)
            buffer_append(&log->ids, &id, sizeof id);
        else if (is_meant)
            log_fault(log, "\"%.60s\" is not a Community ID: %s", copy, flowid_error_text(error));
    }
}

/* Spreadsheets and data frames write 443 as 443.0. Three zeros would be ambiguous, and stay an error. */
static char *whole_number_of(const struct flowid_log *log, enum role role)
{
    char *text = text_of(log, role);
    char *point = text ? text + strspn(text, "0123456789") : NULL;

    if (point && point > text && (*point == '.' || *point == ',') &&
        (strcmp(point + 1, "0") == 0 || strcmp(point + 1, "00") == 0))
        *point = '\0';
    return text;
}

static bool is_from_zeek(const struct flowid_log *log)
{
    const struct meaning *src = log->fields[ROLE_SRC].meaning;
    return log->columns.is_zeek || (src && strstr(src->name, "origh"));
}

/* Zeek has the type and the code (or the partner type, which hashes the same) as ports. NetFlow has 0, then
 * 256 x type + code, which nfdump writes as type.code. Others have 0 and 0 for every ICMP flow. */
static bool read_icmp(struct flowid_log *log, struct flowid_tuple *tuple)
{
    bool has_own_columns = text_of(log, ROLE_ICMP_TYPE);
    char *first = whole_number_of(log, has_own_columns ? ROLE_ICMP_TYPE : ROLE_SPORT);
    bool may_be_packed = !has_own_columns && first && strcmp(first, "0") == 0;
    char *second = may_be_packed ? text_of(log, ROLE_DPORT)
                                 : whole_number_of(log, has_own_columns ? ROLE_ICMP_CODE : ROLE_DPORT);
    char *point = may_be_packed && second ? strchr(second, '.') : NULL;
    uint64_t type, code;

    if (!first || !second)
        return log_fault(log, "ICMP needs a type and a code");
    if (point) {
        *point = '\0';
        /* As a float, 2048.0 is a packed value, not a type. */
        if (strcmp(point + 1, "0") != 0 || flowid_number_parse(second, UINT8_MAX, &type)) {
            first = second;
            second = point + 1;
            may_be_packed = false;
        }
    }
    if (!flowid_number_parse(first, UINT8_MAX, &type) ||
        !flowid_number_parse(second, may_be_packed ? UINT16_MAX : UINT8_MAX, &code))
        return log_fault(log, "\"%.20s\" and \"%.20s\": %s", first, second,
                         flowid_error_text(FLOWID_ERROR_ICMP_RANGE));
    if (!type && !code && !has_own_columns && !is_from_zeek(log))
        return log_fault(log,
                         "ICMP with the ports 0 and 0 is ambiguous: an echo reply, or a type that was not "
                         "exported (--map icmp_type=COLUMN and icmp_code=COLUMN settle it)");
    tuple->sport = (uint16_t)(type | code >> 8);
    tuple->dport = (uint16_t)(code & UINT8_MAX);
    return true;
}

static bool read_port(struct flowid_log *log, enum role role, uint16_t *port)
{
    const char *text = whole_number_of(log, role);
    uint64_t number;

    if (!text)
        return log_fault(log, "no %s (--map %s=COLUMN names its column)", role_name(role), role_name(role));
    if (!flowid_number_parse(text, UINT16_MAX, &number))
        return log_fault(log, "%s is \"%.40s\": %s, in digits alone", role_name(role), text,
                         flowid_error_text(FLOWID_ERROR_PORT));
    *port = (uint16_t)number;
    return true;
}

static bool read_tuple(struct flowid_log *log, struct flowid_tuple *tuple)
{
    const char *src = text_of(log, ROLE_SRC), *dst = text_of(log, ROLE_DST);
    const char *proto =
        text_of(log, ROLE_PROTO) ? whole_number_of(log, ROLE_PROTO) : log->options.default_proto;

    for (enum role role = ROLE_SRC; role <= ROLE_ICMP_CODE; role++)
        if (log->fields[role].is_contradicted)
            return log_fault(log, "two columns give different values for %s (--map %s=COLUMN picks one)",
                             role_name(role), role_name(role));
    if (!src || !dst)
        return log_fault(log, "no %s address", src ? "destination" : "source");
    if (!proto)
        return log_fault(log,
                         "no protocol (--map proto=COLUMN names its column, and --proto gives one for all)");

    enum flowid_error error = flowid_tuple_parse(proto, src, dst, NULL, NULL, tuple);
    if (error == FLOWID_ERROR_PROTOCOL)
        return log_fault(log, "proto is \"%.40s\": %s", proto, flowid_error_text(error));
    if (error && error != FLOWID_ERROR_NO_PORTS)
        return log_fault(log, "\"%.60s\" to \"%.60s\": %s", src, dst, flowid_error_text(error));
    if (flowid_proto_is_icmp(tuple->proto))
        return read_icmp(log, tuple);
    return !error || (read_port(log, ROLE_SPORT, &tuple->sport) && read_port(log, ROLE_DPORT, &tuple->dport));
}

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
    record->is_alert = (kind && spells(span_of_text(kind), "alert")) ||
                       (signature && (signature->rank > RANK_VAGUE || (!kind && is_from_zeek(log))));
    if (!record->is_alert)
        return;
    record->signature = text_of(log, ROLE_SIGNATURE);
    record->has_signature_id = read_count(log, ROLE_SIGNATURE_ID, &record->signature_id);
    record->has_severity = read_count(log, ROLE_SEVERITY, &record->severity);
}

static bool has_address(const struct flowid_log *log, enum role role)
{
    const struct meaning *meaning = log->fields[role].meaning;
    return meaning &&
           (meaning->rank > RANK_VAGUE || log->fields[role == ROLE_SRC ? ROLE_DST : ROLE_SRC].meaning);
}

void fields_interpret(struct flowid_log *log)
{
    struct flowid_log_record *record = &log->record;
    const char *logged = text_of(log, ROLE_ID);

    if (log->fields[ROLE_ID].is_contradicted)
        log_fault(log, "two columns give different Community IDs (--map community_id=COLUMN picks one)");
    else if (logged)
        fields_add_ids(log, (struct flowid_span){(const uint8_t *)logged, strlen(logged)}, true);
    record->id_was_logged = log->ids.size > 0;
    bool has_addresses = has_address(log, ROLE_SRC) || has_address(log, ROLE_DST);
    if (record->kind == FLOWID_LOG_UNREADABLE || !(record->id_was_logged || has_addresses))
        return;

    /* With a logged ID, the tuple is only a bonus. */
    record->has_tuple = has_addresses && read_tuple(log, &record->tuple);
    if (!record->id_was_logged && !record->has_tuple)
        return;
    if (!record->id_was_logged) {
        struct flowid_digest id = flowid_community_id(&record->tuple, log->options.seed);
        buffer_append(&log->ids, &id, sizeof id);
    }
    record->kind = FLOWID_LOG_FLOW;
    record->fault = NULL;
    record->ids = (const struct flowid_digest *)log->ids.data;
    record->id_count = log->ids.size / sizeof *record->ids;
    read_details(log);
}

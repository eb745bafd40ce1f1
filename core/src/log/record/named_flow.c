/* A tuple from the values whose names are known, whatever format they came in. */

#include "log/record/named_flow.h"
#include "log/infer/icmp_ports.h"
#include "log/infer/vocabulary.h"
#include "log/record/record.h"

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
    bool is_trusted = has_own_columns || is_from_zeek(log);
    if (!is_trusted && (type || code) && !icmp_from_ports(tuple, (unsigned)type, (unsigned)code))
        return log_fault(
            log,
            "\"%.20s\" and \"%.20s\" are no ICMP type and code that IANA has assigned, and may be an "
            "echo's identifier (--map icmp_type=COLUMN and icmp_code=COLUMN settle it)",
            first, second);
    if (!type && !code && !is_trusted)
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

static bool is_nonzero(const struct flowid_log *log, enum role role)
{
    const char *text = text_of(log, role);
    return text && is_digit((uint8_t)text[0]) && text[strspn(text, "0.")];
}

static const char *proto_text(const struct flowid_log *log)
{
    const char *path = text_of(log, ROLE_ZEEK_PATH);

    if (text_of(log, ROLE_PROTO) || log->options.default_proto)
        return text_of(log, ROLE_PROTO) ? whole_number_of(log, ROLE_PROTO) : log->options.default_proto;
    int implied =
        path && is_from_zeek(log) ? proto_of_zeek_log(span_of_text(path)) : log->columns.implied_proto;
    return implied < 0 ? NULL : flowid_proto_name((uint8_t)implied);
}

static bool read_tuple(struct flowid_log *log, struct flowid_tuple *tuple)
{
    const char *src = text_of(log, ROLE_SRC), *dst = text_of(log, ROLE_DST), *proto = proto_text(log);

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
    if (!is_logged_with_ports(tuple->proto) && is_letter((uint8_t)proto[0]) && text_of(log, ROLE_PROTO) &&
        is_nonzero(log, ROLE_SPORT) && is_nonzero(log, ROLE_DPORT))
        return log_fault(log,
                         "proto is \"%.40s\", which has no ports, yet there are some (--map proto=COLUMN "
                         "names the transport's column)",
                         proto);
    if (flowid_proto_is_icmp(tuple->proto))
        return read_icmp(log, tuple);
    return !error || (read_port(log, ROLE_SPORT, &tuple->sport) && read_port(log, ROLE_DPORT, &tuple->dport));
}

static bool has_address(const struct flowid_log *log, enum role role)
{
    const struct meaning *meaning = log->fields[role].meaning;
    return meaning &&
           (meaning->rank > RANK_VAGUE || log->fields[role == ROLE_SRC ? ROLE_DST : ROLE_SRC].meaning);
}

bool read_named_tuple(struct flowid_log *log, struct flowid_tuple *tuple)
{
    return (has_address(log, ROLE_SRC) || has_address(log, ROLE_DST)) && read_tuple(log, tuple);
}

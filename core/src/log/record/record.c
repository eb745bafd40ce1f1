/* The latest record while it is being read: its line, its named values and its fault. */
#include "log/record/record.h"
#include "log/infer/escapes.h"
#include "log/infer/layouts.h"

#include <inttypes.h>

bool log_fault(struct flowid_log *log, const char *format, ...)
{
    char cause[sizeof log->fault.text];
    va_list arguments;

    if (log->record.kind == FLOWID_LOG_UNREADABLE)
        return false;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    log->record.kind = FLOWID_LOG_UNREADABLE;
    log->record.fault = log->fault.text;
    return fail(&log->fault, "%s: line %" PRIu64 ": %s", log->name, log->record.line, cause);
}

bool log_take_line(struct flowid_log *log, struct flowid_span *content)
{
    struct line line = text_line(&log->text, 0);
    bool was_mid_line = log->is_mid_line;

    *content = (struct flowid_span){text_window(&log->text).data, line.end};
    log->size = line.next;
    log->next_line += line.next > line.end;
    log->is_mid_line = line.is_too_long;
    if (line.is_too_long && !was_mid_line)
        return log_fault(log, "longer than the limit of %d bytes", FLOWID_LOG_MAX_RECORD);
    if (!was_mid_line && trimmed(*content).size)
        return true;
    log->record.kind = FLOWID_LOG_TEXT;
    return false;
}

static bool means_none(struct flowid_span value)
{
    static const char *const words[] = {"",   "-",   "(empty)", "null", "none",
                                        "na", "n/a", "nan",     "#n/a", "\\n"};

    if (value.size >= sizeof "(empty)" ||
        (value.size &&
         (is_digit(value.data[0]) || (is_letter(value.data[0]) && lower_case(value.data[0]) != 'n'))))
        return false;
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (spells(value, words[i]))
            return true;
    return false;
}

bool fields_offer(struct flowid_log *log, const struct meaning *meaning, struct flowid_span value)
{
    struct field *field = &log->fields[meaning->role];

    value = trimmed(value);
    if (means_none(value))
        return false;
    if (meaning->role == ROLE_POINT)
        points_offer(&log->points, meaning, value);
    if (log->values.failed || (field->meaning && field->meaning->rank > meaning->rank))
        return true;
    if (field->meaning && field->meaning->rank == meaning->rank) {
        const char *known = text_of(log, meaning->role);
        field->is_contradicted |= strlen(known) != value.size || memcmp(known, value.data, value.size) != 0;
        return true;
    }
    *field = (struct field){meaning, log->values.size, false};
    uint8_t *copy = buffer_extend(&log->values, value.size + 1);
    if (!copy)
        return true;
    *(uint8_t *)copy_bytes(copy, value.data, value.size) = '\0';
    /* A NUL must not cut a value down to something that parses. */
    for (uint8_t *at = copy; (at += strlen((char *)at)) < copy + value.size;)
        *at = '?';
    return true;
}

/* Three zeros would be ambiguous, and stay an error. */
char *whole_number_of(const struct flowid_log *log, enum role role)
{
    char *text = text_of(log, role);
    char *point = text ? text + strspn(text, "0123456789") : NULL;

    if (point && point > text && (*point == '.' || *point == ',') &&
        (strcmp(point + 1, "0") == 0 || strcmp(point + 1, "00") == 0))
        *point = '\0';
    return text;
}

bool is_from_zeek(const struct flowid_log *log)
{
    const struct meaning *src = log->fields[ROLE_SRC].meaning;
    return log->columns.is_zeek || (src && strstr(src->name, "origh"));
}

int proto_of_zeek_log(struct flowid_span path)
{
    static const char *const over_tcp[] = {"http",        "ssh",   "smtp",       "ftp",
                                           "irc",         "mysql", "postgresql", "smb_files",
                                           "smb_mapping", "socks", "rfb",        "websocket"};
    static const char *const over_udp[] = {"ntp", "radius", "quic"};

    for (size_t i = 0; i < COUNT_OF(over_tcp); i++)
        if (spells(path, over_tcp[i]))
            return FLOWID_PROTO_TCP;
    for (size_t i = 0; i < COUNT_OF(over_udp); i++)
        if (spells(path, over_udp[i]))
            return FLOWID_PROTO_UDP;
    return -1;
}

bool is_from_monitor(const struct flowid_log *log)
{
    const struct meaning *kind = log->fields[ROLE_EVENT_KIND].meaning;
    return is_from_zeek(log) || (kind && kind->rank == RANK_EXACT && log->fields[ROLE_FLOW_ID].meaning);
}

int default_proto_of(const struct flowid_log *log)
{
    uint8_t proto;
    return log->options.default_proto && flowid_proto_parse(log->options.default_proto, &proto) == FLOWID_OK
               ? proto
               : log->columns.implied_proto;
}

static void take_detail(void *context, const struct meaning *meaning, struct flowid_span value)
{
    struct flowid_log *log = context;
    size_t before = log->values.size;

    /* An ID is found by its looks, as its name may be that of another thing, or cut off from it. */
    if (meaning->role == ROLE_ID)
        return;
    /* Only a real key or column says what to search for. */
    if (meaning->role == ROLE_WHERE || meaning->role == ROLE_POINT)
        return;
    fields_offer(log, meaning, value);
    for (size_t i = before; i < log->values.size; i++)
        log->values.data[i] = log->values.data[i] == INNER_QUOTE ? '"' : log->values.data[i];
}

void gather(struct flowid_log *log, bool wants_details, struct buffer *sightings)
{
    struct lexing lexing = {&log->names,  &log->tokens, &log->scratch,
                            &log->stamps, sightings,    wants_details ? take_detail : NULL,
                            log};

    tokens_clear(&log->tokens);
    stamps_clear(&log->stamps);
    log->is_gathered = true;
    if (log->is_row)
        log->format->gather(log, &lexing);
    else if (log->loose_text.size)
        lex_record(&lexing, log->loose_text);
}

bool names_a_flow(struct flowid_log *log, struct flowid_span text)
{
    tokens_clear(&log->tokens);
    lex_record(&(struct lexing){.names = &log->names, &log->tokens, &log->scratch}, text);
    candidates_make(&log->candidates, &log->tokens, -1);
    bool has_flow = log->candidates.count;
    log->candidates.count = 0;
    return has_flow;
}

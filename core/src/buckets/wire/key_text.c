/* A key in words, and as an expression or a display filter for its packets. */
#include <flowid/buckets_key.h>

#include "support/times.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    TERM_SIZE = 160
};

enum end {
    EITHER_END,
    SOURCE,
    DESTINATION,
};

struct syntax {
    void (*address)(char *text, enum end end, struct flowid_span address);
    void (*port)(char *text, enum end end, uint16_t port);
    void (*times)(char *text, int64_t start, int64_t end);
};

static bool has_local_port(const struct flowid_criterion *criterion)
{
    return criterion->port_is_local || flowid_criterion_is_local(criterion);
}

static char *address_text(struct flowid_span address, char text[FLOWID_ADDRESS_TEXT_SIZE])
{
    return flowid_address_format(address.data, (uint8_t)address.size, text);
}

char *flowid_key_describe(const struct flowid_criterion *criterion, const uint8_t *key,
                          char text[FLOWID_KEY_DESCRIPTION_SIZE])
{
    const char *direction = criterion->outbound_only ? "outbound to " : "";
    char value[FLOWID_KEY_TEXT_SIZE];
    struct flowid_key_parts parts;

    if (flowid_key_split(criterion, key, &parts) || !criterion->has_address || !criterion->has_port)
        snprintf(text, FLOWID_KEY_DESCRIPTION_SIZE, "%s %s", criterion->name,
                 flowid_key_format(criterion, key, value));
    else
        snprintf(text, FLOWID_KEY_DESCRIPTION_SIZE, "%s%s address %s, %s port %u", direction,
                 flowid_criterion_is_local(criterion) ? "local" : "remote",
                 address_text(parts.address, value), has_local_port(criterion) ? "local" : "remote",
                 parts.port);
    return text;
}

static const char *const expression_ends[] = {"", "src ", "dst "};

static void expression_address(char *text, enum end end, struct flowid_span address)
{
    snprintf(text, TERM_SIZE, "%shost %s", expression_ends[end],
             address_text(address, (char[FLOWID_ADDRESS_TEXT_SIZE]){0}));
}

static void expression_port(char *text, enum end end, uint16_t port)
{
    snprintf(text, TERM_SIZE, "%sport %u", expression_ends[end], port);
}

static void expression_times(char *text, int64_t start, int64_t end)
{
    char first[TIME_TEXT_SIZE], last[TIME_TEXT_SIZE];

    /* The text has whole microseconds, so the end is rounded up. */
    snprintf(text, TERM_SIZE, "after %s and before %s", format_time(start, first),
             format_time(time_plus(end, 999), last));
}

static void filter_address(char *text, enum end end, struct flowid_span address)
{
    static const char *const fields[] = {"addr", "src", "dst"};

    snprintf(text, TERM_SIZE, "%s.%s == %s", address.size == FLOWID_IPV4_SIZE ? "ip" : "ipv6", fields[end],
             address_text(address, (char[FLOWID_ADDRESS_TEXT_SIZE]){0}));
}

static void filter_port(char *text, enum end end, uint16_t port)
{
    static const char *const fields[] = {"port", "srcport", "dstport"};

    snprintf(text, TERM_SIZE, "(tcp.%s == %u or udp.%s == %u)", fields[end], port, fields[end], port);
}

static void filter_times(char *text, int64_t start, int64_t end)
{
    start = start > 0 ? start : 0;
    end = end > 0 ? end : 0;
    snprintf(text, TERM_SIZE,
             "frame.time_epoch >= %" PRId64 ".%09" PRId64 " and frame.time_epoch < %" PRId64 ".%09" PRId64,
             start / FLOWID_SECOND, start % FLOWID_SECOND, end / FLOWID_SECOND, end % FLOWID_SECOND);
}

static char *append(char *at, const char *before, const char *term, const char *after)
{
    return copy_text(copy_text(copy_text(at, before), term), after);
}

/* The terms for packets that have the key's address, or its lone port, at `end`. */
static char *append_key(char *at, const struct syntax *syntax, const struct flowid_criterion *criterion,
                        const struct flowid_key_parts *parts, enum end end)
{
    char term[TERM_SIZE];

    if (criterion->has_address) {
        syntax->address(term, end, parts->address);
        at = append(at, "", term, criterion->has_port ? " and " : "");
    }
    if (criterion->has_port) {
        syntax->port(term,
                     !criterion->port_is_local ? end
                     : end == SOURCE           ? DESTINATION
                                               : SOURCE,
                     parts->port);
        at = copy_text(at, term);
    }
    return at;
}

static char *write_selection(const struct syntax *syntax, const struct flowid_criterion *criterion,
                             const uint8_t *key, int64_t start, int64_t end, char *text)
{
    struct flowid_key_parts parts;
    char times[TERM_SIZE], *at = text;

    *text = '\0';
    if (flowid_key_split(criterion, key, &parts))
        return text;
    if (criterion->outbound_only) {
        at = append_key(at, syntax, criterion, &parts, DESTINATION);
    } else if (criterion->has_address && criterion->has_port) {
        at = append_key(copy_text(at, "(("), syntax, criterion, &parts, DESTINATION);
        at = append_key(copy_text(at, ") or ("), syntax, criterion, &parts, SOURCE);
        at = copy_text(at, "))");
    } else {
        at = append_key(at, syntax, criterion, &parts, EITHER_END);
    }
    syntax->times(times, start, end);
    *append(at, " and ", times, "") = '\0';
    return text;
}

char *flowid_key_expression(const struct flowid_criterion *criterion, const uint8_t *key, int64_t start,
                            int64_t end, char text[FLOWID_KEY_EXPRESSION_SIZE])
{
    static const struct syntax syntax = {expression_address, expression_port, expression_times};
    return write_selection(&syntax, criterion, key, start, end, text);
}

char *flowid_key_display_filter(const struct flowid_criterion *criterion, const uint8_t *key, int64_t start,
                                int64_t end, char text[FLOWID_KEY_EXPRESSION_SIZE])
{
    static const struct syntax syntax = {filter_address, filter_port, filter_times};
    return write_selection(&syntax, criterion, key, start, end, text);
}

/* Reads the record once more, keeping each value's name and text, and says what became of each. */
#include "log/explain.h"

#include "log/infer/vocabulary.h"
#include "log/record/readings.h"
#include "log/record/record.h"
#include "log/record/record_times.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    MEANING_SIZE = 80,
    SHOWN_CHOICES = 8,
};

FLOWID_PRINTF(2, 3) static void add_line(struct buffer *text, const char *format, ...)
{
    char line[1024];
    va_list arguments;

    va_start(arguments, format);
    word_safely(line, sizeof line, format, arguments);
    va_end(arguments);
    buffer_append(text, line, strlen(line));
    buffer_append_byte(text, '\n');
}

static const char *word_part(const struct label *label, const char *part, char meaning[MEANING_SIZE])
{
    static const char *const sides[] = {"",        "",        "source ",     "destination ",
                                        "client ", "server ", "originator ", "responder ",
                                        "local ",  "remote "};

    snprintf(meaning, MEANING_SIZE, "%s%s%s", sides[label->side], part,
             label->is_translated ? " at another stage, such as after NAT"
             : label->is_observer ? " of a device on the way"
                                  : "");
    return meaning;
}

static const char *word_stamp(const struct stamp *stamp, const struct taken_stamps *taken)
{
    static const char *const uses[] = {"", "the record's time", "start", "end", "duration"};

    for (enum timing timing = TIMING_DURATION; timing > TIMING_NONE; timing--)
        if (taken->of[timing] &&
            (taken->of[timing] == stamp || (!taken->of[timing]->spot.position && stamp->timing == timing &&
                                            stamp->value == taken->of[timing]->value &&
                                            stamp->date.clock == taken->of[timing]->date.clock)))
            return uses[timing];
    return stamp->standing == STANDING_FOREIGN ? "a time of something else"
           : stamp->form == STAMP_LENGTH       ? "a duration, not taken"
                                               : "a time, not taken";
}

/* NULL if it was taken for nothing. */
static const char *meaning_at(const struct flowid_log *log, const struct taken_stamps *taken,
                              uint32_t position, char meaning[MEANING_SIZE])
{
    const struct tokens *tokens = &log->tokens;

    for (const struct address_token *address = tokens->addresses;
         address < tokens->addresses + tokens->address_count; address++)
        if (address->spot.position == position)
            return word_part(&address->label,
                             is_net(address)            ? "net"
                             : address->port == NO_PORT ? "address"
                                                        : "address and port",
                             meaning);
    for (const struct number_token *port = tokens->ports; port < tokens->ports + tokens->port_count; port++)
        if (port->spot.position == position)
            return word_part(&port->label, port->label.kind == LABEL_PORT ? "port" : "port, perhaps",
                             meaning);
    for (const struct proto_token *proto = tokens->protos; proto < tokens->protos + tokens->proto_count;
         proto++)
        if (proto->position == position)
            return "protocol";
    for (const struct stamp *stamp = log->stamps.list; stamp < log->stamps.list + log->stamps.count; stamp++)
        if (stamp->spot.position == position)
            return word_stamp(stamp, taken);
    for (const struct number_token *number = tokens->numbers; number < tokens->numbers + tokens->number_count;
         number++)
        if (number->spot.position == position && log->candidates.count &&
            (number->value == log->candidates.tuples[0].sport ||
             number->value == log->candidates.tuples[0].dport))
            return "port, by its place";
    return NULL;
}

static const char *meaning_by_name(struct flowid_log *log, const char *name)
{
    struct heading heading = heading_of(&log->names, span_of_text(name));
    const struct meaning *meaning = heading.meaning;

    if (heading.label.is_ignored)
        return "ignored";
    if (heading.label.kind == LABEL_PROTO)
        return "protocol again, or nothing";
    if (heading.label.timing == TIMING_ZONE)
        return "zone";
    if (heading.label.kind == LABEL_ICMP_TYPE || heading.label.kind == LABEL_ICMP_CODE)
        return heading.label.kind == LABEL_ICMP_TYPE ? "ICMP type" : "ICMP code";
    if (heading.label.timing == TIMING_MOMENT && log->stamps.count)
        return "part of a time, or nothing";
    return meaning && meaning->role >= ROLE_ID && !is_about_time(meaning->role) &&
                   log->fields[meaning->role].meaning == meaning
               ? role_name(meaning->role)
               : "nothing";
}

static void add_values(struct flowid_log *log, const struct buffer *sightings,
                       const struct taken_stamps *taken, struct buffer *text)
{
    const struct sighting *first = (const struct sighting *)sightings->data;
    char words[MEANING_SIZE];

    for (size_t i = 0; i < sightings->size / sizeof *first; i++) {
        const struct sighting *sighting = first + i;
        const char *meaning = meaning_at(log, taken, sighting->position, words);
        if (meaning || *sighting->name)
            add_line(text, "  %-20s %-26s %s", *sighting->name ? sighting->name : "-", sighting->value,
                     meaning ? meaning : meaning_by_name(log, sighting->name));
    }
}

static void add_tuple(struct buffer *text, const char *lead, const struct flowid_tuple *tuple,
                      struct flowid_digest id)
{
    char src[FLOWID_ENDPOINT_TEXT_SIZE], dst[FLOWID_ENDPOINT_TEXT_SIZE], proto[4],
        digest[FLOWID_ID_TEXT_SIZE];

    snprintf(proto, sizeof proto, "%u", tuple->proto);
    add_line(text, "  %s: %s %s -> %s  %s", lead,
             flowid_proto_name(tuple->proto) ? flowid_proto_name(tuple->proto) : proto,
             flowid_endpoint_format(tuple->src, tuple->address_size, tuple->sport, src),
             flowid_endpoint_format(tuple->dst, tuple->address_size, tuple->dport, dst),
             flowid_id_format(&id, FLOWID_BASE64, digest));
}

static int compare_ranks(const void *a, const void *b)
{
    return (int)((const struct partial_reading *)a)->rank - (int)((const struct partial_reading *)b)->rank;
}

static void add_flows(struct flowid_log *log, struct buffer *text)
{
    const struct flowid_log_record *record = &log->record;
    const struct flowid_tuple *candidates;
    size_t count = flowid_log_candidates(log, &candidates);
    struct partial_readings readings;
    char words[READING_TEXT_SIZE];

    if (record->has_tuple && record->id_count == 1)
        add_tuple(text, "flow", &record->tuple, record->ids[0]);
    for (size_t i = 0; i < record->id_count && !(record->has_tuple && record->id_count == 1); i++)
        add_line(text, "  flow: %s", flowid_id_format(&record->ids[i], FLOWID_BASE64, words));
    for (size_t i = 0; i < min_size(count, SHOWN_CHOICES); i++)
        add_tuple(text, record->has_tuple ? "also" : "perhaps", &candidates[i],
                  flowid_community_id(&candidates[i], log->options.seed));
    log_read_partially(log, &readings);
    qsort(readings.list, readings.count, sizeof *readings.list, compare_ranks);
    for (size_t i = 0; i < min_size(readings.count, SHOWN_CHOICES); i++)
        add_line(text, "  partial: %s", format_reading(&readings.list[i], words));
    if (count > SHOWN_CHOICES || readings.count > SHOWN_CHOICES)
        add_line(text, "  and %zu more readings",
                 count + readings.count - min_size(count, SHOWN_CHOICES) -
                     min_size(readings.count, SHOWN_CHOICES));
    if (record->kind != FLOWID_LOG_FLOW)
        add_line(text, "  no certain flow%s%s", record->fault ? ": " : "",
                 record->fault ? record->fault : "");
}

void log_explain(struct flowid_log *log, struct buffer *text)
{
    char first[TIME_TEXT_SIZE], last[TIME_TEXT_SIZE];
    struct buffer sightings = {0};
    struct taken_stamps taken;
    struct flowid_log_time time;
    struct pairs pairs;

    gather(log, false, &sightings);
    pair_endpoints(&log->tokens, &pairs); /* which settles the stages */
    enum flowid_log_timing timing = time_from_stamps(log, &taken, &time);
    add_line(text, "line %llu", (unsigned long long)log->record.line);
    add_values(log, &sightings, &taken, text);
    add_flows(log, text);
    if (timing == FLOWID_LOG_TIMED)
        add_line(text, "  span: %s to %s", format_time(time.first, first), format_time(time.last, last));
    else if (timing)
        add_line(text, "  span: its time names no %s: give %s", timing_lack(timing), timing_remedy(timing));
    else
        add_line(text, "  span: none");
    text->failed |= sightings.failed;
    buffer_release(&sightings);
}

/* Where and how an identifier is added to a line of text, so that the line's own reader still takes it. */
#include "log/format/text_slots.h"

#include <stdio.h>

static size_t count_of(struct flowid_span text, const char *needle)
{
    size_t count = 0;

    for (const uint8_t *at; (at = find_bytes(text, needle, strlen(needle))); count++)
        text = (struct flowid_span){at + 1, (size_t)(text.data + text.size - at - 1)};
    return count;
}

static const uint8_t *find_last(struct flowid_span text, const char *needle)
{
    const uint8_t *last = NULL;

    for (const uint8_t *at; (at = find_bytes(text, needle, strlen(needle))); last = at)
        text = (struct flowid_span){at + 1, (size_t)(text.data + text.size - at - 1)};
    return last;
}

/* The one that parts the most values. A space is in most texts, so it wins only if no other is usual. */
static const char *delimiter_of(struct flowid_span text, size_t values)
{
    static const char *const delimiters[] = {"\t", "|", "; ", ";", ", ", ","};
    const char *best = " ";
    size_t most = values * 2 / 3 > 3 ? values * 2 / 3 : 3;

    for (size_t i = 0; i < COUNT_OF(delimiters); i++) {
        size_t count = count_of(text, delimiters[i]);
        if (count > most + (best[0] == delimiters[i][0] ? most / 4 : 0)) {
            most = count;
            best = delimiters[i];
        }
    }
    return best;
}

struct style {
    size_t offset;
    const char *opening, *separator, *closings[2]; /* around the name and the value */
    bool has_name;
};

static struct style style_of_xml(struct flowid_span text)
{
    const uint8_t *data = find_last(text, "</Data>");

    if (data)
        return (struct style){(size_t)(data - text.data) + strlen("</Data>"),
                              "<Data Name='",
                              "'>",
                              {"</Data>", "</Data>"},
                              true};
    return (struct style){
        (size_t)(find_last(text, "</") - text.data), "<", ">", {"</community_id>", "</flow_hash>"}, true};
}

static struct style style_of(struct flowid_span text)
{
    struct flowid_span bare = trimmed(text);
    size_t equals = count_of(text, "="), colons = count_of(text, ":\""), spaced = count_of(text, ": ");
    struct style style = {text.size, " ", "=", {"", ""}, true};

    if (bare.data[bare.size - 1] == '>' && count_of(text, "</") >= 2)
        return style_of_xml(text);
    if (memchr(text.data, '\n', text.size))
        return (struct style){
            text.size, memchr(text.data, '\r', text.size) ? "\r\n" : "\n", ": ", {"", ""}, true};
    if (count_of(text, "CEF:"))
        return style;
    size_t pairs = equals > colons ? equals : colons;
    style.opening = delimiter_of(text, pairs > spaced ? pairs : spaced);
    if (pairs < 4 && spaced >= 4 && style.opening[0] != ' ')
        style.separator = ": ";
    else if (pairs < 4)
        style.has_name = style.opening[0] == ' ';
    else if (colons > equals || 2 * count_of(text, "=\"") > equals)
        style = (struct style){text.size, style.opening, colons > equals ? ":\"" : "=\"", {"\"", "\""}, true};
    if (!style.has_name && bare.data[0] == '"' && bare.data[bare.size - 1] == '"')
        style = (struct style){text.size, style.opening, "\"", {"\"", "\""}, false};
    else if (!style.has_name)
        style.separator = "";
    return style;
}

void set_text_slots(struct flowid_log *log, struct flowid_span text)
{
    static const char *const names[] = {"community_id", "flow_hash"};
    struct slot *slots[] = {&log->id_slot, &log->hash_slot};
    struct style style = style_of(text);

    for (size_t i = 0; i < COUNT_OF(slots); i++) {
        snprintf(log->slot_texts[i], sizeof log->slot_texts[i], "%s%s%s", style.opening,
                 style.has_name ? names[i] : "", style.separator);
        *slots[i] =
            (struct slot){{style.offset, 0, true}, .before = log->slot_texts[i], .after = style.closings[i]};
    }
    log->id_slot.escapes_equals = style.offset == text.size && count_of(text, "CEF:");
}

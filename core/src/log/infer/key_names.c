/* The extent of a name, looking back from its separator, and of a value, looking on. */

#include "log/infer/key_names.h"
#include "log/infer/escapes.h"
#include "support/strings.h"

enum {
    MAX_TAG = 160,
    MAX_VALUE = 1024,
};

static bool is_in_name(uint8_t byte)
{
    return is_letter(byte) || is_digit(byte) || byte == '_' || byte == '-' || byte == '.' || byte == '@' ||
           byte >= 0x80;
}

static struct flowid_span between(struct flowid_span text, size_t start, size_t end)
{
    return (struct flowid_span){text.data + start, end - start};
}

struct flowid_span name_before(struct flowid_span text, size_t at, size_t words)
{
    size_t limit = at > MAX_NAME ? at - MAX_NAME : 0, end = at, start;

    while (end > limit && (text.data[end - 1] == ' ' || text.data[end - 1] == '\\'))
        end--;
    if (end > limit && is_quote(text.data[end - 1])) {
        uint8_t quote = text.data[--end];
        for (start = end; start > limit && text.data[start - 1] != quote;)
            start--;
        return between(text, start > limit ? start : end, end);
    }
    /* H3C numbers its names: SrcPort(1004)= */
    if (end > limit && text.data[end - 1] == ')') {
        for (start = end - 1; start > limit && is_digit(text.data[start - 1]);)
            start--;
        end = start > limit && text.data[start - 1] == '(' ? start - 1 : end;
    }
    for (start = end; start > limit && is_in_name(text.data[start - 1]);)
        start--;
    /* An earlier word is part of it unless that is the value of the pair before. */
    for (; words > 1 && start < end && start > limit + 1 && text.data[start - 1] == ' '; words--) {
        size_t earlier = start - 1;
        while (earlier > limit && (is_letter(text.data[earlier - 1]) || text.data[earlier - 1] == '-'))
            earlier--;
        uint8_t before = earlier ? text.data[earlier - 1] : ' ';
        if (earlier == start - 1 || before == '=' || before == ':' || is_in_name(before))
            break;
        start = earlier;
    }
    return between(text, start, end);
}

struct flowid_span name_of_tag(struct flowid_span text, size_t at)
{
    size_t limit = at > MAX_TAG ? at - MAX_TAG : 0, start = at;

    while (start > limit && text.data[start - 1] != '<' && text.data[start - 1] != '>')
        start--;
    if (start == limit || text.data[start - 1] != '<' || start == at || !is_letter(text.data[start]) ||
        text.data[at - 1] == '/')
        return between(text, at, at);
    const uint8_t *attribute = find_bytes(between(text, start, at), "ame=", 4);
    if (attribute && is_quote(attribute[4]))
        return value_from(between(text, 0, at), (size_t)(attribute + 4 - text.data), false);
    size_t end = start;
    while (end < at && text.data[end] != ' ')
        end++;
    return between(text, start, end);
}

struct flowid_span value_from(struct flowid_span text, size_t at, bool is_in_tag)
{
    size_t limit = min_size(text.size, at + MAX_VALUE);

    while (at < limit && (text.data[at] <= ' ' || text.data[at] == '[' || text.data[at] == '\\') &&
           text.data[at] != INNER_QUOTE)
        at++;
    uint8_t quote = at < limit && is_quote(text.data[at]) && !is_in_tag ? text.data[at++] : 0;
    size_t end = at;
    for (; end < limit; end++) {
        uint8_t byte = text.data[end];
        if (quote ? byte == quote : is_in_tag ? byte == '<' : byte <= ' ' || strchr(",;|\"]}{", byte))
            break;
    }
    return between(text, at, end);
}

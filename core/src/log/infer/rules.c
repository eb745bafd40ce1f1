/* Tells generator:signature:revision from a time of day, and finds where its message ends. */
#include "log/infer/rules.h"

enum {
    LONGEST_MESSAGE = 1024
};

static void take_message(struct flowid_span text, struct rule *rule)
{
    static const char *const ends[] = {" [**]", " [Classification", " [Priority", " {"};
    size_t start = rule->end + 1;
    struct flowid_span message = {text.data + start, min_size(text.size - start, LONGEST_MESSAGE)};

    for (size_t i = 0; i < COUNT_OF(ends); i++) {
        const uint8_t *found = find_bytes(message, ends[i], strlen(ends[i]));
        if (found) {
            message.size = (size_t)(found - message.data);
            rule->message = message;
            rule->end = start + message.size;
        }
    }
    if (rule->message.size > 3 && message.data[1] == '"' && message.data[message.size - 1] == '"')
        rule->message = (struct flowid_span){message.data + 2, message.size - 3};
}

bool scan_rule(struct flowid_span text, size_t at, struct rule *rule)
{
    struct cursor rest = {text.data + at, text.size - at};
    uint8_t before = at ? text.data[at - 1] : 0;
    size_t sizes[3] = {0};

    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        while (sizes[i] < 20 && rest.left && is_digit(*rest.at))
            sizes[i] += cursor_skip(&rest, 1);
        if (!sizes[i] || (i < 2 && !cursor_accept(&rest, ":")))
            return false;
    }
    *rule = (struct rule){{text.data + at + sizes[0] + 1, sizes[1]},
                          .size = text.size - at - rest.left,
                          .end = text.size - rest.left};
    if (sizes[0] > 3 || sizes[2] > 3 || cursor_accept(&rest, ":.") || before == ':' ||
        (sizes[1] <= 2 && (before != '[' || sizes[2] == 2)))
        return false;
    if (before == '[' && cursor_accept(&rest, "]"))
        take_message(text, rule);
    return true;
}

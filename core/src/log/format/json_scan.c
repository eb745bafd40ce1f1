/* Skips over JSON values. */
#include "log/format/json_scan.h"

uint8_t json_peek(struct cursor *json)
{
    while (json->left && (*json->at == ' ' || *json->at == '\t' || *json->at == '\n' || *json->at == '\r'))
        cursor_skip(json, 1);
    return json->left ? *json->at : 0;
}

bool json_accept(struct cursor *json, uint8_t byte)
{
    return json_peek(json) == byte && cursor_skip(json, 1);
}

/* The content is not checked: logs have stray bytes in strings that no one asks for. */
static bool skip_string(struct cursor *json)
{
    cursor_skip(json, 1);
    for (;;) {
        const uint8_t *start = json->at, *quote = memchr(start, '"', json->left);
        if (!quote)
            return false;
        const uint8_t *backslashes = quote;
        while (backslashes > start && backslashes[-1] == '\\')
            backslashes--;
        cursor_skip(json, (size_t)(quote - start) + 1);
        if ((quote - backslashes) % 2 == 0)
            return true;
    }
}

/* Numbers and words, Python's NaN and Infinity among them. Whoever uses one parses it. */
static bool skip_scalar(struct cursor *json)
{
    const uint8_t *start = json->at;

    for (; json->left; cursor_skip(json, 1)) {
        uint8_t byte = *json->at, letter = byte | 0x20;
        if (!(byte >= '0' && byte <= '9') && !(letter >= 'a' && letter <= 'z') && byte != '-' &&
            byte != '+' && byte != '.')
            break;
    }
    return json->at > start;
}

bool json_name(struct cursor *json, struct flowid_span *text)
{
    if (json_peek(json) != '"')
        return false;
    text->data = json->at;
    if (!skip_string(json))
        return false;
    text->size = (size_t)(json->at - text->data);
    return json_accept(json, ':');
}

/* NOLINTNEXTLINE(misc-no-recursion): `depth` bounds it. */
static bool skip_container(struct cursor *json, unsigned depth)
{
    uint8_t closer = *json->at == '{' ? '}' : ']';
    struct flowid_span ignored;

    if (!depth)
        return false;
    cursor_skip(json, 1);
    if (json_accept(json, closer))
        return true;
    do {
        if ((closer == '}' && !json_name(json, &ignored)) || !json_value(json, depth - 1, &ignored))
            return false;
    } while (json_accept(json, ','));
    return json_accept(json, closer);
}

/* NOLINTNEXTLINE(misc-no-recursion) */
bool json_value(struct cursor *json, unsigned depth, struct flowid_span *text)
{
    uint8_t first = json_peek(json);
    const uint8_t *start = json->at;
    bool is_valid = first == '"'                   ? skip_string(json)
                    : first == '{' || first == '[' ? skip_container(json, depth)
                                                   : skip_scalar(json);

    *text = (struct flowid_span){start, (size_t)(json->at - start)};
    return is_valid;
}

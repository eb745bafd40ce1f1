/* The escapes that hide a record's punctuation when it is wrapped in another. */

#include "log/infer/escapes.h"
#include "support/strings.h"

enum {
    ESCAPE = 0x1b
};

static const struct {
    const char *text;
    uint8_t byte;
} escapes[] = {
    {"\\\"", INNER_QUOTE}, {"\\\\", '\\'}, {"\\/", '/'},      {"\\=", '='},
    {"\\:", ':'},          {"\\t", '\t'},  {"\\n", '\n'},     {"\\r", '\r'},
    {"#011", '\t'},        {"#012", '\n'}, {"#015", '\r'},    {"&quot;", INNER_QUOTE},
    {"&lt;", '<'},         {"&gt;", '>'},  {"&amp;", '&'},    {"%3A", ':'},
    {"[.]", '.'},          {"[:]", ':'},   {"\xc2\xa0", ' '},
};

/* Returns how many bytes it took. */
static size_t put_unescaped(struct flowid_span rest, uint8_t **out)
{
    if (rest.size >= 6 && rest.data[0] == '\\' && rest.data[1] == 'u') {
        int high = hex_byte((const char[]){(char)rest.data[2], (char)rest.data[3]});
        int low = hex_byte((const char[]){(char)rest.data[4], (char)rest.data[5]});
        unsigned code = (unsigned)high << 8 | (unsigned)low;
        if (high >= 0 && low >= 0 && code && (code < 0xd800 || code > 0xdfff)) {
            if (code >= 0x800)
                *(*out)++ = (uint8_t)(0xe0 | code >> 12);
            if (code >= 0x80)
                *(*out)++ = (uint8_t)(code >= 0x800 ? 0x80 | (code >> 6 & 0x3f) : 0xc0 | code >> 6);
            *(*out)++ = (uint8_t)(code >= 0x80 ? 0x80 | (code & 0x3f) : code == '"' ? INNER_QUOTE : code);
            return 6;
        }
    }
    /* A terminal's colours, as grep leaves them. */
    if (rest.size > 2 && rest.data[0] == ESCAPE && rest.data[1] == '[') {
        size_t end = 2;
        while (end + 1 < rest.size && (is_digit(rest.data[end]) || rest.data[end] == ';'))
            end++;
        return end + 1;
    }
    for (size_t i = 0; i < COUNT_OF(escapes); i++) {
        size_t size = strlen(escapes[i].text);
        if (rest.size >= size && memcmp(rest.data, escapes[i].text, size) == 0) {
            *(*out)++ = escapes[i].byte;
            return size;
        }
    }
    *(*out)++ = rest.data[0];
    return 1;
}

static bool may_start_escape(uint8_t byte)
{
    return byte == '\\' || byte == '#' || byte == '&' || byte == '%' || byte == '[' || byte == 0xc2 ||
           byte == ESCAPE;
}

struct flowid_span unescaped(struct flowid_span text, struct buffer *scratch)
{
    size_t at = 0;

    while (at < text.size && !may_start_escape(text.data[at]))
        at++;
    scratch->size = 0;
    if (at == text.size || !buffer_reserve(scratch, text.size))
        return text;
    uint8_t *out = copy_bytes(scratch->data, text.data, at);
    while (at < text.size) {
        if (may_start_escape(text.data[at]))
            at += put_unescaped((struct flowid_span){text.data + at, text.size - at}, &out);
        else
            *out++ = text.data[at++];
    }
    return (struct flowid_span){scratch->data, (size_t)(out - scratch->data)};
}

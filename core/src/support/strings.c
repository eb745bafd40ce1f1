/* Making and searching text. */
#include "support/strings.h"

#include <stdio.h>
#include <stdlib.h>

char *format_text_with(const char *format, va_list arguments)
{
    va_list again;

    va_copy(again, arguments);
    int size = vsnprintf(NULL, 0, format, again);
    va_end(again);
    char *text = size < 0 ? NULL : malloc((size_t)size + 1);
    if (text)
        vsnprintf(text, (size_t)size + 1, format, arguments);
    return text;
}

char *format_text(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    char *text = format_text_with(format, arguments);
    va_end(arguments);
    return text;
}

char *join_path(const char *folder, const char *name)
{
    return format_text("%s%s%s", folder, !*folder || ends_with(folder, "/") ? "" : "/", name);
}

char *shell_word(const char *word)
{
    bool is_plain = *word;
    char *quoted = malloc(strlen("'\\''") * strlen(word) + sizeof "''"), *at = quoted;

    if (!quoted)
        return NULL;
    for (const char *letter = word; *letter; letter++)
        is_plain &= is_letter((uint8_t)*letter) || is_digit((uint8_t)*letter) || strchr("_./:,+-", *letter);
    at = copy_text(at, is_plain ? "" : "'");
    for (; *word; word++)
        at = *word == '\'' ? copy_text(at, "'\\''") : copy_bytes(at, word, 1);
    copy_text(at, is_plain ? "" : "'");
    return quoted;
}

const uint8_t *find_bytes(struct flowid_span haystack, const void *needle, size_t size)
{
    for (size_t at = 0; haystack.size - at >= size; at++) {
        const uint8_t *found =
            memchr(haystack.data + at, *(const uint8_t *)needle, haystack.size - at - size + 1);
        if (!found || memcmp(found, needle, size) == 0)
            return found;
        at = (size_t)(found - haystack.data);
    }
    return NULL;
}

size_t blank_size(struct flowid_span text, bool at_end)
{
    /* No-break space, narrow no-break space, zero-width space, and a byte-order mark from a joined file. */
    static const char *const wide[] = {"\xc2\xa0", "\xe2\x80\xaf", "\xe2\x80\x8b", "\xef\xbb\xbf"};
    uint8_t edge = text.size ? text.data[at_end ? text.size - 1 : 0] : 'x';

    if (edge < 0x80)
        return edge == ' ' || edge == '\t' || edge == '\r' || edge == '\n' || edge == '\x1a';
    for (size_t i = 0; i < COUNT_OF(wide); i++) {
        size_t size = strlen(wide[i]);
        if (size <= text.size && memcmp(text.data + (at_end ? text.size - size : 0), wide[i], size) == 0)
            return size;
    }
    return 0;
}

struct flowid_span trimmed(struct flowid_span text)
{
    for (size_t size; (size = blank_size(text, false));)
        text = (struct flowid_span){text.data + size, text.size - size};
    for (size_t size; (size = blank_size(text, true));)
        text.size -= size;
    return text;
}

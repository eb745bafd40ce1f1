/* The text helpers that C11 lacks. Letters are ASCII's, whatever the locale. */
#ifndef FLOWID_SUPPORT_STRINGS_H
#define FLOWID_SUPPORT_STRINGS_H

#include "support/bytes.h"

#include <stdarg.h>

/* These give text to free, or NULL if there is no memory. */
FLOWID_PRINTF(1, 2) char *format_text(const char *format, ...);
FLOWID_PRINTF(1, 0) char *format_text_with(const char *format, va_list arguments);
char *join_path(const char *folder, const char *name);

/* `word` as one argument of a POSIX shell's command line. */
char *shell_word(const char *word);

/* NULL if it is not there. For short needles. */
const uint8_t *find_bytes(struct flowid_span haystack, const void *needle, size_t size);

static inline struct flowid_span span_of_text(const char *text)
{
    return (struct flowid_span){(const uint8_t *)text, strlen(text)};
}

static inline bool is_digit(uint8_t byte)
{
    return byte >= '0' && byte <= '9';
}

/* Passes one byte if it is among the choices. */
static inline bool cursor_accept(struct cursor *text, const char *choices)
{
    for (; text->left && *choices; choices++)
        if (*text->at == (uint8_t)*choices)
            return cursor_skip(text, 1);
    return false;
}

static inline bool is_letter(uint8_t byte)
{
    return (byte | 0x20) >= 'a' && (byte | 0x20) <= 'z';
}

static inline uint8_t lower_case(uint8_t byte)
{
    return byte >= 'A' && byte <= 'Z' ? byte | 0x20 : byte;
}

/* Whether `text` is `word`, which is in lower case, in any case. */
static inline bool spells(struct flowid_span text, const char *word)
{
    size_t at = 0;

    while (at < text.size && word[at] && lower_case(text.data[at]) == (uint8_t)word[at])
        at++;
    return at == text.size && !word[at];
}

static inline bool ends_with(const char *text, const char *suffix)
{
    return strlen(text) >= strlen(suffix) && strcmp(text + strlen(text) - strlen(suffix), suffix) == 0;
}

/* The most bytes, up to `most`, that the text can be cut to without parting a UTF-8 character. */
static inline size_t whole_characters(struct flowid_span text, size_t most)
{
    size_t size = min_size(text.size, most);

    for (int steps = 0; steps < 3 && size && size < text.size && (text.data[size] & 0xc0) == 0x80; steps++)
        size--;
    return size;
}

/* The size of the blank that the text starts or ends with, or 0. */
size_t blank_size(struct flowid_span text, bool at_end);

/* Takes off blanks, and the no-break and zero-width ones that come with pasted text. */
struct flowid_span trimmed(struct flowid_span text);

static inline bool starts_with(struct flowid_span text, const char *prefix)
{
    return text.size >= strlen(prefix) && memcmp(text.data, prefix, strlen(prefix)) == 0;
}

#endif

/* A text file as UTF-8, whatever it was saved in, and the way back. Other 8-bit encodings pass unchanged. */
#ifndef FLOWID_LOG_RECORD_TEXT_H
#define FLOWID_LOG_RECORD_TEXT_H

#include "io/source.h"
#include "support/buffer.h"
#include "support/strings.h"

enum text_encoding {
    TEXT_8_BIT,
    TEXT_UTF16_LE,
    TEXT_UTF16_BE,
};

struct text {
    struct source *source;
    enum text_encoding encoding;
    struct flowid_span mark; /* the byte-order mark that the file had */
    struct buffer raw;       /* read, but not yet converted */
    struct buffer utf8;
    size_t consumed;
    bool has_ended;
    struct flowid_problem failure; /* empty unless it ended badly */
};

/* Close it even after a failure. The problem has no file name. */
/* Of `content` or, if that is NULL, of the file. */
bool text_open(struct text *text, const char *path, const char *content, struct flowid_problem *problem);
void text_close(struct text *text);

/* What has been read and not consumed. Reading more moves it. */
static inline struct flowid_span text_window(const struct text *text)
{
    return (struct flowid_span){text->utf8.data + text->consumed, text->utf8.size - text->consumed};
}

/* False at the end. */
bool text_read_more(struct text *text);

/* Offsets in the window. */
struct line {
    size_t end;  /* of its content */
    size_t next; /* past its LF, CRLF or CR; equal to `end` at the end of the file, or if it is too long */
    bool is_too_long;
};

/* The line that starts at `start`. It is too long if it would end past FLOWID_LOG_MAX_RECORD. */
struct line text_line(struct text *text, size_t start);

/* Appends UTF-8 in the file's own encoding. */
void text_encode(const struct text *text, struct flowid_span utf8, struct buffer *out);

#endif

/* What the lexer is given, and where it stands in a text. */
#ifndef FLOWID_LOG_INFER_LEXING_H
#define FLOWID_LOG_INFER_LEXING_H

#include "log/infer/stamps.h"

/* A value as it stood in the text, for showing. */
struct sighting {
    uint32_t position;
    char name[40], value[48];
};

struct lexing {
    struct names *names;
    struct tokens *tokens;
    struct buffer *scratch;
    struct stamps *stamps;    /* optional */
    struct buffer *sightings; /* optional */
    /* Optional. Gets the values that are no part of a tuple or a time: signatures, IDs and the like. */
    void (*on_detail)(void *context, const struct meaning *meaning, struct flowid_span value);
    void *context;
};

enum {
    MAX_NESTING = 16, /* deeper objects share the last one's label */
};

struct object {
    struct flowid_span name;
    struct label label;
    bool has_label;
    uint32_t number;
};

struct lexer {
    const struct lexing *lexing;
    struct tokens *tokens;
    struct flowid_span text;
    size_t at;
    const struct heading *given; /* for the first value */
    struct flowid_span name;     /* for the next value, if nothing but quotes and blanks come between */
    size_t name_end;             /* its separator's place; 0 if that was a blank */
    struct flowid_span word;     /* the last token, if that was a word */
    struct flowid_span last_text_value;
    struct object objects[MAX_NESTING];
    size_t depth;
    size_t last_endpoint_end, last_date_end;
    size_t query_end, quotation_start,
        quotation_end; /* of a URL's parameters, and of a quoted value; a client may have chosen their text */
};

static inline uint8_t byte_at(const struct lexer *lexer, size_t at)
{
    return at < lexer->text.size ? lexer->text.data[at] : 0;
}

static inline struct flowid_span rest_of(const struct lexer *lexer)
{
    return (struct flowid_span){lexer->text.data + lexer->at, lexer->text.size - lexer->at};
}

static inline struct object *innermost(struct lexer *lexer)
{
    return &lexer->objects[min_size(lexer->depth, MAX_NESTING - 1)];
}

#endif

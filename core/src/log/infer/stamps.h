/* What a record has that could be a time or a duration, each with what its name says. */
#ifndef FLOWID_LOG_INFER_STAMPS_H
#define FLOWID_LOG_INFER_STAMPS_H

#include "log/infer/tokens.h"
#include "support/dates.h"

enum {
    MAX_STAMPS = 40
};

enum stamp_form {
    STAMP_DATE, /* with a day, a clock or both */
    STAMP_EPOCH,
    STAMP_LENGTH,
};

struct stamp {
    struct date date;
    int64_t value; /* of an epoch or a length */
    uint8_t form, timing, standing;
    bool has_vague_unit; /* a bare number, taken for seconds */
    struct spot spot;
};

struct stamps {
    size_t count;
    char zone[48];   /* the value of a name for a zone */
    bool is_closing; /* a word says that the record was written as its flow ended */
    struct stamp list[MAX_STAMPS];
};

static inline void stamps_clear(struct stamps *stamps)
{
    memset(stamps, 0, offsetof(struct stamps, list));
}

/* As scan_date(), but 0 for what is more likely something else, such as a version. */
size_t scan_stamp(const struct names *names, struct flowid_span text, struct date *date);

/* A day and a clock that come apart become one stamp. */
void stamps_add_date(struct stamps *stamps, const struct date *date, struct label label, struct spot spot);

/* Takes the number or length that `text` starts with, if its label allows. Returns its size, or 0. */
size_t stamps_add_number(struct stamps *stamps, struct flowid_span text, struct label label,
                         struct spot spot);

#endif

/* The state of an open log. A format cuts the text into records, and offers the values whose names are known.
 * interpret.c makes a flow of those or, failing that, infers one from the tokens in the record's text. */
#ifndef FLOWID_LOG_RECORD_STATE_H
#define FLOWID_LOG_RECORD_STATE_H

#include "log/infer/candidates.h"
#include "log/infer/lexer.h"
#include "log/record/points.h"
#include "log/record/text.h"
#include "support/zone.h"

struct field {
    const struct meaning *meaning; /* NULL if the record has no value for this role */
    size_t value;                  /* offset of its text in `values` */
    bool is_contradicted;
};

/* A place in the record's bytes. */
struct place {
    size_t offset, size;
    bool exists;
};

/* Where an identifier goes when the record is annotated. */
struct slot {
    struct place place;         /* the bytes that it replaces, often none */
    size_t delimiters_before;   /* of a table */
    const char *before, *after; /* text around it, or NULL */
    const char *instead; /* what is written if the record has no such identifier, or NULL for nothing */
    bool escapes_equals; /* as CEF must */
};

struct log_format {
    /* Whether the line starts this format. May set up the log's state for it. */
    bool (*recognise)(struct flowid_log *log, struct flowid_span line);
    /* Reads the record at the start of the window: sets `size`, and its kind or its fields and slots. */
    void (*read)(struct flowid_log *log);
    /* Optional. Finds the tokens of a record that is not simply a text. */
    void (*gather)(struct flowid_log *log, const struct lexing *lexing);
    bool has_titles; /* lines above its start are not broken records */
};

/* Of CSV, TSV and Zeek. */
struct columns {
    struct buffer names;  /* struct heading */
    struct buffer header; /* to know it when it comes again */
    size_t count, known_count;
    char delimiter[3];
    bool is_zeek, is_quoted, has_id, has_hash, has_proto, has_tuple;
    bool has_loose_times; /* a column of times is known only by its words, or shares its role */
    bool is_in_summary;   /* below the rows */
    bool has_stages;      /* there are addresses or ports after NAT, or the like */
    int implied_proto;    /* by the name of a Zeek log; or -1 */
};

/* One record of several in a JSON value, by offsets from that value's start. */
struct part {
    size_t start, end;
};

/* What one line or one JSON document holds, while it is being handed out. */
struct parts {
    struct buffer list; /* struct part */
    struct buffer rest; /* the text between them */
    size_t next, taken, size;
    uint64_t lines_after;
};

/* Whether a tuple that is inferred from the record's text may be written down, or only searched for. */
enum trust {
    TRUST_FULLY,
    TRUST_FOR_CANDIDATES, /* it is broken, so it may have been cut in the middle of a value */
};

/* Completes a record from other logs. */
struct joining {
    bool (*join)(struct flowid_log *log, struct flowid_problem *problem);
    struct flowid_log_links *links;
};

struct flowid_log {
    const char *name, *path, *content; /* the content is that of a pasted text, or NULL */
    struct flowid_log_options options;
    struct names names;
    struct text text;
    const struct log_format *format;
    size_t title_lines;
    uint64_t next_line;
    struct columns columns;
    struct parts parts;
    bool is_mid_line;      /* in the rest of a line that was too long */
    bool is_json_document; /* pretty-printed or in an array, rather than one record a line */
    bool needs_a_flow;     /* nothing has shown yet that it is a log at all */

    bool takes_partial; /* so that a log with no whole flow is still a log */
    bool has_partial;   /* a record has named a host, and no flow */

    struct zone zone;
    int year;
    struct zone named_zone; /* the latest that a record has named */
    char zone_name[sizeof(((struct stamps *)0)->zone)];
    bool has_looked_ahead; /* for the order of its dates */
    bool has_seed;
    uint16_t seed;
    unsigned seed_trials;
    struct flowid_problem first_sight;
    struct joining joining;

    /* The latest record. */
    struct flowid_log_record record;
    size_t size;
    struct field fields[ROLE_COUNT];
    struct points points;
    struct slot id_slot, hash_slot;
    struct buffer values, ids;
    struct flowid_problem fault;
    struct flowid_span loose_text; /* in the window */
    size_t sound_size;             /* how far its JSON made sense */
    bool is_row, is_free_text;
    bool doubts_id;        /* no seed makes it from the tuple */
    bool wants_text_slots; /* they are worked out only for annotating */
    enum trust trust;
    const char *caveat;
    struct buffer scratch;
    bool is_inferred; /* its tuples come from its tokens, and not from names that are known */
    bool is_gathered; /* the tokens and the stamps are this record's */
    struct tokens tokens;
    struct stamps stamps;
    struct candidates candidates; /* of a flow, its own tuple is the first */
    char slot_texts[2][48];

    struct buffer annotated;
    bool has_written_mark;
};

#endif

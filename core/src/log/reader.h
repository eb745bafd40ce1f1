/* A format cuts the text into records and offers their values; fields.c makes a flow of those. */
#ifndef FLOWID_LOG_READER_H
#define FLOWID_LOG_READER_H

#include "log/names.h"
#include "log/text.h"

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
};

struct log_format {
    /* Whether the line starts this format. May set up the log's state for it. */
    bool (*recognise)(struct flowid_log *log, struct flowid_span line);
    /* Reads the record at the start of the window: sets `size`, and its kind or its fields and slots. */
    void (*read)(struct flowid_log *log);
    bool has_titles; /* lines above its start are not broken records */
};

extern const struct log_format json_format, zeek_format, table_format, id_list_format;

/* Of CSV, TSV and Zeek. */
struct columns {
    struct buffer meanings; /* a pointer per column */
    struct buffer header;   /* to know it when it comes again */
    size_t count, known_count;
    char delimiter[3];
    bool is_zeek, is_quoted, has_id, has_hash, has_proto;
};

struct flowid_log {
    const char *name;
    struct flowid_log_options options;
    struct names names;
    struct text text;
    const struct log_format *format;
    size_t title_lines;
    uint64_t next_line;
    bool is_mid_line; /* in the rest of a line that was too long */
    struct columns columns;
    bool is_json_document; /* pretty-printed or in an array, rather than one record a line */

    /* The latest record. */
    struct flowid_log_record record;
    size_t size;
    struct field fields[ROLE_COUNT];
    struct slot id_slot, hash_slot;
    struct buffer values, ids;
    struct flowid_problem fault;

    struct buffer annotated;
    bool has_written_mark;
};

/* Makes the record unreadable, unless it already is. Returns false. */
FLOWID_PRINTF(2, 3) bool log_fault(struct flowid_log *log, const char *format, ...);

/* Takes the first line as the record, and gives its content. False, with the record settled, if the line is
 * blank or too long. */
bool log_take_line(struct flowid_log *log, struct flowid_span *content);

/* ---- fields.c ---- */

/* Returns false if the value is blank or a word for "none". */
bool fields_offer(struct flowid_log *log, const struct meaning *meaning, struct flowid_span value);

/* Makes the record from what was offered. */
void fields_interpret(struct flowid_log *log);

/* Adds every ID among the words of `text`. If `is_strict`, any other word is a fault. */
void fields_add_ids(struct flowid_log *log, struct flowid_span text, bool is_strict);

#endif

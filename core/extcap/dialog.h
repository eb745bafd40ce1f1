/* The fields of the interface's dialog, as Wireshark's arguments fill them. */
#ifndef FLOWID_EXTCAP_DIALOG_H
#define FLOWID_EXTCAP_DIALOG_H

#include "support/buffer.h"

/* Those from FIRST_SETTING on are settings of the query by the same name. */
enum {
    ARCHIVE,
    BROWSED,
    QUERY,
    INDEX_DIR,
    DECODE_AS,
    DEDUPE,
    FIRST_SETTING,
    FIELD_COUNT = FIRST_SETTING + 7,
};

struct field {
    const char *name, *label, *tooltip, *group, *type;
    const char *value; /* or NULL */
};

struct request {
    const char *action, *fifo, *capture_filter; /* any may be NULL */
    struct field fields[FIELD_COUNT];
    struct buffer more_paths; /* const char *: what else Windows made of a wildcard in the archive's name */
};

void read_arguments(struct request *request, int argc, char **argv);
void describe_dialog(void);

/* Appends a line, with the labels of fields in the place of the command's options. */
void append_in_dialog_words(const char *text, struct buffer *lines);

#endif

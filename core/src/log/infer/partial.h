/* The ways to read a record that has only part of a tuple, as expressions. */
#ifndef FLOWID_LOG_INFER_PARTIAL_H
#define FLOWID_LOG_INFER_PARTIAL_H

#include "log/infer/tokens.h"

enum {
    MAX_READINGS = 96,
    READING_TEXT_SIZE = 512,
};

/* What is known of one end of a flow. */
struct half {
    const struct address_token *address; /* or NULL */
    int32_t port;                        /* or NO_PORT */
};

struct partial_reading {
    struct half halves[2];
    int32_t loose_port; /* at either end; or NO_PORT */
    int proto;          /* or -1 */
    uint32_t rank;      /* the most specific have the least */
};

struct partial_readings {
    size_t count;
    struct partial_reading list[MAX_READINGS];
};

/* Whether there is an address that names a host or a net. */
bool names_a_host(const struct tokens *tokens);

/* The readings point into the tokens. `default_proto` is for a record that names none, or -1. */
void read_partially(const struct tokens *tokens, int default_proto, struct partial_readings *readings);

/* An expression that takes both directions. Returns `text`. */
char *format_reading(const struct partial_reading *reading, char text[READING_TEXT_SIZE]);

#endif

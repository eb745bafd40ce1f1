/* Options are tables: one row gives an option its parsing and its line of help. */
#ifndef FLOWID_CLI_OPTIONS_H
#define FLOWID_CLI_OPTIONS_H

#include "cli.h"

#include <flowid/flow_hash.h>
#include <flowid/log.h>

/* Stores `text` at `target`. Returns NULL, or what is wrong with it. */
typedef const char *option_parser(const char *text, void *target);

struct cli_option {
    const char *name; /* NULL ends a table */
    char letter;
    const char *argument; /* NULL for a flag */
    option_parser *parse;
    void *target;
    const char *help;
};

struct strings {
    const char **list;
    size_t count;
};

option_parser parse_flag;      /* bool */
option_parser parse_text;      /* const char * */
option_parser parse_repeated;  /* struct strings */
option_parser parse_argument;  /* none: it counts among the arguments that are not options */
option_parser parse_count;     /* uint32_t */
option_parser parse_seconds;   /* int64_t, in nanoseconds; from a millisecond to a year */
option_parser parse_decimal;   /* double, not negative */
option_parser parse_id_seed;   /* uint16_t */
option_parser parse_no_base64; /* enum flowid_encoding */

/* The first part of the row for an option that is a setting of the query. */
option_parser parse_setting; /* its name */
#define QUERY_OPTION(name, argument) name, 0, argument, parse_setting, name

/* The command's one query. Sealing it may change the seed, and dies on failure. */
struct flowid_query *the_query(void);
void seal_query(void);

struct usage {
    const char *name;  /* "buckets scan" */
    const char *intro; /* the usage line and what the command does */
    const char *outro; /* notes and examples */
    const struct cli_option *tables[14];
};

/* Exits on --help, --version or a mistake. Returns the arguments that are not options. */
struct strings parse_options(const struct usage *usage, int argc, char **argv);

FLOWID_PRINTF(2, 3) _Noreturn void die_of_usage(const struct usage *usage, const char *format, ...);

/* ---- Groups that several commands have ---- */

extern struct id_settings {
    uint16_t seed;
    enum flowid_encoding encoding;
    struct flowid_hash_key hash_key;
} id_settings;

extern const struct cli_option id_options[];

#endif

/* The options that say which packets a command is about. */
#ifndef FLOWID_CLI_OPTIONS_SELECTORS_H
#define FLOWID_CLI_OPTIONS_SELECTORS_H

#include "options/search_options.h"

#define SELECTOR_HELP                                                                                        \
    "A SELECTOR is --id, --hash, --line, --from or --where; give any number. --where, --after, --before "    \
    "and\n"                                                                                                  \
    "-f narrow what the others take, and select by themselves if there are no others.\n"

#define EXPRESSION_HELP                                                                                      \
    "An EXPR has tcpdump's words, and sees through tags, tunnels and fragments: [src|dst] host A,\n"         \
    "[src|dst] net A/N, [tcp|udp|sctp] [src|dst] port N or portrange N-M, tcp, udp, sctp, icmp, icmp6, ip, " \
    "ip6,\n"                                                                                                 \
    "proto N, vlan N, id ID, after TIME and before TIME, joined by and, or, not and parentheses.\n"

extern const struct cli_option selector_options[], index_options[];

/* For a usage's tables. */
#define SELECTOR_OPTIONS selector_options, time_options, window_options, log_time_options, log_options

bool has_selectors(void);

/* As --line does. */
void add_line_selector(const char *text);

/* For a listing: if it was of a selection, says what that missed. */
void explain_selection(struct flowid_search *search);

/* Dies if `output` is one of the logs. */
void refuse_log_as_output(const char *output);

/* Puts them in the query, or dies. `paths` are the captures, which may use up standard input. */
void add_selectors(const struct usage *usage, struct strings paths);

#endif

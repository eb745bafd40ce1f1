/* What every subcommand uses. */
#ifndef FLOWID_CLI_H
#define FLOWID_CLI_H

#include <flowid/search.h>

#include "io/source.h"
#include "os/os.h"
#include "support/buffer.h"
#include "support/problem.h"
#include "support/times.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum status {
    STATUS_DONE,
    STATUS_NO_MATCH,
    STATUS_ERROR,
};

/* Each takes the arguments from its own name on. */
typedef int command(int argc, char **argv);
command run_filter, run_compare;
command run_id, run_packets, run_flows, run_extract, run_index, run_annotate, run_scan, run_client,
    run_server;

/* ---- messages.c: standard error ---- */

extern bool is_quiet;

/* A line that starts "flowid: ". inform() keeps still under --quiet, and die() exits with an error. */
FLOWID_PRINTF(1, 2) void warn(const char *format, ...);
FLOWID_PRINTF(1, 2) void inform(const char *format, ...);
FLOWID_PRINTF(1, 2) _Noreturn void die(const char *format, ...);

/* Prints a note of the library's as one of those. */
void print_note(void *context, enum flowid_note_level level, const char *text);

/* Shows a line that the next message replaces; NULL just takes it away. */
void show_passing_line(const char *text);

/* Dies if `pointer` is NULL. */
void *allocated(void *pointer);
void die_on(enum flowid_error error);

/* ---- stdout.c: data. A full disk is an error, and a reader that has left is a quiet end. ---- */

void out_write(const void *bytes, size_t size);
FLOWID_PRINTF(1, 2) void out_format(const char *format, ...);
void out_flush(void);

static inline void out_text(const char *text)
{
    out_write(text, strlen(text));
}

/* ---- progress.c ---- */

/* On a terminal, once a run has lasted a second. */
void show_progress(void *context, const struct flowid_search_progress *progress);

#endif

/* A command's INPUT arguments, -i and -f. */
#ifndef FLOWID_CLI_INPUT_H
#define FLOWID_CLI_INPUT_H

#include "options/options.h"

#include <flowid/capture.h>

#define INPUT_HELP                                                                                           \
    "An INPUT is a pcap or pcapng file, plain or compressed (gzip, bzip2, zstd, lz4, xz), a folder of "      \
    "them,\n"                                                                                                \
    "or - for standard input. Several are merged in time order.\n"

#define TIME_HELP "A TIME is ISO 8601 with a zone, as in 2026-01-31T10:00:00Z, or Unix seconds.\n"

extern const struct cli_option input_options[], decoding_options[], time_options[];

/* Those of -d, or NULL. */
extern struct flowid_ports *tunnel_ports;

/* From --after up to, and without, --before. */
extern struct time_range {
    int64_t after, before;
} time_range;

static inline bool has_time_range(void)
{
    return time_range.after != INT64_MIN || time_range.before != INT64_MAX;
}

static inline bool is_in_time_range(int64_t time)
{
    return time >= time_range.after && (time < time_range.before || time_range.before == INT64_MAX);
}

/* Dies on failure. From here on, Ctrl-C ends a stream in good order. */
struct flowid_input *open_input(const struct usage *usage, struct strings paths, bool never_wait);

/* Whether it is an interface. */
bool input_is_live(void);

/* That of --index-dir, else of the environment, else NULL. */
const char *index_folder(const char *given);

/* An error if a file was damaged. `is_unread` says that it has not been read to its end. */
enum status close_input(struct flowid_input *input, bool is_unread);

#endif

/* A command's INPUT arguments, -i and -f. */
#ifndef FLOWID_CLI_INPUT_H
#define FLOWID_CLI_INPUT_H

#include "options/options.h"

#include <flowid/capture.h>

#define INPUT_HELP                                                                                           \
    "An INPUT is a pcap or pcapng file, plain or compressed (gzip, zstd, lz4, xz), a folder of them, or - "  \
    "for\n"                                                                                                  \
    "standard input. Several are merged in time order.\n"

extern const struct cli_option input_options[];

/* Dies on failure. From here on, Ctrl-C ends a stream in good order. */
struct flowid_input *open_input(const struct usage *usage, struct strings paths, bool never_wait);

/* Whether it is an interface. */
bool input_is_live(void);

/* An error if a file was damaged. */
enum status close_input(struct flowid_input *input);

#endif

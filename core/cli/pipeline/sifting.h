/* Picks packets out of an input: it matches first, and merges only what matched. */
#ifndef FLOWID_CLI_SIFTING_H
#define FLOWID_CLI_SIFTING_H

#include "capture/sweep.h"

#include <flowid/selection.h>

struct sifter {
    struct flowid_selection *selection;
    /* The last word on a packet that matched. Called side by side. */
    bool (*confirm)(const struct flowid_packet *packet, int64_t time);
    /* Gets those packets, and every record that an output needs beside them, in the merged order. */
    void (*write)(const struct flowid_record *record);
    /* Called whenever a stream may keep us waiting. */
    void (*flush)(void);
};

/* `planner` may be NULL. */
void run_sifting(struct flowid_input *input, const struct planner *planner, const struct sifter *sifter);

#endif

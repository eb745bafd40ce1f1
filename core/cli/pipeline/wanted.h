/* The flows that a command is to look for, from --id and from logs, and when the logs have them. */
#ifndef FLOWID_CLI_WANTED_H
#define FLOWID_CLI_WANTED_H

#include "options/options.h"

#include "flow/timeline.h"

#include <flowid/packet.h>

#include <stdatomic.h>

struct wanted_flow {
    uint8_t key[24]; /* its ID, padded */
    struct timeline timeline;
    _Atomic int64_t first_packet, last_packet;
    struct flowid_tuple tuple;
    uint32_t group; /* the readings of one record have the same */
    uint16_t seed;  /* of its ID, if it has a tuple */
    bool has_tuple, is_logged;
    bool has_clock; /* a record had a time, if only one without a zone */
};

static inline struct flowid_digest id_of_wanted(const struct wanted_flow *flow)
{
    struct flowid_digest id;

    memcpy(&id, flow->key, sizeof id);
    return id;
}

extern const struct cli_option window_options[];

/* That of --window, or 0. */
extern int64_t wanted_window;

void want_id(const struct flowid_digest *id);

/* Reads the logs, after any want_id(), and sets the seed if they tell one. False if one could not be read to
 * its end. */
bool want_logs(struct strings paths, struct strings pasted, bool alerts_only);

size_t wanted_count(void);
const struct wanted_flow *wanted_at(size_t index);

/* Narrows a span to the times at which a packet can be wanted. */
void narrow_to_windows(int64_t *first, int64_t *last);

enum verdict {
    NOT_WANTED,
    WANTED_AT_ANOTHER_TIME,
    WANTED,
};

/* Whether judge_packet() has anything to add to a match by ID. */
bool wanted_needs_judging(void);

/* Notes the packet's time with its flows. Safe side by side. */
enum verdict judge_packet(const struct flowid_packet *packet, unsigned kinds, int64_t time);

/* Counts the readings of a record as one, where `size` and `found` count IDs. */
void count_by_record(size_t *size, size_t *found);

void warn_of_reused_tuples(void);

#endif

/* Writes any number of captures in one folder, with one descriptor. */
#ifndef FLOWID_CAPTURE_MANY_H
#define FLOWID_CAPTURE_MANY_H

#include "capture/encoder.h"
#include "support/times.h"

struct destination {
    char *name; /* in the folder */
    struct encoding encoding;
    struct buffer pending;
    uint64_t packets;
    struct time_span times;
    bool exists;
};

struct many_outputs {
    const char *folder;
    const struct flowid_input *input;
    bool may_overwrite;
    struct encoder encoder;
    struct buffer destinations, waiting; /* the second has the numbers of those with pending bytes */
    size_t pending_size;
};

/* Makes the folder. Without `overwrite`, one that has anything in it is refused. End it even after a failure.
 */
bool many_start(struct many_outputs *many, const char *folder, bool overwrite,
                const struct flowid_input *input, struct flowid_problem *problem);
void many_end(struct many_outputs *many);

static inline size_t many_count(const struct many_outputs *many)
{
    return many->destinations.size / sizeof(struct destination);
}

static inline struct destination *many_at(const struct many_outputs *many, size_t number)
{
    return (struct destination *)many->destinations.data + number;
}

/* Its name is `stem` with the format's ending, and its number the count so far. It gets a file with its first
 * packet. */
bool many_add(struct many_outputs *many, const char *stem, struct flowid_problem *problem);
bool many_write(struct many_outputs *many, size_t number, const struct flowid_record *frame,
                struct flowid_problem *problem);
bool many_flush(struct many_outputs *many, struct flowid_problem *problem);

#endif

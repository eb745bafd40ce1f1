/* Sightings in the order they came, to be read any number of times. All but the newest are in a temporary
 * file, so that memory does not grow with the packets and a capture is read only once. */
#ifndef FLOWID_COMPARE_SPOOL_H
#define FLOWID_COMPARE_SPOOL_H

#include "compare/sighting.h"
#include "support/buffer.h"

/* Start with all zero. A failure sticks. */
struct spool {
    struct buffer newest;
    uint64_t count, stored;
    int fd, error; /* an errno */
    bool has_file;
};

void spool_add(struct spool *spool, const struct sighting *sighting);
void spool_release(struct spool *spool);

/* False, with the problem, if adding or reading has failed. */
bool spool_check(const struct spool *spool, struct flowid_problem *problem);

/* Start with the spool, and the rest zero. */
struct spool_reader {
    struct spool *spool;
    uint64_t position; /* of the sighting that is given next */
    const struct sighting *at, *end;
    struct sighting chunk[512];
};

bool spool_refill(struct spool_reader *reader);

/* NULL at the end. It holds until the next call. */
static inline const struct sighting *spool_peek(struct spool_reader *reader)
{
    return reader->at != reader->end || spool_refill(reader) ? reader->at : NULL;
}

static inline const struct sighting *spool_next(struct spool_reader *reader)
{
    if (!spool_peek(reader))
        return NULL;
    reader->position++;
    return reader->at++;
}

#endif

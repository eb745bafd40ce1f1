/* Moves sightings to and from a temporary file. */
#include "compare/spool.h"

#include "os/os.h"
#include "support/problem.h"

#include <errno.h>

enum {
    MAX_IN_MEMORY = 256 << 10
};

static void store(struct spool *spool)
{
    if (!spool->has_file)
        spool->has_file = (spool->fd = os_open_scratch()) >= 0;
    if (!spool->has_file || !os_write(spool->fd, spool->newest.data, spool->newest.size))
        spool->error = errno ? errno : EIO;
    spool->stored = spool->count;
    spool->newest.size = 0;
}

void spool_add(struct spool *spool, const struct sighting *sighting)
{
    if (!spool->error && !buffer_has_room(&spool->newest, sizeof *sighting))
        spool->error = ENOMEM;
    if (spool->error)
        return;
    memcpy(spool->newest.data + spool->newest.size, sighting, sizeof *sighting);
    spool->newest.size += sizeof *sighting;
    spool->count++;
    if (spool->newest.size + 2 * sizeof *sighting > MAX_IN_MEMORY)
        store(spool);
}

void spool_release(struct spool *spool)
{
    if (spool->has_file)
        os_close(spool->fd);
    buffer_release(&spool->newest);
    *spool = (struct spool){0};
}

bool spool_check(const struct spool *spool, struct flowid_problem *problem)
{
    if (spool->error == ENOMEM)
        return fail_for_memory(problem);
    return !spool->error ||
           fail(problem, "a temporary file of %zu bytes a packet: %s. TMPDIR says where it goes",
                sizeof(struct sighting), strerror(spool->error));
}

bool spool_refill(struct spool_reader *reader)
{
    struct spool *spool = reader->spool;

    if (spool->error || reader->position == spool->count)
        return false;
    if (reader->position == spool->stored) {
        reader->at = (const struct sighting *)spool->newest.data;
        reader->end = reader->at + (spool->count - spool->stored);
        return true;
    }
    ptrdiff_t size =
        os_read_at(spool->fd, reader->chunk, sizeof reader->chunk, reader->position * sizeof *reader->at);
    if (size < (ptrdiff_t)sizeof *reader->at) {
        spool->error = size < 0 ? errno : EIO;
        return false;
    }
    reader->at = reader->chunk;
    reader->end = reader->at + (size_t)size / sizeof *reader->at;
    return true;
}

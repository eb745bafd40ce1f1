/* Reads an input in chunks that threads load and search side by side, so that only what they keep has to be
 * merged. The caller brings the threads, and has them take turns at sweep_advance(). */
#ifndef FLOWID_CAPTURE_SWEEP_H
#define FLOWID_CAPTURE_SWEEP_H

#include "capture/input_file.h"

#define TO_THE_END UINT64_MAX

/* Whole records of a file, by their offsets after any decompression. */
struct byte_range {
    uint64_t start, end;
    int64_t latest;  /* the latest time of a packet before it */
    uint64_t frames; /* how many came before, where it goes to the end: damage is reported by frame */
};

struct planner {
    void *context;
    /* Says what to read of a file, in order, or leaves `ranges` empty for all of it. Called in any thread.
     * Of a file that cannot be entered in the middle, all up to the last range's end is read. */
    void (*plan)(void *context, const struct input_file *member, struct buffer *ranges);
    bool forgives_cut; /* a file may end mid-record, as it is still being written */
};

/* A record's place in the merged order. Each file's own order is kept, so the time is the latest so far. */
struct rank {
    int64_t time;
    size_t order;
};

static inline bool rank_precedes(struct rank a, struct rank b)
{
    return a.time != b.time ? a.time < b.time : a.order < b.order;
}

enum {
    MAX_PIECES = 64
};

/* Start with all zero. */
struct chunk {
    /* What sweep_advance() made of it. */
    struct flowid_batch batch;
    struct buffer times; /* int64_t: each record's, for its rank */
    size_t order;
    struct rank horizon; /* no later chunk has a record that precedes it */
    uint64_t offset;     /* of the first record */
    bool is_planned;     /* and so not all of its file is seen */

    /* What is to be loaded next. */
    struct course *course;
    struct byte_range pieces[MAX_PIECES];
    size_t piece_count, size;
    struct buffer loaded;
    bool has_failed;
    struct flowid_problem problem;
};

static inline struct rank chunk_rank(const struct chunk *chunk, size_t index)
{
    return (struct rank){((const int64_t *)chunk->times.data)[index], chunk->order};
}

void chunk_release(struct chunk *chunk);

/* `planner` may be NULL. NULL if there is no memory. */
struct sweep *sweep_new(struct flowid_input *input, const struct planner *planner, size_t thread_count);
void sweep_free(struct sweep *sweep);

/* Side by side: reads what the chunk has claimed, which may be nothing. Its records are then gone. */
void sweep_load(struct sweep *sweep, struct chunk *chunk);

/* In turn, always the same one: makes records of what was loaded, and claims more. With `may_run_ahead` that
 * can be of a file whose time has not come. False if there are no records, and will be none. */
bool sweep_advance(struct sweep *sweep, struct chunk *chunk, bool may_run_ahead);

#endif

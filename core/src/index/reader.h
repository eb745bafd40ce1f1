/* Opens an index, and judges it against its capture. */
#ifndef FLOWID_INDEX_READER_H
#define FLOWID_INDEX_READER_H

#include "index/format.h"
#include "index/pages.h"
#include "scan/plan.h"

enum index_state {
    INDEX_CURRENT,
    INDEX_OUTGROWN, /* it holds for the start of the capture */
    INDEX_MISSING,
    INDEX_UNREADABLE,
    INDEX_DAMAGED,
    INDEX_STALE,
    INDEX_OF_OTHER_VERSION,
    INDEX_OF_OTHER_SEED,
    INDEX_OF_OTHER_PORTS,
    INDEX_WITHOUT_HASHES,
    INDEX_STATE_COUNT,
};

/* Completes "the index ...". */
const char *index_state_text(enum index_state state);

/* What flowid index needs to be given to mend it, with a space in front; or "". */
const char *index_state_remedy(enum index_state state);

/* With `needs_ids` false, the seed does not matter. */
enum index_state origin_state(const struct index_origin *origin, const struct index_settings *settings,
                              bool needs_ids);

struct index_reader {
    struct page_reader pages;
    struct index_summary summary;
};

/* Gives CURRENT if it could be read, and must then be closed. */
enum index_state index_open(struct index_reader *reader, const char *path);
void index_close(struct index_reader *reader);

enum index_state index_judge(const struct index_reader *reader, const char *capture,
                             const struct index_settings *settings, bool needs_ids);

static inline struct time_span index_span(const struct index_summary *summary)
{
    return (struct time_span){(int64_t)summary->first_time, (int64_t)summary->last_time};
}

#endif

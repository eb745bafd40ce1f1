/* What a detector could not judge, so that no findings are never taken for no attack. */
#ifndef FLOWID_BUCKETS_CAVEATS_H
#define FLOWID_BUCKETS_CAVEATS_H

#include "buckets/detect/suspects.h"

/* Of a scan. Start from all zero. */
struct caveats {
    uint64_t without_ip, both_local, neither_local;
    uint64_t without_key;                           /* counted packets that no criterion takes */
    uint64_t unscored[FLOWID_BUCKETS_MAX_CRITERIA]; /* generations */
};

void caveats_count_uncounted(struct caveats *caveats, const struct flowid_networks *local,
                             const struct flowid_layer *layer);

/* `suspects` is NULL if the scan only counted. */
void caveats_tell(const struct caveats *caveats, const struct flowid_scan_totals *totals,
                  const struct suspects *suspects, const struct flowid_notes *notes);

/* Sentences that a server says too. */
void tell_of_unscored(const struct flowid_notes *notes, const struct flowid_criterion *criterion,
                      const char *when);
void tell_of_dropped(const struct flowid_notes *notes, uint64_t count);
void tell_of_method(const struct flowid_notes *notes, const struct suspects *suspects);

#endif

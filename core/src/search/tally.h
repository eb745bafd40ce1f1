/* Which files and VLANs the matches were in, for the notes at the end. */
#ifndef FLOWID_SEARCH_TALLY_H
#define FLOWID_SEARCH_TALLY_H

#include "support/table.h"
#include <flowid/search.h>

struct file_tally {
    uint64_t key;
    const char *name;
    uint64_t matches;
};

/* Start with all zero. It counts only while it has memory. */
struct tally {
    struct table files;
    struct file_tally *latest;
    uint32_t *tags;          /* by selector: the outermost and the innermost of its first tagged packet */
    uint16_t rival_vlans[2]; /* that one selector's packets were in; equal if there are none */
};

void tally_release(struct tally *tally);
void tally_file(struct tally *tally, const char *name);
void tally_vlans(struct tally *tally, size_t selector, size_t selector_count,
                 const struct flowid_vlans *vlans);

/* The same for a flow whose `first` tags the caller keeps, from 0. There must be a tag. */
void tally_tags(struct tally *tally, uint32_t *first, const struct flowid_vlans *vlans);
void tally_report(const struct tally *tally, const struct flowid_notes *notes);

#endif

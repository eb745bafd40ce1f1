/* Counts matches by file, and notices a tuple in two VLANs. */
#include "search/tally.h"

#include "support/problem.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    SHOWN_FILES = 10
};

void tally_release(struct tally *tally)
{
    table_release(&tally->files);
    free(tally->tags);
}

void tally_file(struct tally *tally, const char *name)
{
    if (!tally->files.key_size)
        table_init(&tally->files, sizeof(uint64_t), sizeof(struct file_tally));
    if (!tally->latest || tally->latest->name != name)
        tally->latest = table_add(&tally->files, &(uint64_t){(uintptr_t)name}, NULL);
    if (tally->latest) {
        tally->latest->name = name;
        tally->latest->matches++;
    }
}

void tally_tags(struct tally *tally, uint32_t *first, const struct flowid_vlans *vlans)
{
    uint32_t tags = (uint32_t)vlans->ids[0] << 16 | vlans->ids[vlans->count - 1];

    if (!tags || tally->rival_vlans[0] != tally->rival_vlans[1])
        return;
    *first = *first ? *first : tags;
    int shift = (uint16_t)*first == (uint16_t)tags ? 16 : 0;
    tally->rival_vlans[0] = (uint16_t)(*first >> shift);
    tally->rival_vlans[1] = (uint16_t)(tags >> shift);
}

void tally_vlans(struct tally *tally, size_t selector, size_t selector_count,
                 const struct flowid_vlans *vlans)
{
    tally->tags = tally->tags ? tally->tags : calloc(selector_count, sizeof *tally->tags);
    if (tally->tags)
        tally_tags(tally, &tally->tags[selector], vlans);
}

void tally_report(const struct tally *tally, const struct flowid_notes *notes)
{
    for (size_t i = 0; i < min_size(tally->files.count, SHOWN_FILES); i++) {
        const struct file_tally *file = table_at(&tally->files, i);
        note(notes, FLOWID_NOTE_INFO, "%" PRIu64 " from %s", file->matches, file->name);
    }
    if (tally->files.count > SHOWN_FILES)
        note(notes, FLOWID_NOTE_INFO, "and others from %zu more file%s; flowid packets -e file lists them",
             tally->files.count - SHOWN_FILES, plural(tally->files.count - SHOWN_FILES));
    if (tally->rival_vlans[0] != tally->rival_vlans[1])
        note(notes, FLOWID_NOTE_WARNING,
             "one tuple has packets in both VLAN %u and VLAN %u, which may be two tenants' flows. --where "
             "'vlan %u' takes only one",
             tally->rival_vlans[0], tally->rival_vlans[1], tally->rival_vlans[0]);
}

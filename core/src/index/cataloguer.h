/* Brings one folder's catalogue up to date. Only the parts that have a stale entry are written again. */
#ifndef FLOWID_INDEX_CATALOGUER_H
#define FLOWID_INDEX_CATALOGUER_H

#include "index/catalogue.h"

/* Reads the catalogue in the folder of indexes. With `checks_all`, it reads the filters too. The settings
 * must outlive it. NULL if there is no memory. */
struct cataloguer *cataloguer_new(const char *folder, const struct index_settings *settings, bool checks_all);
void cataloguer_free(struct cataloguer *cataloguer);

/* Whether it has an entry for just this capture and this index, which are then up to date. The entry is kept.
 */
bool cataloguer_keep(struct cataloguer *cataloguer, const struct os_file *capture, const char *index);

/* After all of those: adds a capture if its index is up to date. */
void cataloguer_add(struct cataloguer *cataloguer, const char *capture, const char *index);

/* Writes what is left, and removes the parts that were replaced. */
bool cataloguer_finish(struct cataloguer *cataloguer, struct flowid_problem *problem);

#endif

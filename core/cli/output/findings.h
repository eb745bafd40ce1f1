/* The rows of flowid buckets scan. Their subject is a struct flowid_surge; the gamma method fills only its
 * finding. */
#ifndef FLOWID_CLI_FINDINGS_H
#define FLOWID_CLI_FINDINGS_H

#include "output/rows.h"

#include <flowid/surge.h>

void choose_finding_columns(bool are_surges);

#endif

/* The rows of flowid buckets scan. */
#ifndef FLOWID_CLI_FINDINGS_H
#define FLOWID_CLI_FINDINGS_H

#include "output/rows.h"

#include <flowid/surge.h>

/* A row's subject. The gamma method fills only the finding and the times. */
struct finding_row {
    struct flowid_surge surge;
    int64_t judged_from; /* its packets are those from here until surge.end */
    enum flowid_ground ground;
    bool has_past;
    uint64_t peers;
};

struct finding_row row_of_surge(const struct flowid_surge *surge);
struct finding_row row_of_finding(const struct flowid_finding *finding, int64_t interval);

/* The expression for its packets. Returns `text`. */
char *row_where(const struct finding_row *row, char text[FLOWID_KEY_EXPRESSION_SIZE]);

void choose_finding_columns(bool are_surges);

#endif

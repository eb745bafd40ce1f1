/* A row of flowid compare: one connection, as each of two points saw it. */
#ifndef FLOWID_LOG_RECORD_POINTS_H
#define FLOWID_LOG_RECORD_POINTS_H

#include "log/infer/names.h"

enum {
    POINT_PARTS = 7
};

struct points {
    bool has_values, has_id; /* clear both for each record */
    char values[2][POINT_PARTS][FLOWID_ENDPOINT_TEXT_SIZE];
    char endpoints[2][4 * FLOWID_ENDPOINT_TEXT_SIZE + 16];
};

/* Whether it is the name of a point's ID. */
bool names_id_of_point(const struct meaning *meaning);

void points_offer(struct points *points, const struct meaning *meaning, struct flowid_span value);

/* `point` is 0 for A and 1 for B. These give "" where it did not see the connection. */
const char *points_id(const struct points *points, size_t point);
const char *points_endpoints(struct points *points, size_t point);

#endif

/* The ID of endpoints in whatever order they are given. */
#ifndef FLOWID_ID_DIGEST_H
#define FLOWID_ID_DIGEST_H

#include "id/endpoints.h"

struct flowid_digest endpoints_digest(const struct endpoints *ends, uint16_t seed);

#endif

/* Telling where an uplink message starts, in bytes that may be from mid-stream or not ours at all. */
#ifndef FLOWID_UPLINK_SNIFF_H
#define FLOWID_UPLINK_SNIFF_H

#include <flowid/uplink.h>

#include "support/bytes.h"

enum verdict {
    VERDICT_NO,
    VERDICT_TOO_FEW_BYTES,
    VERDICT_YES,
};

/* A routed message with a readable plugin name: distinctive enough to be trusted at any offset. */
enum verdict sniff_route(struct flowid_span bytes);

/* Any message of a usual size, for a place where one is likely. */
enum verdict sniff_message(struct flowid_span bytes);

/* A whole, valid message, followed by nothing or by what could be another. */
bool sniff_whole_message(struct flowid_span bytes);

enum verdict sniff_zlib_header(struct flowid_span bytes);
bool ends_in_zlib_flush(struct flowid_span bytes);

#endif

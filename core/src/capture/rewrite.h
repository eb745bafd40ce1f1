/* Puts records from any files into one pcapng section. */
#ifndef FLOWID_CAPTURE_REWRITE_H
#define FLOWID_CAPTURE_REWRITE_H

#include "capture/formats.h"

/* `comments` are as a survey keeps them. */
void rewrite_section(struct composer to, struct flowid_span comments);

/* `interface_number` is the place of a packet's interface among those written. */
void rewrite_record(struct composer to, const struct flowid_record *record, uint32_t interface_number);

#endif

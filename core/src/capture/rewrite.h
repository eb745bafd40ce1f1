/* Puts records from any files into one pcapng section. */
#ifndef FLOWID_CAPTURE_REWRITE_H
#define FLOWID_CAPTURE_REWRITE_H

#include "capture/formats.h"

/* `comments` are as a probe keeps them. */
void rewrite_section(struct composer to, struct flowid_span comments);

/* `interface_number` is the place of a packet's interface among those written. */
void rewrite_record(struct composer to, const struct flowid_record *record, uint32_t interface_number);

/* Copies a record as it is, but for what the specification forbids to copy into a file that was changed. */
void copy_record_block(struct buffer *out, const struct flowid_record *record);

/* Turns the numbers that a frame of some link types has in its host's byte order. */
void turn_frame(const struct flowid_record *record, uint8_t *copy);

#endif

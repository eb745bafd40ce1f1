/* Puts records from any files into one pcapng section. */
#ifndef FLOWID_CAPTURE_REWRITE_H
#define FLOWID_CAPTURE_REWRITE_H

#include "capture/formats.h"

/* Both lists of comments are as head_add() makes them. */
void rewrite_section(struct composer to, struct flowid_span comments, struct flowid_span more_comments);

/* Writes `shown`, with the other options of `record` unless that is NULL. */
void rewrite_interface(struct composer to, const struct flowid_record *record,
                       const struct flowid_interface *shown);

/* An interface of our own, which counts nanoseconds. */
void put_named_interface(struct composer to, uint32_t link, const char *name, const char *description);

/* A packet's time in its own interface's unit, and any time in another's. */
uint64_t ticks_of(const struct flowid_record *record);
uint64_t ticks_for(int64_t time, uint8_t resolution, int64_t offset);

/* `interface_number` is the place of its interface among those written. `comment` may be NULL. */
void rewrite_packet(struct composer to, const struct flowid_record *record, uint32_t interface_number,
                    uint64_t ticks, const char *comment);

/* Names, secrets and custom blocks. Any other record is left out. */
void rewrite_metadata(struct composer to, const struct flowid_record *record);

/* Statistics of the first interface that have only a comment. */
void put_remark(struct composer to, const char *text);

/* Copies a record as it is, but for what the specification forbids to copy into a file that was changed. */
void copy_record_block(struct buffer *out, const struct flowid_record *record);

/* Turns the numbers that a frame of some link types has in its host's byte order. */
void turn_frame(const struct flowid_record *record, uint8_t *copy);

#endif

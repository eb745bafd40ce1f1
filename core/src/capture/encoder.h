/* Turns records from any files into the bytes of one capture that libpcap can read.
 *
 * libpcap stops at an interface whose link type or snap length differs from the first, and at a second one of
 * raw IP. So pcapng gets an interface only when a packet needs it, alike ones are joined, and all have one
 * snap length. */
#ifndef FLOWID_CAPTURE_ENCODER_H
#define FLOWID_CAPTURE_ENCODER_H

#include "capture/input_file.h"
#include "support/table.h"

/* What all the captures that are made from one input share. */
struct encoder {
    enum {
        COPY_PCAP,
        MERGE_AS_PCAP,
        COPY_PCAPNG, /* its first section; a later one is merged into that */
        MERGE_AS_PCAPNG,
    } method;
    struct file_head common;
    struct flowid_notes notes;
    struct buffer start;      /* the file's header, and then the names and secrets so far */
    size_t before_interface;  /* in a copy, 1 + how much of that precedes its one interface; or 0 */
    struct buffer by_serial;  /* uint32_t: the kind of each interface of the input */
    struct table kinds;       /* of interfaces that are alike */
    struct buffer kind_bytes; /* their blocks */
    size_t section_count;
    bool has_warned, has_failed;
};

/* One capture that is being made. Start with all zero. */
struct encoding {
    struct buffer kinds; /* uint32_t: those that it has, by its own numbers */
    size_t start_size;   /* how much of the encoder's `start` it has */
};

struct encoder_options {
    bool needs_pcapng;
    bool is_for_wireshark;       /* pcapng in the host's byte order, as dumpcap takes no other */
    struct flowid_span comments; /* for the section, beside the input's; as head_add() lists them */
};

void encoder_start(struct encoder *encoder, const struct flowid_input *input, struct encoder_options options);
void encoder_end(struct encoder *encoder);

/* Takes a record that is metadata, once for all captures. Those that only the copy of a single file keeps go
 * to `only`, unless that is NULL. */
void encode_metadata(struct encoder *encoder, const struct flowid_record *record, struct encoding *only,
                     struct buffer *out);

/* Appends the metadata that the capture lacks so far. With `is_last`, also what one without packets needs. */
void encode_start(struct encoder *encoder, struct encoding *encoding, bool is_last, struct buffer *out);

/* `comment` may be NULL, and needs pcapng that is merged. */
void encode_frame(struct encoder *encoder, struct encoding *encoding, const struct flowid_record *record,
                  const char *comment, struct buffer *out);

static inline bool encoder_makes_pcapng(const struct encoder *encoder)
{
    return encoder->method >= COPY_PCAPNG;
}

#endif

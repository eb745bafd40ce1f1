/* The start of a capture, up to its first packet. It tells what kind of capture a file is, when it begins,
 * and whether two files are the same one under other names. */
#ifndef FLOWID_CAPTURE_HEAD_H
#define FLOWID_CAPTURE_HEAD_H

#include "capture/file.h"

struct file_head {
    int64_t first_time;      /* INT64_MIN without a packet */
    uint64_t size;           /* of its records, after any decompression */
    uint32_t checksum;       /* of those */
    uint32_t link;           /* of its first interface; in pcap, with the flags above it */
    uint32_t snap_length;    /* the longest */
    uint8_t resolution;      /* the finest */
    uint8_t interface_count; /* 2 stands for more too */
    bool is_all;             /* the file ends there, with no packet */
    bool has_packet, is_pcapng, is_big_endian, has_comments;
};

/* Adds a batch of records. Comments of sections go to `comments`, unless that is NULL: each as a 16-bit
 * length in host order, then the text. */
void head_add(struct file_head *head, const struct flowid_batch *batch, struct buffer *comments);

/* Gives FILE_READING if the file has a capture's header. Otherwise the problem says why not, and `errno` is
 * ENOENT only if the file is not there. */
enum file_state head_read(const char *path, struct source_control *control, struct file_head *head,
                          struct buffer *comments, struct flowid_problem *problem);

/* Whether the file at `path` begins as the one that `head` was read from did. */
bool head_is_of(const struct file_head *head, const char *path, struct source_control *control);

#endif

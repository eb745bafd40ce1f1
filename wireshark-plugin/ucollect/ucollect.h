/* The parts of the ucollect dissector. */
#ifndef FLOWID_PLUGIN_UCOLLECT_UCOLLECT_H
#define FLOWID_PLUGIN_UCOLLECT_UCOLLECT_H

#include "common/common.h"

#include <flowid/uplink.h>

/* Dissectors in this table, keyed by plugin name, get a `const enum flowid_sender *` as their data. */
#define UCOLLECT_PLUGIN_TABLE "ucollect.plugin"

enum {
    MAX_ENTRIES_PER_FRAME = 4000
};

extern int proto_ucollect;

/* ---- ucollect-stream.c: the first pass ---- */

/* A message, or what happened instead of one. */
struct entry {
    struct entry *next;
    enum flowid_uplink_event event;
    uint32_t length;
    int offset;           /* of the prefix in the chunk, if `copy` is NULL */
    const uint8_t *copy;  /* of a message that was reassembled or inflated, with its prefix */
    wmem_array_t *frames; /* the earlier frames that it has bytes from, or NULL */
};

/* What one call's bytes came to. */
struct chunk {
    enum {
        CHUNK_FOREIGN,
        CHUNK_UPLINK,
        CHUNK_TLS,
    } kind;
    enum flowid_sender sender;
    bool is_compressed, is_unreadable, is_repeated;
    uint32_t lost;    /* bytes missing before it */
    uint32_t pending; /* bytes of an unfinished message after it */
    uint32_t omitted; /* entries past the limit */
    struct entry *entries;
};

/* `sequence` is NULL for bytes that TLS has already put in order. `by_port` is the sender, if the ports tell.
 */
const struct chunk *stream_read(tvbuff_t *tvb, packet_info *pinfo, const uint32_t *sequence,
                                enum flowid_sender by_port);

/* Call before the file's scope ends. */
void stream_end(void);

/* ---- ucollect-messages.c: the tree ---- */

void messages_register(void);

/* Adds our own dissector to the table. Unlike others', it reads every message of a frame, however many. */
void messages_add_own_plugin(const char *name, dissector_t dissect, int proto);
void messages_show(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, const struct chunk *chunk);

#endif

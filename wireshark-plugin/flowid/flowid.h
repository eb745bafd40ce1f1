/* The parts of the flowid post-dissector. */
#ifndef FLOWID_PLUGIN_FLOWID_FLOWID_H
#define FLOWID_PLUGIN_FLOWID_FLOWID_H

#include "common/common.h"

#include <flowid/flow_hash.h>
#include <flowid/packet.h>

#define FLOWID_TAP "flowid"

enum frame_data_key {
    FRAME_DATA_FRAGMENT,
    FRAME_DATA_DEEPER_FRAGMENT,
    FRAME_DATA_FLOWS,
    FRAME_DATA_LEFT_BEHIND,
};

/* All that is known of a frame. The tap gets this too. */
struct frame_flows {
    struct flowid_packet packet;
    uint8_t own_layer_count; /* the others are where only Wireshark got to */
    size_t id_count;
    struct flowid_packet_id ids[FLOWID_MAX_PACKET_IDS];
};

static inline int64_t time_of(nstime_t time)
{
    return (int64_t)((uint64_t)time.secs * FLOWID_SECOND + (uint64_t)time.nsecs);
}

/* ---- flowid-prefs.c ---- */

struct flowid_settings {
    uint16_t seed;
    enum flowid_encoding encoding;
    struct flowid_hash_key hash_key;
    bool seed_is_valid, hash_key_is_valid;
    int64_t log_window; /* 0 compares no times */
};

extern struct flowid_settings settings;

void settings_register(void);

/* Reads the preferences, and reports each bad value once. */
void settings_apply(void);

/* The same if any has changed. */
void settings_refresh(void);

/* ---- flowid-links.c ---- */

uint32_t link_of(const wtap_rec *record);

/* ---- flowid-ahead.c ---- */

/* On the first of two passes, completes this frame's waiting `packet` from the rest of the capture. Leaves it
 * waiting if that cannot be read. */
void ahead_settle(const packet_info *pinfo, const struct flowid_ports *ports, struct flowid_packet *packet);
void ahead_end(void);

/* ---- flowid-frames.c ---- */

void frames_start(void);
void frames_end(void);

/* Decodes the captured frame. */
void frames_decode(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, struct flowid_packet *packet);

/* Decodes bytes that belong to this frame, with the same result on every pass, save that a fragment gains
 * the layers of a first fragment that came later. */
void frames_decode_bytes(const struct flowid_frame *frame, packet_info *pinfo, enum frame_data_key key,
                         struct flowid_packet *packet);

/* ---- flowid-log.c ---- */

void log_register(expert_module_t *expert_module);

/* Loads the log, unless it is the one that is loaded and has not changed. "" and 0 mean none. */
void log_use(const char *path, const char *zone, unsigned year);
bool log_is_loaded(void);
void log_add_entries(tvbuff_t *tvb, packet_info *pinfo, proto_tree *parent, const struct frame_flows *flows);

/* ---- flowid-deeper.c ---- */

void deeper_handoff(void);

/* Appends the innermost flow that Wireshark's dissectors reached, if our decoder did not. */
void deeper_add_flow(tvbuff_t *tvb, packet_info *pinfo, struct flowid_packet *packet);

#endif

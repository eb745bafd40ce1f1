/* The parts of the flowid post-dissector. */
#ifndef FLOWID_PLUGIN_FLOWID_FLOWID_H
#define FLOWID_PLUGIN_FLOWID_FLOWID_H

#include "common/common.h"

#include <flowid/flow_hash.h>
#include <flowid/log_index.h>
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
    struct log_settings {
        const char *path, *zone, *map, *names; /* "" means none */
        unsigned year;                         /* or 0 */
    } log;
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

/* The tunnels that Decode As names, or NULL. */
const struct flowid_ports *frames_ports(void);

/* The tags of the captured frame. */
struct flowid_vlans frames_vlans(tvbuff_t *tvb, const packet_info *pinfo);

/* Decodes bytes that belong to this frame, with the same result on every pass, save that a fragment gains
 * the layers of a first fragment that came later. */
void frames_decode_bytes(const struct flowid_frame *frame, packet_info *pinfo, enum frame_data_key key,
                         struct flowid_packet *packet);

/* ---- flowid-log-file.c ---- */

/* Loads the log of the settings, unless it is the one that is loaded and has not changed. */
void log_use(void);
void log_unload(void);

/* NULL if there is none. */
extern struct flowid_log_index *log_index;

/* Whether it is a file or a folder that will not keep a reader waiting. */
bool is_safe_to_read(const char *path, struct flowid_problem *problem);

/* The mappings of flowid.log_map, to free with g_strfreev(). */
char **log_mappings(void);

/* ---- flowid-log.c ---- */

/* What the log has on one of a frame's flows, at the frame's time. */
struct mention {
    const struct flowid_packet_id *id;
    const struct flowid_log_entry *entry; /* NULL if it has only the flow */
    struct flowid_log_nearness nearness;
};

struct mentions {
    struct mention *list; /* the frame's own alert first, and then the worst */
    size_t count;
    bool has_more;
};

struct mentions log_mentions(packet_info *pinfo, const struct frame_flows *flows);
void log_register(expert_module_t *expert_module);
void log_add_entries(tvbuff_t *tvb, packet_info *pinfo, proto_tree *parent, const struct frame_flows *flows);

/* ---- flowid-terms.c ---- */

enum {
    END_TEXT_SIZE = FLOWID_ENDPOINT_TEXT_SIZE + 32
};

void terms_register(void);
bool terms_want_vlans(void);

/* The hidden fields that the filters of expressions and conversations use. */
void terms_add(tvbuff_t *tvb, const packet_info *pinfo, proto_tree *tree, const struct flowid_packet *packet);

/* One end of a flow, the same in both directions: "tcp 192.0.2.1:80", or "icmp 192.0.2.1 type 8". Returns
 * `text`. */
char *format_end(const struct flowid_tuple *tuple, bool is_source, char text[END_TEXT_SIZE]);

/* ---- flowid-conversations.c and flowid-toolbar.c ---- */

void conversations_register(void);
void toolbar_register(void);

/* ---- flowid-deeper.c ---- */

void deeper_handoff(void);

/* Appends the innermost flow that Wireshark's dissectors reached, if our decoder did not. */
void deeper_add_flow(tvbuff_t *tvb, packet_info *pinfo, struct flowid_packet *packet);

#endif

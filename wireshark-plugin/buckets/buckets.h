/* The parts of the buckets dissector. */
#ifndef FLOWID_PLUGIN_BUCKETS_BUCKETS_H
#define FLOWID_PLUGIN_BUCKETS_BUCKETS_H

#include "common/common.h"

#include <flowid/buckets_key.h>

#define BUCKETS_TAP "buckets"

extern int proto_buckets;

/* ---- buckets-fields.c ---- */

struct buckets_fields {
    int integers[FLOWID_FIELD_COUNT];
    int opcode, from_server, dialect, time, data, criterion, overflow, packets, timeslot, hash, count, score;
    int anomalous, index, key, key_ipv4, key_ipv6, key_port, key_bucket, key_filter;
    int request_in, response_in, response_time, config_in;
};

struct buckets_subtrees {
    int buckets, time, criterion, timeslot, hash, scores, key;
};

struct buckets_experts {
    expert_field overflow, timeslots_exhausted, missing_generation, version_mismatch, totals_differ;
    expert_field key_outside, index_out_of_range, no_request, unknown_opcode, unknown_criterion, bad_seed;
    expert_field wrong_length, bad_key, bad_config, no_config, limit, summarised;
};

extern struct buckets_fields hf;
extern struct buckets_subtrees ett;
extern struct buckets_experts ei;

void buckets_fields_register(void);

/* ---- buckets-state.c: what the first pass learns ---- */

struct configuration {
    struct flowid_buckets_config values;
    uint32_t frame; /* 0 if the user supplied it */
    bool has_seed;
};

struct request {
    uint32_t frame, response_frame;
    nstime_t time;
    const struct configuration *config;
    uint32_t criterion_index;
    /* Of a key request: (hash function << 32 | bucket), sorted. NULL if the request could not be read. */
    uint64_t *asked;
    size_t asked_count;
};

/* What a message is read under. */
struct context {
    enum flowid_sender sender;
    const struct configuration *config;
    struct request *request; /* the message itself, or the one it answers */
    bool has_other_version;
    uint32_t current_version;
    /* Of counts: their bytes, and the generation before, for scoring. */
    struct flowid_span counts;
    const struct context *earlier_counts;
};

const struct context *state_context(packet_info *pinfo, struct flowid_span bytes, enum flowid_sender sender);

/* Whether a key request lists this bucket. */
bool request_asked_for(const struct request *request, uint32_t hash, uint32_t bucket);

/* ---- buckets-prefs.c ---- */

struct buckets_settings {
    bool has_config;
    struct configuration config;
    double threshold;
};

extern struct buckets_settings buckets_settings;

void buckets_settings_register(void);
void buckets_settings_apply(void);

/* The same if any has changed. */
void buckets_settings_refresh(void);

/* ---- Showing one message. The tap gets this too. ---- */

struct buckets_view {
    struct decoded source;
    packet_info *pinfo;
    proto_tree *tree;
    const struct context *context;
    struct flowid_buckets_message message;
    bool is_whole; /* decoded without error */
    wmem_strbuf_t *summary;
};

/* A letter, or '?' if it is not printable. */
static inline char printable(char letter)
{
    return g_ascii_isgraph(letter) ? letter : '?';
}

const char *kind_name(enum flowid_buckets_kind kind);

/* buckets-view.c */
proto_item *add_criterion(const struct buckets_view *view, char letter, struct flowid_span bytes);

/* Reserves room in the tree, or says that the message is summarised. */
bool has_room_for(const struct buckets_view *view, uint64_t items);

/* buckets-counts.c */
void show_counts(const struct buckets_view *view);
uint64_t packets_in(struct flowid_words counts, const struct flowid_buckets_config *config);

/* buckets-keys.c */
void show_key_request(const struct buckets_view *view);
void show_keys(const struct buckets_view *view);
void forget_hasher(void);

/* The criterion that a key request or its reply is about; NULL if it is not known. */
const struct flowid_criterion *requested_criterion(const struct context *context);

#endif

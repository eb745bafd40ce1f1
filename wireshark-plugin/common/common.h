/* What the plugin's parts share. */
#ifndef FLOWID_PLUGIN_COMMON_COMMON_H
#define FLOWID_PLUGIN_COMMON_COMMON_H

#include "compat.h"

#include <flowid/base.h>

/* A row of a table for proto_register_field_array(). */
#define FIELD(id, filter, name, type, display, strings, blurb)                                               \
    {                                                                                                        \
        &(id),                                                                                               \
        {                                                                                                    \
            name, filter, type, display, strings, 0, blurb, HFILL                                            \
        }                                                                                                    \
    }

/* A row of a table for expert_register_field_array(). */
#define EXPERT(id, filter, group, severity, summary)                                                         \
    {                                                                                                        \
        &(id),                                                                                               \
        {                                                                                                    \
            filter, group, severity, summary, EXPFILL                                                        \
        }                                                                                                    \
    }

static inline proto_item *generated(proto_item *item)
{
    proto_item_set_generated(item);
    return item;
}

static inline struct flowid_span captured_bytes(tvbuff_t *tvb)
{
    unsigned size = tvb_captured_length(tvb);
    return (struct flowid_span){size ? tvb_get_ptr(tvb, 0, (int)size) : (const uint8_t *)"", size};
}

/* Only a tree that will be shown refers to the text between fields. A filter or a column reads values. */
static inline bool has_labels(proto_tree *tree)
{
    return proto_field_is_referenced(tree, hf_text_only);
}

/* A tvb and its bytes, for showing what the core decoded from them. */
struct decoded {
    tvbuff_t *tvb;
    const uint8_t *start;
};

static inline int offset_in(struct decoded source, const uint8_t *at)
{
    return (int)(at - source.start);
}

static inline proto_item *add_span(proto_tree *tree, int field, struct decoded source,
                                   struct flowid_span span, unsigned encoding)
{
    return proto_tree_add_item(tree, field, source.tvb, offset_in(source, span.data), (int)span.size,
                               encoding);
}

static inline const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

/* ---- frame-scope.c ---- */

extern int proto_flowid;

struct frame_scope {
    /* The nth call for a frame is the same on every pass, so it can key what the first pass kept. */
    uint32_t ucollect_calls, buckets_calls;
    uint32_t ucollect_entries, items;
    bool has_info;
};

struct frame_scope *frame_scope(packet_info *pinfo);

/* Adds one message's summary to the Info column. `protocol` must be a constant. */
void frame_add_info(packet_info *pinfo, const char *protocol, const char *text);

/* Wireshark gives up on a frame whose tree has a million items. False if `items` more would come near that.
 */
bool frame_reserve_items(packet_info *pinfo, uint64_t items);

/* ---- preferences.c ---- */

/* Reports a value's `fault`, if it has one, but not twice in a row. Returns whether the value is good. */
bool accept_preference(const char *name, const char *value, const char *fault, const char *consequence);
void forget_reported_preferences(void);

/* Whether a preference's text is other than `*applied`, which it then becomes. sharkd changes preferences
 * without calling their module. */
bool preference_has_changed(const char *text, char **applied);

/* ---- stats-labels.c ---- */

/* The label of the row for `key`: the one it was first given, or `overflow` once the tree has many rows.
 * Adding a row takes Wireshark time in proportion to those already there. */
const char *stats_label(stats_tree *tree, const char *key, const char *label, const char *overflow);

/* Whether the tree has not been shown this thing since its labels were last forgotten. */
bool stats_is_first(stats_tree *tree, const void *thing);
void stats_forget_labels(stats_tree *tree);
void stats_forget_all_labels(void);

/* ---- Registration ---- */

void proto_register_ucollect(void);
void proto_reg_handoff_ucollect(void);
void proto_register_buckets(void);
void proto_reg_handoff_buckets(void);
void stats_register_buckets(void);
void stats_register_flowid(void);
void proto_register_flowid(void);
void proto_reg_handoff_flowid(void);

#endif

/* What the plugin's parts share. */
#ifndef FLOWID_PLUGIN_H
#define FLOWID_PLUGIN_H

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

void proto_register_flowid(void);
void proto_reg_handoff_flowid(void);

#endif

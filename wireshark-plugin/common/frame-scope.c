/* What the dissectors share for one dissection of one frame. */
#include "common/common.h"

int proto_flowid = -1;

enum {
    ITEM_BUDGET = 500000,
    SCOPE_KEY = 0x5c09e, /* apart from the keys that the dissectors use */
};

struct frame_scope *frame_scope(packet_info *pinfo)
{
    struct frame_scope *scope = p_get_proto_data(pinfo->pool, pinfo, proto_flowid, SCOPE_KEY);

    if (!scope) {
        scope = wmem_new0(pinfo->pool, struct frame_scope);
        p_add_proto_data(pinfo->pool, pinfo, proto_flowid, SCOPE_KEY, scope);
    }
    return scope;
}

bool frame_reserve_items(packet_info *pinfo, uint64_t items)
{
    struct frame_scope *scope = frame_scope(pinfo);

    if (items > ITEM_BUDGET - scope->items)
        return false;
    scope->items += (uint32_t)items;
    return true;
}

void frame_add_info(packet_info *pinfo, const char *protocol, const char *text)
{
    struct frame_scope *scope = frame_scope(pinfo);

    /* TLS writes to the column before each record that it hands us. Only our text is behind the fence. */
    col_clear(pinfo->cinfo, COL_INFO);
    if (!scope->has_info || strcmp(protocol, "ucollect") != 0)
        col_set_str(pinfo->cinfo, COL_PROTOCOL, protocol);
    col_append_str(pinfo->cinfo, COL_INFO, scope->has_info ? "; " : "");
    col_append_str(pinfo->cinfo, COL_INFO, text);
    scope->has_info = true;
    col_set_fence(pinfo->cinfo, COL_INFO);
}

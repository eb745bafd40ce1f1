/* What the parts that show a buckets message share. */
#include "buckets/buckets.h"

proto_item *add_criterion(const struct buckets_view *view, char letter, struct flowid_span bytes)
{
    const struct flowid_criterion *criterion = flowid_criterion(letter);

    return proto_tree_add_uint_format_value(
        view->tree, hf.criterion, view->source.tvb, offset_in(view->source, bytes.data), (int)bytes.size,
        (uint8_t)letter, "%c (%s)", printable(letter), criterion ? criterion->name : "unknown");
}

bool has_room_for(const struct buckets_view *view, uint64_t items)
{
    if (frame_reserve_items(view->pinfo, items))
        return true;
    expert_add_info(view->pinfo, view->tree, &ei.summarised);
    return false;
}

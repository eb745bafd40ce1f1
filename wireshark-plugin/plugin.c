/* The symbols that Wireshark looks for in a plugin. */
#include "common/common.h"

EXPORTED const char plugin_version[] = FLOWID_VERSION;
EXPORTED const int plugin_want_major = WIRESHARK_VERSION_MAJOR;
EXPORTED const int plugin_want_minor = WIRESHARK_VERSION_MINOR;

#if WIRESHARK_SINCE(4, 4)
#include <wsutil/plugins.h>

EXPORTED uint32_t plugin_describe(void)
{
    return WS_PLUGIN_DESC_DISSECTOR | WS_PLUGIN_DESC_TAP_LISTENER;
}
#endif

EXPORTED void plugin_register(void)
{
    static const proto_plugin protocols[] = {
        {proto_register_flowid, proto_reg_handoff_flowid},
        {proto_register_ucollect, proto_reg_handoff_ucollect},
        {proto_register_buckets, proto_reg_handoff_buckets},
    };
    static const tap_plugin statistics[] = {{stats_register_flowid}, {stats_register_buckets}};

    for (size_t i = 0; i < G_N_ELEMENTS(protocols); i++)
        proto_register_plugin(&protocols[i]);
    for (size_t i = 0; i < G_N_ELEMENTS(statistics); i++)
        tap_register_plugin(&statistics[i]);
}

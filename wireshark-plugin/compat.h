/* Wireshark's headers, and every difference between the releases that we build for. */
#ifndef FLOWID_PLUGIN_COMPAT_H
#define FLOWID_PLUGIN_COMPAT_H

#include <ws_version.h>

#include <wireshark.h>

#include <epan/packet.h>

#include <epan/conversation.h>
#include <epan/conversation_filter.h>
#include <epan/expert.h>
#include <epan/prefs.h>
#include <epan/proto_data.h>
#include <epan/stats_tree.h>
#include <epan/tap.h>
#include <epan/tfs.h>
#include <wiretap/wtap.h>
#include <wsutil/report_message.h>

#include <stdbool.h>

#define WIRESHARK_SINCE(major, minor)                                                                        \
    (WIRESHARK_VERSION_MAJOR * 100 + WIRESHARK_VERSION_MINOR >= (major)*100 + (minor))

/* The type of boolean preferences, and of what a conversation filter's validity callback returns. */
#if WIRESHARK_SINCE(4, 4)
typedef bool compat_bool;
#else
typedef gboolean compat_bool;
#endif

#if WIRESHARK_SINCE(4, 2)
typedef bool compat_wmem_bool;
#define COMPAT_FILTER_PARAMETERS packet_info *pinfo, void *user_data _U_
#define compat_register_conversation_filter(...) register_conversation_filter(__VA_ARGS__, NULL)
#define compat_depend_on_frame(pinfo, frame) mark_frame_as_depended_upon((pinfo)->fd, frame)
#else
typedef gboolean compat_wmem_bool;
#define COMPAT_FILTER_PARAMETERS packet_info *pinfo
#define compat_register_conversation_filter register_conversation_filter
#define compat_depend_on_frame mark_frame_as_depended_upon
#endif

/* From packet-tls-utils.h, which cannot be included without the headers of libgcrypt and GnuTLS. */
WS_DLL_PUBLIC void tls_set_appdata_dissector(dissector_handle_t tls, packet_info *pinfo,
                                             dissector_handle_t app);

#endif

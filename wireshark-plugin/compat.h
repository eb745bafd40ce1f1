/* Wireshark's headers, and every difference between the releases that we build for. */
#ifndef FLOWID_PLUGIN_COMPAT_H
#define FLOWID_PLUGIN_COMPAT_H

#include <ws_version.h>

#include <wireshark.h>

#include <epan/packet.h>

#include <epan/conversation.h>
#include <epan/conversation_filter.h>
#include <epan/exceptions.h>
#include <epan/expert.h>
#include <epan/prefs.h>
#include <epan/proto_data.h>
#include <epan/show_exception.h>
#include <epan/stats_tree.h>
#include <epan/tap.h>
#include <epan/tfs.h>
#include <wiretap/wtap.h>
#include <wsutil/report_message.h>

#include <stdbool.h>

#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
#else
#define EXPORTED __attribute__((visibility("default")))
#endif

/* Wireshark's own build for Windows jumps in MSVC's way, to which mingw's setjmp() is no safe landing. */
#ifdef __MINGW32__
#define COMPAT_CAN_CATCH 0
#else
#define COMPAT_CAN_CATCH 1
#endif

#define WIRESHARK_SINCE(major, minor)                                                                        \
    (WIRESHARK_VERSION_MAJOR * 100 + WIRESHARK_VERSION_MINOR >= (major)*100 + (minor))

/* The type of boolean preferences, and of what a conversation filter's validity callback returns. */
#if WIRESHARK_SINCE(4, 4)
typedef bool compat_bool;
#else
typedef gboolean compat_bool;
#endif

#if WIRESHARK_SINCE(4, 2)
#define COMPAT_FILTER_PARAMETERS packet_info *pinfo, void *user_data _U_
#define compat_register_conversation_filter(...) register_conversation_filter(__VA_ARGS__, NULL)
#define compat_depend_on_frame(pinfo, frame) mark_frame_as_depended_upon((pinfo)->fd, frame)
#else
#define COMPAT_FILTER_PARAMETERS packet_info *pinfo
#define compat_register_conversation_filter register_conversation_filter
#define compat_depend_on_frame mark_frame_as_depended_upon
#endif

/* A record of a capture file, with its bytes. */
struct compat_record {
    wtap_rec header;
#if !WIRESHARK_SINCE(4, 6)
    Buffer bytes;
#endif
};

static inline void compat_record_init(struct compat_record *record)
{
#if WIRESHARK_SINCE(4, 6)
    wtap_rec_init(&record->header, 0);
#else
    wtap_rec_init(&record->header);
    ws_buffer_init(&record->bytes, 0);
#endif
}

static inline void compat_record_cleanup(struct compat_record *record)
{
    wtap_rec_cleanup(&record->header);
#if !WIRESHARK_SINCE(4, 6)
    ws_buffer_free(&record->bytes);
#endif
}

/* Gives the next record's bytes, or NULL at the end of what can be read. */
static inline const uint8_t *compat_read(wtap *file, struct compat_record *record, int64_t *offset)
{
    char *detail = NULL;
    int error = 0;

    wtap_rec_reset(&record->header);
#if WIRESHARK_SINCE(4, 6)
    Buffer *bytes = &record->header.data;
    bool is_read = wtap_read(file, &record->header, &error, &detail, offset);
#else
    Buffer *bytes = &record->bytes;
    bool is_read = wtap_read(file, &record->header, bytes, &error, &detail, offset);
#endif
    g_free(detail);
    return is_read ? ws_buffer_start_ptr(bytes) : NULL;
}

/* Anyone's dissector can be in a table, and its failure must not cost us the next message. */
static inline void compat_call_guarded(dissector_handle_t handle, tvbuff_t *tvb, packet_info *pinfo,
                                       proto_tree *tree, void *data)
{
#if COMPAT_CAN_CATCH
    /* clang-format off */
    TRY {
        call_dissector_with_data(handle, tvb, pinfo, tree, data);
    } CATCH_NONFATAL_ERRORS {
        show_exception(tvb, pinfo, tree, EXCEPT_CODE, GET_MESSAGE);
    } ENDTRY;
    /* clang-format on */
#else
    call_dissector_with_data(handle, tvb, pinfo, tree, data);
#endif
}

/* From packet-tls-utils.h, which cannot be included without the headers of libgcrypt and GnuTLS. */
WS_DLL_PUBLIC void tls_set_appdata_dissector(dissector_handle_t tls, packet_info *pinfo,
                                             dissector_handle_t app);

#endif

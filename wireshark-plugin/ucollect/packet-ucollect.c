/* ucollect's uplink over TCP, plain or inside TLS. The first pass reads the stream; every pass shows what it
 * found, so frames can be opened in any order. */
#include "ucollect/ucollect.h"

#include <epan/dissectors/packet-tcp.h>

#define DEFAULT_PORTS "5678-5679"

static dissector_handle_t tcp_handle, decrypted_handle, tls_handle;

static enum flowid_sender sender_by_port(const packet_info *pinfo)
{
    range_t *ports = prefs_get_range_value("ucollect", "tcp.port");
    bool from_listed = value_is_in_range(ports, pinfo->srcport);

    if (from_listed == (bool)value_is_in_range(ports, pinfo->destport))
        return FLOWID_SENDER_UNKNOWN;
    return from_listed ? FLOWID_SENDER_SERVER : FLOWID_SENDER_CLIENT;
}

static const struct chunk *chunk_of(tvbuff_t *tvb, packet_info *pinfo, const uint32_t *sequence)
{
    uint32_t call = frame_scope(pinfo)->ucollect_calls++;

    if (PINFO_FD_VISITED(pinfo))
        return p_get_proto_data(wmem_file_scope(), pinfo, proto_ucollect, call);
    const struct chunk *chunk = stream_read(tvb, pinfo, sequence, sender_by_port(pinfo));
    if (chunk)
        p_add_proto_data(wmem_file_scope(), pinfo, proto_ucollect, call, (void *)chunk);
    return chunk;
}

static int dissect_chunk(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, const uint32_t *sequence)
{
    const struct chunk *chunk = chunk_of(tvb, pinfo, sequence);

    if (!chunk)
        return 0;
    if (chunk->kind == CHUNK_TLS && tls_handle) {
        /* We stand between TCP and TLS, which must still be able to ask for reassembly. */
        pinfo->can_desegment = pinfo->saved_can_desegment;
        tls_set_appdata_dissector(tls_handle, pinfo, decrypted_handle);
        call_dissector(tls_handle, tvb, pinfo, tree);
    }
    if (chunk->kind == CHUNK_UPLINK || chunk->lost)
        messages_show(tvb, pinfo, tree, chunk);
    return (int)tvb_captured_length(tvb);
}

static int dissect_over_tcp(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, void *data)
{
    const struct tcpinfo *tcp = data;
    return dissect_chunk(tvb, pinfo, tree, tcp ? &tcp->seq : NULL);
}

static int dissect_decrypted(tvbuff_t *tvb, packet_info *pinfo, proto_tree *tree, void *data _U_)
{
    return dissect_chunk(tvb, pinfo, tree, NULL);
}

void proto_register_ucollect(void)
{
    proto_ucollect = proto_register_protocol("ucollect uplink", "ucollect", "ucollect");
    messages_register();
    register_cleanup_routine(stream_end);
    tcp_handle = register_dissector("ucollect", dissect_over_tcp, proto_ucollect);
    decrypted_handle = register_dissector("ucollect.stream", dissect_decrypted, proto_ucollect);
}

void proto_reg_handoff_ucollect(void)
{
    tls_handle = find_dissector_add_dependency("tls", proto_ucollect);
    dissector_add_uint_range_with_preference("tcp.port", DEFAULT_PORTS, tcp_handle);
    dissector_add_for_decode_as("tls.port", decrypted_handle);
}

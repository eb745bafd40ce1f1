/* Which end of a packet is local. */
#include "buckets/wire/networks.h"

#include "id/endpoints.h"

static uint64_t leading_ones(uint64_t count)
{
    return count >= 64 ? UINT64_MAX : ~(UINT64_MAX >> count);
}

static enum flowid_error add_network(struct flowid_networks *networks, char *text)
{
    char *slash = strchr(text, '/');
    uint8_t address[FLOWID_IPV6_SIZE], size;

    if (slash)
        *slash = '\0';
    if (flowid_address_parse(text, address, &size))
        return FLOWID_ERROR_NETWORK;
    uint64_t bits = UINT64_C(8) * size;
    if (slash && !flowid_number_parse(slash + 1, bits, &bits))
        return FLOWID_ERROR_NETWORK;
    if (networks->count == FLOWID_MAX_NETWORKS)
        return FLOWID_ERROR_LIMIT;

    for (size_t half = 0; half < 2; half++) {
        uint64_t mask = leading_ones(bits - min_size((size_t)bits, 64 * half));
        networks->list[networks->count].mask[half] = mask;
        networks->list[networks->count].address[half] = load_be64(address + half * sizeof mask) & mask;
    }
    networks->list[networks->count++].address_size = size;
    return FLOWID_OK;
}

enum flowid_error flowid_networks_add(struct flowid_networks *networks, const char *text)
{
    for (;; text++) {
        char network[FLOWID_ADDRESS_TEXT_SIZE + sizeof "/128"] = "";
        text += strspn(text, " ");
        size_t length = strcspn(text, ",");
        if (length >= sizeof network)
            return FLOWID_ERROR_NETWORK;
        memcpy(network, text, length);
        enum flowid_error error = add_network(networks, network);
        text += length;
        if (error || !*text)
            return error;
    }
}

bool address_is_local(const struct flowid_networks *local, const uint8_t *address, uint8_t size)
{
    uint64_t high = load_be64(address), low = load_be64(address + sizeof high);
    bool found = false;

    for (size_t i = 0; i < local->count; i++)
        if (local->list[i].address_size == size)
            found |= !(((high & local->list[i].mask[0]) ^ local->list[i].address[0]) |
                       ((low & local->list[i].mask[1]) ^ local->list[i].address[1]));
    return found;
}

bool flowid_crossing_of(const struct flowid_networks *local, const struct flowid_tuple *tuple,
                        struct flowid_crossing *crossing)
{
    bool is_outbound = address_is_local(local, tuple->src, tuple->address_size);
    if (is_outbound == address_is_local(local, tuple->dst, tuple->address_size))
        return false;

    /* Indexed rather than chosen by a branch, since the direction cannot be predicted. */
    const uint8_t *const addresses[] = {tuple->src, tuple->dst};
    const uint16_t ports[] = {tuple->sport, tuple->dport};
    *crossing = (struct flowid_crossing){.remote_address = addresses[is_outbound],
                                         .address_size = tuple->address_size,
                                         .is_outbound = is_outbound,
                                         .is_icmp = flowid_proto_is_icmp(tuple->proto)};
    if (is_tcp_or_udp(tuple->proto)) {
        crossing->remote_port = ports[is_outbound];
        crossing->local_port = ports[!is_outbound];
    }
    return true;
}

/* A key is  [ port (2) ]  [ 4 or 6 | address, zero-padded to 16 ] */
#include <flowid/buckets_key.h>

#include "support/bytes.h"

#include <stdio.h>

enum {
    PORT_SIZE = 2
};

const struct flowid_criterion *flowid_criterion(char letter)
{
    static const struct flowid_criterion criteria[] = {
        {"remote port", 'P', 2, true, false, false, false},
        {"remote address", 'I', 17, false, true, false, false},
        {"remote address and port", 'B', 19, true, true, false, false},
        {"remote address and local port", 'L', 19, true, true, true, false},
        {"outbound remote port", 'p', 2, true, false, false, true},
        {"outbound remote address", 'i', 17, false, true, false, true},
        {"outbound remote address and port", 'b', 19, true, true, false, true},
        {"outbound remote address and local port", 'l', 19, true, true, true, true},
        {"local address and port", 'T', 19, true, true, false, false},
        {"local address", 'H', 17, false, true, false, false},
    };

    for (size_t i = 0; i < COUNT_OF(criteria); i++)
        if (criteria[i].letter == letter)
            return &criteria[i];
    return NULL;
}

bool flowid_key_of(const struct flowid_criterion *criterion, const struct flowid_crossing *crossing,
                   uint8_t key[FLOWID_MAX_KEY_SIZE])
{
    return flowid_key_of_tuple(criterion, crossing, NULL, key);
}

bool flowid_key_of_tuple(const struct flowid_criterion *criterion, const struct flowid_crossing *crossing,
                         const struct flowid_tuple *tuple, uint8_t key[FLOWID_MAX_KEY_SIZE])
{
    uint16_t port = criterion->port_is_local ? crossing->local_port : crossing->remote_port;
    const uint8_t *address = crossing->remote_address;

    if (flowid_criterion_is_local(criterion)) {
        if (!tuple)
            return false;
        port = crossing->local_port;
        address = address == tuple->src ? tuple->dst : tuple->src;
    }

    if ((criterion->outbound_only && (!crossing->is_outbound || crossing->is_icmp)) ||
        (criterion->has_port && !port))
        return false;
    memset(key, 0, FLOWID_MAX_KEY_SIZE);
    if (criterion->has_port) {
        store_be16(key, port);
        key += PORT_SIZE;
    }
    if (criterion->has_address && crossing->address_size == FLOWID_IPV4_SIZE) {
        key[0] = 4;
        memcpy(key + 1, address, FLOWID_IPV4_SIZE);
    } else if (criterion->has_address) {
        key[0] = 6;
        memcpy(key + 1, address, FLOWID_IPV6_SIZE);
    }
    return true;
}

enum flowid_error flowid_key_split(const struct flowid_criterion *criterion, const uint8_t *key,
                                   struct flowid_key_parts *parts)
{
    *parts = (struct flowid_key_parts){0};
    if (criterion->has_port) {
        parts->port_bytes = (struct flowid_span){key, PORT_SIZE};
        parts->port = load_be16(key);
        key += PORT_SIZE;
    }
    if (!criterion->has_address)
        return FLOWID_OK;
    if (key[0] != 4 && key[0] != 6)
        return FLOWID_ERROR_MALFORMED;
    parts->address = (struct flowid_span){key + 1, key[0] == 4 ? FLOWID_IPV4_SIZE : FLOWID_IPV6_SIZE};
    return FLOWID_OK;
}

char *flowid_key_format(const struct flowid_criterion *criterion, const uint8_t *key,
                        char text[FLOWID_KEY_TEXT_SIZE])
{
    struct flowid_key_parts parts;
    char address[FLOWID_ADDRESS_TEXT_SIZE];

    if (flowid_key_split(criterion, key, &parts)) {
        for (size_t i = 0; i < criterion->key_size; i++)
            snprintf(text + 2 * i, FLOWID_KEY_TEXT_SIZE - 2 * i, "%02x", key[i]);
        return text;
    }
    uint8_t size = (uint8_t)parts.address.size;
    if (!criterion->has_address)
        snprintf(text, FLOWID_KEY_TEXT_SIZE, "%u", parts.port);
    else if (!criterion->has_port)
        flowid_address_format(parts.address.data, size, text);
    else if (!criterion->port_is_local)
        flowid_endpoint_format(parts.address.data, size, parts.port, text);
    else
        snprintf(text, FLOWID_KEY_TEXT_SIZE, size == FLOWID_IPV6_SIZE ? "[%s]->%u" : "%s->%u",
                 flowid_address_format(parts.address.data, size, address), parts.port);
    return text;
}

/* Where Suricata, Zeek and Arkime hash something other than the specification says. */
#include "id/aliases.h"

#include <stdio.h>

struct alias_list {
    struct endpoints standard;
    struct alias_endpoints *aliases;
    size_t count;
};

static bool same_address(const uint8_t *a, const uint8_t *b, uint8_t size)
{
    return a == b || memcmp(a, b, size) == 0;
}

static bool same_endpoints(const struct endpoints *a, const struct endpoints *b)
{
    return a->ports == b->ports && a->has_ports == b->has_ports &&
           same_address(a->first, b->first, a->address_size) &&
           same_address(a->second, b->second, a->address_size);
}

static void offer(struct alias_list *list, struct endpoints ends, unsigned monitors)
{
    if (same_endpoints(&ends, &list->standard))
        return;
    for (size_t i = 0; i < list->count; i++) {
        if (same_endpoints(&ends, &list->aliases[i].ends)) {
            list->aliases[i].monitors |= monitors;
            return;
        }
    }
    if (list->count < FLOWID_MAX_ALIASES)
        list->aliases[list->count++] = (struct alias_endpoints){ends, monitors};
}

/* Offers the aliases that differ in their ports, and returns the endpoints as Suricata has them. */
static struct endpoints offer_port_aliases(struct alias_list *list, const struct flowid_tuple *tuple,
                                           const struct flowid_extras *extras)
{
    struct endpoints suricata = list->standard;

    if (flowid_proto_is_icmp(tuple->proto)) {
        if (icmp_partner(tuple->proto, tuple->sport) != NO_PARTNER)
            return suricata;
        suricata = endpoints_ordered(endpoints_with_ports(tuple, tuple->sport, 0));
        offer(list, suricata, FLOWID_SURICATA);
        offer(list, endpoints_ordered(endpoints_with_ports(tuple, tuple->sport, tuple->dport)),
              FLOWID_ARKIME);
    } else if (tuple->proto == FLOWID_PROTO_SCTP) {
        offer(list, endpoints_ordered(endpoints_with_ports(tuple, 0, 0)), FLOWID_ZEEK);
    } else if (tuple->proto == FLOWID_PROTO_ESP) {
        suricata =
            endpoints_ordered(endpoints_with_ports(tuple, extras->has_spi ? (uint16_t)extras->spi : 0, 0));
        if (extras->has_spi)
            offer(list, suricata, FLOWID_SURICATA);
        offer(list, endpoints_ordered(endpoints_with_ports(tuple, 0, 0)), FLOWID_ARKIME);
    } else if (!flowid_proto_has_ports(tuple->proto)) {
        suricata = endpoints_ordered(endpoints_with_ports(tuple, 0, 0));
        offer(list, suricata, FLOWID_SURICATA | FLOWID_ARKIME);
    }
    return suricata;
}

static bool greater_as_little_endian_words(const uint8_t *a, const uint8_t *b)
{
    for (size_t at = 0; at < FLOWID_IPV6_SIZE; at += sizeof(uint32_t))
        if (load_le32(a + at) != load_le32(b + at))
            return load_le32(a + at) > load_le32(b + at);
    return false;
}

static void offer_order_aliases(struct alias_list *list, struct endpoints suricata)
{
    if (same_address(suricata.first, suricata.second, suricata.address_size)) {
        if (__builtin_bswap16((uint16_t)(suricata.ports >> 16)) > __builtin_bswap16((uint16_t)suricata.ports))
            offer(list, endpoints_swapped_if(suricata, true), FLOWID_SURICATA_PORT_ORDER);
    } else if (suricata.address_size == FLOWID_IPV6_SIZE &&
               greater_as_little_endian_words(suricata.first, suricata.second)) {
        offer(list, endpoints_swapped_if(suricata, true), FLOWID_SURICATA_IPV6_ORDER);
    }
}

static void offer_mobile_alias(struct alias_list *list, const struct flowid_tuple *tuple,
                               const struct flowid_extras *extras)
{
    const uint8_t *src = extras->has_home_src ? extras->home_src : tuple->src;
    const uint8_t *dst = extras->has_final_dst ? extras->final_dst : tuple->dst;
    struct flowid_tuple moved = *tuple;

    memcpy(moved.src, src, sizeof moved.src);
    memcpy(moved.dst, dst, sizeof moved.dst);
    struct endpoints ends = endpoints_of(&moved);
    bool swapped = ends.first == moved.dst;
    /* `moved` is gone when we return. */
    ends.first = swapped ? dst : src;
    ends.second = swapped ? src : dst;
    offer(list, ends, FLOWID_ZEEK);
}

size_t alias_endpoints(const struct flowid_tuple *tuple, const struct flowid_extras *extras,
                       struct alias_endpoints aliases[FLOWID_MAX_ALIASES])
{
    struct alias_list list = {endpoints_of(tuple), aliases, 0};

    offer_order_aliases(&list, offer_port_aliases(&list, tuple, extras));
    /* Only where the client has the higher port, but a packet does not tell who the client is. */
    if (flowid_proto_has_ports(tuple->proto) && same_address(tuple->src, tuple->dst, tuple->address_size))
        offer(&list, endpoints_swapped_if(list.standard, true), FLOWID_ARKIME_PORT_ORDER);
    if (extras->has_home_src || extras->has_final_dst)
        offer_mobile_alias(&list, tuple, extras);
    return list.count;
}

size_t flowid_aliases(const struct flowid_tuple *tuple, const struct flowid_extras *extras, uint16_t seed,
                      struct flowid_alias aliases[FLOWID_MAX_ALIASES])
{
    static const struct flowid_extras none;
    struct alias_endpoints found[FLOWID_MAX_ALIASES];
    size_t count = alias_endpoints(tuple, extras ? extras : &none, found);

    for (size_t i = 0; i < count; i++)
        aliases[i] = (struct flowid_alias){endpoints_digest(&found[i].ends, seed), found[i].monitors};
    return count;
}

bool flowid_seed_find(const struct flowid_tuple *tuple, const struct flowid_digest *id, uint16_t *seed)
{
    static const struct flowid_extras none;
    struct alias_endpoints forms[1 + FLOWID_MAX_ALIASES] = {{endpoints_of(tuple), 0}};
    size_t count = 1 + alias_endpoints(tuple, &none, forms + 1);

    for (uint32_t tried = 0; tried <= UINT16_MAX; tried++) {
        for (size_t i = 0; i < count; i++) {
            struct flowid_digest digest = endpoints_digest(&forms[i].ends, (uint16_t)(*seed + tried));
            if (memcmp(&digest, id, sizeof digest) == 0) {
                *seed = (uint16_t)(*seed + tried);
                return true;
            }
        }
    }
    return false;
}

char *flowid_monitors_format(unsigned monitors, char text[FLOWID_MONITORS_TEXT_SIZE])
{
    static const char *const names[] = {"Suricata",
                                        "Zeek",
                                        "Arkime",
                                        "Suricata before 7.0.12 and 8.0.1",
                                        "Suricata before 6.0.14 and 7.0.1",
                                        "Arkime before 6.0"};
    size_t length = 0;

    text[0] = '\0';
    for (size_t bit = 0; bit < COUNT_OF(names); bit++)
        if (monitors & 1U << bit)
            length += (size_t)snprintf(text + length, FLOWID_MONITORS_TEXT_SIZE - length, "%s%s",
                                       length ? ", " : "", names[bit]);
    return text;
}

/* The names that logs give to the parts of a flow. */
#include "log/names.h"

#include "support/bytes.h"
#include "support/problem.h"

#include <stdlib.h>

static const struct {
    enum role role;
    enum rank rank;
    const char *names;
} known[] = {
    {ROLE_SRC, RANK_USUAL,
     "src_ip saddr id.orig_h orig_h source.ip srcaddr src_address source_addr source_ip_address ip.src "
     "ipv6.src "
     "ipv4_src_addr ipv6_src_addr sourceIPv4Address sourceIPv6Address src4_addr src6_addr sip sa"},
    {ROLE_SRC, RANK_VAGUE, "src source source.address"},
    {ROLE_DST, RANK_USUAL,
     "dest_ip dst_ip daddr id.resp_h resp_h destination.ip dstaddr dst_address dest_addr dest_address "
     "destination_addr destination_ip_address ip.dst ipv6.dst ipv4_dst_addr ipv6_dst_addr "
     "destinationIPv4Address destinationIPv6Address dst4_addr dst6_addr dip da"},
    {ROLE_DST, RANK_VAGUE, "dst dest destination destination.address"},
    {ROLE_SPORT, RANK_USUAL,
     "src_port sport id.orig_p orig_p source.port sp spt l4_src_port sourceTransportPort port_src "
     "tcp.srcport "
     "udp.srcport sctp.srcport"},
    {ROLE_DPORT, RANK_USUAL,
     "dest_port dst_port dport id.resp_p resp_p destination.port dp dpt l4_dst_port destinationTransportPort "
     "port_dst tcp.dstport udp.dstport sctp.dstport"},
    {ROLE_PROTO, RANK_EXACT, "ip_proto network.iana_number protocolIdentifier protocol_number"},
    {ROLE_PROTO, RANK_USUAL, "proto pr network.transport transport ip_protocol l4_proto l4_protocol"},
    {ROLE_PROTO, RANK_VAGUE, "protocol"},
    {ROLE_ICMP_TYPE, RANK_USUAL, "icmp_type icmpv6.type suricata.eve.icmp_type zeek.connection.icmp.type"},
    {ROLE_ICMP_CODE, RANK_USUAL, "icmp_code icmpv6.code suricata.eve.icmp_code zeek.connection.icmp.code"},
    {ROLE_ID, RANK_USUAL, "community_id community_ids network.community_id flowid.community_id"},
    {ROLE_HASH, RANK_USUAL, "flow_hash"},
    {ROLE_SIGNATURE, RANK_EXACT, "alert.signature suricata.eve.alert.signature"},
    {ROLE_SIGNATURE, RANK_USUAL, "signature"},
    {ROLE_SIGNATURE, RANK_VAGUE, "rule.name note"},
    {ROLE_SIGNATURE_ID, RANK_EXACT, "alert.signature_id suricata.eve.alert.signature_id"},
    {ROLE_SIGNATURE_ID, RANK_USUAL, "signature_id"},
    {ROLE_SIGNATURE_ID, RANK_VAGUE, "rule.id sid"},
    {ROLE_SEVERITY, RANK_EXACT, "alert.severity suricata.eve.alert.severity"},
    {ROLE_SEVERITY, RANK_USUAL, "severity event.severity"},
    {ROLE_UID, RANK_USUAL, "uid zeek.session_id"},
    {ROLE_SERVICE, RANK_USUAL, "service"},
    {ROLE_SERVICE, RANK_VAGUE, "network.protocol"},
    {ROLE_EVENT_KIND, RANK_EXACT, "event_type"},
    {ROLE_EVENT_KIND, RANK_USUAL, "event.kind"},
};

const char *role_name(enum role role)
{
    static const char *const names[ROLE_COUNT] = {
        "",          "src",       "dst",          "sport",     "dport",        "proto",
        "icmp_type", "icmp_code", "community_id", "signature", "signature_id", "severity",
        "uid",       "service",   "flow_hash",    "event_type"};
    return names[role];
}

bool name_append(struct plain_name *name, struct flowid_span part)
{
    for (size_t i = 0; i < part.size; i++) {
        uint8_t byte = part.data[i];
        byte = byte >= 'A' && byte <= 'Z' ? byte | 0x20 : byte;
        /* Other scripts' letters are kept for mapped names; the blanks that `trimmed` knows are not. */
        if (byte == 0xc2 && i + 1 < part.size && part.data[i + 1] == 0xa0)
            i++;
        else if ((byte >= 'a' && byte <= 'z') || (byte >= '0' && byte <= '9') || byte >= 0x80)
            name->text[name->length++] = (char)byte;
        if (name->length == MAX_NAME)
            return false;
    }
    name->text[name->length] = '\0';
    return true;
}

static bool add(struct names *names, const char *text, size_t length, enum role role, enum rank rank)
{
    struct plain_name name = {0};

    if (!name_append(&name, (struct flowid_span){(const uint8_t *)text, length}) || !name.length)
        return false;
    /* The user's names come first, and stand. */
    for (size_t i = 0; i < names->count && names->sorted[i].rank == RANK_MAPPED; i++)
        if (strcmp(names->sorted[i].name, name.text) == 0)
            return true;
    struct meaning *meaning = &names->sorted[names->count++];
    *meaning = (struct meaning){.role = role, .rank = rank};
    memcpy(meaning->name, name.text, name.length);
    return true;
}

static enum role role_named(const char *text, size_t length)
{
    struct plain_name wanted = {0};

    if (!name_append(&wanted, (struct flowid_span){(const uint8_t *)text, length}))
        return ROLE_NONE;
    for (enum role role = ROLE_SRC; role < ROLE_COUNT; role++) {
        struct plain_name name = {0};
        name_append(&name, (struct flowid_span){(const uint8_t *)role_name(role), strlen(role_name(role))});
        if (strcmp(name.text, wanted.text) == 0)
            return role;
    }
    return ROLE_NONE;
}

static int by_name(const void *left, const void *right)
{
    const struct meaning *a = left, *b = right;
    return strcmp(a->name, b->name);
}

bool names_init(struct names *names, const struct flowid_log_options *options, struct flowid_problem *problem)
{
    size_t capacity = options->mapping_count;
    bool is_mapped[ROLE_COUNT] = {0};

    for (size_t i = 0; i < COUNT_OF(known); i++)
        capacity += (strlen(known[i].names) + 1) / sizeof "xx";
    *names = (struct names){.sorted = calloc(capacity, sizeof *names->sorted)};
    if (!names->sorted)
        return fail_for_memory(problem);

    for (size_t i = 0; i < options->mapping_count; i++) {
        const char *mapping = options->mappings[i], *equals = strchr(mapping, '=');
        enum role role = equals ? role_named(mapping, (size_t)(equals - mapping)) : ROLE_NONE;
        if (!role || !add(names, equals + 1, strlen(equals + 1), role, RANK_MAPPED))
            return fail(
                problem,
                "bad mapping \"%s\": write ROLE=COLUMN, where ROLE is src, dst, sport, dport, proto, "
                "icmp_type, icmp_code, community_id, signature, signature_id, severity, uid or service",
                mapping);
        is_mapped[role] = true;
    }
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        for (const char *name = known[i].names; *name && !is_mapped[known[i].role]; name += *name == ' ') {
            size_t length = strcspn(name, " ");
            add(names, name, length, known[i].role, known[i].rank);
            name += length;
        }
    }
    qsort(names->sorted, names->count, sizeof *names->sorted, by_name);
    return true;
}

void names_release(struct names *names)
{
    free(names->sorted);
}

/* The first name that is not before this one; NULL if there is none. */
static const struct meaning *lower_bound(const struct names *names, const struct plain_name *name)
{
    size_t low = 0, high = names->count;

    while (low < high) {
        size_t middle = (low + high) / 2;
        const char *other = names->sorted[middle].name;
        if (other[0] != name->text[0] ? (uint8_t)other[0] < (uint8_t)name->text[0]
                                      : strcmp(other, name->text) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low < names->count ? &names->sorted[low] : NULL;
}

const struct meaning *names_find(const struct names *names, const struct plain_name *name)
{
    const struct meaning *found = lower_bound(names, name);
    return found && strcmp(found->name, name->text) == 0 ? found : NULL;
}

bool names_have_prefix(const struct names *names, const struct plain_name *prefix)
{
    const struct meaning *found = lower_bound(names, prefix);
    return found && strncmp(found->name, prefix->text, prefix->length) == 0;
}

/* The names that logs give to the parts of a flow. */
#include "log/infer/names.h"

#include "support/problem.h"
#include "support/strings.h"

#include <stdlib.h>

static const struct {
    enum role role;
    enum rank rank;
    const char *names;
} known[] = {
    {ROLE_SRC, RANK_EXACT, "pkt-srcaddr"},
    {ROLE_DST, RANK_EXACT, "pkt-dstaddr"},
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
    {ROLE_PROTO, RANK_VAGUE, "protocol pro"},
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
    {ROLE_TIME, RANK_EXACT, "timestamp ts"},
    {ROLE_TIME, RANK_USUAL,
     "eventtime UtcTime TimeGenerated TimeGenerated[UTC] datetime rt devTime SystemTime"},
    {ROLE_TIME, RANK_VAGUE, "time"},
    {ROLE_START, RANK_EXACT, "flow.start"},
    {ROLE_START, RANK_USUAL,
     "event.start start start_time stime first first_seen firstPacket flowStartMilliseconds"},
    {ROLE_END, RANK_EXACT, "flow.end"},
    {ROLE_END, RANK_USUAL,
     "event.end end end_time stop_time etime last last_seen lastPacket flowEndMilliseconds"},
    {ROLE_DURATION, RANK_USUAL, "duration"},
    {ROLE_DATE, RANK_USUAL, "date"},
    {ROLE_ZONE, RANK_USUAL, "tz timezone"},
    {ROLE_LINKS, RANK_USUAL, "conn_uids uids"},
    {ROLE_FLOW_ID, RANK_USUAL, "flow_id suricata.eve.flow_id"},
    {ROLE_ZEEK_PATH, RANK_USUAL, "_path"},
};

const char *role_name(enum role role)
{
    static const char *const names[ROLE_COUNT] = {
        "",          "src",          "dst",       "sport",        "dport",    "proto",    "icmp_type",
        "icmp_code", "community_id", "signature", "signature_id", "severity", "uid",      "service",
        "flow_hash", "event_type",   "time",      "start",        "end",      "duration", "date",
        "zone",      "conn_uids",    "flow_id",   "path"};
    return names[role];
}

struct name_slot {
    const struct meaning *meaning; /* one whose name starts so: the very one, if there is that */
    uint32_t hash, length;
};

static uint32_t hash_on(uint32_t hash, uint8_t byte)
{
    return (hash + byte) * 0x9e3779b1;
}

bool name_append(struct plain_name *name, struct flowid_span part)
{
    size_t length = name->length;
    uint32_t hash = name->hash;

    for (size_t i = 0; i < part.size; i++) {
        uint8_t byte = part.data[i];
        /* Other scripts' letters are kept for mapped names; the blanks that `trimmed` knows are not. */
        if (is_letter(byte)) {
            byte |= 0x20;
        } else if (byte == 0xc2 && i + 1 < part.size && part.data[i + 1] == 0xa0) {
            i++;
            continue;
        } else if (!is_digit(byte) && byte < 0x80) {
            continue;
        }
        if (length + 1 == MAX_NAME)
            return false;
        name->text[length++] = (char)byte;
        hash = hash_on(hash, byte);
    }
    name->text[length] = '\0';
    name->length = length;
    name->hash = hash;
    return true;
}

/* The table is filled with our names and the user's, so a log's names cannot crowd it. */
static struct name_slot *slot_of(const struct names *names, const char *text, size_t length, uint32_t hash)
{
    for (size_t at = hash >> 8;; at++) {
        struct name_slot *slot = &names->slots[at & names->slot_mask];
        if (!slot->meaning ||
            (slot->hash == hash && slot->length == length && memcmp(slot->meaning->name, text, length) == 0))
            return slot;
    }
}

static bool add(struct names *names, const char *text, size_t length, enum role role, enum rank rank)
{
    struct plain_name name = {0};

    if (!name_append(&name, (struct flowid_span){(const uint8_t *)text, length}) || !name.length)
        return false;
    /* The user's names come first, and stand. */
    if (names_find(names, &name))
        return true;
    struct meaning *meaning = &names->meanings[names->count++];
    *meaning = (struct meaning){.role = role, .rank = rank};
    memcpy(meaning->name, name.text, name.length);
    for (uint32_t size = 1, hash = 0; size <= name.length; size++) {
        hash = hash_on(hash, (uint8_t)name.text[size - 1]);
        struct name_slot *slot = slot_of(names, name.text, size, hash);
        if (!slot->meaning || size == name.length)
            *slot = (struct name_slot){meaning, hash, size};
    }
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

bool names_init(struct names *names, const struct flowid_log_options *options, struct flowid_problem *problem)
{
    size_t capacity = options->mapping_count, letters = options->mapping_count * MAX_NAME, slots = 1;
    bool is_mapped[ROLE_COUNT] = {0};

    for (size_t i = 0; i < COUNT_OF(known); i++) {
        capacity += (strlen(known[i].names) + 1) / sizeof "xx";
        letters += strlen(known[i].names);
    }
    while (slots < 2 * letters)
        slots *= 2;
    *names = (struct names){calloc(capacity, sizeof *names->meanings), 0, calloc(slots, sizeof *names->slots),
                            slots - 1};
    if (!names->meanings || !names->slots)
        return fail_for_memory(problem);

    for (size_t i = 0; i < options->mapping_count; i++) {
        const char *mapping = options->mappings[i], *equals = strchr(mapping, '=');
        enum role role = equals ? role_named(mapping, (size_t)(equals - mapping)) : ROLE_NONE;
        if (!role || !add(names, equals + 1, strlen(equals + 1), role, RANK_MAPPED))
            return fail(problem,
                        "bad mapping \"%s\": write ROLE=COLUMN, where ROLE is src, dst, sport, dport, proto, "
                        "icmp_type, icmp_code, community_id, signature, signature_id, severity, uid, "
                        "service, time, start or end",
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
    return true;
}

void names_release(struct names *names)
{
    free(names->meanings);
    free(names->slots);
}

const struct meaning *names_find(const struct names *names, const struct plain_name *name)
{
    const struct meaning *found = slot_of(names, name->text, name->length, name->hash)->meaning;
    return found && !found->name[name->length] ? found : NULL;
}

bool names_have_prefix(const struct names *names, const struct plain_name *prefix)
{
    return slot_of(names, prefix->text, prefix->length, prefix->hash)->meaning;
}

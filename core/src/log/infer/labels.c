/* Takes the words that we know out of a name, whether it is src_ip, SrcIP or srcip. */
#include "log/infer/labels.h"

#include "support/strings.h"

struct word {
    const char *text;
    uint8_t value;
};

/* The longer of two that overlap comes first. */
static const struct word sides[] = {
    {"resource", SIDE_NONE},       {"source", SIDE_SOURCE},        {"src", SIDE_SOURCE},
    {"sender", SIDE_SOURCE},       {"attacker", SIDE_SOURCE},      {"destination", SIDE_DESTINATION},
    {"dest", SIDE_DESTINATION},    {"dst", SIDE_DESTINATION},      {"target", SIDE_DESTINATION},
    {"victim", SIDE_DESTINATION},  {"receiver", SIDE_DESTINATION}, {"client", SIDE_CLIENT},
    {"clt", SIDE_CLIENT},          {"observer", SIDE_NONE},        {"server", SIDE_SERVER},
    {"srv", SIDE_SERVER},          {"initiator", SIDE_ORIGINATOR}, {"originator", SIDE_ORIGINATOR},
    {"responder", SIDE_RESPONDER}, {"local", SIDE_LOCAL},          {"remote", SIDE_REMOTE},
    {"foreign", SIDE_REMOTE},      {"peer", SIDE_REMOTE},
};

/* These count only as all that is left of a name. */
static const struct word short_sides[] = {
    {"s", SIDE_SOURCE}, {"from", SIDE_SOURCE}, {"d", SIDE_DESTINATION},   {"to", SIDE_DESTINATION},
    {"c", SIDE_CLIENT}, {"cli", SIDE_CLIENT},  {"orig", SIDE_ORIGINATOR}, {"resp", SIDE_RESPONDER},
    {"l", SIDE_LOCAL},  {"loc", SIDE_LOCAL},   {"r", SIDE_REMOTE},        {"rem", SIDE_REMOTE},
    {"f", SIDE_REMOTE},
};

static const char *const not_ports[] = {"report", "support", "export",   "import",
                                        "portal", "portion", "portname", "portcount"};
static const char *const translations[] = {"translated", "xlated", "xlate", "mapped", "postnapt",
                                           "postnat",    "napt",   "snat",  "dnat",   "nat",
                                           "trans",      "tran",   "mod"};
static const char *const observers[] = {"dvc",      "device",    "agent",   "sensor",  "observer",
                                        "reporter", "exporter",  "nexthop", "gateway", "router",
                                        "manager",  "collector", "syslog"};
static const char *const address_words[] = {"address", "addr", "ipv", "ip", "host", "endpoint"};
static const char *const fillers[] = {"number", "num", "details", "value"};

/* Takes the first such word out. */
static bool strike(char *name, const char *word)
{
    char *found = strstr(name, word);

    if (found)
        memmove(found, found + strlen(word), strlen(found + strlen(word)) + 1);
    return found;
}

static bool strike_all(char *name, const char *const *words, size_t count)
{
    bool found = false;

    for (size_t i = 0; i < count; i++)
        found |= strike(name, words[i]);
    return found;
}

static bool is_one_of(const char *name, const char *words)
{
    size_t length = strlen(name);

    for (const char *at = words; length && (at = strstr(at, name)); at++)
        if ((at == words || at[-1] == ' ') && (!at[length] || at[length] == ' '))
            return true;
    return false;
}

static enum label_kind kind_of(const char *name)
{
    if (strstr(name, "icmp") && (ends_with(name, "type") || ends_with(name, "code")))
        return ends_with(name, "type") ? LABEL_ICMP_TYPE : LABEL_ICMP_CODE;
    if (is_one_of(name, "type itype code icode"))
        return ends_with(name, "type") ? LABEL_TYPE : LABEL_CODE;
    if (strstr(name, "proto") || strstr(name, "iananumber") ||
        is_one_of(name, "prot pro pr nexthdr nextheader netid"))
        return strstr(name, "version") ? LABEL_OTHER : LABEL_PROTO;
    return strstr(name, "transport") ? LABEL_TRANSPORT : LABEL_OTHER;
}

/* Of several, the last: a "client_dst" is the destination on the client's side of a proxy. */
static enum side take_side(char *name)
{
    const char *latest = NULL;
    enum side side = SIDE_NONE;
    char whole[MAX_NAME];

    copy_text(whole, name);
    for (size_t i = 0; i < COUNT_OF(sides); i++) {
        const char *found =
            strike(name, sides[i].text) && sides[i].value ? strstr(whole, sides[i].text) : NULL;
        if (found && (!latest || found > latest)) {
            latest = found;
            side = sides[i].value;
        }
    }
    return side;
}

static uint32_t hash_of(const char *text)
{
    uint32_t hash = 0;

    for (; *text; text++)
        hash = (hash + (uint8_t)*text) * 0x9e3779b1 | 1;
    return hash;
}

static void apply_meaning(struct label *label, const struct meaning *meaning)
{
    static const struct {
        uint8_t kind, side;
    } of_role[ROLE_ID] = {
        [ROLE_SRC] = {LABEL_ADDRESS, SIDE_SOURCE},       [ROLE_DST] = {LABEL_ADDRESS, SIDE_DESTINATION},
        [ROLE_SPORT] = {LABEL_PORT, SIDE_SOURCE},        [ROLE_DPORT] = {LABEL_PORT, SIDE_DESTINATION},
        [ROLE_PROTO] = {LABEL_PROTO, SIDE_NONE},         [ROLE_ICMP_TYPE] = {LABEL_ICMP_TYPE, SIDE_NONE},
        [ROLE_ICMP_CODE] = {LABEL_ICMP_CODE, SIDE_NONE},
    };

    if (!meaning || meaning->role >= ROLE_ID ||
        (meaning->rank != RANK_MAPPED &&
         (label->kind == LABEL_TRANSPORT || label->kind == LABEL_PERHAPS_PORT)))
        return;
    label->kind = of_role[meaning->role].kind;
    label->side = of_role[meaning->role].side;
    if (meaning->rank == RANK_MAPPED)
        *label =
            (struct label){.kind = label->kind, .side = label->side, .is_named = true, .is_preferred = true};
}

struct label label_of(struct flowid_span name, const struct meaning *meaning)
{
    struct label label = {.is_named = true};
    char rest[MAX_NAME], party[MAX_NAME];
    size_t length = 0;

    for (size_t i = 0; i < name.size && length + 1 < sizeof rest; i++)
        if (is_letter(name.data[i]))
            rest[length++] = (char)lower_case(name.data[i]);
    rest[length] = '\0';
    label.proto = strstr(rest, "tcp") ? FLOWID_PROTO_TCP : strstr(rest, "udp") ? FLOWID_PROTO_UDP : 0;

    bool is_port = strike(rest, "transportport");
    label.kind = (uint8_t)(is_port ? LABEL_PORT : kind_of(rest));
    if (is_one_of(rest, "spt dpt cpt sp dp origp respp idorigp idrespp")) {
        rest[strlen(rest) - (ends_with(rest, "pt") ? 2 : 1)] = '\0';
        label.kind = LABEL_PORT;
    } else if (is_one_of(rest, "service svc")) {
        return (struct label){.kind = LABEL_PERHAPS_PORT, .side = SIDE_DESTINATION, .is_named = true};
    } else if (!strike_all(rest, not_ports, COUNT_OF(not_ports)) &&
               (!label.kind || label.kind == LABEL_TRANSPORT) && strike(rest, "port")) {
        label.kind = label.kind ? label.kind : LABEL_PORT;
    } else if (!label.kind && is_one_of(rest, "src dst dest local remote")) {
        label.kind = LABEL_PERHAPS_PORT;
    }
    if (strike_all(rest, address_words, COUNT_OF(address_words)) && !label.kind)
        label.kind = LABEL_ADDRESS;
    strike_all(rest, fillers, COUNT_OF(fillers));
    copy_text(party, rest);

    label.is_observer = is_one_of(rest, "fw origin") || strike_all(rest, observers, COUNT_OF(observers));
    label.side = (uint8_t)take_side(rest);
    label.is_observer &= !label.side;
    label.is_preferred = strike(rest, "pkt");
    label.is_translated = strike_all(rest, translations, COUNT_OF(translations)) || is_one_of(rest, "g");
    for (size_t i = 0; i < COUNT_OF(short_sides) && !label.side; i++)
        if (strcmp(rest, short_sides[i].text) == 0)
            label.side = short_sides[i].value;
    /* src and source are one party, and so are their short forms. */
    label.party = label.side && (!*rest || strlen(rest) == strlen(party))
                      ? (uint32_t)(2 * label.side + label.is_translated + 64 * label.is_preferred)
                      : hash_of(party);
    apply_meaning(&label, meaning);
    return label;
}

struct label label_within(struct label label, struct label parent)
{
    if (!label.party && !label.kind)
        label.kind = parent.kind;
    label.side = label.side ? label.side : parent.side;
    label.proto = label.proto ? label.proto : parent.proto;
    label.is_translated |= parent.is_translated;
    label.is_observer = !label.side && (label.is_observer || parent.is_observer);
    return label;
}

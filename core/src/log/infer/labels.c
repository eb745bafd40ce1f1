/* Puts together what a name's words mean. */
#include "log/infer/labels.h"

#include "log/infer/words.h"
#include "support/strings.h"

#include <stdlib.h>

enum {
    KNOWN_LABELS = 1024,
    /* These say what the value is, and not whose. */
    OF_THE_VALUE = WORD_ADDRESS | WORD_PORT | WORD_FILLER,
    OF_THE_STAGE = WORD_NAT | WORD_OWN | WORD_OBSERVER,
    OF_TIME =
        WORD_TIME | WORD_START | WORD_END | WORD_DURATION | WORD_ZONE | WORD_UTC | WORD_EVENT | WORD_LOGGED,
};

/* A log has few names, and has them often. */
struct known_label {
    uint8_t size, name[43];
    struct label label;
};

struct summary {
    uint32_t classes, unit, party;
    enum side
        side; /* of several, the last: a "client_dst" is the destination on the client's side of a proxy */
    bool is_abridged;               /* its side comes from a lone word, such as a letter */
    size_t count, others, untimely; /* all words; those with no side, stage or kind; those not about time */
};

static bool is_other(const struct meaning *word)
{
    return !word || word->classes & WORD_LONE ||
           !(word->side || word->classes & (OF_THE_VALUE | OF_THE_STAGE));
}

static struct summary summarise(const struct words *words)
{
    struct summary sum = {.count = words->count};
    size_t others = 0;
    bool has_side = false;

    for (size_t i = 0; i < words->count; i++) {
        others += is_other(words->list[i].meaning);
        has_side |= !is_other(words->list[i].meaning) && words->list[i].meaning->side;
    }
    for (const struct word *word = words->list; word < words->list + words->count; word++) {
        const struct meaning *meaning =
            word->meaning && word->meaning->classes & WORD_LONE && (others > 1 || has_side) ? NULL
                                                                                            : word->meaning;
        uint32_t classes = meaning ? meaning->classes : 0;
        sum.classes |= classes;
        sum.is_abridged = meaning && meaning->side ? classes & WORD_LONE : sum.is_abridged;
        sum.side = meaning && meaning->side ? meaning->side : sum.side;
        sum.unit = meaning && meaning->unit ? meaning->unit : sum.unit;
        sum.others += !meaning || !(meaning->side || classes & (OF_THE_VALUE | OF_THE_STAGE));
        sum.untimely += !(classes & (OF_TIME | WORD_FILLER));
        for (size_t at = word->start; at < word->end && !(classes & OF_THE_VALUE); at++)
            sum.party = name_hash_with(sum.party, (uint8_t)words->letters[at]) | 1;
    }
    return sum;
}

static enum label_kind kind_of(const struct summary *sum, const struct words *words)
{
    const struct meaning *last = words->count ? words->list[words->count - 1].meaning : NULL;
    uint32_t classes = sum->classes;

    if (last && last->classes & (WORD_TYPE | WORD_CODE) && (classes & WORD_ICMP || sum->count == 1))
        return (classes & WORD_ICMP ? LABEL_ICMP_TYPE : LABEL_TYPE) + !(last->classes & WORD_TYPE);
    if (classes & WORD_PROTO)
        return LABEL_PROTO;
    if (classes & (WORD_TRANSPORT | WORD_PORT))
        return classes & WORD_PORT ? LABEL_PORT : LABEL_TRANSPORT;
    if (classes & WORD_BARE_PORT && sum->count == 1)
        return LABEL_PERHAPS_PORT;
    return classes & WORD_ADDRESS ? LABEL_ADDRESS : LABEL_OTHER;
}

static enum timing timing_of(uint32_t classes)
{
    if (classes & (WORD_ZONE | WORD_DURATION))
        return classes & WORD_ZONE ? TIMING_ZONE : TIMING_DURATION;
    /* The last update of something is when it was stored, and not the end of a flow. */
    if (classes & (WORD_START | WORD_END) && !(classes & WORD_LOGGED))
        return classes & WORD_START ? TIMING_START : TIMING_END;
    return classes & (WORD_TIME | WORD_UTC) ? TIMING_MOMENT : TIMING_NONE;
}

static enum standing standing_of(const struct summary *sum, enum timing timing)
{
    bool is_bound = timing == TIMING_START || timing == TIMING_END;

    /* When a device was first seen is not the flow's start. */
    if (sum->classes & WORD_FOREIGN || (is_bound && sum->classes & (WORD_OBSERVER | WORD_ADDRESS)))
        return STANDING_FOREIGN;
    if (sum->classes & WORD_LOGGED)
        return STANDING_LOGGED;
    if (sum->classes & (WORD_EVENT | WORD_UTC) && timing)
        return STANDING_EVENT;
    return !timing ? STANDING_UNKNOWN : sum->untimely ? STANDING_QUALIFIED : STANDING_PLAIN;
}

static struct label label_by_words(const struct names *names, struct flowid_span name)
{
    struct words words;

    split_name(names, name, &words);
    struct summary sum = summarise(&words);
    struct label label = {sum.party,
                          (uint8_t)kind_of(&sum, &words),
                          (uint8_t)sum.side,
                          .is_named = true,
                          .is_translated = sum.classes & WORD_NAT,
                          .is_preferred = sum.classes & WORD_OWN,
                          .is_observer = sum.classes & WORD_OBSERVER && !sum.side,
                          .is_clear = sum.side && !sum.others && !sum.is_abridged &&
                                      !(sum.classes & (WORD_NAT | WORD_OBSERVER)),
                          .is_utc = sum.classes & WORD_UTC,
                          .timing = (uint8_t)timing_of(sum.classes),
                          .standing = (uint8_t)standing_of(&sum, timing_of(sum.classes)),
                          .unit = sum.unit};
    /* In "src_port_pkt_count", the value is a count. */
    const struct meaning *last = words.count ? words.list[words.count - 1].meaning : NULL;
    label.is_preferred &= last && (last->side || last->classes & (OF_THE_VALUE | WORD_OWN));
    label.proto = sum.classes & WORD_TCP ? FLOWID_PROTO_TCP : sum.classes & WORD_UDP ? FLOWID_PROTO_UDP : 0;
    /* src and source are one party, and so are their short forms. */
    if (label.side && !sum.others)
        label.party = (uint32_t)(2 * label.side + label.is_translated + 64 * label.is_preferred);
    return label;
}

static void apply_meaning(struct label *label, const struct meaning *meaning)
{
    static const struct {
        uint8_t kind, side, timing;
    } of_role[ROLE_COUNT] = {
        [ROLE_SRC] = {LABEL_ADDRESS, SIDE_SOURCE, 0},
        [ROLE_DST] = {LABEL_ADDRESS, SIDE_DESTINATION, 0},
        [ROLE_SPORT] = {LABEL_PORT, SIDE_SOURCE, 0},
        [ROLE_DPORT] = {LABEL_PORT, SIDE_DESTINATION, 0},
        [ROLE_NAT_SRC] = {LABEL_ADDRESS, SIDE_SOURCE, 0},
        [ROLE_NAT_DST] = {LABEL_ADDRESS, SIDE_DESTINATION, 0},
        [ROLE_NAT_SPORT] = {LABEL_PORT, SIDE_SOURCE, 0},
        [ROLE_NAT_DPORT] = {LABEL_PORT, SIDE_DESTINATION, 0},
        [ROLE_PROTO] = {.kind = LABEL_PROTO},
        [ROLE_ICMP_TYPE] = {.kind = LABEL_ICMP_TYPE},
        [ROLE_ICMP_CODE] = {.kind = LABEL_ICMP_CODE},
        [ROLE_TIME] = {.timing = TIMING_MOMENT},
        [ROLE_DATE] = {.timing = TIMING_MOMENT},
        [ROLE_START] = {.timing = TIMING_START},
        [ROLE_END] = {.timing = TIMING_END},
        [ROLE_DURATION] = {.timing = TIMING_DURATION},
        [ROLE_ZONE] = {.timing = TIMING_ZONE},
    };
    enum role role = meaning->role;
    bool is_mapped = meaning->rank == RANK_MAPPED,
         is_translated = role >= ROLE_NAT_SRC && role <= ROLE_NAT_DPORT;

    if (is_mapped && (of_role[role].kind || role == ROLE_IGNORED))
        *label = (struct label){is_translated, .is_named = true, .is_translated = is_translated,
                                .is_preferred = !is_translated, .is_ignored = role == ROLE_IGNORED};
    if (of_role[role].kind && label->kind != LABEL_TRANSPORT && label->kind != LABEL_PERHAPS_PORT) {
        label->kind = of_role[role].kind;
        label->side = of_role[role].side;
        label->is_clear = label->side && !is_translated;
    }
    if (of_role[role].timing) {
        label->timing = of_role[role].timing;
        label->standing = is_mapped                          ? STANDING_MAPPED
                          : label->standing > STANDING_PLAIN ? label->standing
                                                             : STANDING_PLAIN;
        label->unit = meaning->unit ? meaning->unit : label->unit;
    }
}

struct label label_of(struct names *names, struct flowid_span name, const struct meaning *meaning)
{
    uint32_t hash = 0;

    names->labels = names->labels ? names->labels : calloc(KNOWN_LABELS, sizeof *names->labels);
    for (size_t i = 0; i < name.size && i < sizeof names->labels->name; i++)
        hash = name_hash_with(hash, name.data[i]);
    struct known_label *known = names->labels && name.size && name.size <= sizeof known->name
                                    ? &names->labels[(hash >> 16) % KNOWN_LABELS]
                                    : NULL;
    if (known && (known->size != name.size || memcmp(known->name, name.data, name.size) != 0)) {
        known->size = (uint8_t)name.size;
        memcpy(known->name, name.data, name.size);
        known->label = label_by_words(names, name);
    }
    struct label label = known ? known->label : label_by_words(names, name);
    if (meaning)
        apply_meaning(&label, meaning);
    return label;
}

struct heading heading_of(struct names *names, struct flowid_span name)
{
    struct plain_name plain = {0};
    struct heading heading = {.meaning = name_append(&plain, name) ? names_find(names, &plain) : NULL};

    heading.label = label_of(names, name, heading.meaning);
    copy_bytes(heading.name, name.data, whole_characters(name, sizeof heading.name - 1));
    return heading;
}

struct label label_within(struct label label, struct label parent)
{
    if (!label.party && !label.kind)
        label.kind = parent.kind;
    label.is_clear |= !label.side && !label.party && parent.is_clear;
    label.side = label.side ? label.side : parent.side;
    label.proto = label.proto ? label.proto : parent.proto;
    label.is_translated |= parent.is_translated;
    label.is_clear &= !label.is_translated;
    label.is_ignored |= parent.is_ignored;
    label.is_observer = !label.side && (label.is_observer || parent.is_observer);
    /* As in {"start": {"$date": 1700000000000}}. */
    if (label.timing <= TIMING_MOMENT && parent.timing > label.timing && parent.timing != TIMING_ZONE &&
        (label.timing || !label.party)) {
        label.timing = parent.timing;
        label.standing = parent.standing;
    }
    if (parent.is_named && parent.standing == STANDING_FOREIGN && label.standing != STANDING_MAPPED)
        label.standing = STANDING_FOREIGN;
    return label;
}

/* The vocabulary: what whole names and single words mean, as vocabulary.txt and the user's own rows say. */
#ifndef FLOWID_LOG_INFER_NAMES_H
#define FLOWID_LOG_INFER_NAMES_H

#include <flowid/log.h>

#include "log/infer/services.h"
#include "support/buffer.h"

enum role {
    ROLE_NONE,
    ROLE_SRC,
    ROLE_DST,
    ROLE_SPORT,
    ROLE_DPORT,
    ROLE_PROTO,
    ROLE_ICMP_TYPE,
    ROLE_ICMP_CODE,
    ROLE_ID,
    ROLE_SIGNATURE,
    ROLE_SIGNATURE_ID,
    ROLE_SEVERITY,
    ROLE_UID,
    ROLE_SERVICE,
    ROLE_HASH,
    ROLE_EVENT_KIND,
    ROLE_TIME,
    ROLE_START,
    ROLE_END,
    ROLE_DURATION,
    ROLE_DATE,
    ROLE_ZONE,
    ROLE_LINKS,
    ROLE_FLOW_ID,
    ROLE_ZEEK_PATH,
    ROLE_CATEGORY,
    ROLE_ACTION,
    ROLE_WHERE,
    ROLE_POINT,
    ROLE_NAT_SRC,
    ROLE_NAT_DST,
    ROLE_NAT_SPORT,
    ROLE_NAT_DPORT,
    ROLE_IGNORED,
    ROLE_COUNT,
};

static inline bool is_about_time(enum role role)
{
    return role >= ROLE_TIME && role <= ROLE_ZONE;
}

/* Where two names have one role, the higher rank wins. */
enum rank {
    RANK_VAGUE = 1,
    RANK_USUAL,
    RANK_EXACT,
    RANK_MAPPED,
};

/* Each is followed by its opposite. The first three pairs are alike in who begins. */
enum side {
    SIDE_NONE,
    SIDE_SOURCE = 2,
    SIDE_DESTINATION,
    SIDE_CLIENT,
    SIDE_SERVER,
    SIDE_ORIGINATOR,
    SIDE_RESPONDER,
    SIDE_LOCAL,
    SIDE_REMOTE,
};

enum word_class {
    WORD_PLAIN = 1 << 0, /* every word that is known has it */
    WORD_LONE = 1 << 1,
    WORD_ADDRESS = 1 << 2,
    WORD_PORT = 1 << 3,
    WORD_BARE_PORT = 1 << 4, /* a number under this word alone may be a port */
    WORD_PROTO = 1 << 5,
    WORD_TRANSPORT = 1 << 6,
    WORD_TCP = 1 << 7,
    WORD_UDP = 1 << 8,
    WORD_ICMP = 1 << 9,
    WORD_TYPE = 1 << 10,
    WORD_CODE = 1 << 11,
    WORD_FILLER = 1 << 12,
    WORD_NAT = 1 << 13,
    WORD_OWN = 1 << 14, /* the packet's own, rather than an interface's or what NAT made of it */
    WORD_OBSERVER = 1 << 15,
    WORD_TIME = 1 << 16,
    WORD_START = 1 << 17,
    WORD_END = 1 << 18,
    WORD_DURATION = 1 << 19,
    WORD_ZONE = 1 << 20,
    WORD_UTC = 1 << 21,
    WORD_EVENT = 1 << 22,
    WORD_LOGGED = 1 << 23,
    WORD_FOREIGN = 1 << 24,
    WORD_CLOSING = 1 << 25, /* the record is written as its flow ends */
};

enum {
    MAX_NAME = 96,
    MAX_LAYOUT_CELLS = 128,
};

/* Lower case, with only letters and digits: "Src IP" and "src_ip" are one, as are `source.ip` and its
 * nested form. */
struct plain_name {
    char text[MAX_NAME];
    size_t length;
    uint32_t hash;
};

static inline uint32_t name_hash_with(uint32_t hash, uint8_t byte)
{
    return (hash + byte) * 0x9e3779b1;
}

/* False if the result would be too long to be a name of ours. */
bool name_append(struct plain_name *name, struct flowid_span part);

struct meaning {
    char name[MAX_NAME];
    enum role role; /* as a whole name */
    enum rank rank;
    uint32_t unit;    /* of a duration, in nanoseconds; or 0 */
    uint32_t classes; /* as a word */
    enum side side;
    int32_t offset; /* as a zone, in seconds */
    bool has_offset;
};

struct layout {
    char mark[32];
    size_t first_cell, cell_count;
};

struct layout_cell {
    uint32_t number;
    char name[MAX_NAME];
};

enum date_order {
    ORDER_UNKNOWN,
    ORDER_DAY_FIRST,
    ORDER_MONTH_FIRST,
};

struct names {
    struct buffer meanings, layouts, cells;
    struct name_slot *slots; /* a hash table of every prefix of every name */
    size_t slot_mask;
    enum date_order date_order;
    struct services services;
    struct known_label *labels; /* labels.c's cache */
};

/* Once all the meanings are there. Of two with one name, the first one's role stands, and so do its classes.
 */
bool names_index(struct names *names);
void names_release(struct names *names);

/* NULL if it has no role as a whole name. */
const struct meaning *names_find(const struct names *names, const struct plain_name *name);

/* Whether any whole name starts with this one, so that a JSON object under it is worth looking into. */
bool names_have_prefix(const struct names *names, const struct plain_name *prefix);

/* Anything that is known under these letters, or NULL. `goes_on` says whether anything starts with them. */
const struct meaning *names_look_up(const struct names *names, const char *text, size_t length, uint32_t hash,
                                    bool *goes_on);

/* The same for any text. */
const struct meaning *names_find_word(const struct names *names, struct flowid_span word);

#endif

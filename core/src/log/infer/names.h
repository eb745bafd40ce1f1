/* What a column or a JSON path means, by its name. */
#ifndef FLOWID_LOG_INFER_NAMES_H
#define FLOWID_LOG_INFER_NAMES_H

#include <flowid/log.h>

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
    ROLE_COUNT,
};

/* Where two names have one role, the higher rank wins. */
enum rank {
    RANK_VAGUE = 1,
    RANK_USUAL,
    RANK_EXACT,
    RANK_MAPPED,
};

enum {
    MAX_NAME = 96
};

/* Lower case, with only letters and digits: "Src IP" and "src_ip" are one, as are `source.ip` and its
 * nested form. */
struct plain_name {
    char text[MAX_NAME];
    size_t length;
    uint32_t hash;
};

/* False if the result would be too long to be a name of ours. */
bool name_append(struct plain_name *name, struct flowid_span part);

struct meaning {
    char name[MAX_NAME];
    enum role role;
    enum rank rank;
};

struct names {
    struct meaning *meanings;
    size_t count;
    struct name_slot *slots; /* a hash table of every prefix of every name */
    size_t slot_mask;
};

bool names_init(struct names *names, const struct flowid_log_options *options,
                struct flowid_problem *problem);
void names_release(struct names *names);

/* NULL if the name means nothing. */
const struct meaning *names_find(const struct names *names, const struct plain_name *name);

/* Whether any name starts with this one, so that a JSON object under it is worth looking into. */
bool names_have_prefix(const struct names *names, const struct plain_name *prefix);

const char *role_name(enum role role);

#endif

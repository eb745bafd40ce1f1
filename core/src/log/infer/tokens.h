/* What a record has that could be part of a tuple, whatever its format: addresses, numbers and protocols,
 * each with what its name says. */
#ifndef FLOWID_LOG_INFER_TOKENS_H
#define FLOWID_LOG_INFER_TOKENS_H

#include "log/infer/labels.h"
#include "log/infer/services.h"
#include "support/buffer.h"

enum {
    MAX_ADDRESSES = 48,
    MAX_PORTS = 48,
    MAX_NUMBERS = 96,
    MAX_PROTOS = 8,
};

/* Where a token stands. */
struct spot {
    uint32_t position; /* counts words and values */
    uint32_t object;   /* tells JSON's objects and XML's elements apart */
};

struct address_token {
    uint8_t bytes[FLOWID_IPV6_SIZE], size;
    int32_t port;  /* that is written onto it, or NO_PORT */
    bool is_split; /* an IPv6 address whose last group may be a port: this is the reading in which it is */
    bool may_be_prefix; /* as in 10.0.0.0/8 */
    bool is_bystander;  /* the machine that logs, or the host of a URL */
    bool follows_slash; /* as a product's version does */
    bool is_aside;      /* in brackets, right after another endpoint */
    struct label label;
    struct spot spot;
};

struct number_token {
    uint16_t value;
    struct label label;
    struct spot spot;
};

enum proto_strength {
    PROTO_NONE,
    PROTO_LETTER, /* T or U, which counts only in its place */
    PROTO_WORD,
    PROTO_NAMED,
    PROTO_MAPPED,
};

struct proto_token {
    uint8_t number;
    uint8_t strength;
    bool is_spelled; /* "icmp" is then ICMPv6 between IPv6 addresses */
    uint32_t position;
    bool is_deep; /* as its label is */
};

/* The arrays' items past their counts are not cleared. */
struct tokens {
    size_t address_count, port_count, number_count, proto_count;
    int icmp_type, icmp_code, bare_type, bare_code; /* or -1 */
    uint32_t positions, objects;
    uint32_t
        before_arrow; /* the position of the token before the first arrow that follows an address, or 0 */
    bool is_settled;  /* the labels have been compared with each other */
    bool is_doubtful; /* a value can be read in two ways, or there was no room for all */
    struct address_token addresses[MAX_ADDRESSES];
    struct number_token ports[MAX_PORTS];     /* named so */
    struct number_token numbers[MAX_NUMBERS]; /* with no name */
    struct proto_token protos[MAX_PROTOS];
};

static inline void tokens_clear(struct tokens *tokens)
{
    memset(tokens, 0, offsetof(struct tokens, addresses));
    tokens->icmp_type = tokens->icmp_code = tokens->bare_type = tokens->bare_code = -1;
}

/* ---- tokens.c: each takes a value for what its label allows ---- */

void tokens_add_address(struct tokens *tokens, struct address_token address);
void tokens_add_number(struct tokens *tokens, uint32_t value, struct label label, struct spot spot);
void tokens_add_word(struct tokens *tokens, struct services *services, struct flowid_span word,
                     struct label label, struct spot spot);
void tokens_add_proto(struct tokens *tokens, struct proto_token proto);

/* As 10.0.0.0/8 is, rather than an address and its port. */
bool is_net(const struct address_token *address);

/* "2 addresses (192.0.2.1, 192.0.2.2), 1 port (53) and no protocol" */
void tokens_describe(const struct tokens *tokens, char *text, size_t size);

#endif

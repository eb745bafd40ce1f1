/* capmaster's 64-bit flow hash: SipHash-1-3 of a TCP, UDP or SCTP tuple. Nothing here allocates. */
#ifndef FLOWID_FLOW_HASH_H
#define FLOWID_FLOW_HASH_H

#include <flowid/tuple.h>

enum {
    FLOWID_HASH_TEXT_SIZE = 32,
    FLOWID_HASH_INPUT_SIZE = 77,
};

/* All zero is the default key. */
struct flowid_hash_key {
    uint8_t bytes[16];
};

enum flowid_side {
    FLOWID_SIDE_NONE, /* the protocol has no flow hash */
    FLOWID_SIDE_LHS,  /* LHS>=RHS */
    FLOWID_SIDE_RHS,  /* RHS>LHS */
};

struct flowid_hash {
    int64_t directional;
    int64_t bidirectional;
    enum flowid_side side;
};

/* A NULL key is the default. For other protocols than the three, the result is all zero. */
FLOWID_API struct flowid_hash flowid_flow_hash(const struct flowid_tuple *tuple,
                                               const struct flowid_hash_key *key);

FLOWID_API void flowid_flow_hash_batch(const struct flowid_tuple *tuples, size_t count,
                                       const struct flowid_hash_key *key, struct flowid_hash *hashes);

/* The bytes behind the directional or the bidirectional hash. Returns how many; 0 if there is no hash. */
FLOWID_API size_t flowid_flow_hash_input(const struct flowid_tuple *tuple, bool bidirectional,
                                         uint8_t bytes[FLOWID_HASH_INPUT_SIZE]);

/* "LHS>=RHS", "RHS>LHS", or "". */
FLOWID_API const char *flowid_side_text(enum flowid_side side);

/* The display form, `-9098640129435030446 (RHS>LHS)`. Returns `text`. */
FLOWID_API char *flowid_hash_format(const struct flowid_hash *hash, char text[FLOWID_HASH_TEXT_SIZE]);

/* Takes a signed or unsigned 64-bit number, or the display form. Errors: HASH. */
FLOWID_API enum flowid_error flowid_hash_parse(const char *text, int64_t *hash);

/* Takes 32 hex digits, with or without 0x or colons between bytes. Errors: HASH_KEY. */
FLOWID_API enum flowid_error flowid_hash_key_parse(const char *text, struct flowid_hash_key *key);

#endif

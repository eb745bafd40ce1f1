/* A set of Community IDs and flow hashes to match packets against, at a cost that does not grow with it. */
#ifndef FLOWID_SELECTION_H
#define FLOWID_SELECTION_H

#include <flowid/flow_hash.h>
#include <flowid/packet.h>

struct flowid_selection;

/* `kinds` (enum flowid_id_kind bits) are the IDs of a packet that count. NULL if there is no memory. */
FLOWID_API struct flowid_selection *flowid_selection_new(uint16_t seed, unsigned kinds,
                                                         const struct flowid_hash_key *key);
FLOWID_API void flowid_selection_free(struct flowid_selection *selection);

/* Errors: MEMORY. */
FLOWID_API enum flowid_error flowid_selection_add_id(struct flowid_selection *selection,
                                                     const struct flowid_digest *id);

/* Selects both directions of the flow that has this hash, directional or bidirectional. Errors: MEMORY. */
FLOWID_API enum flowid_error flowid_selection_add_hash(struct flowid_selection *selection, int64_t hash);

/* How many distinct IDs and hashes there are, and how many of them have matched a packet so far. */
FLOWID_API size_t flowid_selection_size(const struct flowid_selection *selection);
FLOWID_API size_t flowid_selection_found(const struct flowid_selection *selection);

/* One thread's means of matching. Several can share a selection, which must not change once one exists. */
struct flowid_matcher;

/* NULL if there is no memory. */
FLOWID_API struct flowid_matcher *flowid_matcher_new(struct flowid_selection *selection);
FLOWID_API void flowid_matcher_free(struct flowid_matcher *matcher);

FLOWID_API void flowid_matcher_match(struct flowid_matcher *matcher, const struct flowid_packet *packets,
                                     size_t count, bool *matched);

#endif

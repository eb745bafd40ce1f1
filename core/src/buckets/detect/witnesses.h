/* The clients that saw a key. Their names are shared, and outlast their connections. */
#ifndef FLOWID_BUCKETS_WITNESSES_H
#define FLOWID_BUCKETS_WITNESSES_H

#include <flowid/buckets_server.h>

#include "support/buffer.h"

struct witness {
    struct flowid_client_name name;
    size_t references;
};

/* NULL if there is no memory. */
struct witness *witness_new(void);
void witness_release(struct witness *witness);

/* Sets a field of the name from untrusted bytes. */
void witness_set_text(char *field, size_t size, struct flowid_span text);

/* Start from all zero. */
struct witnesses {
    struct witness **list;
    size_t count;
};

/* Adds each once, up to FLOWID_SERVER_MAX_NAMED. False if there is no memory. */
bool witnesses_add(struct witnesses *witnesses, struct witness *witness);
void witnesses_release(struct witnesses *witnesses);

static inline const struct flowid_client_name *witnesses_name(const struct witnesses *witnesses, size_t index)
{
    return index < witnesses->count ? &witnesses->list[index]->name : NULL;
}

#endif

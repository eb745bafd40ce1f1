/* Ports by their names, from the system's services database. */
#ifndef FLOWID_LOG_INFER_SERVICES_H
#define FLOWID_LOG_INFER_SERVICES_H

#include "support/table.h"

enum {
    NO_PORT = -1
};

/* Start with all zero. The database is read when the first name is asked for. */
struct services {
    struct table ports;
    bool is_read;
};

void services_release(struct services *services);

/* NO_PORT if there is no such service. */
int32_t port_named(struct services *services, struct flowid_span name);

#endif

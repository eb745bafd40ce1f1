/* Ports by their names. */
#ifndef FLOWID_LOG_INFER_SERVICES_H
#define FLOWID_LOG_INFER_SERVICES_H

#include <flowid/base.h>

enum {
    NO_PORT = -1
};

/* A service's port by its name, or NO_PORT. */
int32_t port_named(struct flowid_span name);

#endif

/* The header of an alert in text, as Snort and Suricata write it: [1:2000:3] and a message. */
#ifndef FLOWID_LOG_INFER_RULES_H
#define FLOWID_LOG_INFER_RULES_H

#include "support/strings.h"

struct rule {
    struct flowid_span id, message; /* the message may be empty */
    size_t size;                    /* of the three numbers */
    size_t end;                     /* in the text, after the message */
};

/* Whether the numbers start at `at`. */
bool scan_rule(struct flowid_span text, size_t at, struct rule *rule);

#endif

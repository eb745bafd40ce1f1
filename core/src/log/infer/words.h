/* Splits a name into its words, whether it is src_ip, SrcIP or srcip. */
#ifndef FLOWID_LOG_INFER_WORDS_H
#define FLOWID_LOG_INFER_WORDS_H

#include "log/infer/names.h"

struct word {
    const struct meaning *meaning; /* NULL if it is none that we know */
    uint8_t start, end;            /* in the letters */
};

struct words {
    char letters[MAX_NAME]; /* in lower case */
    size_t count;
    struct word list[MAX_NAME];
};

void split_name(const struct names *names, struct flowid_span name, struct words *words);

#endif

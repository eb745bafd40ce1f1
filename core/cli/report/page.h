/* Writing the report's HTML. */
#ifndef FLOWID_CLI_PAGE_H
#define FLOWID_CLI_PAGE_H

#include "output/findings.h"
#include "report/chart.h"

#define PAGE_START "<!DOCTYPE html>\n<!-- flowid report -->\n"

/* How the inputs were read. A command must read them alike to find the same packets. */
struct reading {
    struct strings port_rules;
    const char *filter; /* or NULL */
};

struct page_content {
    struct strings inputs;
    struct reading reading;
    bool are_surges;
    uint64_t packets, omitted;
    struct curve traffic;
    const struct finding_row *events; /* the worst first */
    size_t event_count;
    struct flowid_span caveats; /* sentences, each with its NUL */
};

void write_page(struct buffer *page, const struct page_content *content);

#endif

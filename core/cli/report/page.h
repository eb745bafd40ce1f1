/* Writing the report's HTML. */
#ifndef FLOWID_CLI_PAGE_H
#define FLOWID_CLI_PAGE_H

#include "output/findings.h"
#include "report/chart.h"
#include "report/report.h"

#define PAGE_START "<!DOCTYPE html>\n<!-- flowid report -->\n"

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

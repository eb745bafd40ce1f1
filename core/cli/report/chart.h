/* The report's markup and its charts. */
#ifndef FLOWID_CLI_REPORT_CHART_H
#define FLOWID_CLI_REPORT_CHART_H

#include "cli.h"

#include <flowid/surge.h>

/* Markup of our own. Whatever comes from outside goes through put_text(). */
FLOWID_PRINTF(2, 3) void put(struct buffer *page, const char *format, ...);
void put_text(struct buffer *page, const char *text);

/* "2026-01-31 10:00:00", in UTC. Returns `text`. */
char *clock_text(int64_t time, char text[TIME_TEXT_SIZE]);

/* Packets a second, in steps of equal length. */
struct curve {
    const float *rates;
    size_t size;
    int64_t start, step;
};

struct chart {
    struct curve curve;
    int width, height;
};

void chart_begin(struct buffer *page, const struct chart *chart, const char *label);

/* With a `number`, it links to that event. */
void chart_mark(struct buffer *page, const struct chart *chart, const struct flowid_surge *event,
                size_t number);

/* `usual` is negative if there is none. */
void chart_end(struct buffer *page, const struct chart *chart, double usual);

#endif

/* The page of flowid buckets scan --report. Each call dies on failure. */
#ifndef FLOWID_CLI_REPORT_H
#define FLOWID_CLI_REPORT_H

#include "report/page.h"

void report_open(const char *path, bool may_overwrite);

void report_packet(int64_t time);
void report_caveat(void *context, enum flowid_note_level level, const char *text);

/* What the search said of its inputs. Any thread may call it. */
void report_input_note(const char *text);

void report_surge(const struct finding_row *row);

/* Of the gamma method. A key's findings in one generation after another are one event. */
void report_finding(const struct finding_row *row, int64_t interval);

void report_write(struct strings inputs, struct reading reading, bool are_surges);

#endif

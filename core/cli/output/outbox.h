/* Standard output for a program that must not wait for its reader. */
#ifndef FLOWID_CLI_OUTBOX_H
#define FLOWID_CLI_OUTBOX_H

#include "cli.h"

void outbox_open(void);

/* Queues one line, or drops it if the queue is full. */
FLOWID_PRINTF(1, 2) void outbox_add(const char *format, ...);

/* Says what was dropped. Exits if the reader has left, or the output has failed. */
void outbox_check(void);

/* Waits while the reader keeps reading, and says what it left. */
void outbox_close(void);

#endif

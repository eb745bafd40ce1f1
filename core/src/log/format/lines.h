/* Lines of any text. */
#ifndef FLOWID_LOG_FORMAT_LINES_H
#define FLOWID_LOG_FORMAT_LINES_H

#include "log/record/state.h"

/* Reads the line, which is the record's bytes without its end, as text of any kind. */
void read_text_line(struct flowid_log *log, struct flowid_span line);

#endif

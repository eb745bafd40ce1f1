/* The formats that a log can have. */
#ifndef FLOWID_LOG_FORMAT_FORMATS_H
#define FLOWID_LOG_FORMAT_FORMATS_H

#include "log/record/state.h"

extern const struct log_format json_format, zeek_format, table_format, id_list_format, lines_format;

#endif

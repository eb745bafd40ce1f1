/* Opens a log whose records may be completed from other logs. */
#ifndef FLOWID_LOG_JOIN_H
#define FLOWID_LOG_JOIN_H

#include <flowid/log.h>

/* Of `content` or, if that is NULL, of the file. `links` may be NULL. */
struct flowid_log *log_open_joined(const char *path, const char *content,
                                   const struct flowid_log_options *options, struct flowid_log_links *links,
                                   bool takes_partial, struct flowid_problem *problem);

#endif

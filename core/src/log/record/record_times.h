/* The time that a record covers. */
#ifndef FLOWID_LOG_RECORD_RECORD_TIMES_H
#define FLOWID_LOG_RECORD_RECORD_TIMES_H

#include "log/record/state.h"

/* The stamps that were taken, by their timing. Any may be NULL. */
struct taken_stamps {
    const struct stamp *of[TIMING_ZONE];
};

/* As flowid_log_time(), from the stamps that the log has. */
enum flowid_log_timing time_from_stamps(struct flowid_log *log, struct taken_stamps *taken,
                                        struct flowid_log_time *time);

/* "zone", and the like; then the option that gives it. */
const char *timing_lack(enum flowid_log_timing timing);
const char *timing_remedy(enum flowid_log_timing timing);

#endif

/* The latest record while it is being read. */
#ifndef FLOWID_LOG_RECORD_RECORD_H
#define FLOWID_LOG_RECORD_RECORD_H

#include "log/record/state.h"

/* Makes the record unreadable, unless it already is. Returns false. */
FLOWID_PRINTF(2, 3) bool log_fault(struct flowid_log *log, const char *format, ...);

/* Takes the first line as the record, and gives its content. False, with the record settled, if the line is
 * blank or too long. */
bool log_take_line(struct flowid_log *log, struct flowid_span *content);

/* Returns false if the value is blank or a word for "none". */
bool fields_offer(struct flowid_log *log, const struct meaning *meaning, struct flowid_span value);

/* NULL if the record has none. Holds until the next offer. */
static inline char *text_of(const struct flowid_log *log, enum role role)
{
    return log->fields[role].meaning ? (char *)log->values.data + log->fields[role].value : NULL;
}

/* The same without the ".0" that spreadsheets add. */
char *whole_number_of(const struct flowid_log *log, enum role role);

bool is_from_zeek(const struct flowid_log *log);

/* Zeek or Suricata, whose names are all known, and whose logs come by the million. */
bool is_from_monitor(const struct flowid_log *log);

/* For a record that names none, or -1. */
int default_proto_of(const struct flowid_log *log);

/* Finds the record's tokens and stamps. `sightings` may be NULL. */
void gather(struct flowid_log *log, bool wants_details, struct buffer *sightings);

/* The protocol that a Zeek log of this name is always about, or -1. */
int proto_of_zeek_log(struct flowid_span path);

/* Where the expression of one of flowid's own findings has its last term, or NULL. */
static inline const uint8_t *find_end_of_event(struct flowid_span text)
{
    return find_bytes(text, " and before ", strlen(" and before "));
}

/* Whether the text names a flow by itself, however loosely. */
bool names_a_flow(struct flowid_log *log, struct flowid_span text);

#endif

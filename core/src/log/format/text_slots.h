/* Where an identifier is added to a line of text. */
#ifndef FLOWID_LOG_FORMAT_TEXT_SLOTS_H
#define FLOWID_LOG_FORMAT_TEXT_SLOTS_H

#include "log/record/state.h"

/* Sets the slots so that identifiers are added in the text's own style. */
void set_text_slots(struct flowid_log *log, struct flowid_span text);

#endif

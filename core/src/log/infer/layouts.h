/* Layouts whose values cannot be told by their looks. */
#ifndef FLOWID_LOG_INFER_LAYOUTS_H
#define FLOWID_LOG_INFER_LAYOUTS_H

#include "log/infer/tokens.h"

/* Names the values of a line in one of the few layouts that cannot be told by their looks. False if it is in
 * none. `time` gets the cell that has one. */
bool read_layout(struct flowid_span line, struct tokens *tokens, struct flowid_span *time);

#endif

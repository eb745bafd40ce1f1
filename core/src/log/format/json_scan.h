/* Walks over JSON (RFC 8259) in place. Jansson's tree of a record costs several times as much as all the rest
 * of loading a log, and has no offsets to annotate at; it still decodes the strings that have escapes. */
#ifndef FLOWID_LOG_FORMAT_JSON_SCAN_H
#define FLOWID_LOG_FORMAT_JSON_SCAN_H

#include "support/bytes.h"

/* Skips blanks, and gives the byte after them, or 0 at the end. */
uint8_t json_peek(struct cursor *json);

/* Skips blanks and then `byte`, if that is what follows. */
bool json_accept(struct cursor *json, uint8_t byte);

/* Checks one value that nests at most `depth` deep, and gives its text. */
bool json_value(struct cursor *json, unsigned depth, struct flowid_span *text);

/* Reads `"name":` and gives the name's text, with its quotes. */
bool json_name(struct cursor *json, struct flowid_span *text);

#endif

/* Files that people take for captures, and that we do not read. */
#ifndef FLOWID_CAPTURE_FOREIGN_H
#define FLOWID_CAPTURE_FOREIGN_H

#include "support/problem.h"

/* Says what the file that starts so is, and how to make a capture of it. */
void describe_foreign_file(const char *name, struct flowid_span start, struct flowid_problem *problem);

#endif

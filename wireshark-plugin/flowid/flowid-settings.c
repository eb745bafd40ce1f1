/* The preferences as they were last applied, which every part of the post-dissector reads. */
#include "flowid/flowid.h"

struct flowid_settings settings;

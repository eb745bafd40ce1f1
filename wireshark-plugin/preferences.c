#include "plugin.h"

bool accept_preference(const char *name, const char *value, const char *fault, const char *consequence,
                       char **reported)
{
    if (fault && g_strcmp0(*reported, value) != 0)
        report_failure("%s is \"%s\": %s. %s", name, value, fault, consequence);
    g_free(*reported);
    *reported = fault ? g_strdup(value) : NULL;
    return !fault;
}

/* Notices changed preferences, and reports bad ones. */
#include "common/common.h"

/* Where the applied values are kept, so that they can be freed. */
static GSList *copies;

bool preference_has_changed(const char *text, char **applied)
{
    text = text ? text : "";
    if (*applied && strcmp(text, *applied) == 0)
        return false;
    if (!*applied)
        copies = g_slist_prepend(copies, applied);
    g_free(*applied);
    *applied = g_strdup(text);
    return true;
}

/* The bad value that was last reported, by preference. */
static GData *reported;

bool accept_preference(const char *name, const char *value, const char *fault, const char *consequence)
{
    if (fault && g_strcmp0(g_datalist_get_data(&reported, name), value) != 0)
        report_failure("%s is \"%s\": %s. %s", name, value, fault, consequence);
    g_datalist_set_data_full(&reported, name, fault ? g_strdup(value) : NULL, fault ? g_free : NULL);
    return !fault;
}

void forget_reported_preferences(void)
{
    g_datalist_clear(&reported);
    for (; copies; copies = g_slist_delete_link(copies, copies)) {
        char **applied = copies->data;
        g_free(*applied);
        *applied = NULL;
    }
}

/* Any pasted text is refused with a reason, or gives a filter with none of the text's own punctuation. */
#include "fuzz.h"

#include "log/explain.h"

#include <flowid/search.h>

static void explain(const char *text)
{
    struct flowid_problem problem;
    struct flowid_log *log = flowid_log_open_text(text, NULL, &problem);
    struct buffer lines = {0};

    while (log && flowid_log_next(log, &problem))
        log_explain(log, &lines);
    buffer_release(&lines);
    flowid_log_close(log);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct flowid_query *query = flowid_query_new(NULL);
    struct flowid_problem problem = {""};
    struct buffer text = {0};
    char *filter = NULL;

    buffer_append(&text, data, size);
    buffer_append_byte(&text, '\0');
    REQUIRE(query && !text.failed && flowid_query_set(query, "zone", "+01:00", &problem));
    REQUIRE(size % 2 || flowid_query_set(query, "window", "5m", &problem));
    if (flowid_query_add_text(query, (const char *)text.data, 0, &problem) &&
        flowid_query_seal(query, &problem))
        filter = flowid_search_filter(query, &(struct flowid_search_options){0}, FLOWID_HEX, &problem);
    REQUIRE(filter ? !filter[strspn(filter, "abcdefghijklmnopqrstuvwxyz0123456789 .:/_\"(){},!&|<>=-")]
                   : problem.text[0]);
    explain((const char *)text.data);
    flowid_search_filter_free(filter);
    flowid_query_free(query);
    buffer_release(&text);
    return 0;
}

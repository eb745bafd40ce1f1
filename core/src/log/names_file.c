/* Reads a user's own rows of the vocabulary. */
#include "log/infer/vocabulary.h"
#include "log/record/text.h"
#include "support/problem.h"

#include <stdlib.h>

enum {
    LARGEST_FILE = 1 << 20
};

static char *read_rows(struct text *text, struct flowid_problem *problem)
{
    while (text_window(text).size <= LARGEST_FILE && text_read_more(text))
        continue;
    struct flowid_span all = text_window(text);
    char *rows = NULL;

    if (text->failure.text[0])
        *problem = text->failure;
    else if (all.size > LARGEST_FILE)
        fail(problem, "it is larger than the limit of %d bytes", LARGEST_FILE);
    else if (all.size && memchr(all.data, '\0', all.size))
        fail(problem, "it is binary data");
    else if (!(rows = format_text("%.*s\n", (int)all.size, all.size ? (const char *)all.data : "")))
        fail_for_memory(problem);
    /* Old editors end lines with CR alone. */
    for (char *at = rows; at && (at = strchr(at, '\r')); at++)
        *at = at[1] == '\n' ? ' ' : '\n';
    return rows;
}

char *flowid_log_names_read(const char *path, struct flowid_problem *problem)
{
    struct text text = {0};
    struct names names = {0};
    struct flowid_problem cause;
    char *rows = text_open(&text, path, NULL, &cause) ? read_rows(&text, &cause) : NULL;
    bool is_sound = rows && vocabulary_load(&names,
                                            &(struct flowid_log_options){.mappings = (const char *[]){rows},
                                                                         .mapping_count = 1},
                                            &cause);

    text_close(&text);
    names_release(&names);
    if (is_sound)
        return rows;
    fail(problem, "%s: %s", source_name(path), cause.text);
    free(rows);
    return NULL;
}

void flowid_log_names_free(char *rows)
{
    free(rows);
}

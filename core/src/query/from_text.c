/* Tells what a user has pasted: a hash, an expression, a list of addresses, a uid, or lines of a log. */
#include "query/from_logs.h"

#include <stdio.h>
#include <stdlib.h>

#define BLANKS " \t\r\n"

static bool is_hash(const char *text, int64_t *hash)
{
    struct flowid_span bare = trimmed(span_of_text(text));
    char copy[64] = "";

    memcpy(copy, bare.data, bare.size < sizeof copy ? bare.size : 0);
    return flowid_hash_parse(copy, hash) == FLOWID_OK;
}

/* A bare word is a uid. NULL if there is no memory. */
static const char *as_record(struct flowid_query *query, const char *text)
{
    struct flowid_span word = trimmed(span_of_text(text));
    char record[64];
    size_t size = 0;

    while (size < word.size && (is_letter(word.data[size]) || is_digit(word.data[size])))
        size++;
    return size && size == word.size &&
                   (size_t)snprintf(record, sizeof record, "{\"uid\":\"%.*s\"}", (int)size,
                                    (const char *)word.data) < sizeof record
               ? query_keep_text(query, record)
               : text;
}

/* Joins the words of "A, B, C" with "or". Two with only a blank between them are a conversation, and stay a
 * line. */
static bool list_addresses(const struct flowid_query *query, const char *text, struct buffer *list)
{
    static const char *const separators = BLANKS ",;";
    size_t count = 0;

    for (const char *word = text; *(word += strspn(word, separators)); count++) {
        size_t size = strcspn(word, separators);
        if (strspn(word, "0123456789abcdefABCDEF.:/") < size)
            return false;
        buffer_append(list, " or ", count ? strlen(" or ") : 0);
        buffer_append(list, word, size);
        word += size;
    }
    buffer_append_byte(list, '\0');
    return (count > 2 || strpbrk(text, ",;")) && !list->failed &&
           is_expression(query, (const char *)list->data, &(struct flowid_problem){""});
}

/* Where the first "and" or "or" starts, or NULL. */
static const char *find_joint(const char *text)
{
    for (const char *word = text; *(word += strspn(word, BLANKS)); word += strcspn(word, BLANKS)) {
        struct flowid_span span = {(const uint8_t *)word, strcspn(word, BLANKS)};
        if (spells(span, "and") || spells(span, "or") || spells(span, "&&") || spells(span, "||"))
            return word;
    }
    return NULL;
}

static bool has_whole_flow(const char *text)
{
    struct flowid_problem problem;
    struct flowid_log *log = flowid_log_open_text(text, NULL, &problem);
    bool has_opened = log;

    flowid_log_close(log);
    return has_opened;
}

/* Read as a line, a broken expression would lose its "not" and its "or". */
static bool is_meant_as_expression(const struct flowid_query *query, const char *text)
{
    const char *joint = find_joint(text);
    char *first_term = joint ? format_text("%.*s", (int)min_size((size_t)(joint - text), 256), text) : NULL;
    bool has_sound_start = first_term && is_expression(query, first_term + strspn(first_term, BLANKS "("),
                                                       &(struct flowid_problem){""});
    struct flowid_span bare = trimmed(span_of_text(text));

    free(first_term);
    return has_sound_start || (starts_as_expression(text) &&
                               (joint || strchr("(!", bare.data[0]) ||
                                spells((struct flowid_span){bare.data, min_size(bare.size, 4)}, "not ")) &&
                               !has_whole_flow(text));
}

/* As in "ip.addr != 192.0.2.1". */
static bool is_display_filter(const char *text)
{
    const char *field = text + strspn(text, BLANKS "(!");
    size_t size = strspn(field, "abcdefghijklmnopqrstuvwxyz0123456789_.");
    struct flowid_span rest = span_of_text(field + size + strspn(field + size, " "));

    return memchr(field, '.', size) && is_letter((uint8_t)*field) &&
           !starts_with(span_of_text(field), "flowid.") &&
           (starts_with(rest, "==") || starts_with(rest, "!=") || starts_with(rest, "in {"));
}

bool flowid_query_add_text(struct flowid_query *query, const char *text, uint64_t tag,
                           struct flowid_problem *problem)
{
    struct flowid_problem fault;
    struct buffer list = {0};
    int64_t hash;

    query->selects = true;
    if (is_hash(text, &hash))
        return !flowid_query_add_hash(query, hash, tag) || fail_for_memory(problem);
    bool is_list = list_addresses(query, text, &list);
    bool is_added = is_list && flowid_query_add_expression(query, (const char *)list.data, tag, problem);
    buffer_release(&list);
    if (is_list)
        return is_added;
    if (is_expression(query, text, &fault))
        return flowid_query_add_expression(query, text, tag, problem);
    if (is_meant_as_expression(query, text))
        return fail(problem, "%s", fault.text);
    if (is_display_filter(text) && !has_whole_flow(text))
        return fail(problem, "that is a display filter; an expression has tcpdump's words, as in \"host "
                             "192.0.2.1 and not port 53\"");
    if (query->logs.joins.size && !(text = as_record(query, text)))
        return fail_for_memory(problem);
    return query_add_lines(query, text, tag, problem);
}

/* Finds Community IDs in text, however tools have mangled them. */
#include "log/record/logged_ids.h"
#include "log/record/record.h"

enum {
    MAX_WORD = 3 * FLOWID_ID_TEXT_SIZE, /* percent-encoded */
    BASE64_ID_SIZE = 30,
};

static bool is_word_separator(uint8_t byte)
{
    return byte <= ' ' || strchr(",;|\"'[]()<>`", byte);
}

static enum flowid_error parse_span(struct flowid_span word, struct flowid_digest *id,
                                    char copy[MAX_WORD + 1])
{
    *(char *)copy_bytes(copy, word.data, min_size(word.size, MAX_WORD)) = '\0';
    return flowid_id_parse(copy, id);
}

/* A URL's decoder makes a space of each "+". Words are not so long and so mixed, so an ID of the right length
 * is taken for one if it ends in its "=", or is all that is left. Returns where it ends, or 0. */
static size_t end_of_spaced_id(struct flowid_span text, size_t start, struct flowid_digest *id)
{
    const uint8_t *mark =
        find_bytes((struct flowid_span){text.data + start, min_size(text.size - start, MAX_NAME)}, "1:", 2);
    char copy[MAX_WORD + 1];

    if (!mark || memchr(text.data + start, ' ', (size_t)(mark - text.data) - start))
        return 0;
    size_t first = (size_t)(mark - text.data), end = min_size(text.size, first + BASE64_ID_SIZE);
    bool is_bounded = text.data[end - 1] == '=' || (end == text.size && end - first == BASE64_ID_SIZE - 1);
    return is_bounded &&
                   parse_span((struct flowid_span){text.data + start, end - start}, id, copy) == FLOWID_OK
               ? end
               : 0;
}

static void scan(struct flowid_log *log, struct flowid_span text, bool faults_broken, bool faults_any)
{
    for (size_t start = 0, end = 0; start < text.size; start = ++end) {
        while (end < text.size && !is_word_separator(text.data[end]))
            end++;
        struct flowid_span word = trimmed((struct flowid_span){text.data + start, end - start});
        char copy[MAX_WORD + 1];
        struct flowid_digest id;
        if (!word.size || (!faults_any && !memchr(word.data, '1', word.size)))
            continue;
        enum flowid_error error = parse_span(word, &id, copy);
        size_t spaced_end =
            error && error != FLOWID_ERROR_ID_VERSION ? end_of_spaced_id(text, start, &id) : 0;
        /* Among other words, only one of an ID's length is taken for a broken ID: "1:30" is a time. */
        bool is_meant = faults_any ||
                        (faults_broken && error != FLOWID_ERROR_ID_VERSION && word.size > FLOWID_DIGEST_SIZE);
        if (!error || spaced_end)
            buffer_append(&log->ids, &id, sizeof id);
        else if (is_meant)
            log_fault(log, "\"%.60s\" is not a Community ID: %s", copy, flowid_error_text(error));
        end = spaced_end > end ? spaced_end : end;
    }
}

void fields_add_ids(struct flowid_log *log, struct flowid_span text, bool is_strict)
{
    char copy[MAX_WORD + 1];
    struct flowid_digest id;

    /* Nearly always one plain ID, which needs no search for words. */
    if (text.size == BASE64_ID_SIZE && parse_span(text, &id, copy) == FLOWID_OK)
        buffer_append(&log->ids, &id, sizeof id);
    else
        scan(log, text, true, is_strict);
}

void find_ids(struct flowid_log *log, struct flowid_span text)
{
    scan(log, text, false, false);
}

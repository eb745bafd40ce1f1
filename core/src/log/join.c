/* Gives a record that has only a uid or a flow_id the flow that another log has under it. */
#include "log/log_files.h"

#include "id/siphash.h"
#include "log/infer/vocabulary.h"
#include "log/join.h"
#include "log/reader.h"
#include "log/record/interpret.h"
#include "log/record/record.h"
#include "support/table.h"

#include <stdlib.h>

struct link {
    uint64_t key; /* a keyed hash of the uid or flow_id, so that no one can make two collide */
    struct flowid_digest id;
    struct flowid_tuple tuple;
    bool has_tuple, is_contradicted;
};

struct flowid_log_links {
    struct flowid_log_options options;
    struct buffer files;
    size_t files_read;
    struct table table;
    uint16_t seed;
    bool has_seed;
};

struct flowid_log_links *flowid_log_links_new(const struct flowid_log_options *options)
{
    struct flowid_log_links *links = calloc(1, sizeof *links);

    if (links && options)
        links->options = *options;
    if (links)
        table_init(&links->table, sizeof(uint64_t), sizeof(struct link));
    return links;
}

void flowid_log_links_free(struct flowid_log_links *links)
{
    if (!links)
        return;
    release_log_files(&links->files);
    table_release(&links->table);
    free(links);
}

bool flowid_log_links_add(struct flowid_log_links *links, const char *path, struct flowid_problem *problem)
{
    return list_log_files(path, &links->files, problem);
}

static uint64_t key_of(const struct flowid_log_links *links, const char *text, size_t size, enum role role)
{
    return siphash13((const uint8_t *)&links->table.secret, (const uint8_t *)text, size) +
           (role == ROLE_FLOW_ID);
}

static bool remember(struct flowid_log_links *links, const struct flowid_log *log, enum role role)
{
    const struct flowid_log_record *record = &log->record;
    const char *text = text_of(log, role);
    bool is_new;

    if (!text || record->id_count != 1)
        return true;
    uint64_t key = key_of(links, text, strlen(text), role);
    struct link *link = table_add(&links->table, &key, &is_new);
    if (link && is_new)
        *link = (struct link){key, record->ids[0], record->tuple, record->has_tuple, false};
    else if (link && memcmp(&link->id, record->ids, sizeof link->id) != 0 &&
             !(link->has_tuple && record->has_tuple &&
               memcmp(&link->tuple, &record->tuple, sizeof link->tuple) == 0))
        link->is_contradicted = true;
    return link;
}

static bool read_file(struct flowid_log_links *links, const struct log_file *file,
                      struct flowid_problem *problem)
{
    struct flowid_log *log = flowid_log_open(file->path, &links->options, problem);
    const struct flowid_log_record *record;
    bool has_memory = true;

    while (log && has_memory && (record = flowid_log_next(log, problem)))
        has_memory = record->kind != FLOWID_LOG_FLOW ||
                     (remember(links, log, ROLE_UID) && remember(links, log, ROLE_FLOW_ID));
    links->has_seed = links->has_seed || (log && flowid_log_seed(log, &links->seed));
    flowid_log_close(log);
    /* What is wrong with a file of a folder is said when that file's own turn comes. */
    if (has_memory && file->is_in_folder)
        problem->text[0] = '\0';
    return has_memory ? !problem->text[0] : fail_for_memory(problem);
}

static void follow(struct flowid_log *log, enum role role)
{
    const char *separators = ",;[]\" \t\r\n";
    const struct link *first = NULL;

    for (const char *word = text_of(log, role); word && *(word += strspn(word, separators));
         word += strcspn(word, separators)) {
        uint64_t key = key_of(log->joining.links, word, strcspn(word, separators), role);
        const struct link *link = table_find(&log->joining.links->table, &key);
        if (link && link->is_contradicted) {
            log_fault(log, "the joined logs have more than one flow under its %s", role_name(role));
            if (link->has_tuple)
                candidates_add(&log->candidates, &link->tuple);
        } else if (link) {
            buffer_append(&log->ids, &link->id, sizeof link->id);
            first = first ? first : link;
        }
    }
    if (!first)
        return;
    log->candidates.count = 0;
    accept_flow(log);
    log->record.has_tuple = first->has_tuple && log->record.id_count == 1;
    log->record.tuple = first->tuple;
}

static bool join(struct flowid_log *log, struct flowid_problem *problem)
{
    static const enum role roles[] = {ROLE_UID, ROLE_LINKS, ROLE_FLOW_ID};
    struct flowid_log_links *links = log->joining.links;

    for (size_t i = 0; i < COUNT_OF(roles) && log->record.kind != FLOWID_LOG_FLOW; i++) {
        if (!text_of(log, roles[i]))
            continue;
        while (links->files_read < log_file_count(&links->files))
            if (!read_file(links, log_file_at(&links->files, links->files_read++), problem))
                return false;
        log->ids.size = 0;
        follow(log, roles[i]);
    }
    if (links->has_seed && !log->has_seed) {
        log->has_seed = true;
        log->seed = links->seed;
    }
    return true;
}

struct flowid_log *log_open_joined(const char *path, const char *content,
                                   const struct flowid_log_options *options, struct flowid_log_links *links,
                                   bool takes_partial, struct flowid_problem *problem)
{
    return log_open(path, content, options, (struct joining){links ? join : NULL, links}, takes_partial,
                    problem);
}

struct flowid_log *flowid_log_open_joined(const char *path, const struct flowid_log_options *options,
                                          struct flowid_log_links *links, struct flowid_problem *problem)
{
    return log_open_joined(path, NULL, options, links, false, problem);
}

struct flowid_log *flowid_log_open_text_joined(const char *text, const struct flowid_log_options *options,
                                               struct flowid_log_links *links, struct flowid_problem *problem)
{
    return log_open_joined("the line", text, options, links, false, problem);
}

struct flowid_log *flowid_log_open_text(const char *text, const struct flowid_log_options *options,
                                        struct flowid_problem *problem)
{
    return flowid_log_open_text_joined(text, options, NULL, problem);
}

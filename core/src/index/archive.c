/* Judges every capture first, and looks its blocks up when its time comes. */
#include "index/archive.h"

#include "id/siphash.h"
#include "index/bloom.h"
#include "index/catalogue.h"
#include "index/lookup.h"
#include "scan/stats.h"
#include "support/pool.h"
#include "support/table.h"

#include <stdlib.h>

/* What a catalogue or an index says of a capture. */
struct capture_facts {
    struct time_span times;
    uint64_t undecoded, unsupported;
    bool has_fragments;
    bool may_match, is_in_fragment; /* of the question */
};

struct catalogued {
    struct file_identity capture;
    struct file_head head;
    struct capture_facts facts;
};

struct indexed_capture {
    struct capture_facts facts;
    uint32_t salt; /* of the index that was judged */
    uint8_t state; /* enum index_state */
    bool is_beside, is_judged;
};

struct archive {
    const struct scan_options *options;
    const char *folder;
    struct index_settings settings;
    struct question question; /* made when the first index or catalogue turns up */
    struct os_monitor *lock;  /* for that */

    struct table catalogued;
    struct table folders; /* whose catalogues have been read, by a hash of their names */
    struct flowid_input *input;
    struct indexed_capture *captures;
    atomic_size_t next_to_judge;
    struct buffer fragment_spans; /* struct time_span: when a fragment may belong to a flow that is sought */
};

struct archive *archive_new(const struct scan_options *options, const char *folder)
{
    const struct flowid_query *query = options->query;
    struct archive *archive = malloc(sizeof *archive);

    if (!archive)
        return NULL;
    *archive = (struct archive){
        options,
        folder,
        {query->logs.seed, query->hash_count > 0, query->hash_key, flowid_ports_digest(options->ports)},
        .lock = os_monitor_new()};
    table_init(&archive->catalogued, sizeof(struct file_identity), sizeof(struct catalogued));
    table_init(&archive->folders, sizeof(uint64_t), sizeof(uint64_t));
    if (archive->lock)
        return archive;
    free(archive);
    return NULL;
}

void archive_free(struct archive *archive)
{
    if (!archive)
        return;
    os_monitor_free(archive->lock);
    table_release(&archive->catalogued);
    table_release(&archive->folders);
    free(archive->captures);
    buffer_release(&archive->question.parts);
    buffer_release(&archive->fragment_spans);
    free(archive);
}

/* Sorting a million keys is worth sparing where there is no index. NULL if there is no memory. */
static const struct question *question_of(struct archive *archive)
{
    os_enter(archive->lock);
    if (!archive->question.parts.data && !archive->question.parts.failed)
        question_make(&archive->question, archive->options->query, archive->options->is_left_out);
    os_leave(archive->lock);
    return archive->question.parts.failed ? NULL : &archive->question;
}

/* ---- Catalogues ---- */

static struct capture_facts facts_of(const struct catalogue_entry *entry, struct catalogue_part *part,
                                     const struct question *question)
{
    struct capture_facts facts = {{(int64_t)entry->first_time, (int64_t)entry->last_time},
                                  entry->undecoded,
                                  entry->unsupported,
                                  entry->flags & INDEX_HAS_FRAGMENTS,
                                  false,
                                  false};
    struct bloom bloom = {&part->pages, entry->bloom_at, entry->bloom_blocks, facts.times};

    /* Damage and a half-written end are reported only by reading the file. */
    facts.may_match =
        entry->flags & INDEX_IS_PARTIAL || (spans_overlap(facts.times, question->times) &&
                                            bloom_may_hold(&bloom, whole_question(question), false));
    facts.is_in_fragment = facts.has_fragments &&
                           spans_overlap(facts.times, span_widened(question->times, FRAGMENT_REACH)) &&
                           bloom_may_hold(&bloom, whole_question(question), true);
    return facts;
}

static void learn_part(void *context, size_t number, struct catalogue_part *part)
{
    struct archive *archive = context;
    const struct question *question = part ? question_of(archive) : NULL;

    (void)number;
    if (!question ||
        origin_state(&part->summary.origin, &archive->settings, question->has_ids) != INDEX_CURRENT)
        return;
    for (uint64_t i = 0; i < part->summary.entry_count; i++) {
        struct catalogue_entry entry = catalogue_entry_at(part, i);
        struct catalogued made = {entry.capture, catalogue_head(&entry), facts_of(&entry, part, question)};
        if (part->pages.is_damaged)
            return;
        struct catalogued *kept =
            entry.flags & INDEX_HAS_SECRETS ? NULL : table_add(&archive->catalogued, &made, NULL);
        if (kept)
            *kept = made;
    }
}

static void learn_folder(struct archive *archive, const char *capture)
{
    size_t size = (size_t)(os_base_name(capture) - capture);
    bool is_new;

    if (!table_add(&archive->folders,
                   &(uint64_t){siphash13((const uint8_t[16]){0}, (const uint8_t *)capture, size)}, &is_new) ||
        !is_new)
        return;
    char *beside = format_text("%.*s.", (int)size, capture),
         *mirror = beside && archive->folder ? mirrored_folder(beside, archive->folder) : NULL;
    if (beside)
        catalogue_visit(beside, learn_part, archive);
    if (mirror)
        catalogue_visit(mirror, learn_part, archive);
    free(beside);
    free(mirror);
}

static bool find_head(void *context, struct input_file *file)
{
    struct archive *archive = context;
    struct file_identity identity = identity_of(&file->status);

    if (file->folder)
        learn_folder(archive, file->path);
    const struct catalogued *known = table_find(&archive->catalogued, &identity);
    if (known)
        file->head = known->head;
    return known;
}

struct head_cache archive_head_cache(struct archive *archive)
{
    return (struct head_cache){archive, find_head};
}

/* ---- Indexes ---- */

static bool is_usable(enum index_state state)
{
    return state == INDEX_CURRENT || state == INDEX_OUTGROWN;
}

/* Gives CURRENT or OUTGROWN if it is open. */
static enum index_state open_index(struct archive *archive, const struct input_file *file,
                                   struct indexed_capture *capture, struct index_reader *reader)
{
    enum index_state state = INDEX_MISSING;

    for (int place = capture->is_beside || !archive->folder; place < 2 && state == INDEX_MISSING; place++) {
        char *path = index_path(file->path, place ? NULL : archive->folder);
        capture->is_beside = place;
        state = path ? index_open(reader, path) : INDEX_MISSING;
        free(path);
    }
    if (state != INDEX_CURRENT)
        return state;
    const struct question *question = question_of(archive);
    if (capture->is_judged)
        state = reader->pages.salt == capture->salt ? capture->state : INDEX_MISSING;
    else
        state =
            question ? index_judge(reader, file->path, &archive->settings, question->has_ids) : INDEX_MISSING;
    capture->salt = reader->pages.salt;
    if (!is_usable(state))
        index_close(reader);
    return state;
}

static void judge_index(struct archive *archive, const struct input_file *file,
                        struct indexed_capture *capture)
{
    struct index_reader reader;
    const struct index_summary *summary = &reader.summary;

    capture->state = (uint8_t)(file->open ? INDEX_MISSING : open_index(archive, file, capture, &reader));
    capture->is_judged = true;
    if (!is_usable(capture->state))
        return;
    capture->facts = (struct capture_facts){index_span(summary),
                                            summary->undecoded,
                                            summary->unsupported,
                                            summary->flags & INDEX_HAS_FRAGMENTS,
                                            true,
                                            false};
    if (capture->facts.has_fragments &&
        !index_has_wanted_fragment(&reader, &archive->question, &capture->facts.is_in_fragment))
        capture->state = INDEX_DAMAGED;
    index_close(&reader);
}

static void judge(void *context)
{
    struct archive *archive = context;

    for (size_t i; (i = archive->next_to_judge++) < archive->input->file_count;)
        if (archive->captures[i].facts.may_match || archive->captures[i].facts.is_in_fragment)
            judge_index(archive, &archive->input->files[i], &archive->captures[i]);
}

/* The captures come by their first time, so this mostly extends the last span. */
static void expect_fragments(struct archive *archive, struct time_span span)
{
    struct buffer *spans = &archive->fragment_spans;
    struct time_span *last = spans->size ? (struct time_span *)(spans->data + spans->size) - 1 : NULL;

    span = span_widened(span, FRAGMENT_REACH);
    if (last && spans_overlap(*last, span))
        span_include(last, span);
    else
        buffer_append(spans, &span, sizeof span);
}

/* Then all of its fragments are read, so that the decoder sees just what it would in a scan. */
static bool needs_fragments(const struct archive *archive, const struct capture_facts *facts)
{
    const struct time_span *spans = (const struct time_span *)archive->fragment_spans.data;

    if (!facts->has_fragments ||
        !spans_overlap(span_widened(facts->times, FRAGMENT_REACH), archive->question.times))
        return false;
    for (size_t i = 0; i < archive->fragment_spans.size / sizeof *spans; i++)
        if (spans_overlap(spans[i], facts->times))
            return true;
    return false;
}

bool archive_judge(struct archive *archive, struct flowid_input *input)
{
    size_t to_judge = 0;

    archive->input = input;
    if (!(archive->captures = calloc(input->file_count + 1, sizeof *archive->captures)))
        return false;
    for (size_t i = 0; i < input->file_count; i++) {
        struct file_identity identity = identity_of(&input->files[i].status);
        /* The copy of a single file needs that file's own header. */
        const struct catalogued *known =
            input->file_count > 1 ? table_find(&archive->catalogued, &identity) : NULL;
        archive->captures[i].facts = known ? known->facts : (struct capture_facts){.may_match = true};
        to_judge += archive->captures[i].facts.may_match;
    }
    table_release(&archive->catalogued);
    pool_run(min_size(archive->options->threads, to_judge / 64 + 1), judge, archive);
    for (size_t i = 0; i < input->file_count; i++) {
        const struct indexed_capture *capture = &archive->captures[i];
        if (capture->facts.is_in_fragment)
            expect_fragments(archive, capture->facts.times);
        /* What no index covers may have anything, from its first time on. */
        if (capture->state != INDEX_CURRENT)
            expect_fragments(archive, (struct time_span){input->files[i].head.first_time, INT64_MAX});
    }
    for (size_t i = 0; i < input->file_count; i++) {
        struct indexed_capture *capture = &archive->captures[i];
        input->files[i].is_ruled_out = !capture->is_judged && !needs_fragments(archive, &capture->facts);
    }
    return !archive->fragment_spans.failed;
}

static void plan(void *context, const struct input_file *file, struct buffer *ranges)
{
    struct archive *archive = context;
    struct indexed_capture *capture = &archive->captures[file - archive->input->files];
    const struct os_file *now = &file->open->parser.source->status;
    struct index_reader reader;

    if (!is_usable(capture->state))
        return;
    /* Either file may have been replaced since it was judged. */
    bool is_same = os_is_unchanged(now, &file->status) ||
                   (os_is_same_file(now, &file->status) && now->size > file->status.size &&
                    file->open->parser.source->read_at);
    capture->state = (uint8_t)(is_same ? open_index(archive, file, capture, &reader) : INDEX_MISSING);
    if (!is_usable(capture->state))
        return;
    if (!index_plan(
            &reader, &archive->question,
            (struct extra_blocks){archive->input->file_count == 1, needs_fragments(archive, &capture->facts)},
            ranges)) {
        capture->state = INDEX_DAMAGED;
        buffer_release(ranges);
    }
    index_close(&reader);
}

struct planner archive_planner(struct archive *archive)
{
    return (struct planner){archive, plan};
}

void archive_report(const struct archive *archive, struct flowid_search_stats *stats)
{
    struct flowid_input *input = archive->input;
    size_t counts[INDEX_STATE_COUNT] = {0};
    const char *examples[INDEX_STATE_COUNT] = {0};

    for (size_t i = 0; i < input->file_count; i++) {
        const struct indexed_capture *capture = &archive->captures[i];
        const struct capture_facts *facts = &capture->facts;
        if (!counts[capture->state]++)
            examples[capture->state] = input->files[i].path;
        if (is_usable(capture->state) && facts->undecoded)
            stats_count_unsupported(
                stats, (struct flowid_obstacle){facts->unsupported >> 32 & 7, (uint32_t)facts->unsupported},
                facts->undecoded);
    }
    for (enum index_state state = INDEX_UNREADABLE; state < INDEX_STATE_COUNT; state++) {
        if (counts[state] == 1)
            input_note(input, FLOWID_NOTE_WARNING,
                       "the index of %s %s, so it was scanned; flowid index%s renews it", examples[state],
                       index_state_text(state), index_state_remedy(state));
        else if (counts[state])
            input_note(input, FLOWID_NOTE_WARNING,
                       "%zu captures were scanned, like %s, whose index %s; flowid index%s renews them",
                       counts[state], examples[state], index_state_text(state), index_state_remedy(state));
    }
    size_t used = counts[INDEX_CURRENT] + counts[INDEX_OUTGROWN];
    if (used)
        input_note(input, FLOWID_NOTE_INFO,
                   "%zu of %zu capture%s had an index, so only %.1f MB had to be read", used,
                   input->file_count, plural(input->file_count),
                   (double)flowid_input_status(input).position / 1e6);
}

/* Opens a search, and hands out its matches. */
#include "search/search.h"

#include "capture/input.h"
#include "index/archive.h"
#include "scan/stats.h"

#include <stdlib.h>

#define PROGRESS_INTERVAL (FLOWID_SECOND / 10)

/* Live packets that wait behind a fragment would be lost if we were killed. */
#define LIVE_PATIENCE (FLOWID_SECOND / 4)

static bool start_archive(struct flowid_search *search)
{
    const struct flowid_search_options *given = &search->options;
    const struct flowid_query *query = search->query;

    if (given->ignores_indexes || given->interface ||
        !(query->selects || query->narrowing || query_has_times(query)))
        return true;
    search->archive = archive_new(&search->scan_options,
                                  given->index_folder && *given->index_folder ? given->index_folder : NULL);
    if (search->archive)
        search->scan_options.planner = archive_planner(search->archive);
    return search->archive;
}

static bool start_scan(struct flowid_search *search)
{
    search->found = resize_array(NULL, selector_count(search->query), sizeof *search->found);
    for (size_t i = 0; search->found && i < selector_count(search->query); i++)
        search->found[i] = EMPTY_SPAN;
    if (!search->found || (search->archive && !archive_judge(search->archive, search->input)) ||
        !scan_start(&search->scan, search->input, &search->scan_options) ||
        !fragment_queue_start(&search->fragments, &search->scan.options, &search->own_stats))
        return false;
    search->fragments.patience = search->options.interface ? LIVE_PATIENCE : 0;
    return true;
}

static bool start(struct flowid_search *search, struct flowid_problem *problem)
{
    const struct flowid_search_options *given = &search->options;
    struct flowid_input_options input = {given->paths, given->path_count, given->interface,
                                         .filter = given->filter};

    if (!start_archive(search))
        return fail_for_memory(problem);
    search->input =
        input_open(&input, given->notes,
                   search->archive ? archive_head_cache(search->archive) : (struct head_cache){0}, problem);
    return search->input && (start_scan(search) || fail_for_memory(problem));
}

struct flowid_search *search_open(const struct flowid_query *query,
                                  const struct flowid_search_options *options, bool *is_left_out,
                                  struct flowid_problem *problem)
{
    struct flowid_search *search = calloc(1, sizeof *search);

    if (!search) {
        free(is_left_out);
        fail_for_memory(problem);
        return NULL;
    }
    search->query = query;
    search->options = *options;
    search->is_left_out = is_left_out;
    search->scan_options =
        (struct scan_options){query, options->ports, .omits_bytes = options->omits_bytes && !options->dedupes,
                              options->threads, is_left_out};
    if (start(search, problem))
        return search;
    flowid_search_close(search);
    return NULL;
}

void flowid_search_close(struct flowid_search *search)
{
    if (!search)
        return;
    if (search->input)
        flowid_input_stop(search->input);
    fragment_queue_end(&search->fragments);
    scan_end(&search->scan);
    archive_free(search->archive);
    flowid_input_close(search->input);
    dedupe_release(&search->dedupe);
    tally_release(&search->tally);
    buffer_release(&search->tags);
    free(search->found);
    free(search->is_left_out);
    free(search);
}

struct flowid_input *flowid_search_input(struct flowid_search *search)
{
    return search->input;
}

void flowid_search_cancel(struct flowid_search *search)
{
    search->is_cancelled = true;
    flowid_input_stop(search->input);
}

static void take_note_of(struct flowid_search *search, const struct hit *hit)
{
    const struct flowid_query *query = search->query;
    int64_t time = hit->match.record.frame.time;

    for (size_t n = 0; query->selects && n < hit->selector_count; n++) {
        uint32_t selector = hit_selectors(hit)[n];
        span_include(&search->found[selector], (struct time_span){time, time});
        if (hit->match.vlans.count && !selector_at(query, selector)->node)
            tally_vlans(&search->tally, selector, selector_count(query), &hit->match.vlans);
    }
    if (search->input->file_count > 1 && !hit->match.is_block) {
        if (!search->options.dedupes)
            repeats_look(&search->repeats, &hit->match);
        tally_file(&search->tally, hit->match.record.input);
    }
}

static void give(struct flowid_search *search, struct hit *const *hits, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const struct hit *hit = hits[i];
        if (search->options.dedupes && !hit->match.is_block && is_duplicate(&search->dedupe, &hit->match)) {
            search->own_stats.duplicates++;
            continue;
        }
        if (search->query->selects || search->input->file_count > 1)
            take_note_of(search, hit);
        search->own_stats.matches += !hit->match.is_block;
        search->ready[search->ready_count] = &hit->match;
        search->ready_count += !hit->match.is_block || !search->options.omits_bytes;
    }
}

/* Takes what is ready, without waiting. */
static void gather(struct flowid_search *search)
{
    struct fragment_queue *fragments = &search->fragments;
    struct hit *hits[FLOWID_MAX_MATCHES];

    while (search->ready_count < FLOWID_MAX_MATCHES && !search->is_cancelled) {
        bool is_ready = scan_is_ready(&search->scan);
        struct hit *held =
            fragments->oldest ? fragment_queue_take(fragments, scan_watermark(&search->scan)) : NULL;
        if (held) {
            give(search, &held, 1);
            continue;
        }
        if (!is_ready)
            return;
        size_t count =
            scan_take(&search->scan, hits, fragments->oldest ? 1 : FLOWID_MAX_MATCHES - search->ready_count);
        if (hits[0]->is_fragment || fragments->oldest)
            fragment_queue_add(fragments, hits[0]);
        else
            give(search, hits, count);
        /* Else a run of fragments that do not match would keep every result. */
        if (!search->ready_count)
            scan_release(&search->scan);
    }
}

static void report_progress(struct flowid_search *search, bool is_about_to_wait)
{
    const struct hit *held = fragment_queue_front(&search->fragments);
    int64_t now = os_steady_now();

    if (now < search->progress_due && !(is_about_to_wait && search->input->status.is_stream))
        return;
    struct flowid_input_status status = flowid_input_status(search->input);
    search->progress_due = now + PROGRESS_INTERVAL;
    if (search->deadline && now > search->deadline)
        flowid_search_cancel(search);
    /* The failure shows again when the output is committed. */
    if (search->output && !flowid_output_flush(search->output, &(struct flowid_problem){""}))
        flowid_search_cancel(search);
    if (search->options.on_progress)
        search->options.on_progress(
            search->options.notes.context,
            &(struct flowid_search_progress){scheduler_stats(search->scan.scheduler).frames, status.position,
                                             status.is_stream ? 0 : status.size,
                                             held ? held->sort_time : scan_watermark(&search->scan)});
}

static enum flowid_search_step refill(struct flowid_search *search)
{
    search->ready_count = search->given_count = 0;
    scan_release(&search->scan);
    fragment_queue_release(&search->fragments);
    for (;; scan_help(&search->scan)) {
        gather(search);
        if (search->is_cancelled)
            return FLOWID_SEARCH_CANCELLED;
        if (search->ready_count)
            return FLOWID_SEARCH_MATCH;
        if (flowid_input_has_failed(search->input) || search->fragments.has_failed ||
            search->dedupe.has_failed) {
            scan_report_failure(&search->scan);
            return FLOWID_SEARCH_FAILED;
        }
        if (scan_is_over(&search->scan))
            break;
        report_progress(search, true);
    }
    if (search->archive && !search->has_ended)
        archive_report(search->archive, &search->own_stats);
    if (!search->has_ended)
        repeats_report(&search->repeats, &search->options.notes);
    search->has_ended = true;
    return search->input->has_errors || search->query->logs.has_errors ? FLOWID_SEARCH_INCOMPLETE
                                                                       : FLOWID_SEARCH_END;
}

static enum flowid_search_step take(struct flowid_search *search, size_t most, struct flowid_matches *matches)
{
    enum flowid_search_step step = search->is_cancelled ? FLOWID_SEARCH_CANCELLED : FLOWID_SEARCH_MATCH;

    if (step == FLOWID_SEARCH_MATCH && search->given_count == search->ready_count) {
        if (search->ready_count)
            report_progress(search, false);
        step = refill(search);
    }
    *matches = (struct flowid_matches){
        search->ready + search->given_count,
        step == FLOWID_SEARCH_MATCH ? min_size(most, search->ready_count - search->given_count) : 0};
    search->given_count += matches->count;
    return step;
}

enum flowid_search_step flowid_search_next_many(struct flowid_search *search, struct flowid_matches *matches)
{
    return take(search, FLOWID_MAX_MATCHES, matches);
}

enum flowid_search_step flowid_search_next(struct flowid_search *search, const struct flowid_match **match)
{
    struct flowid_matches matches;
    enum flowid_search_step step = take(search, 1, &matches);

    *match = matches.count ? matches.list[0] : NULL;
    return step;
}

size_t search_records(struct flowid_search *search, const struct flowid_match *match, uint64_t **records)
{
    const struct flowid_query *query = search->query;
    const struct hit *hit = (const struct hit *)match;
    const struct timeline_entry *entry;

    search->tags.size = 0;
    for (size_t i = 0; i < hit->selector_count && hit_selectors(hit)[i] != EVERY_PACKET; i++) {
        const struct timeline *timeline = &selector_at(query, hit_selectors(hit)[i])->timeline;
        struct time_span near =
            query->window
                ? span_widened((struct time_span){match->record.frame.time, match->record.frame.time},
                               query->window)
                : ALL_TIME;
        for (size_t at = SIZE_MAX; (entry = timeline_overlapping(timeline, near, &at));)
            buffer_append(&search->tags, &(uint64_t){entry->owner}, sizeof **records);
    }
    search->fragments.has_failed |= search->tags.failed;
    *records = (uint64_t *)search->tags.data;
    return sort_distinct(*records, search->tags.size / sizeof **records);
}

size_t flowid_search_tags(struct flowid_search *search, const struct flowid_match *match,
                          const uint64_t **tags)
{
    uint64_t *list;
    size_t count = search_records(search, match, &list);

    for (size_t i = 0; i < count; i++)
        list[i] = record_at(search->query, (size_t)list[i])->tag;
    *tags = list;
    return sort_distinct(list, count);
}

const struct flowid_search_stats *flowid_search_stats(struct flowid_search *search)
{
    search->stats = scheduler_stats(search->scan.scheduler);
    stats_add(&search->stats, &search->own_stats);
    search->stats.matches = search->own_stats.matches;
    search->stats.duplicates = search->own_stats.duplicates;
    return &search->stats;
}

bool can_be_read_twice(const struct flowid_search_options *options)
{
    struct os_file file;

    for (size_t i = 0; i < options->path_count; i++)
        if (is_standard_stream(options->paths[i]) ||
            (os_describe(options->paths[i], &file) && file.kind != OS_REGULAR && file.kind != OS_FOLDER))
            return false;
    return options->path_count;
}

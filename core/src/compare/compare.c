/* Takes a comparison through its steps. */
#include "compare/compare.h"

#include "capture/output.h"
#include "compare/by_key.h"
#include "compare/by_time.h"
#include "compare/merged.h"
#include "query/query.h"

#include <errno.h>
#include <inttypes.h>

struct comparison {
    const struct compare_options *options;
    struct results *results;
    struct flowid_query *everything;
    struct flowid_search *searches[2];
    struct sink sink;
    bool is_incomplete;
};

/* Pairing needs every packet, since a connection is selected by what either point calls it. */
static bool open_searches(struct comparison *comparison, bool is_again, struct flowid_problem *problem)
{
    for (size_t side = 0; side < 2; side++) {
        struct flowid_search_options options = *comparison->options->search;
        options.paths += side;
        options.path_count = 1;
        options.threads /= 2;
        options.on_progress = side == POINT_A ? options.on_progress : NULL;
        options.notes.on_note = is_again ? NULL : options.notes.on_note;
        if (!(comparison->searches[side] = flowid_search_open(comparison->everything, &options, problem)))
            return false;
    }
    return true;
}

static void close_searches(struct comparison *comparison)
{
    for (size_t side = 0; side < 2; side++) {
        flowid_search_close(comparison->searches[side]);
        comparison->searches[side] = NULL;
    }
}

static bool open_output(struct comparison *comparison, struct flowid_problem *problem)
{
    const struct compare_options *options = comparison->options;
    const struct flowid_input *inputs[] = {flowid_search_input(comparison->searches[POINT_A]),
                                           flowid_search_input(comparison->searches[POINT_B])};

    for (size_t side = 0; side < 2; side++)
        if (flowid_input_status(inputs[side]).is_stream || is_standard_stream(options->search->paths[side]))
            return fail(problem, "%s can be read only once, but an output needs it twice: save it first",
                        source_name(options->search->paths[side]));
    return open_capture_sink(&comparison->sink, options->output, options->may_overwrite,
                             inputs[flowid_input_includes(inputs[POINT_B], options->output)], problem);
}

static void warn_of_skipped(const struct flowid_search_options *options, size_t side, uint64_t count,
                            const char *reason)
{
    if (count)
        note(&options->notes, FLOWID_NOTE_WARNING, "%s: %" PRIu64 " packet%s not compared: %s",
             source_name(options->paths[side]), count, count == 1 ? " is" : "s are", reason);
}

/* What is left out would otherwise look like something that came through, or that the other point alone saw.
 */
static void warn_of_unread(const struct comparison *comparison, size_t side)
{
    const struct flowid_search_options *options = comparison->options->search;
    const struct flowid_search_stats *stats = flowid_search_stats(comparison->searches[side]);
    const struct point *point = &comparison->results->pairing.points[side];

    for (enum flowid_stop stop = FLOWID_STOP_ENCRYPTED; stop < FLOWID_STOP_COUNT; stop++)
        warn_of_skipped(options, side,
                        stats->without_id[stop] + stats->without_inner_id[stop] +
                            (stop == FLOWID_STOP_CUT_SHORT ? point->too_short : 0),
                        flowid_stop_text(stop));
    warn_of_skipped(options, side, point->of_other_protocols, "only TCP, UDP and ICMP echoes are");
}

struct point_job {
    struct comparison *comparison;
    size_t side;
    enum flowid_search_step step;
    struct flowid_problem problem;
};

static void read_point(void *argument)
{
    struct point_job *job = argument;
    struct comparison *comparison = job->comparison;

    job->step = point_read(&comparison->results->pairing.points[job->side], comparison->searches[job->side],
                           comparison->options->selectors, &job->problem);
    if (job->step == FLOWID_SEARCH_FAILED)
        flowid_search_cancel(comparison->searches[!job->side]);
}

/* The two share nothing but the sealed queries, so each has half of the threads. */
static bool read_points(struct comparison *comparison, struct flowid_problem *problem)
{
    struct point_job jobs[] = {{comparison, .side = POINT_A}, {comparison, .side = POINT_B}};
    struct os_thread *helper =
        comparison->options->search->threads > 1 ? os_thread_start(read_point, &jobs[POINT_B]) : NULL;

    read_point(&jobs[POINT_A]);
    if (helper)
        os_thread_join(helper);
    else
        read_point(&jobs[POINT_B]);
    for (size_t side = 0; side < 2; side++) {
        if (jobs[side].step == FLOWID_SEARCH_FAILED)
            return fail(problem, "%s", jobs[side].problem.text);
        comparison->is_incomplete |= jobs[side].step != FLOWID_SEARCH_END;
        warn_of_unread(comparison, side);
    }
    close_searches(comparison);
    return true;
}

static bool pair_and_count(struct results *results, struct flowid_problem *problem)
{
    struct pairing *pairing = &results->pairing;

    if (!pair_by_keys(pairing) || !pair_by_time(pairing))
        return fail_for_memory(problem);
    rejoin_split_flows(pairing);
    if (!find_losses(&results->losses, pairing) || !results_finish(results))
        return fail_for_memory(problem);
    return spool_check(&pairing->points[POINT_A].spool, problem) &&
           spool_check(&pairing->points[POINT_B].spool, problem);
}

static bool write_output(struct comparison *comparison, struct flowid_problem *problem)
{
    const struct flowid_search_options *search = comparison->options->search;

    return open_searches(comparison, true, problem) &&
           write_merged(
               comparison->results,
               &(struct merged_inputs){{comparison->searches[POINT_A], comparison->searches[POINT_B]},
                                       {search->paths[POINT_A], search->paths[POINT_B]},
                                       !comparison->options->selectors,
                                       search->notes},
               &comparison->sink, problem);
}

enum compare_outcome compare_captures(const struct compare_options *options, struct results *results,
                                      struct flowid_problem *problem)
{
    struct comparison comparison = {options, results, flowid_query_new(NULL), .sink = {.fd = -1}};

    results->losses.keeps_fates = options->output;
    bool is_done = (comparison.everything ? flowid_query_seal(comparison.everything, problem)
                                          : fail_for_memory(problem)) &&
                   open_searches(&comparison, false, problem) &&
                   (!options->output || open_output(&comparison, problem)) &&
                   read_points(&comparison, problem) && pair_and_count(results, problem) &&
                   (!options->output || write_output(&comparison, problem));
    bool has_reader_left = comparison.sink.error == EPIPE;

    close_searches(&comparison);
    sink_close(&comparison.sink);
    flowid_query_free(comparison.everything);
    if (!is_done)
        return has_reader_left ? COMPARE_READER_LEFT : COMPARE_FAILED;
    return comparison.is_incomplete || (options->selectors && options->selectors->logs.has_errors)
               ? COMPARE_INCOMPLETE
               : COMPARE_DONE;
}

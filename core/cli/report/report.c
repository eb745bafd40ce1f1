/* Gathers what the report shows, in a fixed space however long the capture is. */
#include "report/report.h"

#include "report/page.h"

#include "io/sink.h"

#include <math.h>

enum {
    MAX_EVENTS = 200,
    MAX_INPUT_NOTES = 20,
    TRAFFIC_POINTS = 960,
};

static struct sink sink;
static struct finding_row *events;
static struct buffer caveats;
static size_t event_count;
static uint64_t omitted, packets, input_notes;
static uint64_t counts[TRAFFIC_POINTS];
static struct curve traffic = {.step = FLOWID_SECOND};

static void close_sink(void)
{
    sink_close(&sink);
}

static bool is_a_report(const char *path)
{
    char start[sizeof PAGE_START - 1];
    struct os_file file;
    int fd = os_describe(path, &file) && file.kind == OS_REGULAR ? os_open(path, OS_READ) : -1;
    bool is_ours = fd >= 0 && os_read(fd, start, sizeof start) == sizeof start &&
                   memcmp(start, PAGE_START, sizeof start) == 0;

    if (fd >= 0)
        os_close(fd);
    return is_ours;
}

void report_open(const char *path, bool may_overwrite)
{
    struct flowid_problem problem;

    if (strcmp(path, "-") == 0)
        die("--report takes a file, since standard output has the rows");
    if (!sink_open(&sink, path, may_overwrite || is_a_report(path), &problem))
        die("%s", problem.text);
    atexit(close_sink);
    events = allocated(calloc(MAX_EVENTS, sizeof *events));
}

void report_packet(int64_t time)
{
    if (!packets++)
        traffic.start = time;
    uint64_t elapsed = time > traffic.start ? (uint64_t)time - (uint64_t)traffic.start : 0;
    for (; elapsed / (uint64_t)traffic.step >= TRAFFIC_POINTS; traffic.step *= 2) {
        for (size_t i = 0; i < TRAFFIC_POINTS; i++)
            counts[i] = 2 * i < TRAFFIC_POINTS ? counts[2 * i] + counts[2 * i + 1] : 0;
        traffic.size = (traffic.size + 1) / 2;
    }
    size_t point = (size_t)(elapsed / (uint64_t)traffic.step);
    counts[point]++;
    traffic.size = point < traffic.size ? traffic.size : point + 1;
}

void report_caveat(void *context, enum flowid_note_level level, const char *text)
{
    (void)context;
    (void)level;
    memcpy(allocated(buffer_extend(&caveats, strlen(text) + 1)), text, strlen(text) + 1);
}

void report_input_note(const char *text)
{
    os_lock_stream(stderr);
    if (input_notes < MAX_INPUT_NOTES)
        report_caveat(NULL, FLOWID_NOTE_WARNING, text);
    else if (input_notes == MAX_INPUT_NOTES)
        report_caveat(NULL, FLOWID_NOTE_WARNING, "more was said of the inputs, on standard error");
    input_notes++;
    os_unlock_stream(stderr);
}

/* Scores on different grounds do not compare, so the worst is what has the most packets above the usual. */
static double excess_of(const struct flowid_surge *event)
{
    return (double)event->finding.packets -
           event->usual_rate * ((double)event->end - (double)event->finding.time) / 1e9;
}

static int worst_first(const void *left, const void *right)
{
    const struct flowid_finding *a = left, *b = right;

    if (excess_of(left) != excess_of(right))
        return excess_of(left) > excess_of(right) ? -1 : 1;
    if (a->time != b->time)
        return a->time < b->time ? -1 : 1;
    return a->criterion != b->criterion ? a->criterion->letter - b->criterion->letter
                                        : memcmp(a->key, b->key, sizeof a->key);
}

void report_surge(const struct finding_row *row)
{
    struct finding_row *mildest = events;

    if (event_count < MAX_EVENTS) {
        events[event_count++] = *row;
        return;
    }
    for (size_t i = 0; i < event_count; i++)
        mildest = worst_first(&events[i], mildest) > 0 ? &events[i] : mildest;
    omitted++;
    if (worst_first(row, mildest) < 0)
        *mildest = *row;
}

static double rate_of(const struct flowid_finding *finding, int64_t interval)
{
    return (double)finding->packets * 1e9 / (double)interval;
}

static void extend(struct flowid_surge *event, const struct flowid_finding *finding, int64_t interval)
{
    event->end = time_plus(finding->time, interval);
    event->curve[event->curve_size++] = (float)rate_of(finding, interval);
    event->peak_rate = fmax(event->peak_rate, rate_of(finding, interval));
}

void report_finding(const struct finding_row *row, int64_t interval)
{
    const struct flowid_finding *finding = &row->surge.finding;
    struct finding_row event = *row;

    for (size_t i = 0; i < event_count; i++) {
        struct flowid_surge *known = &events[i].surge;
        if (known->end != finding->time || known->finding.criterion != finding->criterion ||
            known->curve_size == FLOWID_SURGE_POINTS ||
            memcmp(known->finding.key, finding->key, sizeof finding->key) != 0)
            continue;
        uint64_t sum = known->finding.packets + finding->packets;
        double score = fmax(finding->score, known->finding.score);
        /* The flows are those of its busiest generation. */
        if (rate_of(finding, interval) > known->peak_rate)
            known->finding = *finding;
        known->finding.time = known->curve_start;
        known->finding.packets = sum;
        known->finding.score = score;
        extend(known, finding, interval);
        return;
    }
    event.surge.curve_start = finding->time;
    event.surge.curve_step = interval;
    extend(&event.surge, finding, interval);
    report_surge(&event);
}

void report_write(struct strings inputs, struct reading reading, bool are_surges)
{
    float rates[TRAFFIC_POINTS];
    struct flowid_problem problem;
    struct curve curve = {rates, traffic.size, traffic.start, traffic.step};

    for (size_t i = 0; i < traffic.size; i++)
        rates[i] = (float)((double)counts[i] * 1e9 / (double)traffic.step);
    qsort(events, event_count, sizeof *events, worst_first);
    write_page(&sink.pending, &(struct page_content){inputs, reading, are_surges, packets, omitted, curve,
                                                     events, event_count, buffer_span(&caveats)});
    buffer_release(&caveats);
    if (!sink_commit(&sink, &problem))
        die("%s", problem.text);
}

/* Gathers what the report shows, in a fixed space however long the capture is. */
#include "report/report.h"

#include "report/page.h"

#include "io/sink.h"

enum {
    MAX_EVENTS = 200,
    TRAFFIC_POINTS = 960,
};

static struct sink sink;
static struct flowid_surge *events;
static size_t event_count;
static uint64_t omitted, packets;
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

void report_surge(const struct flowid_surge *surge)
{
    struct flowid_surge *weakest = events;

    if (event_count < MAX_EVENTS) {
        events[event_count++] = *surge;
        return;
    }
    for (size_t i = 0; i < event_count; i++)
        weakest = events[i].finding.score < weakest->finding.score ? &events[i] : weakest;
    omitted++;
    if (weakest->finding.score < surge->finding.score)
        *weakest = *surge;
}

static void extend(struct flowid_surge *event, const struct flowid_finding *finding, int64_t interval)
{
    double rate = (double)finding->packets * 1e9 / (double)interval;

    event->end = time_plus(finding->time, interval);
    event->curve[event->curve_size++] = (float)rate;
    event->peak_rate = rate > event->peak_rate ? rate : event->peak_rate;
}

void report_finding(const struct flowid_finding *finding, int64_t interval)
{
    struct flowid_surge event = {.finding = *finding, .curve_start = finding->time, .curve_step = interval};

    for (struct flowid_surge *known = events; known < events + event_count; known++) {
        if (known->end != finding->time || known->finding.criterion != finding->criterion ||
            known->curve_size == FLOWID_SURGE_POINTS ||
            memcmp(known->finding.key, finding->key, sizeof finding->key) != 0)
            continue;
        uint64_t sum = known->finding.packets + finding->packets;
        double score = finding->score > known->finding.score ? finding->score : known->finding.score;
        /* The flows are those of its busiest generation. */
        if ((double)finding->packets * 1e9 / (double)interval > known->peak_rate)
            known->finding = *finding;
        known->finding.time = known->curve_start;
        known->finding.packets = sum;
        known->finding.score = score;
        extend(known, finding, interval);
        return;
    }
    extend(&event, finding, interval);
    report_surge(&event);
}

static int earliest_first(const void *left, const void *right)
{
    const struct flowid_finding *a = left, *b = right;

    if (a->time != b->time)
        return a->time < b->time ? -1 : 1;
    return a->criterion != b->criterion ? a->criterion->letter - b->criterion->letter
                                        : memcmp(a->key, b->key, sizeof a->key);
}

void report_write(struct strings inputs, bool are_surges)
{
    float rates[TRAFFIC_POINTS];
    struct flowid_problem problem;
    struct curve curve = {rates, traffic.size, traffic.start, traffic.step};

    for (size_t i = 0; i < traffic.size; i++)
        rates[i] = (float)((double)counts[i] * 1e9 / (double)traffic.step);
    qsort(events, event_count, sizeof *events, earliest_first);
    write_page(&sink.pending,
               &(struct page_content){inputs, are_surges, packets, omitted, curve, events, event_count});
    if (!sink_commit(&sink, &problem))
        die("%s", problem.text);
}

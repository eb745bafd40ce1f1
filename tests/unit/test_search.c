/* Tests the public search on the sample captures. */
#include "support.h"

#include <flowid/search.h>

#include "os/os.h"

#include <dirent.h>

#define HTTP_ID "1:bqx9T3TaYofTNmbzorKk5wkZcY8="

static const char *const mixed[] = {SAMPLES "/mixed.pcap", SAMPLES "/mixed.pcap"};
static struct flowid_problem problem;

static struct flowid_query *query_for(const char *const *texts, size_t count)
{
    struct flowid_query *query = flowid_query_new(NULL);

    for (size_t i = 0; i < count; i++)
        assert_true(flowid_query_add_text(query, texts[i], 100 - i, &problem));
    assert_true(flowid_query_seal(query, &problem));
    return query;
}

static struct flowid_search *open_on(const struct flowid_query *query, size_t file_count, size_t threads)
{
    struct flowid_search *search = flowid_search_open(
        query, &(struct flowid_search_options){mixed, file_count, .threads = threads}, &problem);

    assert_non_null(search);
    return search;
}

TEST(a_match_has_the_tags_of_all_that_took_it)
{
    const char *texts[] = {HTTP_ID, "udp 192.0.2.1:1 192.0.2.2:2", "-4470998930856351199",
                           "tcp 192.0.2.10:49153 198.51.100.80:80"};
    struct flowid_query *query = query_for(texts, COUNT_OF(texts));
    struct flowid_search *search = open_on(query, 1, 0);
    const struct flowid_match *match;
    const uint64_t *tags;

    while (flowid_search_next(search, &match) == FLOWID_SEARCH_MATCH) {
        assert_int_equal(flowid_search_tags(search, match, &tags), match->is_block ? 0 : 3);
        if (match->is_block)
            continue;
        assert_memory_equal(tags, ((uint64_t[]){97, 98, 100}), 3 * sizeof *tags);
        assert_int_equal(match->packet->layers[0].tuple.sport + match->packet->layers[0].tuple.dport,
                         49153 + 80);
        assert_string_equal(match->record.input, mixed[0]);
    }
    assert_int_equal(flowid_search_next(search, &match), FLOWID_SEARCH_END);
    assert_int_equal(flowid_search_stats(search)->matches, 5);
    assert_int_equal(flowid_search_stats(search)->frames, 22);
    flowid_search_close(search);
    flowid_query_free(query);
}

TEST(two_searches_of_one_query_go_in_step)
{
    struct flowid_query *query = query_for(NULL, 0);
    struct flowid_search *searches[] = {open_on(query, 2, 0), open_on(query, 2, 8)};
    const struct flowid_match *a, *b;

    while (flowid_search_next(searches[0], &a) == FLOWID_SEARCH_MATCH) {
        assert_int_equal(flowid_search_next(searches[1], &b), FLOWID_SEARCH_MATCH);
        assert_int_equal(a->record.number, b->record.number);
        assert_int_equal(a->record.block.size, b->record.block.size);
        assert_memory_equal(a->record.block.data, b->record.block.data, a->record.block.size);
    }
    assert_int_equal(flowid_search_stats(searches[0])->matches, 44);
    assert_int_equal(flowid_search_next(searches[1], &b), FLOWID_SEARCH_END);
    flowid_search_close(searches[0]);
    flowid_search_close(searches[1]);
    flowid_query_free(query);
}

static size_t thread_count(void)
{
    DIR *tasks = opendir("/proc/self/task");
    size_t count = 0;

    if (!tasks)
        skip();
    while (readdir(tasks)) /* NOLINT(clang-analyzer-core.NonNullParamChecker): skip() does not return */
        count++;
    closedir(tasks);
    return count;
}

TEST(threads_start_only_when_asked_for)
{
    struct flowid_query *query = query_for(NULL, 0);
    size_t before = thread_count();

    for (size_t threads = 0; threads <= 2; threads++) {
        struct flowid_search *search = open_on(query, 1, threads);
        assert_int_equal(thread_count() > before, threads == 2);
        flowid_search_close(search);
    }
    flowid_query_free(query);
}

static void cancel(void *search)
{
    flowid_search_cancel(search);
}

TEST(another_thread_cancels)
{
    struct flowid_query *query = query_for(NULL, 0);
    struct flowid_search *search = open_on(query, 2, 2);
    const struct flowid_match *match;

    assert_int_equal(flowid_search_next(search, &match), FLOWID_SEARCH_MATCH);
    os_thread_join(os_thread_start(cancel, search));
    assert_int_equal(flowid_search_next(search, &match), FLOWID_SEARCH_CANCELLED);
    assert_null(match);
    flowid_search_close(search);
    flowid_query_free(query);
}

TEST(misuse_is_named)
{
    struct flowid_query *query = flowid_query_new(NULL);

    assert_false(flowid_query_set(query, "colour", "red", &problem));
    assert_false(flowid_query_set(query, "seed", NULL, &problem));
    assert_true(flowid_query_add_text(query, HTTP_ID, 0, &problem));
    assert_false(flowid_query_set(query, "seed", "1", &problem));
    assert_string_equal(problem.text, "settings come before selectors");
    assert_null(flowid_search_open(query, &(struct flowid_search_options){mixed, 1}, &problem));
    assert_string_equal(problem.text, "the query is not sealed");
    flowid_query_free(query);
}

RUN_TESTS(CASE(threads_start_only_when_asked_for), CASE(a_match_has_the_tags_of_all_that_took_it),
          CASE(two_searches_of_one_query_go_in_step), CASE(another_thread_cancels), CASE(misuse_is_named))

/* Tests the detector's scores. */
#include "support.h"

#include <flowid/detector.h>

#include <math.h>

enum {
    MAX_BUCKETS = 32,
    MAX_SAMPLES = 256,
};

static void check_case(const json_t *vector)
{
    size_t buckets = (size_t)number_at(vector, "buckets"), samples = (size_t)number_at(vector, "timeslots");
    double series[MAX_BUCKETS * MAX_SAMPLES], scores[MAX_BUCKETS];

    assert_true(buckets <= MAX_BUCKETS && samples <= MAX_SAMPLES);
    for (size_t i = 0; i < buckets * samples; i++)
        series[i] = json_number_value(
            json_array_get(json_array_get(json_object_get(vector, "counts"), i / samples), i % samples));
    assert_int_equal(flowid_score_series(series, buckets, samples, scores), FLOWID_OK);
    for (size_t i = 0; i < buckets; i++) {
        /* Where upstream's value is rounding noise, the covariance is singular and the score is 0. */
        double expected = json_is_true(json_object_get(vector, "well_conditioned"))
                              ? json_number_value(json_array_get(json_object_get(vector, "distances"), i))
                              : 0;
        assert_true(fabs(scores[i] - expected) < 1e-8);
    }
}

TEST(scores_equal_upstreams)
{
    json_t *vectors = corpus_json("buckets/detector-vectors.json"), *vector;
    size_t index;

    json_array_foreach (json_object_get(vectors, "cases"), index, vector)
        check_case(vector);
    assert_true(index > 10);
    json_decref(vectors);
}

/* Multiples of one series share their shape, and shifts in time share everything. */
TEST(a_singular_covariance_gives_no_noise)
{
    for (int round = 0; round < 500; round++) {
        double base[16], series[7 * COUNT_OF(base)], scores[7];
        for (size_t i = 0; i < COUNT_OF(base); i++)
            base[i] = random32() % 1000;
        for (size_t i = 0; i < COUNT_OF(series); i++) {
            size_t bucket = i / 16;
            series[i] = round % 2 ? base[i % 16] * (double)(1 + 3 * bucket) : base[(i + 8 * bucket) % 16];
        }
        flowid_score_series(series, 7, 16, scores);
        for (size_t i = 0; i < 7; i++)
            assert_true(scores[i] == 0);
    }
}

/* Among n points, no Mahalanobis distance is above the root of n - 1. */
TEST(scores_stay_within_their_bound)
{
    for (int round = 0; round < 20000; round++) {
        size_t buckets = 1 + random32() % 8, samples = random32() % 12;
        double series[8 * 12], scores[8];
        for (size_t i = 0; i < buckets * samples; i++)
            series[i] = (round % 3 ? 0 : 4e9) + random32() % (round % 2 ? 2 : 1000);
        flowid_score_series(series, buckets, samples, scores);
        for (size_t i = 0; i < buckets; i++)
            assert_true(scores[i] >= 0 && scores[i] <= sqrt((double)buckets - 1) + 1e-3);
    }
}

RUN_TESTS(CASE(scores_equal_upstreams), CASE(a_singular_covariance_gives_no_noise),
          CASE(scores_stay_within_their_bound))

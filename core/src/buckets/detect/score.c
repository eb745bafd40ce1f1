/* At each of several time scales, fit a Gamma distribution to every bucket's series, and measure how far
 * its parameters lie from those of the other buckets. */
#include <flowid/detector.h>

#include <math.h>
#include <stdlib.h>

/* A spread or a determinant this small, relative to its terms, is what rounding leaves of zero. */
#define NEGLIGIBLE_SPREAD 1e-20
#define NEGLIGIBLE_DETERMINANT 1e-11

struct fit {
    double shape, scale;
    bool exists;
};

struct spread {
    double shape, scale; /* the means */
    double shape_variance, scale_variance, covariance;
};

static struct fit fit_gamma(const double *samples, size_t count)
{
    double sum = 0, squares = 0;

    for (size_t i = 0; i < count; i++)
        sum += samples[i];
    double mean = sum / (double)count;
    for (size_t i = 0; i < count; i++)
        squares += (samples[i] - mean) * (samples[i] - mean);
    double variance = squares / (double)count;

    if (!(mean > 0 && variance > NEGLIGIBLE_SPREAD * mean * mean && variance < HUGE_VAL))
        return (struct fit){0};
    return (struct fit){mean * mean / variance, variance / mean, true};
}

static struct spread spread_of(const struct fit *fits, size_t buckets)
{
    struct spread spread = {0};
    double count = 0;

    for (size_t i = 0; i < buckets; i++) {
        count += fits[i].exists;
        spread.shape += fits[i].shape;
        spread.scale += fits[i].scale;
    }
    /* Two points always lie on a line. */
    if (count < 3)
        return (struct spread){0};
    spread.shape /= count;
    spread.scale /= count;
    for (size_t i = 0; i < buckets; i++) {
        if (!fits[i].exists)
            continue;
        double shape = fits[i].shape - spread.shape, scale = fits[i].scale - spread.scale;
        spread.shape_variance += shape * shape / count;
        spread.scale_variance += scale * scale / count;
        spread.covariance += shape * scale / count;
    }
    return spread;
}

/* Adds each bucket's squared Mahalanobis distance, unless the covariance is singular. */
static void add_distances(const struct fit *fits, size_t buckets, double *sums)
{
    struct spread spread = spread_of(fits, buckets);
    double product = spread.shape_variance * spread.scale_variance;
    double determinant = product - spread.covariance * spread.covariance;

    if (!(spread.shape_variance > NEGLIGIBLE_SPREAD * spread.shape * spread.shape &&
          spread.scale_variance > NEGLIGIBLE_SPREAD * spread.scale * spread.scale &&
          determinant > NEGLIGIBLE_DETERMINANT * product))
        return;
    for (size_t i = 0; i < buckets; i++) {
        double shape = fits[i].shape - spread.shape, scale = fits[i].scale - spread.scale;
        double distance = (shape * shape * spread.scale_variance - 2 * shape * scale * spread.covariance +
                           scale * scale * spread.shape_variance) /
                          determinant;
        if (fits[i].exists && distance > 0 && distance < HUGE_VAL)
            sums[i] += distance;
    }
}

static void sum_pairs(double *samples, size_t count)
{
    for (size_t i = 0; i < count; i += 2)
        samples[i / 2] = samples[i] + (i + 1 < count ? samples[i + 1] : 0);
}

enum flowid_error flowid_score_series(double *series, size_t buckets, size_t samples, double *scores)
{
    for (size_t i = 0; i < buckets; i++)
        scores[i] = 0;
    if (!buckets || !samples)
        return FLOWID_OK;
    struct fit *fits = calloc(buckets, sizeof *fits);
    if (!fits)
        return FLOWID_ERROR_MEMORY;

    double levels = 0;
    for (size_t length = samples;; length = (length + 1) / 2) {
        for (size_t i = 0; i < buckets; i++) {
            fits[i] = fit_gamma(series + i * samples, length);
            sum_pairs(series + i * samples, length);
        }
        add_distances(fits, buckets, scores);
        levels++;
        if (length <= 2)
            break;
    }
    for (size_t i = 0; i < buckets; i++)
        scores[i] = sqrt(scores[i] / levels);
    free(fits);
    return FLOWID_OK;
}

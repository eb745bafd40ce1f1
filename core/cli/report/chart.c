/* Charts as inline SVG. */
#include "report/chart.h"

#include <math.h>

enum {
    LEFT = 46,
    TOP = 10,
    BOTTOM = 22,
};

void put(struct buffer *page, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    char *text = allocated(format_text_with(format, arguments));
    va_end(arguments);
    buffer_append(page, text, strlen(text));
    free(text);
}

void put_text(struct buffer *page, const char *text)
{
    for (; *text; text++) {
        if (strchr("<>&\"'", *text) || (uint8_t)*text < ' ')
            put(page, "&#%d;", *text);
        else
            buffer_append(page, text, 1);
    }
}

char *clock_text(int64_t time, char text[TIME_TEXT_SIZE])
{
    format_time(time, text)[strlen("1970-01-01T00:00:00")] = '\0';
    text[strlen("1970-01-01")] = ' ';
    return text;
}

/* 1, 2 or 5 times a power of ten. */
static double top_of(const struct curve *curve)
{
    double highest = 1;

    for (size_t i = 0; i < curve->size; i++)
        highest = fmax(highest, curve->rates[i]);
    double power = pow(10, floor(log10(highest)));
    return power * (highest <= power ? 1 : highest <= 2 * power ? 2 : highest <= 5 * power ? 5 : 10);
}

static double x_at(const struct chart *chart, double steps)
{
    return LEFT + fmin(fmax(steps / fmax((double)chart->curve.size, 1), 0), 1) * (chart->width - LEFT);
}

static double x_of(const struct chart *chart, int64_t time)
{
    return x_at(chart, ((double)time - (double)chart->curve.start) / (double)chart->curve.step);
}

static double y_of(const struct chart *chart, double share)
{
    return chart->height - BOTTOM - fmin(share, 1) * (chart->height - BOTTOM - TOP);
}

void chart_begin(struct buffer *page, const struct chart *chart, const char *label)
{
    const struct curve *curve = &chart->curve;
    double top = top_of(curve);
    char text[TIME_TEXT_SIZE];
    int ticks = chart->width / 220;

    put(page, "<svg viewBox=\"0 0 %d %d\" role=\"group\" aria-label=\"%s\">", chart->width, chart->height,
        label);
    for (int half = 0; half <= 2; half++) {
        double y = y_of(chart, half / 2.0), rate = top * half / 2;
        put(page, "<path class=grid d=\"M%d %.0fH%d\"/><text x=%d y=%.0f text-anchor=end>%g%s</text>", LEFT,
            y, chart->width, LEFT - 6, y + 4, rate >= 1e4 ? rate / 1e3 : rate, rate >= 1e4 ? "k" : "");
    }
    for (int tick = 0; tick <= ticks; tick++) {
        double steps = (double)curve->size * tick / ticks, seconds = steps * (double)curve->step / 1e9;
        bool needs_date = (double)curve->size * (double)curve->step > 86400e9;
        clock_text(time_plus(curve->start, (int64_t)fmin(seconds, 9e9) * FLOWID_SECOND), text);
        put(page, "<text x=%.0f y=%d text-anchor=%s>%s</text>", x_at(chart, steps), chart->height - 5,
            !tick           ? "start"
            : tick == ticks ? "end"
                            : "middle",
            text + (needs_date ? 0 : strlen("1970-01-01 ")));
    }
}

void chart_mark(struct buffer *page, const struct chart *chart, const struct flowid_surge *event,
                size_t number)
{
    double left = x_of(chart, event->finding.time);
    char key[FLOWID_KEY_DESCRIPTION_SIZE];

    if (number) {
        put(page, "<a href=\"#e%zu\"><title>%zu: ", number, number);
        put_text(page, flowid_key_describe(event->finding.criterion, event->finding.key, key));
        put(page, "</title>");
    }
    put(page, "<rect x=%.1f y=%d width=%.1f height=%d />%s", left, TOP,
        fmax(x_of(chart, event->end) - left, 2), chart->height - BOTTOM - TOP, number ? "</a>" : "");
}

void chart_end(struct buffer *page, const struct chart *chart, double usual)
{
    const struct curve *curve = &chart->curve;
    double top = top_of(curve), y = y_of(chart, 0);

    put(page, "<path class=rate d=\"M%d %.0f", LEFT, y);
    for (size_t i = 0; i < curve->size; i++) {
        double next = round(y_of(chart, curve->rates[i] / top));
        if (next != y)
            put(page, "H%.1fV%.0f", x_at(chart, (double)i), next);
        y = next;
    }
    put(page, "H%dV%.0f\"/>", chart->width, y_of(chart, 0));
    if (usual >= 0)
        put(page, "<path class=usual d=\"M%d %.1fH%d\"/>", LEFT, y_of(chart, usual / top), chart->width);
    put(page, "</svg>\n");
}

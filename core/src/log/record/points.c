/* Keeps each value by its name, which is the point's letter and then the part. */
#include "log/record/points.h"

#include "support/strings.h"

enum part {
    ID,
    CLIENT,
    SERVER,
    SRC,
    DST,
    SPORT,
    DPORT,
};

static const char *const parts[POINT_PARTS] = {"communityid", "client", "server", "src",
                                               "dst",         "sport",  "dport"};

bool names_id_of_point(const struct meaning *meaning)
{
    return meaning->role == ROLE_POINT && strcmp(meaning->name + 1, parts[ID]) == 0;
}

void points_offer(struct points *points, const struct meaning *meaning, struct flowid_span value)
{
    if (!points->has_values)
        memset(points->values, 0, sizeof points->values);
    points->has_values = true;
    points->has_id |= names_id_of_point(meaning);
    for (size_t part = 0; part < POINT_PARTS; part++)
        if (strcmp(meaning->name + 1, parts[part]) == 0)
            *(char *)copy_bytes(points->values[meaning->name[0] == 'b'][part], value.data,
                                whole_characters(value, FLOWID_ENDPOINT_TEXT_SIZE - 1)) = '\0';
}

const char *points_id(const struct points *points, size_t point)
{
    return points->values[point][ID];
}

const char *points_endpoints(struct points *points, size_t point)
{
    char(*values)[FLOWID_ENDPOINT_TEXT_SIZE] = points->values[point];
    char *at = points->endpoints[point];

    *at = '\0';
    for (size_t end = 0; end < 2 && (*values[CLIENT + end] || *values[SRC + end]); end++) {
        bool is_whole = *values[CLIENT + end], has_port = !is_whole && *values[SPORT + end],
             has_brackets = has_port && strchr(values[SRC + end], ':');
        at = copy_text(copy_text(at, end ? " -> " : ""), has_brackets ? "[" : "");
        at = copy_text(copy_text(at, values[(is_whole ? CLIENT : SRC) + end]), has_brackets ? "]:"
                                                                               : has_port   ? ":"
                                                                                            : "");
        at = copy_text(at, has_port ? values[SPORT + end] : "");
    }
    return points->endpoints[point];
}

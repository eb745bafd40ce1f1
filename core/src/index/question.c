/* Turns selectors and expressions into ranges of keys. */
#include "index/question.h"

#include <stdlib.h>

enum {
    BREADTH_OF_A_PORT = 40,
    BREADTH_OF_A_VLAN = 60,
    BREADTH_OF_A_PROTOCOL = 70,
    BREADTH_OF_TIMES = 80,
    BREADTH_OF_ANYTHING = 90,
};

static struct question_part *part_at(const struct question *question, size_t index)
{
    return (struct question_part *)question->parts.data + index;
}

static size_t part_count(const struct question *question)
{
    return question->parts.size / sizeof(struct question_part);
}

static void add(struct question *question, struct question_part part)
{
    part.size = 1;
    buffer_append(&question->parts, &part, sizeof part);
}

static void add_keys(struct question *question, enum key_kind kind, uint32_t low, uint32_t high,
                     unsigned breadth)
{
    question->has_ids |= kind == KEY_ID;
    question->has_hashes |= kind == KEY_HASH;
    add(question, (struct question_part){KEYS, .breadth = breadth, .low = index_key(kind, low),
                                         .high = index_key(kind, high)});
}

static void add_times(struct question *question, struct time_span times)
{
    add(question, (struct question_part){TIMES, .breadth = BREADTH_OF_TIMES, .times = times});
}

static void add_net(struct question *question, const struct net *net)
{
    enum key_kind kind = net->size == FLOWID_IPV4_SIZE ? KEY_IPV4
                         : net->length == 128          ? KEY_IPV6_128
                         : net->length >= 64           ? KEY_IPV6_64
                         : net->length >= 48           ? KEY_IPV6_48
                                                       : KEY_IPV6_32;
    uint32_t value = kind == KEY_IPV4 ? load_be32(net->address) : value_of_ipv6(net->address, kind);

    add_keys(question, kind, value, net->length < 32 ? value | UINT32_MAX >> net->length : value,
             1 + (8U * net->size - net->length) * 8 / net->size);
}

static int by_breadth(const void *left, const void *right)
{
    const struct question_part *a = *(struct question_part *const *)left,
                               *b = *(struct question_part *const *)right;
    return a->breadth != b->breadth ? (a->breadth < b->breadth ? -1 : 1) : a < b ? -1 : 1;
}

static int by_key(const void *left, const void *right)
{
    const struct question_part *a = *(struct question_part *const *)left,
                               *b = *(struct question_part *const *)right;
    uint64_t first = a->kind == KEYS ? a->low : 0, second = b->kind == KEYS ? b->low : 0;

    return first != second ? (first < second ? -1 : 1) : a < b ? -1 : 1;
}

/* Ends the group that began at `start`, and puts its parts in order. */
static void close_group(struct question *question, size_t start)
{
    struct buffer pointers = {0}, sorted = {0};

    if (question->parts.failed)
        return;
    struct question_part *group = part_at(question, start);
    group->size = (uint32_t)(part_count(question) - start);
    group->breadth = group->kind == ALL_OF ? BREADTH_OF_ANYTHING : 0;
    FOR_EACH_PART (part, group) {
        buffer_append(&pointers, &part, sizeof(struct question_part *));
        group->breadth =
            (part->breadth < group->breadth) == (group->kind == ALL_OF) ? part->breadth : group->breadth;
    }
    const struct question_part **parts = (const struct question_part **)pointers.data;
    size_t count = pointers.size / sizeof(struct question_part *);
    if (count)
        qsort(parts, count, sizeof(struct question_part *), group->kind == ALL_OF ? by_breadth : by_key);
    for (size_t i = 0; i < count; i++)
        buffer_append(&sorted, parts[i], parts[i]->size * sizeof *group);
    question->parts.failed |= pointers.failed || sorted.failed;
    if (count && !question->parts.failed)
        memcpy(group + 1, sorted.data, sorted.size);
    /* A group of one is that one. */
    if (count == 1) {
        memmove(group, group + 1, (group->size - 1) * sizeof *group);
        question->parts.size -= sizeof *group;
    }
    buffer_release(&pointers);
    buffer_release(&sorted);
}

/* An index cannot say what a packet lacks, so a denied term rules nothing out, unless it is one of time. */
/* NOLINTNEXTLINE(misc-no-recursion): an expression's depth has a limit */
static void add_expression(struct question *question, const struct buffer *nodes, const struct node *node,
                           bool is_denied)
{
    size_t start = part_count(question);

    if (node->term == TERM_NOT) {
        add_expression(question, nodes, node_at(nodes, node->child), !is_denied);
    } else if (node->term == TERM_AND || node->term == TERM_OR) {
        add(question,
            (struct question_part){.kind = (node->term == TERM_AND) != is_denied ? ALL_OF : ANY_OF});
        FOR_EACH_CHILD (child, nodes, node)
            add_expression(question, nodes, child, is_denied);
        close_group(question, start);
    } else if (node->term == TERM_TIMES && is_denied) {
        add_times(question, node->times.last < INT64_MAX ? (struct time_span){node->times.last, INT64_MAX}
                                                         : (struct time_span){INT64_MIN, node->times.first});
    } else if (node->term == TERM_TIMES) {
        add_times(question, node->times);
    } else if (is_denied) {
        add(question, (struct question_part){ANYTHING, .breadth = BREADTH_OF_ANYTHING});
    } else if (node->term == TERM_NET) {
        add_net(question, &node->net);
    } else if (node->term == TERM_ID) {
        add_keys(question, KEY_ID, value_of_id(&node->id), value_of_id(&node->id), 0);
    } else if (node->term == TERM_PROTO) {
        add_keys(question, KEY_PROTO, node->proto, node->proto, BREADTH_OF_A_PROTOCOL);
    } else {
        add_keys(question, node->term == TERM_PORTS ? KEY_PORT : KEY_VLAN, node->low, node->high,
                 node->term == TERM_PORTS ? BREADTH_OF_A_PORT + (node->low != node->high)
                                          : BREADTH_OF_A_VLAN);
    }
}

static void add_selectors(struct question *question, const struct flowid_query *query,
                          const bool *is_left_out)
{
    size_t start = part_count(question);

    add(question, (struct question_part){.kind = ANY_OF});
    for (size_t i = 0; i < selector_count(query); i++) {
        const struct selector_key *key = selection_key(query->selection, i);
        uint32_t value = key->kind == SELECTOR_HASH ? load_le32(key->hash) : value_of_id(&key->id);
        if (is_left_out && is_left_out[i])
            continue;
        if (key->kind == SELECTOR_EXPRESSION)
            add_expression(question, &query->nodes, node_at(&query->nodes, selector_at(query, i)->node),
                           false);
        else
            add_keys(question, key->kind == SELECTOR_HASH ? KEY_HASH : KEY_ID, value, value, 0);
    }
    close_group(question, start);
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static struct time_span times_of(const struct question_part *whole)
{
    struct time_span times = whole->kind == ANY_OF  ? EMPTY_SPAN
                             : whole->kind == TIMES ? whole->times
                                                    : ALL_TIME;

    FOR_EACH_PART (part, whole) {
        struct time_span own = times_of(part);
        if (whole->kind == ALL_OF)
            times = span_common(times, own);
        else if (!span_is_empty(own))
            span_include(&times, own);
    }
    return times;
}

bool question_make(struct question *question, const struct flowid_query *query, const bool *is_left_out)
{
    *question = (struct question){0};
    add(question, (struct question_part){.kind = ALL_OF});
    add_times(question, query_span(query));
    if (query->selects)
        add_selectors(question, query, is_left_out);
    if (query->narrowing)
        add_expression(question, &query->nodes, node_at(&query->nodes, query->narrowing), false);
    close_group(question, 0);
    if (!question->parts.failed)
        question->times = times_of(whole_question(question));
    return !question->parts.failed;
}

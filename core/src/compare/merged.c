/* Reads each capture again beside its spool, which says what each frame belongs to. */
#include "compare/merged.h"

#include "capture/rewrite.h"
#include "support/table.h"

struct source_cursor {
    struct spool_reader spool;
    const struct flowid_match *match; /* NULL at the end */
    struct sighting sighting;
    int64_t time; /* by A's clock */
};

struct merging {
    struct results *results;
    const struct merged_inputs *inputs;
    struct composer to;
    struct table interfaces; /* a point and a link type each, in the order of their numbers */
    struct source_cursor cursors[2];
};

/* Frames that a sensor has added since the first reading are left out. */
static bool advance(struct merging *merging, size_t side, struct flowid_problem *problem)
{
    struct source_cursor *cursor = &merging->cursors[side];
    const struct sighting *sighting = spool_next(&cursor->spool);

    cursor->match = NULL;
    if (!sighting)
        return spool_check(cursor->spool.spool, problem);
    while (flowid_search_next(merging->inputs->searches[side], &cursor->match) == FLOWID_SEARCH_MATCH &&
           cursor->match->is_block)
        if (cursor->match->record.kind == FLOWID_RECORD_OTHER)
            rewrite_metadata(merging->to, &cursor->match->record);
    if (!cursor->match || bounded_time(cursor->match->record.frame.time) != sighting->time)
        return fail(problem, "%s changed while it was compared, so the output was not written",
                    merging->inputs->names[side]);
    cursor->sighting = *sighting;
    cursor->time = clock_to_a(&merging->results->pairing.clock, sighting->time, side);
    return true;
}

static uint32_t interface_for(struct merging *merging, size_t side, uint32_t link)
{
    uint64_t key = join_words((uint32_t)side, standard_link(link));
    bool is_new;
    const uint64_t *found = table_add(&merging->interfaces, &key, &is_new);

    merging->to.out->failed |= !found;
    if (found && is_new)
        put_named_interface(merging->to, standard_link(link), side == POINT_A ? "A" : "B",
                            merging->inputs->names[side]);
    return found ? (uint32_t)(found - (const uint64_t *)table_at(&merging->interfaces, 0)) : 0;
}

/* NULL unless the packet came before or after the other capture. */
static const char *comment_on_time(size_t side, enum fate fate)
{
    static const char *const early[] = {"Only at A: B had not started, or nothing came through",
                                        "Only at B: A had not started, or nothing came through"},
                             *const late[] = {"Only at A: B had stopped, or nothing came through",
                                              "Only at B: A had stopped, or nothing came through"};

    return fate == FATE_EARLY ? early[side] : fate == FATE_LATE ? late[side] : NULL;
}

/* NULL if there is nothing to say. */
static const char *comment_on(const struct merging *merging, size_t side)
{
    static const char *const unseen[] = {"Only at A: B did not see this connection",
                                         "Only at B: A did not see this connection"},
                             *const lost[] = {"Only at A: lost on the way to B",
                                              "Only at B: lost on the way to A"},
                             *const appeared[] = {
                                 "Only at A: made on the way, or missed by the capture at B",
                                 "Only at B: made on the way, or missed by the capture at A"};
    const struct results *results = merging->results;
    const struct point *point = &results->pairing.points[side];
    const struct source_cursor *cursor = &merging->cursors[side];

    if (!is_counted(point, &cursor->sighting))
        return NULL;
    struct role role = point->roles[cursor->sighting.connection];
    if (!role.pair) {
        enum compare_status status = status_of(results, side, cursor->sighting.connection);
        if (status == COMPARE_OUTSIDE)
            return comment_on_time(side, fate_of_unpaired(results, side, cursor->sighting.connection));
        return status == COMPARE_AMBIGUOUS
                   ? "Not paired: its connection may be one of several at the other point"
                   : unseen[side];
    }
    enum fate fate = fate_of(&results->losses, side, cursor->spool.position - 1);
    if (!is_loss(&results->losses, side, fate))
        return comment_on_time(side, fate);
    bool is_from_client = cursor->sighting.direction == role.is_turned;
    return (is_from_client == (client_side(results, role.pair - 1) == side) ? lost : appeared)[side];
}

static void write_frame(struct merging *merging, size_t side)
{
    const struct source_cursor *cursor = &merging->cursors[side];
    const struct flowid_record *record = &cursor->match->record;

    if (record->interface && (merging->inputs->takes_all ||
                              (cursor->sighting.kind != SIGHTING_OTHER &&
                               is_selected(&merging->results->pairing, side, cursor->sighting.connection))))
        rewrite_packet(merging->to, record, interface_for(merging, side, record->interface->link),
                       (uint64_t)cursor->time, comment_on(merging, side));
}

static bool write_frames(struct merging *merging, struct sink *sink, struct flowid_problem *problem)
{
    enum {
        FLUSH_SIZE = 2 << 20
    };
    struct source_cursor *a = &merging->cursors[POINT_A], *b = &merging->cursors[POINT_B];
    uint32_t links[2];

    rewrite_section(merging->to, (struct flowid_span){0}, (struct flowid_span){0});
    for (size_t side = 0; side < 2; side++) {
        merging->cursors[side].spool.spool = &merging->results->pairing.points[side].spool;
        if (!advance(merging, side, problem))
            return false;
        const struct flowid_match *first = merging->cursors[side].match;
        links[side] = first && first->record.interface ? standard_link(first->record.interface->link)
                                                       : FLOWID_LINK_ETHERNET;
        interface_for(merging, side, links[side]);
    }
    while (a->match || b->match) {
        size_t side = !a->match || (b->match && b->time < a->time);
        write_frame(merging, side);
        if (!advance(merging, side, problem) ||
            ((sink->pending.size >= FLUSH_SIZE || sink->pending.failed) && !sink_flush(sink, problem)))
            return false;
    }
    if (links[POINT_A] != links[POINT_B] || links[POINT_A] == FLOWID_LINK_RAW ||
        merging->interfaces.count > 2)
        note(&merging->inputs->notes, FLOWID_NOTE_WARNING,
             "the output has several link types, or two interfaces of raw IP: Wireshark reads it, but "
             "tcpdump and other "
             "users of libpcap do not");
    return sink_flush(sink, problem) && sink_commit(sink, problem);
}

bool write_merged(struct results *results, const struct merged_inputs *inputs, struct sink *sink,
                  struct flowid_problem *problem)
{
    struct merging merging = {results, inputs, .to = {&sink->pending, HOST_IS_BIG_ENDIAN}};

    table_init(&merging.interfaces, sizeof(uint64_t), sizeof(uint64_t));
    bool is_done = write_frames(&merging, sink, problem);
    table_release(&merging.interfaces);
    return is_done;
}

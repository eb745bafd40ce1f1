/* Each worker keeps the matches of its chunk, and the fragments, whose flow depends on what came before.
 * Those are decoded again once they are in order. */
#include "pipeline/sifting.h"

#include "pipeline/hits.h"
#include "pipeline/holdback.h"
#include "pipeline/sweeping.h"
#include "pipeline/tally.h"

enum {
    MAX_BYTES_AHEAD = 8 << 20
};

struct kept {
    uint32_t index;
    bool is_fragment;
};

struct hand {
    struct flowid_matcher *matcher;
    struct tally tally;
    struct buffer kept;
    struct flowid_packet packets[SLICE_SIZE];
};

struct sifting {
    struct flowid_input *input;
    const struct sifter *sifter;
    struct hand *hands[MAX_CREW];
    /* For the worker whose turn it is to deliver. */
    struct hits hits;
    struct flowid_decoder *decoder;
    struct holdback holdback;
};

static void keep(struct hand *hand, size_t index, bool is_fragment)
{
    *(struct kept *)allocated(buffer_extend(&hand->kept, sizeof(struct kept))) =
        (struct kept){(uint32_t)index, is_fragment};
}

static void search_slice(const struct sifting *sifting, struct hand *hand, const struct chunk *chunk,
                         size_t start, size_t count)
{
    const struct flowid_record *records = chunk->batch.records + start;
    const struct packet_filter *filter = sifting->input->filter.text ? &sifting->input->filter : NULL;
    bool matched[SLICE_SIZE], is_odd[SLICE_SIZE], any_odd = false;

    for (size_t i = 0; i < count; i++) {
        struct flowid_packet *packet = &hand->packets[i];
        is_odd[i] = false;
        if (filter && !is_metadata(&records[i]) && !filter_passes(filter, &records[i])) {
            memset(packet, 0, offsetof(struct flowid_packet, quoted));
            continue;
        }
        struct flowid_obstacle obstacle = flowid_decode_with(tunnel_ports, NULL, &records[i].frame, packet);
        hand->tally.frames += records[i].kind == FLOWID_RECORD_FRAME;
        if (!packet->stop && !packet->is_fragment)
            continue;
        any_odd |= is_odd[i] = packet->is_fragment || is_metadata(&records[i]);
        if (!packet->is_fragment && records[i].kind == FLOWID_RECORD_FRAME)
            tally_stop(&hand->tally, packet);
        if (obstacle.kind && !chunk->is_planned) /* else the index has counted it */
            tally_obstacle(&hand->tally, obstacle, 1);
    }
    flowid_matcher_match(hand->matcher, hand->packets, count, matched);
    if (!any_odd && !memchr(matched, true, count))
        return;
    for (size_t i = 0; i < count; i++)
        if (is_odd[i] || (matched[i] && sifting->sifter->confirm(&hand->packets[i], records[i].frame.time)))
            keep(hand, start + i, hand->packets[i].is_fragment);
}

static void search(void *context, size_t worker, const struct chunk *chunk)
{
    struct sifting *sifting = context;

    if (!chunk->batch.count)
        return;
    if (!sifting->hands[worker]) {
        sifting->hands[worker] = allocated(calloc(1, sizeof(struct hand)));
        sifting->hands[worker]->matcher = allocated(flowid_matcher_new(sifting->sifter->selection));
    }
    sifting->hands[worker]->kept.size = 0;
    for (size_t start = 0; start < chunk->batch.count; start += SLICE_SIZE)
        search_slice(sifting, sifting->hands[worker], chunk, start,
                     min_size(chunk->batch.count - start, SLICE_SIZE));
}

static bool is_wanted_fragment(const struct sifting *sifting, const struct hand *hand,
                               const struct flowid_record *record, const struct flowid_packet *packet)
{
    bool matched;

    tally_stop(&totals, packet);
    flowid_matcher_match(hand->matcher, packet, 1, &matched);
    return matched && sifting->sifter->confirm(packet, record->frame.time);
}

static void release_held(struct sifting *sifting, const struct hand *hand, bool is_final)
{
    bool was_waiting[SLICE_SIZE];
    struct slice slice;

    while ((slice = holdback_release(&sifting->holdback, sifting->decoder, is_final, was_waiting)).count)
        for (size_t i = 0; i < slice.count; i++)
            if (!was_waiting[i] || is_wanted_fragment(sifting, hand, &slice.records[i], &slice.packets[i]))
                sifting->sifter->write(&slice.records[i]);
}

static void pass_on(struct sifting *sifting, const struct hand *hand, const struct flowid_record *record,
                    bool is_fragment)
{
    struct flowid_packet packet;

    memset(&packet, 0, offsetof(struct flowid_packet, quoted));
    if (is_fragment)
        flowid_decode_with(tunnel_ports, sifting->decoder, &record->frame, &packet);
    else if (sifting->holdback.oldest && record->frame.link != FLOWID_LINK_NONE)
        flowid_decoder_advance(sifting->decoder, record->frame.time);

    bool is_kept = !is_fragment || packet.waiting || is_wanted_fragment(sifting, hand, record, &packet);
    if (is_kept && (packet.waiting || sifting->holdback.oldest))
        holdback_add(&sifting->holdback, record, &packet, true);
    else if (is_kept)
        sifting->sifter->write(record);
    if (sifting->holdback.oldest)
        release_held(sifting, hand, false);
}

static void pass_on_due(struct sifting *sifting, const struct hand *hand, struct rank horizon)
{
    for (struct hit *hit; (hit = hits_take(&sifting->hits, horizon)); free(hit))
        pass_on(sifting, hand, &hit->record, hit->is_fragment);
}

static bool deliver(void *context, size_t worker, const struct chunk *chunk)
{
    struct sifting *sifting = context;
    struct hand *hand = sifting->hands[worker];
    struct flowid_input_status status = flowid_input_status(sifting->input);

    if (!chunk->batch.count)
        return sifting->hits.bytes < MAX_BYTES_AHEAD;
    const struct kept *kept = (const struct kept *)hand->kept.data;
    for (size_t i = 0; i < hand->kept.size / sizeof *kept; i++) {
        const struct flowid_record *record = &chunk->batch.records[kept[i].index];
        struct rank rank = chunk_rank(chunk, kept[i].index);
        if (sifting->hits.bytes || rank_precedes(chunk->horizon, rank))
            hits_add(&sifting->hits, record, rank, kept[i].is_fragment);
        else
            pass_on(sifting, hand, record, kept[i].is_fragment);
    }
    pass_on_due(sifting, hand, chunk->horizon);
    tally_hand_in(&hand->tally);
    if (status.is_stream) {
        const struct flowid_frame *last = &chunk->batch.records[chunk->batch.count - 1].frame;
        if (last->link != FLOWID_LINK_NONE && !sifting->hits.bytes)
            flowid_decoder_advance(sifting->decoder, last->time);
        release_held(sifting, hand, false);
        sifting->sifter->flush();
    }
    show_progress(totals.frames, status.position, status.is_stream ? 0 : status.size);
    return sifting->hits.bytes < MAX_BYTES_AHEAD;
}

void run_sifting(struct flowid_input *input, const struct planner *planner, const struct sifter *sifter)
{
    struct sifting *sifting = allocated(calloc(1, sizeof *sifting));

    sifting->input = input;
    sifting->sifter = sifter;
    sifting->decoder = allocated(flowid_decoder_new());
    run_sweep(input, planner, &(struct sweeper){sifting, search, deliver}, usable_cores());

    for (size_t i = 0; i < MAX_CREW; i++) {
        struct hand *hand = sifting->hands[i];
        if (!hand)
            continue;
        pass_on_due(sifting, hand, (struct rank){INT64_MAX, SIZE_MAX});
        release_held(sifting, hand, true);
        flowid_matcher_free(hand->matcher);
        buffer_release(&hand->kept);
        free(hand);
    }
    buffer_release(&sifting->hits.heap);
    flowid_decoder_free(sifting->decoder);
    free(sifting);
    show_passing_line(NULL);
}

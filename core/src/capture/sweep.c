/* Hands out chunks of the file that lags most in time, and parses them in the order they were handed out. */
#include "capture/sweep.h"

#include <stdlib.h>

enum {
    HEADROOM = 68 << 10, /* before a chunk's bytes, for the record that the one before it cut */
    PLANNED_CHUNK_SIZE = 512 << 10,
    CHUNKS_OF_ALL_FILES = 8 << 20, /* what is kept of one chunk a file waits to be merged */
    COURSES_TO_CONSIDER = 128,
};

/* One file's way through the sweep. */
struct course {
    struct input_file *member;
    struct buffer ranges;
    size_t next_range;
    uint64_t claimed, parsed; /* offsets */
    int64_t latest;
    size_t place; /* in the heap */
    unsigned in_flight;
    bool has_started, is_planned, is_over;
    bool is_taken; /* by one thread alone, to open it or to read it in order */
};

struct sweep {
    struct flowid_input *input;
    struct planner planner;
    struct course *courses, **heap;
    size_t heap_size, active_count, thread_count;
};

void chunk_release(struct chunk *chunk)
{
    batch_release(&chunk->batch);
    buffer_release(&chunk->times);
    buffer_release(&chunk->loaded);
}

struct sweep *sweep_new(struct flowid_input *input, const struct planner *planner, size_t thread_count)
{
    size_t count = input->file_count;
    struct sweep *sweep = malloc(sizeof *sweep);

    if (!sweep)
        return NULL;
    *sweep = (struct sweep){.input = input,
                            .planner = planner ? *planner : (struct planner){0},
                            .courses = calloc(count, sizeof(struct course)),
                            .heap = calloc(count, sizeof(struct course *)),
                            .heap_size = count,
                            .thread_count = thread_count};
    if (!sweep->courses || !sweep->heap) {
        sweep_free(sweep);
        return NULL;
    }
    /* The files are sorted, and so a heap already. */
    for (size_t i = 0; i < count; i++) {
        sweep->courses[i] =
            (struct course){&input->files[i], .latest = input->files[i].first_time, .place = i};
        sweep->heap[i] = &sweep->courses[i];
    }
    return sweep;
}

void sweep_free(struct sweep *sweep)
{
    for (size_t i = 0; sweep->courses && i < sweep->input->file_count; i++)
        buffer_release(&sweep->courses[i].ranges);
    free(sweep->courses);
    free(sweep->heap);
    free(sweep);
}

/* ---- The heap ---- */

static struct rank rank_of(const struct course *course)
{
    return (struct rank){course->latest, course->member->order};
}

static void put_at(struct sweep *sweep, size_t place, struct course *course)
{
    sweep->heap[place] = course;
    course->place = place;
}

static void settle(struct sweep *sweep, size_t at, struct course *course)
{
    struct course **heap = sweep->heap;

    for (; at && rank_precedes(rank_of(course), rank_of(heap[(at - 1) / 2])); at = (at - 1) / 2)
        put_at(sweep, at, heap[(at - 1) / 2]);
    for (size_t child = 2 * at + 1; child < sweep->heap_size; at = child, child = 2 * child + 1) {
        child +=
            child + 1 < sweep->heap_size && rank_precedes(rank_of(heap[child + 1]), rank_of(heap[child]));
        if (!rank_precedes(rank_of(heap[child]), rank_of(course)))
            break;
        put_at(sweep, at, heap[child]);
    }
    put_at(sweep, at, course);
}

/* ---- Claiming and loading ---- */

static size_t range_count(const struct course *course)
{
    return course->ranges.size / sizeof(struct byte_range);
}

static struct byte_range *range_at(const struct course *course, size_t index)
{
    return (struct byte_range *)course->ranges.data + index;
}

static void cut_pieces(struct course *course, struct chunk *chunk)
{
    size_t room = course->is_planned ? PLANNED_CHUNK_SIZE : chunk->size;

    while (room && chunk->piece_count < MAX_PIECES && course->next_range < range_count(course)) {
        struct byte_range piece = *range_at(course, course->next_range);
        bool is_long = piece.end - piece.start > chunk->size;
        piece.start = course->claimed > piece.start ? course->claimed : piece.start;
        size_t most = is_long ? min_size(room, chunk->size) : room;
        if (piece.end - piece.start <= most) {
            course->next_range++;
            room -= (size_t)(piece.end - piece.start);
        } else {
            piece.end = piece.start + most;
            room = 0;
        }
        course->claimed = piece.end;
        chunk->pieces[chunk->piece_count++] = piece;
    }
}

static bool can_be_claimed(const struct course *course)
{
    if (course->is_taken || !course->has_started)
        return !course->is_taken;
    return course->next_range < range_count(course) &&
           (!course->in_flight || course->claimed <= course->member->status.size);
}

static bool is_read_in_order(const struct course *course)
{
    return course->member->reading && !course->member->reading->file.source->read_at;
}

/* A file that is read in order goes to the next thread, which can read on while this one searches. */
static void claim(struct sweep *sweep, struct chunk *chunk, const struct course *just_read,
                  bool may_run_ahead)
{
    size_t considered = min_size(sweep->heap_size, may_run_ahead ? COURSES_TO_CONSIDER : 1);
    const struct course *avoided =
        just_read && sweep->thread_count > 1 && !just_read->is_over && is_read_in_order(just_read) ? just_read
                                                                                                   : NULL;
    struct course *best = NULL;

    for (size_t i = 0; i < considered && !(best && !best->place); i++) {
        struct course *course = sweep->heap[i];
        if (course != avoided && can_be_claimed(course) &&
            (!best || rank_precedes(rank_of(course), rank_of(best))))
            best = course;
    }
    chunk->course = best;
    chunk->piece_count = 0;
    chunk->has_failed = false;
    if (!best)
        return;
    sweep->active_count += !best->has_started;
    chunk->size = min_size(BATCH_SIZE, CHUNKS_OF_ALL_FILES / sweep->active_count + SMALL_BATCH_SIZE);
    best->in_flight++;
    best->is_taken = !best->has_started || is_read_in_order(best);
    if (best->has_started)
        cut_pieces(best, chunk);
}

static bool start(struct sweep *sweep, struct course *course, struct flowid_problem *problem)
{
    struct input_file *member = course->member;
    bool was_open = member->reading;

    if (!was_open && !input_file_open(sweep->input, member, &sweep->input->interfaces, problem))
        return false;
    if (!was_open && sweep->planner.plan)
        sweep->planner.plan(sweep->planner.context, member, &course->ranges);
    course->is_planned = course->ranges.size && !course->ranges.failed;
    if (course->is_planned && !is_read_in_order(course))
        return true;

    struct byte_range all = {
        0, course->is_planned ? range_at(course, range_count(course) - 1)->end : TO_THE_END, INT64_MIN, 0};
    buffer_release(&course->ranges);
    buffer_append(&course->ranges, &all, sizeof all);
    if (course->ranges.failed)
        note_own_failure(&sweep->input->control);
    return !course->ranges.failed || fail_for_memory(problem);
}

/* Shortens the piece to what there was. */
static bool load_piece(struct source *source, struct byte_range *piece, struct chunk *chunk)
{
    size_t size = (size_t)(piece->end - piece->start);

    if (!buffer_reserve(&chunk->loaded, size)) {
        note_own_failure(source->control);
        return fail_for_memory(&chunk->problem);
    }
    uint8_t *room = chunk->loaded.data + chunk->loaded.size;
    ptrdiff_t got = source->read_at ? source->read_at(source, room, size, piece->start, &chunk->problem)
                                    : source->read(source, room, size, &chunk->problem);
    chunk->loaded.size += got > 0 ? (size_t)got : 0;
    return got >= 0;
}

void sweep_load(struct sweep *sweep, struct chunk *chunk)
{
    struct course *course = chunk->course;

    chunk->batch.count = 0;
    if (!course)
        return;
    if (!chunk->piece_count) {
        /* The probe has read the start of a stream, and that comes first. */
        bool was_open = course->member->reading;
        chunk->has_failed = !start(sweep, course, &chunk->problem);
        if (was_open || chunk->has_failed)
            return;
        cut_pieces(course, chunk);
    }
    chunk->loaded.size = 0;
    buffer_extend(&chunk->loaded, HEADROOM);
    for (size_t i = 0, expected = HEADROOM; i < chunk->piece_count && chunk->loaded.size >= expected; i++) {
        expected += (size_t)(chunk->pieces[i].end - chunk->pieces[i].start);
        chunk->has_failed |= !load_piece(course->member->reading->file.source, &chunk->pieces[i], chunk);
    }
    if (chunk->loaded.size < HEADROOM) {
        note_own_failure(&sweep->input->control);
        chunk->has_failed = !fail_for_memory(&chunk->problem);
    }
}

/* ---- Parsing ---- */

/* Ranks the records that were added, and readies the filter for them. */
static void note_records(struct sweep *sweep, struct course *course, struct chunk *chunk)
{
    size_t first = chunk->times.size / sizeof(int64_t), count = chunk->batch.count - first;
    int64_t *times = (int64_t *)buffer_extend(&chunk->times, count * sizeof *times), latest = course->latest;
    struct packet_filter *filter = &sweep->input->filter;
    struct flowid_problem problem;

    if (!times) {
        chunk->batch.count = first;
        file_lacks_memory(&course->member->reading->file);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        const struct flowid_record *record = &chunk->batch.records[first + i];
        if (record->frame.link != FLOWID_LINK_NONE)
            latest = record->frame.time > latest ? record->frame.time : latest;
        else if (record->kind == FLOWID_RECORD_INTERFACE && filter->text &&
                 !filter_prepare(filter, record->interface->link, record->is_big_endian, &problem))
            input_report(sweep->input, true, &problem);
        times[i] = latest;
    }
    course->latest = latest;
}

/* Puts the bytes that the last chunk left before this one's. */
static struct cursor join_carried(struct capture_file *file, struct chunk *chunk)
{
    struct cursor bytes = {chunk->loaded.data + HEADROOM, chunk->loaded.size - HEADROOM};
    size_t carried = file->carried.size;

    if (carried > HEADROOM) {
        buffer_append(&file->carried, bytes.at, bytes.left);
        struct buffer spare = chunk->loaded;
        chunk->loaded = file->carried;
        file->carried = spare;
        bytes = cursor_over(buffer_span(&chunk->loaded));
    } else if (carried) {
        bytes = (struct cursor){memcpy(chunk->loaded.data + HEADROOM - carried, file->carried.data, carried),
                                bytes.left + carried};
    }
    file->carried.size = 0;
    return bytes;
}

static void refuse_plan(struct capture_file *file)
{
    note_own_failure(file->source->control);
    file->state = FILE_DAMAGED;
    fail(&file->problem, "%s is not as its index describes it; --no-index reads all of it", file->name);
}

static void end_file(const struct sweep *sweep, struct capture_file *file, struct flowid_span rest)
{
    bool is_forgiven = sweep->planner.forgives_cut && file->has_header && rest.size;

    sweep->input->was_cut |= is_forgiven;
    capture_file_end(file, is_forgiven ? (struct flowid_span){0} : rest);
}

static void parse_pieces(struct sweep *sweep, struct course *course, struct chunk *chunk)
{
    struct capture_file *file = &course->member->reading->file;
    const struct byte_range *last = range_at(course, range_count(course) - 1);
    size_t carried = file->carried.size, size = chunk->loaded.size - HEADROOM;
    bool is_in_order = is_read_in_order(course), is_short = false;

    chunk->offset = chunk->pieces[0].start - carried;
    if (carried > HEADROOM && size && carried + size < file->wanted && !chunk->has_failed &&
        (is_in_order || size == chunk->pieces[0].end - chunk->pieces[0].start) &&
        chunk->pieces[0].start + size < last->end) {
        buffer_append(&file->carried, chunk->loaded.data + HEADROOM, size); /* still no whole record */
        course->parsed += size;
        return;
    }
    struct cursor bytes = join_carried(file, chunk), rest = {bytes.at, 0};
    for (size_t i = 0; i < chunk->piece_count && file->state == FILE_READING && !is_short; i++, carried = 0) {
        const struct byte_range *piece = &chunk->pieces[i];
        if (piece->start != course->parsed) {
            if (rest.left || carried) {
                refuse_plan(file);
                return;
            }
            course->latest = piece->latest > course->latest ? piece->latest : course->latest;
            file->last_time = course->latest;
        }
        if (piece->frames && piece->start == last->start)
            file->frame_count = piece->frames;
        size_t wanted = (size_t)(piece->end - piece->start), got = min_size(wanted, bytes.left - carried);
        rest.left += carried + got;
        cursor_skip(&bytes, carried + got);
        capture_file_parse(file, &rest, &chunk->batch);
        note_records(sweep, course, chunk);
        course->parsed = piece->start + got;
        is_short = is_in_order ? !got : got < wanted;
    }
    bool is_vouched_for = course->is_planned && !sweep->planner.forgives_cut &&
                          (course->parsed < last->start || last->end != TO_THE_END);
    if (file->state == FILE_READING && chunk->has_failed)
        file_damage(file, "cannot be read: %s", chunk->problem.text);
    else if (is_vouched_for && (file->state != FILE_READING || is_short))
        refuse_plan(file);
    else if (file->state == FILE_READING && (is_short || course->parsed >= last->end))
        end_file(sweep, file, cursor_rest(&rest));
    buffer_append(&file->carried, rest.at, rest.left);
}

static void parse(struct sweep *sweep, struct course *course, struct chunk *chunk)
{
    struct reading *reading = course->member->reading;
    struct capture_file *file = &reading->file;

    if (chunk->piece_count && chunk->loaded.size >= HEADROOM) {
        parse_pieces(sweep, course, chunk);
    } else if (chunk->has_failed) {
        file_lacks_memory(file);
    } else {
        struct flowid_batch spare = chunk->batch;
        chunk->batch = reading->batch;
        reading->batch = spare;
        note_records(sweep, course, chunk);
    }
    if (file->carried.failed || chunk->loaded.failed)
        file_lacks_memory(file);
    /* A read in order may give less than was claimed. */
    if (is_read_in_order(course)) {
        course->claimed = course->parsed;
        course->next_range = 0;
    }
    if (file->state == FILE_READING && sweep->input->control.stop && !sweep->input->options.interface)
        file->state = FILE_ENDED;
}

static void take_in(struct sweep *sweep, struct course *course, struct chunk *chunk)
{
    struct input_file *member = course->member;

    course->has_started = true;
    course->is_taken = false;
    course->in_flight--;
    chunk->order = member->order;
    chunk->is_planned = course->is_planned;
    if (!member->reading)
        input_report(sweep->input, true, &chunk->problem);
    else if (!course->is_over)
        parse(sweep, course, chunk);

    if (!course->is_over && member->reading && member->reading->file.state == FILE_READING) {
        settle(sweep, course->place, course);
    } else if (!course->is_over) {
        course->is_over = true;
        sweep->active_count--;
        if (course->place != --sweep->heap_size)
            settle(sweep, course->place, sweep->heap[sweep->heap_size]);
    }
    if (course->is_over && !course->in_flight && member->reading) {
        input_file_retire(sweep->input, member);
        buffer_release(&course->ranges);
    }
}

bool sweep_advance(struct sweep *sweep, struct chunk *chunk, bool may_run_ahead)
{
    struct course *course = chunk->course;

    chunk->batch.count = chunk->times.size = 0;
    chunk->batch.is_unlimited = true;
    if (course)
        take_in(sweep, course, chunk);
    chunk->horizon = sweep->heap_size ? rank_of(sweep->heap[0]) : (struct rank){INT64_MAX, SIZE_MAX};
    claim(sweep, chunk, course, may_run_ahead);
    return course || sweep->heap_size;
}

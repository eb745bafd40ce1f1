/* Writes the parts of a catalogue:  | magic | Bloom filters | entries | the last page | */
#include "index/cataloguer.h"

#include "index/bloom.h"
#include "support/table.h"

#include <stdlib.h>
#include <zlib.h>

enum {
    PART_ENTRIES = 2048,
    PART_SIZE = 4 << 20,
};

/* A file's times move only with each tick of the system's clock. */
#define CLOCK_TICK (20 * FLOWID_MILLISECOND)

struct known {
    struct file_identity capture;
    uint64_t index_size, index_modified;
    uint32_t part; /* the first that has it */
    bool is_kept, is_rewritten;
};

struct old_part {
    uint64_t entry_count, kept_count;
    bool is_there, is_sound, is_full;
    bool is_obsolete; /* to remove, unless a new part takes its number */
};

struct cataloguer {
    char *folder;
    const struct index_settings *settings;
    struct table known;
    struct buffer parts;           /* struct old_part, by number */
    struct buffer blooms, entries; /* of the part that is being made */
    unsigned permissions;          /* that all of its captures have */
    bool checks_all, has_news;
    struct flowid_problem problem; /* empty until something fails */
};

static size_t part_count(const struct cataloguer *cataloguer)
{
    return cataloguer->parts.size / sizeof(struct old_part);
}

/* NULL if there is no memory. */
static struct old_part *part_at(struct cataloguer *cataloguer, size_t number)
{
    while (part_count(cataloguer) <= number && !cataloguer->parts.failed)
        buffer_append(&cataloguer->parts, &(struct old_part){0}, sizeof(struct old_part));
    return number < part_count(cataloguer) ? (struct old_part *)cataloguer->parts.data + number : NULL;
}

static void learn_part(void *context, size_t number, struct catalogue_part *part)
{
    struct cataloguer *cataloguer = context;
    struct old_part *old = part_at(cataloguer, number);
    bool is_new;

    if (!old)
        return;
    old->is_there = true;
    if (!part || origin_state(&part->summary.origin, cataloguer->settings, true) != INDEX_CURRENT)
        return;
    old->entry_count = part->summary.entry_count;
    old->is_full = old->entry_count >= PART_ENTRIES || part->pages.status.size >= PART_SIZE;
    for (uint64_t i = 0; i < old->entry_count; i++) {
        struct catalogue_entry entry = catalogue_entry_at(part, i);
        struct known *known =
            part->pages.is_damaged ? NULL : table_add(&cataloguer->known, &entry.capture, &is_new);
        if (known && is_new)
            *known = (struct known){
                entry.capture, entry.index_size, entry.index_modified, (uint32_t)number, false, false};
    }
    old->is_sound = !part->pages.is_damaged && (!cataloguer->checks_all || pages_are_whole(&part->pages));
}

struct cataloguer *cataloguer_new(const char *folder, const struct index_settings *settings, bool checks_all)
{
    struct cataloguer *cataloguer = calloc(1, sizeof *cataloguer);

    if (!cataloguer || !(cataloguer->folder = format_text("%s", folder))) {
        free(cataloguer);
        return NULL;
    }
    cataloguer->settings = settings;
    cataloguer->checks_all = checks_all;
    cataloguer->permissions = 0666;
    table_init(&cataloguer->known, sizeof(struct file_identity), sizeof(struct known));
    catalogue_visit(folder, learn_part, cataloguer);
    return cataloguer;
}

void cataloguer_free(struct cataloguer *cataloguer)
{
    if (!cataloguer)
        return;
    table_release(&cataloguer->known);
    buffer_release(&cataloguer->parts);
    buffer_release(&cataloguer->blooms);
    buffer_release(&cataloguer->entries);
    free(cataloguer->folder);
    free(cataloguer);
}

bool cataloguer_keep(struct cataloguer *cataloguer, const struct os_file *capture, const char *index)
{
    struct file_identity identity = identity_of(capture);
    struct known *known = table_find(&cataloguer->known, &identity);
    struct os_file file;

    if (!known || !part_at(cataloguer, known->part)->is_sound || !os_describe(index, &file) ||
        file.size != known->index_size || (uint64_t)file.modified != known->index_modified)
        return false;
    part_at(cataloguer, known->part)->kept_count += !known->is_kept;
    return known->is_kept = true;
}

static void write_part(struct cataloguer *cataloguer)
{
    struct buffer *entries = &cataloguer->entries;
    struct catalogue_summary summary = {
        origin_of(cataloguer->settings), crc32(0, entries->data, (unsigned)entries->size),
        MAGIC_BYTES + cataloguer->blooms.size, entries->size / sizeof(struct catalogue_entry)};
    struct page_writer pages = {.sink.fd = -1, .salt = (uint32_t)summary.salt};
    size_t number = 0;

    while (number < part_count(cataloguer) && part_at(cataloguer, number)->is_there)
        number++;
    struct old_part *part =
        entries->size && !cataloguer->problem.text[0] ? part_at(cataloguer, number) : NULL;
    char *path = part ? catalogue_path(cataloguer->folder, number) : NULL;
    if (entries->failed || cataloguer->blooms.failed)
        fail_for_memory(&cataloguer->problem);
    else if (path &&
             sink_open_replacement(&pages.sink, path, cataloguer->permissions, &cataloguer->problem)) {
        pages_write(&pages, CATALOGUE_MAGIC, MAGIC_BYTES);
        pages_write(&pages, cataloguer->blooms.data, cataloguer->blooms.size);
        pages_write_words(&pages, (const uint64_t *)entries->data, entries->size / sizeof(uint64_t));
        pages_write_last(&pages, CATALOGUE_MAGIC, CATALOGUE_VERSION, &summary, sizeof summary);
        sink_commit(&pages.sink, &cataloguer->problem);
        *part = (struct old_part){.is_there = true, .is_sound = true, .is_full = true};
    }
    sink_close(&pages.sink);
    free(path);
    entries->size = cataloguer->blooms.size = 0;
    cataloguer->permissions = 0666;
}

/* Its filter is the last of `blooms`, from `bloom_start` on. */
static void add_entry(struct cataloguer *cataloguer, struct catalogue_entry entry, size_t bloom_start,
                      unsigned permissions)
{
    entry.bloom_at = MAGIC_BYTES + bloom_start;
    entry.bloom_blocks = (cataloguer->blooms.size - bloom_start) / BLOOM_BLOCK_SIZE;
    buffer_append(&cataloguer->entries, &entry, sizeof entry);
    cataloguer->permissions &= permissions;
    if (cataloguer->entries.size / sizeof entry >= PART_ENTRIES || cataloguer->blooms.size >= PART_SIZE)
        write_part(cataloguer);
}

/* A file that changed within the last tick could change again and keep its times, so it is given that long.
 */
static bool describe_at_rest(const char *path, struct os_file *file)
{
    if (!os_describe(path, file))
        return false;
    int64_t age = os_time_of_day() - file->changed;
    if (age >= 0 && age < CLOCK_TICK)
        os_sleep((int)((CLOCK_TICK - age) / FLOWID_MILLISECOND) + 1);
    return true;
}

void cataloguer_add(struct cataloguer *cataloguer, const char *capture, const char *index)
{
    struct flowid_problem problem;
    struct index_reader reader;
    struct file_head head;
    struct os_file before, after;
    size_t bloom_start = cataloguer->blooms.size;

    if (!describe_at_rest(capture, &before) || index_open(&reader, index) != INDEX_CURRENT)
        return;
    const struct index_summary *summary = &reader.summary;
    struct catalogue_entry entry = {
        identity_of(&before),    reader.pages.status.size, (uint64_t)reader.pages.status.modified,
        .flags = summary->flags, summary->first_time,      summary->last_time,
        summary->undecoded,      summary->unsupported};
    struct known *known = table_find(&cataloguer->known, &entry.capture);
    bool is_sound = !(known && (known->is_kept || known->is_rewritten)) &&
                    index_judge(&reader, capture, cataloguer->settings, true) == INDEX_CURRENT &&
                    head_read(capture, NULL, &head, NULL, &problem) == FILE_READING &&
                    os_describe(capture, &after) && os_is_unchanged(&before, &after) &&
                    before.changed == after.changed && bloom_make(&reader, &cataloguer->blooms);
    index_close(&reader);
    if (!is_sound || !(known = table_add(&cataloguer->known, &entry.capture, NULL))) {
        cataloguer->blooms.size = bloom_start;
        return;
    }
    known->is_rewritten = cataloguer->has_news = true;
    /* Like one with secrets, a capture that is empty or has comments must always be opened. */
    entry.flags |= head.has_packet && !head.has_comments ? 0 : INDEX_HAS_SECRETS;
    catalogue_store_head(&entry, &head);
    add_entry(cataloguer, entry, bloom_start, before.permissions);
}

static void carry_over(struct cataloguer *cataloguer, size_t number)
{
    struct catalogue_part part;

    if (catalogue_open(&part, cataloguer->folder, number) != PAGES_OPEN)
        return;
    for (uint64_t i = 0; i < part.summary.entry_count && !part.pages.is_damaged; i++) {
        struct catalogue_entry entry = catalogue_entry_at(&part, i);
        struct known *known = part.pages.is_damaged ? NULL : table_find(&cataloguer->known, &entry.capture);
        size_t start = cataloguer->blooms.size, size = (size_t)entry.bloom_blocks * BLOOM_BLOCK_SIZE;
        if (!known || !known->is_kept || known->part != number || known->is_rewritten ||
            !buffer_extend(&cataloguer->blooms, size))
            continue;
        pages_read(&part.pages, entry.bloom_at, cataloguer->blooms.data + start, size);
        known->is_rewritten = true;
        if (part.pages.is_damaged)
            cataloguer->blooms.size = start;
        else
            add_entry(cataloguer, entry, start, part.pages.status.permissions);
    }
    pages_close(&part.pages);
}

/* A new part takes the lowest free number, which may be that of the part that it replaces. */
bool cataloguer_finish(struct cataloguer *cataloguer, struct flowid_problem *problem)
{
    for (size_t number = 0, count = part_count(cataloguer); number < count; number++) {
        struct old_part part = *part_at(cataloguer, number);
        if (!part.is_there ||
            (part.is_sound && part.kept_count == part.entry_count && (part.is_full || !cataloguer->has_news)))
            continue;
        if (part.kept_count)
            carry_over(cataloguer, number);
        *part_at(cataloguer, number) = (struct old_part){.is_obsolete = true};
    }
    write_part(cataloguer);
    for (size_t number = 0; number < part_count(cataloguer) && !cataloguer->problem.text[0]; number++) {
        char *path =
            part_at(cataloguer, number)->is_obsolete ? catalogue_path(cataloguer->folder, number) : NULL;
        if (path)
            os_remove(path);
        free(path);
    }
    *problem = cataloguer->problem;
    return !problem->text[0];
}

/* Reads an index's summary, and tells whether it can be trusted. */
#include "index/reader.h"

const char *index_state_text(enum index_state state)
{
    static const char *const texts[INDEX_STATE_COUNT] = {
        [INDEX_CURRENT] = "is up to date",
        [INDEX_OUTGROWN] = "is of the capture before it grew",
        [INDEX_MISSING] = "is missing",
        [INDEX_UNREADABLE] = "cannot be read",
        [INDEX_DAMAGED] = "is damaged",
        [INDEX_STALE] = "is stale, as the capture has changed",
        [INDEX_OF_OTHER_VERSION] = "was made by another version of flowid",
        [INDEX_OF_OTHER_SEED] = "was made with another seed",
        [INDEX_OF_OTHER_PORTS] = "was made with other -d rules",
        [INDEX_WITHOUT_HASHES] = "was made without --hash, or with another --hash-key",
    };
    return texts[state];
}

const char *index_state_remedy(enum index_state state)
{
    static const char *const options[INDEX_STATE_COUNT] = {[INDEX_DAMAGED] = " --check",
                                                           [INDEX_OF_OTHER_SEED] = " with this --seed",
                                                           [INDEX_OF_OTHER_PORTS] = " with these -d rules",
                                                           [INDEX_WITHOUT_HASHES] = " --hash"};
    return options[state] ? options[state] : "";
}

enum index_state index_open(struct index_reader *reader, const char *path)
{
    static const enum index_state states[] = {[PAGES_MISSING] = INDEX_MISSING,
                                              [PAGES_UNREADABLE] = INDEX_UNREADABLE,
                                              [PAGES_DAMAGED] = INDEX_DAMAGED,
                                              [PAGES_OF_OTHER_VERSION] = INDEX_OF_OTHER_VERSION};
    const struct index_summary *summary = &reader->summary;
    enum pages_state state =
        pages_open(&reader->pages, path, INDEX_MAGIC, INDEX_VERSION, &reader->summary, sizeof *summary);

    if (state != PAGES_OPEN)
        return states[state];
    reader->pages.salt = salt_of(summary);
    if (summary->segment_count &&
        summary->segment_count <= reader->pages.status.size / sizeof(struct segment) &&
        summary->covered <= INT64_MAX &&
        (summary->flags & INDEX_OF_COMPRESSED || summary->covered <= summary->capture_size))
        return INDEX_CURRENT;
    index_close(reader);
    return INDEX_DAMAGED;
}

void index_close(struct index_reader *reader)
{
    pages_close(&reader->pages);
}

enum index_state origin_state(const struct index_origin *origin, const struct index_settings *settings,
                              bool needs_ids)
{
    struct index_origin wanted = origin_of(settings);

    if (origin->decoder_version != wanted.decoder_version)
        return INDEX_OF_OTHER_VERSION;
    if (needs_ids && origin->seed != wanted.seed)
        return INDEX_OF_OTHER_SEED;
    if (origin->ports_digest != wanted.ports_digest)
        return INDEX_OF_OTHER_PORTS;
    return wanted.has_hashes && !(origin->has_hashes && origin->hash_key_digest == wanted.hash_key_digest)
               ? INDEX_WITHOUT_HASHES
               : INDEX_CURRENT;
}

enum index_state index_judge(const struct index_reader *reader, const char *capture,
                             const struct index_settings *settings, bool needs_ids)
{
    const struct index_summary *summary = &reader->summary;
    enum index_state state = origin_state(&summary->origin, settings, needs_ids);
    struct fingerprint fingerprint;

    if (state != INDEX_CURRENT)
        return state;
    if (!take_fingerprint(capture, summary->capture_size, &fingerprint) ||
        fingerprint.head != summary->capture_head || fingerprint.tail != summary->capture_tail)
        return INDEX_STALE;
    if (fingerprint.size > summary->capture_size)
        return summary->flags & INDEX_OF_COMPRESSED ? INDEX_STALE : INDEX_OUTGROWN;
    return (uint64_t)fingerprint.modified == summary->capture_modified ? INDEX_CURRENT : INDEX_STALE;
}

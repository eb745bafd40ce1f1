/* Reads an index's summary, and tells whether it can be trusted. */
#include "index/reader.h"

#include <errno.h>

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
        [INDEX_WITHOUT_HASHES] = "was made without --hash, or with another hash key",
    };
    return texts[state];
}

static enum index_state read_summary(struct index_reader *reader)
{
    uint8_t bytes[INDEX_MAGIC_SIZE + (1 + SUMMARY_WORDS) * sizeof(uint64_t)];
    uint64_t words[SUMMARY_WORDS];
    struct os_file file;

    if (!os_describe_open(reader->pages.fd, &file))
        return INDEX_UNREADABLE;
    reader->pages.count = file.size / PAGE_BYTES;
    if (!file.size || file.size % PAGE_BYTES ||
        !pages_read(&reader->pages, (reader->pages.count - 1) * PAGE_PAYLOAD, bytes, sizeof bytes) ||
        memcmp(bytes, INDEX_MAGIC, INDEX_MAGIC_SIZE) != 0)
        return INDEX_DAMAGED;
    if (load_le64(bytes + INDEX_MAGIC_SIZE) != INDEX_VERSION)
        return INDEX_OF_OTHER_VERSION;
    for (size_t i = 0; i < SUMMARY_WORDS; i++)
        words[i] = load_le64(bytes + INDEX_MAGIC_SIZE + (1 + i) * sizeof words[0]);
    memcpy(&reader->summary, words, sizeof words);
    const struct index_summary *summary = &reader->summary;
    bool fits = summary->segment_count && summary->segment_count <= file.size / SEGMENT_ENTRY_SIZE &&
                summary->covered <= INT64_MAX &&
                (summary->flags & INDEX_OF_COMPRESSED || summary->covered <= summary->capture_size);
    return fits ? INDEX_CURRENT : INDEX_DAMAGED;
}

enum index_state index_open(struct index_reader *reader, const char *path)
{
    struct os_file file;

    /* Opening a pipe would wait for its writer. */
    if (!os_describe(path, &file))
        return errno == ENOENT || errno == ENOTDIR || errno == ENAMETOOLONG ? INDEX_MISSING
                                                                            : INDEX_UNREADABLE;
    memset(&reader->pages, 0, offsetof(struct page_reader, kept));
    reader->pages.oldest = 0;
    if (file.kind != OS_REGULAR || (reader->pages.fd = os_open(path, OS_READ)) < 0)
        return INDEX_UNREADABLE;
    enum index_state state = read_summary(reader);
    if (state != INDEX_CURRENT)
        index_close(reader);
    return state;
}

void index_close(struct index_reader *reader)
{
    os_close(reader->pages.fd);
}

enum index_state index_judge(const struct index_reader *reader, const char *capture,
                             const struct index_settings *settings, bool needs_ids)
{
    const struct index_summary *summary = &reader->summary;
    struct fingerprint fingerprint;

    if (summary->decoder_version != DECODER_VERSION)
        return INDEX_OF_OTHER_VERSION;
    if (needs_ids && summary->seed != settings->seed)
        return INDEX_OF_OTHER_SEED;
    if (summary->ports_digest != settings->ports_digest)
        return INDEX_OF_OTHER_PORTS;
    if (settings->has_hashes && !(summary->flags & INDEX_HAS_HASHES &&
                                  summary->hash_key_digest == hash_key_digest(&settings->hash_key)))
        return INDEX_WITHOUT_HASHES;
    if (!take_fingerprint(capture, summary->capture_size, &fingerprint) ||
        fingerprint.head != summary->capture_head || fingerprint.tail != summary->capture_tail)
        return INDEX_STALE;
    if (fingerprint.size > summary->capture_size)
        return summary->flags & INDEX_OF_COMPRESSED ? INDEX_STALE : INDEX_OUTGROWN;
    return (uint64_t)fingerprint.modified == summary->capture_modified ? INDEX_CURRENT : INDEX_STALE;
}

bool index_is_whole(struct index_reader *reader)
{
    uint8_t byte;

    for (uint64_t page = 0; page < reader->pages.count; page++)
        if (!pages_read(&reader->pages, page * PAGE_PAYLOAD, &byte, 1))
            return false;
    return true;
}

/* Ties an index to its capture: by its name, and by a fingerprint of the capture's size, time and ends. */
#include "index/format.h"

#include "id/siphash.h"
#include "io/folder.h"
#include "support/strings.h"

#include <stdlib.h>
#include <zlib.h>

struct index_origin origin_of(const struct index_settings *settings)
{
    return (struct index_origin){
        DECODER_VERSION, settings->seed, settings->ports_digest, settings->has_hashes,
        siphash13(settings->hash_key.bytes, (const uint8_t *)INDEX_MAGIC, INDEX_MAGIC_SIZE)};
}

uint32_t salt_of(const struct index_summary *summary)
{
    uint8_t bytes[offsetof(struct index_summary, flags)];

    memcpy(bytes, summary, sizeof bytes);
    for (size_t at = 0; at < sizeof bytes; at += sizeof(uint64_t))
        store64(bytes + at, load64(bytes + at, HOST_IS_BIG_ENDIAN), false);
    return (uint32_t)crc32(0, bytes, sizeof bytes);
}

static bool checksum_at(int fd, uint64_t offset, size_t size, uint32_t *checksum)
{
    uint8_t bytes[END_SAMPLE_SIZE];

    if (os_read_at(fd, bytes, size, offset) != (ptrdiff_t)size)
        return false;
    *checksum = (uint32_t)crc32(0, bytes, (unsigned)size);
    return true;
}

bool take_fingerprint(const char *path, uint64_t size, struct fingerprint *fingerprint)
{
    size_t sample = size < END_SAMPLE_SIZE ? (size_t)size : END_SAMPLE_SIZE;
    int fd = os_open(path, OS_READ);
    struct os_file file;

    if (fd < 0)
        return false;
    bool is_taken = os_describe_open(fd, &file) && checksum_at(fd, 0, sample, &fingerprint->head) &&
                    checksum_at(fd, size - sample, sample, &fingerprint->tail);
    os_close(fd);
    if (is_taken) {
        fingerprint->size = file.size;
        fingerprint->modified = file.modified / 1000;
    }
    return is_taken;
}

char *mirrored_folder(const char *archive, const char *folder)
{
    char *real = os_real_path(archive), *rest = real ? real + strspn(real, "/") : NULL;

    /* A drive's letter becomes a folder. */
    if (rest && rest == real && is_letter((uint8_t)rest[0]) && rest[1] == ':') {
        rest[1] = rest[0];
        rest++;
    }
    char *path = rest ? join_path(folder, rest) : NULL;
    free(real);
    return path;
}

char *index_path(const char *capture, const char *folder)
{
    if (!folder)
        return format_text("%s" INDEX_SUFFIX, capture);
    const char *name = os_base_name(capture);
    char *archive = format_text("%.*s.", (int)(name - capture), capture);
    char *mirror = archive ? mirrored_folder(archive, folder) : NULL;
    char *path = mirror ? format_text("%s/%s" INDEX_SUFFIX, mirror, name) : NULL;

    free(archive);
    free(mirror);
    return path;
}

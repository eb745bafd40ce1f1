/* Community ID v1:  SHA-1 of | seed (2) | address | address | protocol | 0 | [port (2) | port (2)] | */

/* OpenSSL 3's EVP calls allocate on every digest; its older SHA1_ calls work on the stack. */
#define OPENSSL_SUPPRESS_DEPRECATED

#include "id/digest.h"

#include <openssl/sha.h>

static size_t serialize(const struct endpoints *ends, uint16_t seed, uint8_t bytes[FLOWID_ID_INPUT_SIZE])
{
    size_t address_size = ends->address_size == FLOWID_IPV4_SIZE ? FLOWID_IPV4_SIZE : FLOWID_IPV6_SIZE;
    uint8_t *at = bytes;

    store_be16(at, seed);
    at += sizeof seed;
    memcpy(at, ends->first, address_size);
    at += address_size;
    memcpy(at, ends->second, address_size);
    at += address_size;
    *at++ = ends->proto;
    *at++ = 0;
    if (ends->has_ports) {
        store_be32(at, ends->ports);
        at += sizeof ends->ports;
    }
    return (size_t)(at - bytes);
}

struct flowid_digest endpoints_digest(const struct endpoints *ends, uint16_t seed)
{
    uint8_t block[SHA_CBLOCK] = {0};
    size_t size = serialize(ends, seed, block);
    struct flowid_digest digest;
    SHA_CTX sha;

    /* The input and its padding always fit one block, so the buffering of Update and Final is not needed. */
    block[size] = 0x80;
    store_be16(block + sizeof block - sizeof(uint16_t), (uint16_t)(8 * size));
    SHA1_Init(&sha);
    SHA1_Transform(&sha, block);
    const uint32_t words[] = {sha.h0, sha.h1, sha.h2, sha.h3, sha.h4};
    for (size_t i = 0; i < COUNT_OF(words); i++)
        store_be32(digest.bytes + i * sizeof words[0], words[i]);
    return digest;
}

struct flowid_digest flowid_community_id(const struct flowid_tuple *tuple, uint16_t seed)
{
    struct endpoints ends = endpoints_of(tuple);
    return endpoints_digest(&ends, seed);
}

size_t flowid_community_id_input(const struct flowid_tuple *tuple, uint16_t seed,
                                 uint8_t bytes[FLOWID_ID_INPUT_SIZE])
{
    struct endpoints ends = endpoints_of(tuple);
    return serialize(&ends, seed, bytes);
}

enum flowid_error flowid_seed_parse(const char *text, uint16_t *seed)
{
    uint64_t number;

    if (!flowid_number_parse(text, UINT16_MAX, &number))
        return FLOWID_ERROR_SEED;
    *seed = (uint16_t)number;
    return FLOWID_OK;
}

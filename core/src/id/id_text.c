/* A Community ID as text: "1:" and the digest in base64 or hex. */
#include <flowid/community_id.h>

#include "support/strings.h"

#include <openssl/evp.h>

enum {
    PREFIX_LENGTH = 2,
    BASE64_LENGTH = 28,
    HEX_LENGTH = 2 * FLOWID_DIGEST_SIZE,
};

/* clang-format off */
#define PAIRS_WITH(c) \
    c"A" c"B" c"C" c"D" c"E" c"F" c"G" c"H" c"I" c"J" c"K" c"L" c"M" c"N" c"O" c"P" \
    c"Q" c"R" c"S" c"T" c"U" c"V" c"W" c"X" c"Y" c"Z" c"a" c"b" c"c" c"d" c"e" c"f" \
    c"g" c"h" c"i" c"j" c"k" c"l" c"m" c"n" c"o" c"p" c"q" c"r" c"s" c"t" c"u" c"v" \
    c"w" c"x" c"y" c"z" c"0" c"1" c"2" c"3" c"4" c"5" c"6" c"7" c"8" c"9" c"+" c"/"
#define ROWS(a, b, c, d, e, f, g, h) \
    PAIRS_WITH(a) PAIRS_WITH(b) PAIRS_WITH(c) PAIRS_WITH(d) PAIRS_WITH(e) PAIRS_WITH(f) PAIRS_WITH(g) PAIRS_WITH(h)

/* The two characters of every 12 bits. Through EVP_EncodeBlock(), encoding costs more than a batched hash. */
static const char base64_pairs[] =
    ROWS("A", "B", "C", "D", "E", "F", "G", "H") ROWS("I", "J", "K", "L", "M", "N", "O", "P")
    ROWS("Q", "R", "S", "T", "U", "V", "W", "X") ROWS("Y", "Z", "a", "b", "c", "d", "e", "f")
    ROWS("g", "h", "i", "j", "k", "l", "m", "n") ROWS("o", "p", "q", "r", "s", "t", "u", "v")
    ROWS("w", "x", "y", "z", "0", "1", "2", "3") ROWS("4", "5", "6", "7", "8", "9", "+", "/");
/* clang-format on */

/* Writes `count` pairs of characters for the top bits of `bits`. */
static inline void put_base64_pairs(char *text, uint64_t bits, size_t count)
{
    for (size_t i = 0; i < count; i++)
        memcpy(text + 2 * i, base64_pairs + 2 * (bits >> (52 - 12 * i) & 0xfff), 2);
}

char *flowid_id_format(const struct flowid_digest *digest, enum flowid_encoding encoding,
                       char text[FLOWID_ID_TEXT_SIZE])
{
    char *body = text + PREFIX_LENGTH;

    text[0] = '1';
    text[1] = ':';
    if (encoding == FLOWID_HEX) {
        for (size_t i = 0; i < FLOWID_DIGEST_SIZE; i++) {
            body[2 * i] = "0123456789abcdef"[digest->bytes[i] >> 4];
            body[2 * i + 1] = "0123456789abcdef"[digest->bytes[i] & 0xf];
        }
        body[HEX_LENGTH] = '\0';
        return text;
    }
    uint64_t last_eight = load_be64(digest->bytes + 12);
    put_base64_pairs(body, load_be64(digest->bytes), 4);
    put_base64_pairs(body + 8, load_be64(digest->bytes + 6), 4);
    put_base64_pairs(body + 16, last_eight, 4);
    put_base64_pairs(body + 24, last_eight << 48, 2);
    body[BASE64_LENGTH - 1] = '=';
    body[BASE64_LENGTH] = '\0';
    return text;
}

static const char *skip_name(const char *text)
{
    size_t length = 0;

    while (is_letter((uint8_t)text[length]) || (length && text[length] && strchr("_.-", text[length])))
        length++;
    const char *value = text + length + strspn(text + length, " =:\"'");
    return length && value > text + length ? value : text;
}

/* Undoes what URLs, JSON and query languages do to an ID, as far as `size` allows. */
static void unescape(const char *text, char *plain, size_t size)
{
    const char *value = skip_name(text);
    size_t length = 0;

    for (const char *at = value; *at && length < size - 2 && (value == text || !strchr("\"'", *at)); at++) {
        int escaped = *at == '%' ? hex_byte(at + 1) : -1;
        if (escaped > 0)
            at += 2;
        int letter = escaped > 0 ? escaped : *at;
        if (letter != '\\')
            plain[length++] = (char)(letter == ' ' ? '+' : letter);
    }
    if (length == PREFIX_LENGTH + BASE64_LENGTH - 1 && plain[length - 1] != '=')
        plain[length++] = '=';
    plain[length] = '\0';
}

static enum flowid_error parse_hex(const char *body, struct flowid_digest *digest)
{
    for (size_t i = 0; i < FLOWID_DIGEST_SIZE; i++) {
        int byte = hex_byte(body + 2 * i);
        if (byte < 0)
            return FLOWID_ERROR_ID_CHARACTER;
        digest->bytes[i] = (uint8_t)byte;
    }
    return FLOWID_OK;
}

static enum flowid_error parse_base64(const char *body, struct flowid_digest *digest)
{
    uint8_t padded[FLOWID_DIGEST_SIZE + 1];
    char again[FLOWID_ID_TEXT_SIZE];

    if (EVP_DecodeBlock(padded, (const uint8_t *)body, BASE64_LENGTH) != (int)sizeof padded)
        return FLOWID_ERROR_ID_CHARACTER;
    memcpy(digest->bytes, padded, FLOWID_DIGEST_SIZE);
    /* The decoder lets through stray padding and spare bits that no encoder writes. */
    flowid_id_format(digest, FLOWID_BASE64, again);
    return strcmp(again + PREFIX_LENGTH, body) == 0 ? FLOWID_OK : FLOWID_ERROR_ID_CHARACTER;
}

enum flowid_error flowid_id_parse(const char *text, struct flowid_digest *digest)
{
    char plain[FLOWID_ID_TEXT_SIZE + 2] = "";

    unescape(text, plain, sizeof plain);
    if (strncmp(plain, "1:", PREFIX_LENGTH) != 0)
        return FLOWID_ERROR_ID_VERSION;
    switch (strlen(plain) - PREFIX_LENGTH) {
    case BASE64_LENGTH:
        return parse_base64(plain + PREFIX_LENGTH, digest);
    case HEX_LENGTH:
        return parse_hex(plain + PREFIX_LENGTH, digest);
    default:
        return FLOWID_ERROR_ID_LENGTH;
    }
}

/* The version, the errors' texts, and numbers from text. */
#include "support/bytes.h"

const char *flowid_version(void)
{
    return FLOWID_VERSION;
}

const char *flowid_error_text(enum flowid_error error)
{
    static const char *const texts[] = {
        [FLOWID_OK] = "no error",
        [FLOWID_ERROR_MEMORY] = "out of memory",
        [FLOWID_ERROR_ID_VERSION] = "a Community ID starts with \"1:\"",
        [FLOWID_ERROR_ID_LENGTH] = "wrong length: \"1:\" is followed by 28 characters of base64 or 40 of hex",
        [FLOWID_ERROR_ID_CHARACTER] = "it has a character that does not belong in its base64 or hex",
        [FLOWID_ERROR_SEED] = "a seed is a number from 0 to 65535",
        [FLOWID_ERROR_HASH_KEY] = "a hash key is 32 hex digits",
        [FLOWID_ERROR_HASH] = "a flow hash is a whole number of 64 bits",
        [FLOWID_ERROR_PROTOCOL] = "a protocol is a name such as tcp, or a number from 0 to 255",
        [FLOWID_ERROR_ADDRESS] = "not an IPv4 or IPv6 address",
        [FLOWID_ERROR_MIXED_FAMILIES] = "one address is IPv4 and the other IPv6",
        [FLOWID_ERROR_PORT] = "a port is a number from 0 to 65535",
        [FLOWID_ERROR_ICMP_RANGE] = "an ICMP type or code is a number from 0 to 255",
        [FLOWID_ERROR_NO_PORTS] = "this protocol needs both ports (for ICMP, the type and the code)",
        [FLOWID_ERROR_NETWORK] = "a network is an address with an optional prefix length, as in 10.0.0.0/8",
        [FLOWID_ERROR_TOO_SHORT] = "the message is shorter than its fields",
        [FLOWID_ERROR_TOO_LONG] = "the message is longer than its fields",
        [FLOWID_ERROR_MALFORMED] = "a field has a value that the protocol does not allow",
        [FLOWID_ERROR_UNKNOWN_TYPE] = "unknown message type",
        [FLOWID_ERROR_NO_CONFIG] = "the configuration is missing",
        [FLOWID_ERROR_CRITERION] = "unknown criterion",
        [FLOWID_ERROR_BUCKETS_SEED] = "the generator cannot use this seed: half of its state would be 0",
        [FLOWID_ERROR_ZERO_SIZE] = "buckets, hashes, criteria, timeslots and their length cannot be 0",
        [FLOWID_ERROR_LIMIT] = "a size is past its limit",
        [FLOWID_ERROR_INDEX] = "an index is out of range",
    };
    return (size_t)error < COUNT_OF(texts) ? texts[error] : "unknown error";
}

bool flowid_number_parse(const char *text, uint64_t most, uint64_t *number)
{
    bool is_hex = text[0] == '0' && (text[1] == 'x' || text[1] == 'X');
    unsigned base = is_hex ? 16 : 10;
    uint64_t value = 0;

    text += is_hex ? 2 : 0;
    do {
        unsigned digit = (unsigned)hex_value(*text);
        if (digit >= base || digit > most || value > (most - digit) / base)
            return false;
        value = value * base + digit;
    } while (*++text);
    *number = value;
    return true;
}

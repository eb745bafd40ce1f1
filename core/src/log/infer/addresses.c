/* Addresses in running text, with a port as a:p, [a]:p, a/p, a.p, a#p or a(p). */

#include "log/infer/addresses.h"
#include "support/strings.h"

static uint8_t byte_at(struct flowid_span text, size_t at)
{
    return at < text.size ? text.data[at] : 0;
}

static bool is_alphanumeric(uint8_t byte)
{
    return is_letter(byte) || is_digit(byte);
}

/* Returns where its digits end; `at` if there are none, or more than `most`. */
static size_t scan_digits(struct flowid_span text, size_t at, size_t most, uint32_t *number)
{
    size_t end = at;

    for (*number = 0; is_digit(byte_at(text, end)); end++) {
        if (end - at == most)
            return at;
        *number = *number * 10 + (uint32_t)(text.data[end] - '0');
    }
    return end;
}

static size_t scan_ipv4(struct flowid_span text, struct address_token *address)
{
    size_t at = 0;

    for (size_t i = 0; i < FLOWID_IPV4_SIZE; i++) {
        uint32_t part;
        if (i && byte_at(text, at++) != '.')
            return 0;
        size_t end = scan_digits(text, at, 3, &part);
        if (end == at || part > UINT8_MAX)
            return 0;
        address->bytes[i] = (uint8_t)part;
        at = end;
    }
    address->size = FLOWID_IPV4_SIZE;
    return is_letter(byte_at(text, at)) ? 0 : at;
}

static bool parse_ipv6(struct flowid_span text, size_t size, struct address_token *address)
{
    char copy[FLOWID_ADDRESS_TEXT_SIZE];
    bool has_digit = false, is_like_mac = size == 8 * 3 - 1;

    if (size < 3 || size >= sizeof copy)
        return false;
    for (size_t i = 0; i < size; i++) {
        copy[i] = (char)text.data[i];
        has_digit |= is_digit(text.data[i]);
        is_like_mac &= (text.data[i] == ':') == (i % 3 == 2);
    }
    copy[size] = '\0';
    return has_digit && !is_like_mac && strchr(copy, ':') &&
           flowid_address_parse(copy, address->bytes, &address->size) == FLOWID_OK;
}

/* Returns where the port that starts at `at` ends; `at` if there is none. */
static size_t scan_port(struct services *services, struct flowid_span text, size_t at,
                        struct address_token *address)
{
    uint8_t mark = byte_at(text, at);
    uint32_t port;

    if (!mark || !strchr(":/.#(", mark))
        return at;
    size_t end = scan_digits(text, at + 1, 5, &port);
    /* A word after a slash is more likely a URL's path than a service. */
    if (end == at + 1 && mark != '#' && mark != '/') {
        while (end - at < 24 && (is_alphanumeric(byte_at(text, end)) ||
                                 (byte_at(text, end) == '-' && is_alphanumeric(byte_at(text, end + 1)))))
            end++;
        int32_t named = port_named(services, (struct flowid_span){text.data + at + 1, end - at - 1});
        port = named == NO_PORT ? UINT32_MAX : (uint32_t)named;
    }
    bool goes_on = is_letter(byte_at(text, end)) ||
                   (byte_at(text, end) == '.' && is_alphanumeric(byte_at(text, end + 1)));
    if (end == at + 1 || port > UINT16_MAX || goes_on || (mark == '(' && byte_at(text, end) != ')'))
        return at;
    address->port = (int32_t)port;
    address->may_be_prefix = mark == '/' && port <= 8U * address->size;
    return end + (mark == '(');
}

static size_t scan_ipv6(struct services *services, struct flowid_span text, struct address_token *address,
                        struct address_token *other)
{
    enum {
        LONGEST = FLOWID_ADDRESS_TEXT_SIZE + sizeof ":65535"
    };
    size_t end = 0, colons = 0, last_mark = 0, mark_before = 0;

    for (; end < LONGEST && (hex_value((char)byte_at(text, end)) >= 0 || byte_at(text, end) == ':' ||
                             byte_at(text, end) == '.');
         end++) {
        colons += text.data[end] == ':';
        if (text.data[end] == ':' || text.data[end] == '.') {
            mark_before = last_mark;
            last_mark = end;
        }
    }
    if (colons < 2 || end == LONGEST)
        return 0;
    /* What ends the sentence, or begins the next word, as in "a:p:eth0". */
    bool is_cut = is_alphanumeric(byte_at(text, end));
    if (is_cut && text.data[last_mark - (last_mark > 0)] != ':' && parse_ipv6(text, last_mark, address) &&
        scan_port(services, text, last_mark, address) > last_mark)
        return last_mark;
    if ((is_cut || last_mark + 1 == end) && !(last_mark && text.data[last_mark - 1] == ':' && !is_cut)) {
        end = last_mark;
        last_mark = mark_before;
    }
    struct address_token split = *address;
    bool has_split =
        parse_ipv6(text, last_mark, &split) && scan_port(services, text, last_mark, &split) == end;
    if (!parse_ipv6(text, end, address)) {
        *address = split;
        return has_split ? last_mark : 0;
    }
    if (has_split) {
        *other = split;
        other->is_split = true;
    }
    return end;
}

size_t scan_address(struct services *services, struct flowid_span text, struct address_token *address,
                    struct address_token *other)
{
    *address = (struct address_token){.port = NO_PORT};
    other->size = 0;
    size_t at = scan_ipv4(text, address);
    if (!at && !(at = scan_ipv6(services, text, address, other)))
        return 0;
    size_t bare = at;
    /* A zone, or a route domain. */
    if (byte_at(text, at) == '%' && is_alphanumeric(byte_at(text, at + 1)))
        for (at++; at - bare < 16 && is_alphanumeric(byte_at(text, at));)
            at++;
    size_t marked = at + (byte_at(text, at) == ']'), end = scan_port(services, text, marked, address);
    if (end > marked)
        other->size = 0;
    /* More parts follow in a version or an object identifier. */
    bool is_longer = end == marked && byte_at(text, at) == '.' && is_digit(byte_at(text, at + 1));
    return is_longer ? 0 : end > marked ? end : at;
}

size_t scan_range_end(struct services *services, struct flowid_span text, const struct address_token *first)
{
    struct address_token last, other;
    size_t size =
        first->port == NO_PORT && byte_at(text, 0) == '-'
            ? scan_address(services, (struct flowid_span){text.data + 1, text.size - 1}, &last, &other)
            : 0;

    return size && last.size == first->size && last.port == NO_PORT && byte_at(text, size + 1) != '-' &&
                   memcmp(first->bytes, last.bytes, last.size) < 0 &&
                   (!first->bytes[last.size - 1] || last.bytes[last.size - 1] == UINT8_MAX)
               ? size + 1
               : 0;
}

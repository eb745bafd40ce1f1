/* Parses an expression by recursive descent:
 *
 *     list    = factor { "and" factor } | factor { "or" factor }
 *     factor  = "not" factor | "(" list ")" | term
 *     term    = [protocol] [src | dst] [keyword] value | protocol
 *
 * As in tcpdump, a bare value repeats the words of the term before it. */
#include "query/expression.h"

#include "log/infer/services.h"

#include <stdio.h>

enum keyword {
    KEYWORD_NONE,
    KEYWORD_HOST,
    KEYWORD_NET,
    KEYWORD_PORT,
    KEYWORD_PORTRANGE,
    KEYWORD_PROTO,
    KEYWORD_VLAN,
    KEYWORD_ID,
    KEYWORD_AFTER,
    KEYWORD_BEFORE,
};

static const struct {
    const char *word, *takes;
} keywords[] = {
    {"", "a term such as host, net, port, vlan, tcp or after"},
    {"host", "an IP address (names are never resolved)"},
    {"net", "a network such as 10.0.0.0/8"},
    {"port", "a port from 0 to 65535"},
    {"portrange", "a range of ports such as 1024-2047"},
    {"proto", "a protocol's name, or a number from 0 to 255"},
    {"vlan", "a VLAN from 0 to 4095"},
    {"id", "a Community ID"},
    {"after", NULL},
    {"before", NULL},
};

/* The words before a value. */
struct qualifiers {
    enum keyword keyword;
    uint8_t ends, proto, address_size;
};

struct parser {
    struct buffer *nodes;
    const char *text;
    struct flowid_span token; /* empty at the end */
    const struct zone *zone;
    struct qualifiers last;
    struct services services;
    struct flowid_problem *problem;
};

uint32_t add_node(struct buffer *nodes, struct node node)
{
    buffer_append(nodes, &node, sizeof node);
    return nodes->failed ? 0 : (uint32_t)(nodes->size / sizeof node);
}

void mask_net(struct net *net)
{
    for (unsigned bit = 0; bit < 8 * sizeof net->address; bit += 8)
        net->address[bit / 8] &= (uint8_t)(net->length >= bit + 8 ? 0xff
                                           : net->length > bit    ? 0xff00 >> (net->length - bit)
                                                                  : 0);
}

static struct flowid_span token_after(struct flowid_span token)
{
    const char *at = (const char *)token.data + token.size;

    /* A comment goes to the end of its line. */
    for (size_t size = 1; size; at += size)
        size = *at == '#' ? strcspn(at, "\n")
                          : blank_size((struct flowid_span){(const uint8_t *)at, !at[0]   ? 0
                                                                                 : !at[1] ? 1
                                                                                 : at[2]  ? 3
                                                                                          : 2},
                                       false);
    size_t size = strcspn(at, " \t\r\n()!&|\xc2\xe2");
    if (*at == '"' || *at == '\'')
        size = strchr(at + 1, *at) ? (size_t)(strchr(at + 1, *at) + 1 - at) : size;
    if (!size && *at)
        size = (*at == '&' || *at == '|') && at[1] == *at ? 2
               : (uint8_t)*at < 0x80                      ? 1
                                                          : strcspn(at, " \t\r\n");
    return (struct flowid_span){(const uint8_t *)at, size};
}

static bool accept(struct parser *parser, const char *word)
{
    if (!parser->token.size || !spells(parser->token, word))
        return false;
    parser->token = token_after(parser->token);
    return true;
}

/* Returns 0. */
static uint32_t refuse(const struct parser *parser, const char *lead, const char *what)
{
    const char *at = (const char *)parser->token.data, *line_start = parser->text;
    size_t line = 1;
    char place[64] = "";

    for (const char *end; (end = memchr(line_start, '\n', (size_t)(at - line_start))); line++)
        line_start = end + 1;
    if (line > 1)
        snprintf(place, sizeof place, "line %zu, ", line);
    if (parser->token.size)
        return fail(parser->problem, "at %scharacter %td (\"%.*s\"): %s%s", place, at - line_start + 1,
                    (int)whole_characters(parser->token, 60), at, lead, what);
    return fail(parser->problem, "at the end: %s%s", lead, what);
}

static uint32_t add(struct parser *parser, struct node node)
{
    uint32_t number = add_node(parser->nodes, node);
    return number ? number : fail_for_memory(parser->problem);
}

static struct flowid_span unquoted(struct flowid_span token)
{
    bool is_quoted = token.size >= 2 && (token.data[0] == '"' || token.data[0] == '\'') &&
                     token.data[token.size - 1] == token.data[0];
    return is_quoted ? (struct flowid_span){token.data + 1, token.size - 2} : token;
}

static bool read_net(char *text, struct net *net)
{
    char *slash = strchr(text, '/');
    uint64_t length;

    if (slash)
        *slash = '\0';
    if (flowid_address_parse(text, net->address, &net->size) ||
        (slash && !flowid_number_parse(slash + 1, 8U * net->size, &length)))
        return false;
    net->length = (uint8_t)(slash ? length : 8U * net->size);
    mask_net(net);
    return true;
}

static bool read_range(char *text, uint64_t most, struct node *node)
{
    char *dash = is_digit((uint8_t)*text) ? strchr(text, '-') : NULL;
    uint64_t low, high;

    if (dash)
        *dash = '\0';
    if (!flowid_number_parse(text, most, &low) || !flowid_number_parse(dash ? dash + 1 : text, most, &high))
        return false;
    node->low = (uint16_t)(low < high ? low : high);
    node->high = (uint16_t)(low < high ? high : low);
    return true;
}

static bool read_value(struct parser *parser, struct qualifiers words, struct node *node)
{
    char text[4 * FLOWID_ID_TEXT_SIZE] = "";
    struct flowid_span token = unquoted(parser->token);
    int32_t port;

    memcpy(text, token.data, token.size < sizeof text ? token.size : 0);
    *node = (struct node){.ends = words.ends, .proto = words.proto};
    switch (words.keyword) {
    case KEYWORD_PORT:
    case KEYWORD_PORTRANGE:
        node->term = TERM_PORTS;
        if (is_digit((uint8_t)*text) || (port = port_named(&parser->services, token)) == NO_PORT)
            return read_range(text, UINT16_MAX, node);
        node->low = node->high = (uint16_t)port;
        return true;
    case KEYWORD_PROTO:
        node->term = TERM_PROTO;
        return !flowid_proto_parse(text + (*text == '\\'), &node->proto);
    case KEYWORD_VLAN:
        node->term = TERM_VLANS;
        return read_range(text, 4095, node);
    case KEYWORD_ID:
        node->term = TERM_ID;
        return !flowid_id_parse(text, &node->id);
    default:
        node->term = TERM_NET;
        return read_net(text, &node->net);
    }
}

/* A time may take several words, as in "3 hours ago". The most that make one win. */
static uint32_t parse_time_term(struct parser *parser, bool is_after)
{
    enum {
        MAX_WORDS = 4
    };
    struct flowid_span last = parser->token, end = {0};
    struct time_span moment, taken = EMPTY_SPAN;
    const char *fault = NULL;

    for (int count = 0; count < MAX_WORDS; count++, last = token_after(last)) {
        const char *now =
            parse_moment(unquoted((struct flowid_span){parser->token.data,
                                                       (size_t)(last.data - parser->token.data) + last.size}),
                         parser->zone, &moment);
        fault = !count || (now && strstr(now, "zone")) ? now : fault;
        end = now ? end : last;
        taken = now ? taken : moment;
    }
    if (!end.data)
        return refuse(parser, "", fault);
    parser->token = token_after(end);
    return add(parser, (struct node){TERM_TIMES, .times = {is_after ? taken.first : INT64_MIN,
                                                           is_after ? INT64_MAX : taken.last - 1}});
}

static struct qualifiers parse_qualifiers(struct parser *parser)
{
    static const struct {
        const char *word;
        uint8_t proto, address_size;
    } protocols[] = {{"tcp", FLOWID_PROTO_TCP, 0},     {"udp", FLOWID_PROTO_UDP, 0},
                     {"sctp", FLOWID_PROTO_SCTP, 0},   {"icmp", FLOWID_PROTO_ICMP, 0},
                     {"icmp6", FLOWID_PROTO_ICMP6, 0}, {"ip", 0, FLOWID_IPV4_SIZE},
                     {"ip6", 0, FLOWID_IPV6_SIZE}};
    struct qualifiers words = {0};

    for (size_t i = 0; i < COUNT_OF(protocols) && !words.proto && !words.address_size; i++)
        if (accept(parser, protocols[i].word))
            words =
                (struct qualifiers){.proto = protocols[i].proto, .address_size = protocols[i].address_size};
    words.ends = accept(parser, "src") ? OF_SOURCE : accept(parser, "dst") ? OF_DESTINATION : 0;
    for (enum keyword keyword = KEYWORD_HOST; keyword < COUNT_OF(keywords) && !words.keyword; keyword++) {
        bool fits = keyword <= KEYWORD_PORTRANGE ||
                    (!words.ends && !words.proto && (keyword == KEYWORD_PROTO || !words.address_size));
        words.keyword = fits && accept(parser, keywords[keyword].word) ? keyword : KEYWORD_NONE;
    }
    return words;
}

static bool is_at_end_of_term(const struct parser *parser)
{
    struct flowid_span token = parser->token;
    return !token.size || spells(token, "and") || spells(token, "or") || strchr(")&|", token.data[0]);
}

static uint32_t add_protocol(struct parser *parser, struct qualifiers words)
{
    return add(parser, words.proto ? (struct node){TERM_PROTO, .proto = words.proto}
                                   : (struct node){TERM_NET, OF_EITHER, .net.size = words.address_size});
}

static uint32_t parse_term(struct parser *parser)
{
    const uint8_t *start = parser->token.data;
    struct qualifiers words = parse_qualifiers(parser);
    bool has_protocol = words.proto || words.address_size;
    struct node node;

    if (has_protocol && !words.keyword && !words.ends)
        return add_protocol(parser, words);
    if (words.keyword == KEYWORD_VLAN && is_at_end_of_term(parser))
        return add(parser, (struct node){TERM_VLANS, .high = 4095});
    if (words.keyword >= KEYWORD_AFTER)
        return parse_time_term(parser, words.keyword == KEYWORD_AFTER);
    if (parser->token.data == start && parser->last.keyword && read_value(parser, parser->last, &node))
        words = parser->last;
    words.keyword = !words.keyword && words.ends ? KEYWORD_HOST : words.keyword;
    words.ends = words.ends ? words.ends : OF_EITHER;
    if (!read_value(parser, words, &node))
        return refuse(parser, "expected ", keywords[words.keyword].takes);
    parser->token = token_after(parser->token);
    parser->last = words;
    bool needs_protocol = words.address_size ||
                          (words.proto && !(node.term == TERM_PORTS && flowid_proto_has_ports(words.proto)));
    if (!needs_protocol)
        return add(parser, node);
    node.proto = node.term == TERM_PROTO ? node.proto : 0;
    uint32_t first = (node.next = add_protocol(parser, words)) ? add(parser, node) : 0;
    return first ? add(parser, (struct node){TERM_AND, .child = first}) : 0;
}

static uint32_t parse_list(struct parser *parser, int depth);

/* NOLINTNEXTLINE(misc-no-recursion): the depth has a limit */
static uint32_t parse_factor(struct parser *parser, int depth)
{
    uint32_t inner;

    if (depth > FLOWID_MAX_EXPRESSION_DEPTH)
        return refuse(parser, "", "it is nested deeper than the limit of 64");
    if (accept(parser, "not") || accept(parser, "!"))
        return (inner = parse_factor(parser, depth + 1))
                   ? add(parser, (struct node){TERM_NOT, .child = inner})
                   : 0;
    if (!accept(parser, "("))
        return parse_term(parser);
    inner = parse_list(parser, depth + 1);
    return !inner || accept(parser, ")") ? inner : refuse(parser, "expected ", "\"and\", \"or\" or \")\"");
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static uint32_t parse_list(struct parser *parser, int depth)
{
    uint32_t first = parse_factor(parser, depth), last = first;
    enum term term = TERM_NOT;

    while (last) {
        struct flowid_span joint = parser->token;
        bool is_and = accept(parser, "and") || accept(parser, "&&");
        if (!is_and && !accept(parser, "or") && !accept(parser, "||"))
            return last == first ? first : add(parser, (struct node){(uint8_t)term, .child = first});
        if (term == (is_and ? TERM_OR : TERM_AND)) {
            parser->token = joint;
            return refuse(parser, "",
                          "\"and\" beside \"or\" needs parentheses, since tcpdump and Wireshark group them "
                          "differently");
        }
        term = is_and ? TERM_AND : TERM_OR;
        uint32_t next = parse_factor(parser, depth);
        last = node_at(parser->nodes, last)->next = next;
    }
    return 0;
}

uint32_t parse_expression(struct buffer *nodes, const char *text, const struct zone *zone,
                          struct flowid_problem *problem)
{
    if (strlen(text) > FLOWID_MAX_EXPRESSION_SIZE)
        return fail(problem, "the expression is longer than the limit of %d bytes",
                    FLOWID_MAX_EXPRESSION_SIZE);
    struct parser parser = {nodes, text, token_after((struct flowid_span){(const uint8_t *)text, 0}), zone,
                            .problem = problem};
    size_t size_before = nodes->size;
    uint32_t root = parse_list(&parser, 0);

    if (root && parser.token.size)
        root = refuse(&parser, "expected ", "\"and\", \"or\" or the end");
    services_release(&parser.services);
    nodes->size = root ? nodes->size : size_before;
    return root;
}

bool starts_as_expression(const char *text)
{
    struct parser parser = {.token = token_after((struct flowid_span){(const uint8_t *)text, 0})};

    while (accept(&parser, "(") || accept(&parser, "not") || accept(&parser, "!"))
        continue;
    struct qualifiers words = parse_qualifiers(&parser);
    return words.keyword ||
           ((words.proto || words.address_size) && !words.ends && is_at_end_of_term(&parser));
}

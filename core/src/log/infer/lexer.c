/* Walks over a text's words and punctuation, and gives each value the name that stands before it. */
#include "log/infer/lexer.h"

#include "log/infer/addresses.h"
#include "log/infer/escapes.h"
#include "log/infer/key_names.h"
#include "log/infer/naming.h"
#include "log/infer/rules.h"

static void offer_detail(const struct lexer *lexer, enum role role, struct flowid_span value)
{
    static const struct meaning meanings[] = {[ROLE_SIGNATURE] = {.role = ROLE_SIGNATURE, RANK_USUAL},
                                              [ROLE_SIGNATURE_ID] = {.role = ROLE_SIGNATURE_ID, RANK_USUAL},
                                              [ROLE_EVENT_KIND] = {.role = ROLE_EVENT_KIND, RANK_USUAL}};

    if (lexer->lexing->on_detail)
        lexer->lexing->on_detail(lexer->lexing->context, &meanings[role], value);
}

static struct spot next_spot(struct lexer *lexer)
{
    return (struct spot){lexer->tokens->positions + 1, innermost(lexer)->number};
}

static void note_sighting(struct lexer *lexer, size_t size)
{
    struct sighting sighting = {.position = next_spot(lexer).position};
    struct flowid_span name = lexer->given ? span_of_text(lexer->given->name) : lexer->name,
                       value = {rest_of(lexer).data, size};
    struct flowid_span object =
        name.size && innermost(lexer)->name.size + name.size + 1 < sizeof sighting.name
            ? innermost(lexer)->name
            : span_of_text("");
    char *at = copy_text(copy_bytes(sighting.name, object.data, object.size), object.size ? "." : "");

    copy_bytes(at, name.data, whole_characters(name, sizeof sighting.name - 1));
    copy_bytes(sighting.value, value.data, whole_characters(value, sizeof sighting.value - 1));
    buffer_append(lexer->lexing->sightings, &sighting, sizeof sighting);
}

static struct spot end_token(struct lexer *lexer, size_t size)
{
    if (lexer->lexing->sightings)
        note_sighting(lexer, size);
    lexer->at += size;
    lexer->given = NULL;
    lexer->name.size = lexer->word.size = 0;
    return (struct spot){++lexer->tokens->positions, innermost(lexer)->number};
}

static struct flowid_span text_from(const struct lexer *lexer, size_t at)
{
    return (struct flowid_span){lexer->text.data + at, lexer->text.size - at};
}

static bool is_in_url(const struct lexer *lexer)
{
    return lexer->at >= 3 && memcmp(rest_of(lexer).data - 3, "://", 3) == 0;
}

/* Syslog has the machine that logs after the time, and then a program's name with a colon. */
static bool is_host_of_header(const struct lexer *lexer, size_t size)
{
    enum {
        TOKENS_OF_A_HEADER = 3,
        LONGEST_PROGRAM = 64,
    };
    size_t start = lexer->at + size + 1, end = start;

    if (!lexer->last_date_end || lexer->at != lexer->last_date_end + 1 ||
        lexer->tokens->positions > TOKENS_OF_A_HEADER || byte_at(lexer, start - 1) != ' ')
        return false;
    while (byte_at(lexer, end) > ' ' && end - start < LONGEST_PROGRAM)
        end++;
    return lexer->text.data[0] == '<' || byte_at(lexer, end - 1) == ':';
}

/* What follows the host of a URL is no port, whatever it spells. */
static struct flowid_span before_any_path(const struct lexer *lexer)
{
    struct flowid_span rest = rest_of(lexer);
    const uint8_t *slash =
        is_in_url(lexer) ? memchr(rest.data, '/', min_size(rest.size, FLOWID_ENDPOINT_TEXT_SIZE)) : NULL;

    return slash ? (struct flowid_span){rest.data, (size_t)(slash - rest.data)} : rest;
}

static bool take_address(struct lexer *lexer)
{
    struct services *services = &lexer->lexing->names->services;
    struct address_token address, other;
    size_t size = scan_address(services, before_any_path(lexer), &address, &other), start = lexer->at;
    size_t range = size ? scan_range_end(services, text_from(lexer, start + size), &address) : 0;

    if (range)
        end_token(lexer, size + range);
    if (!size || range)
        return range;
    address.label = label_for_value(lexer, true);
    address.is_aside = address.port != NO_PORT && lexer->last_endpoint_end &&
                       start - lexer->last_endpoint_end <= 2 && lexer->text.data[start - 1] == '(' &&
                       byte_at(lexer, start + size) == ')';
    address.is_bystander = address.label.is_observer || lexer->at < lexer->query_end ||
                           is_host_of_header(lexer, size) || (is_in_url(lexer) && !address.label.side);
    address.follows_slash = start && lexer->text.data[start - 1] == '/';
    address.spot = end_token(lexer, size);
    lexer->last_endpoint_end = address.port != NO_PORT ? lexer->at : 0;
    tokens_add_address(lexer->tokens, address);
    if (other.size) {
        other.label = address.label;
        other.spot = address.spot;
        tokens_add_address(lexer->tokens, other);
    }
    return true;
}

static bool take_time(struct lexer *lexer)
{
    struct stamps *stamps = lexer->lexing->stamps;
    struct date date;
    bool is_number = is_digit(lexer->text.data[lexer->at]) || starts_with(rest_of(lexer), "PT");
    size_t size = scan_stamp(lexer->lexing->names, rest_of(lexer), &date);
    struct label label = stamps && (size || is_number) ? label_for_time(lexer) : (struct label){0};
    size_t number = stamps && is_number && !(size && date.month)
                        ? stamps_add_number(stamps, rest_of(lexer), label, next_spot(lexer))
                        : 0;

    if (size && !number && stamps)
        stamps_add_date(stamps, &date, label, next_spot(lexer));
    if (size || number)
        end_token(lexer, number ? number : size);
    lexer->last_date_end = size && !number ? lexer->at : lexer->last_date_end;
    return size || number;
}

static size_t digits_from(const struct lexer *lexer, size_t at, uint32_t *value)
{
    size_t count = 0;

    for (*value = 0; count < 20 && is_digit(byte_at(lexer, at + count)); count++)
        *value = count < 9 ? *value * 10 + (uint32_t)(lexer->text.data[at + count] - '0') : UINT32_MAX;
    return count;
}

/* Its message is no part of the tuple, whatever words and addresses it has. */
static bool take_rule(struct lexer *lexer)
{
    struct rule rule;

    if (!scan_rule(lexer->text, lexer->at, &rule))
        return false;
    offer_detail(lexer, ROLE_EVENT_KIND, span_of_text("alert"));
    offer_detail(lexer, ROLE_SIGNATURE_ID, rule.id);
    if (rule.message.size)
        offer_detail(lexer, ROLE_SIGNATURE, rule.message);
    end_token(lexer, rule.size);
    lexer->at = rule.end;
    return true;
}

static bool is_in_word(uint8_t byte)
{
    return is_letter(byte) || is_digit(byte) || byte == '_' || byte >= 0x80;
}

/* As in TCP/443. */
static bool follows_protocol(const struct lexer *lexer)
{
    struct flowid_span before = {lexer->text.data + lexer->at - min_size(lexer->at, 4),
                                 min_size(lexer->at, 4)};
    return spells(before, "tcp/") || spells(before, "udp/");
}

static bool take_number(struct lexer *lexer)
{
    uint32_t value, more = 0;
    size_t digits = digits_from(lexer, lexer->at, &value), size = digits;
    uint8_t mark = byte_at(lexer, lexer->at + size);
    size_t tail = mark == '.' || mark == ',' ? digits_from(lexer, lexer->at + size + 1, &more) : 0;
    bool is_quoted = lexer->at ? is_quote(lexer->text.data[lexer->at - 1]) &&
                                     is_quote(byte_at(lexer, lexer->at + size + 1 + tail))
                               : lexer->given != NULL;

    if (is_in_word(mark))
        return false;
    if (mark == '.' && tail) {
        size += 1 + tail;
        value = more || tail > 2 ? UINT32_MAX : value;  /* 443.0 is a port */
    } else if (tail == 3 && digits <= 2 && is_quoted) { /* 50,001, where 50,000 could be 50 with decimals */
        size += 1 + tail;
        value = value * 1000 + more;
        lexer->tokens->is_doubtful |= !more && lexer->given && lexer->given->label.kind == LABEL_PORT;
    }
    bool is_negative =
        lexer->at && lexer->text.data[lexer->at - 1] == '-' && (lexer->name.size || lexer->given);
    struct label label = value <= UINT16_MAX ? label_for_value(lexer, false) : (struct label){0};
    if (!label.is_named && follows_protocol(lexer))
        label = (struct label){SIDE_DESTINATION, LABEL_PERHAPS_PORT, SIDE_DESTINATION, .is_named = true};
    tokens_add_number(lexer->tokens, is_negative ? UINT32_MAX : value, label, end_token(lexer, size));
    return true;
}

/* The words from here, as far as a name could go. */
static struct flowid_span phrase_from(const struct lexer *lexer)
{
    struct flowid_span phrase = {lexer->text.data + lexer->at, 0};

    while (phrase.size < MAX_NAME && (is_in_word(byte_at(lexer, lexer->at + phrase.size)) ||
                                      byte_at(lexer, lexer->at + phrase.size) == ' '))
        phrase.size++;
    return phrase;
}

/* As one token, so that its parts are not taken for ports. */
static bool take_mac(struct lexer *lexer)
{
    const size_t size = strlen("00:00:5e:00:53:01");

    for (size_t i = 0; i < size; i++)
        if (i % 3 == 2 ? byte_at(lexer, lexer->at + i) != ':'
                       : hex_value((char)byte_at(lexer, lexer->at + i)) < 0)
            return false;
    end_token(lexer, size);
    return true;
}

/* An address may be joined to a word, as in host_192.0.2.1. */
static size_t word_size(const struct lexer *lexer)
{
    struct address_token address, other;
    size_t end = lexer->at;

    while (is_in_word(byte_at(lexer, end)) ||
           (byte_at(lexer, end) == '-' && is_letter(byte_at(lexer, end + 1))))
        if (lexer->text.data[end++] == '_' && is_digit(byte_at(lexer, end)) &&
            scan_address(&lexer->lexing->names->services, text_from(lexer, end), &address, &other))
            break;
    return end - lexer->at;
}

static void note_closing(const struct lexer *lexer, struct flowid_span word)
{
    size_t start = word.size;

    while (start && is_letter(word.data[start - 1]))
        start--;
    const struct meaning *meaning =
        names_find_word(lexer->lexing->names, (struct flowid_span){word.data + start, word.size - start});
    lexer->lexing->stamps->is_closing |= meaning && meaning->classes & WORD_CLOSING;
}

static void take_word(struct lexer *lexer)
{
    size_t size = word_size(lexer);
    struct flowid_span word = {lexer->text.data + lexer->at, size};
    uint8_t before = lexer->at ? lexer->text.data[lexer->at - 1] : 0,
            after = byte_at(lexer, lexer->at + size);
    bool is_braced = before == '{' && after == '}';
    /* A word that begins the next pair leaves the last one empty. A name in a sentence is a loose one. */
    bool is_key = after == '=' || (is_quote(after) && byte_at(lexer, lexer->at + size + 1) == ':');
    bool is_value = lexer->given || (lexer->name.size && !is_key);
    struct label label =
        is_braced ? (struct label){.kind = LABEL_PROTO, .is_named = true} : (struct label){0};

    if (is_value && !is_braced && size <= sizeof "mobility-header") {
        label = label_for_value(lexer, false);
        label.is_named = label.kind > LABEL_ADDRESS || lexer->given || before != ' ';
    }
    if (is_value)
        lexer->last_text_value = is_quote(before) ? phrase_from(lexer) : word;
    if (!is_key && lexer->lexing->stamps)
        note_closing(lexer, word);
    struct spot spot = end_token(lexer, size);
    if (!is_key && before != '.' && size <= sizeof "mobility-header")
        tokens_add_word(lexer->tokens, &lexer->lexing->names->services, word, label, spot);
    if (!is_value || before == ' ')
        lexer->word = word;
}

static void take_token(struct lexer *lexer)
{
    uint8_t first = lexer->text.data[lexer->at];
    bool may_be_time =
        is_digit(first) || strchr("ADFJMNOPSTW", first) || byte_at(lexer, lexer->at + 3) == '/';

    if ((hex_value((char)first) >= 0 && (take_address(lexer) || take_mac(lexer))) ||
        (may_be_time && take_time(lexer)))
        return;
    if (!is_digit(first) || !(take_rule(lexer) || take_number(lexer)))
        take_word(lexer);
}

static void note_zone(const struct lexer *lexer, struct flowid_span value)
{
    char *zone = lexer->lexing->stamps->zone;

    if (!*zone && value.size < sizeof lexer->lexing->stamps->zone)
        *(char *)copy_bytes(zone, value.data, value.size) = '\0';
}

/* In "[Name: some words]", it goes on to the bracket. */
static struct flowid_span value_after(const struct lexer *lexer, bool is_in_tag)
{
    struct flowid_span value = value_from(lexer->text, lexer->at + 1, is_in_tag);
    bool is_in_brackets = lexer->name_end && lexer->name.data > lexer->text.data &&
                          lexer->name.data[-1] == '[' && byte_at(lexer, lexer->at) == ':';
    const uint8_t *end =
        is_in_brackets
            ? memchr(value.data, ']',
                     min_size((size_t)(lexer->text.data + lexer->text.size - value.data), MAX_NAME))
            : NULL;

    return end ? (struct flowid_span){value.data, (size_t)(end - value.data)} : value;
}

static void begin_value(struct lexer *lexer, struct flowid_span name, bool is_in_tag)
{
    /* In {"name": "SourcePort", "value": 80}, the name is the value before. */
    bool is_indirect = lexer->last_text_value.size && (spells(name, "value") || spells(name, "#text"));

    lexer->name = is_indirect ? lexer->last_text_value : name;
    lexer->name_end = is_indirect || is_in_tag ? 0 : lexer->at;
    lexer->word.size = 0;
    if (!lexer->name.size || lexer->at < lexer->query_end ||
        !(lexer->lexing->on_detail || lexer->lexing->stamps))
        return;
    const struct meaning *meaning = meaning_here(lexer, lexer->name);
    if (lexer->lexing->stamps && label_of(lexer->lexing->names, lexer->name, meaning).timing == TIMING_ZONE)
        note_zone(lexer, value_after(lexer, is_in_tag));
    else if (lexer->lexing->on_detail && meaning && meaning->role >= ROLE_ID && !is_about_time(meaning->role))
        lexer->lexing->on_detail(lexer->lexing->context, meaning, value_after(lexer, is_in_tag));
}

static void enter(struct lexer *lexer)
{
    if (++lexer->depth < MAX_NESTING)
        *innermost(lexer) = (struct object){.name = lexer->name, .number = ++lexer->tokens->objects};
    lexer->name.size = lexer->word.size = 0;
}

static void take_tag_end(struct lexer *lexer)
{
    struct flowid_span name = name_of_tag(lexer->text, lexer->at),
                       rest = value_from(lexer->text, lexer->at + 1, true);
    size_t next = (size_t)(rest.data - lexer->text.data);

    if (!name.size && !lexer->tokens->before_arrow && lexer->tokens->address_count && lexer->at &&
        strchr("- ", lexer->text.data[lexer->at - 1]))
        lexer->tokens->before_arrow = lexer->tokens->positions;
    if (!name.size && lexer->at && lexer->text.data[lexer->at - 1] == '=') /* => keeps its name */
        return;
    begin_value(lexer, name, true);
    if (rest.size || byte_at(lexer, next) != '<')
        return;
    if (name.size && byte_at(lexer, next + 1) != '/')
        enter(lexer);
    else if (!name.size && byte_at(lexer, next + 1) == '/')
        lexer->depth -= lexer->depth > 0;
}

/* As in SrcPort(1004)=80. */
static void skip_field_number(struct lexer *lexer)
{
    size_t end = lexer->at + 1 + digits_from(lexer, lexer->at + 1, &(uint32_t){0});

    if (byte_at(lexer, end) != ')' || byte_at(lexer, end + 1) != '=')
        return;
    lexer->at = end + 1;
    begin_value(lexer, lexer->word, true);
}

static void note_foreign_text(struct lexer *lexer, uint8_t byte)
{
    size_t end = lexer->at + 1;
    uint8_t before = lexer->at ? lexer->text.data[lexer->at - 1] : ' ';

    if (byte == '?' && before > ' ' && before != '<' && lexer->at >= lexer->query_end) {
        while (byte_at(lexer, end) > ' ' && !is_quote(lexer->text.data[end]) &&
               !strchr("<>|,", lexer->text.data[end]))
            end++;
        lexer->query_end = end;
    } else if (byte == '"' && lexer->name.size && lexer->at > lexer->quotation_end) {
        while (end < lexer->text.size && lexer->text.data[end] != '"')
            end++;
        lexer->quotation_start = lexer->at;
        lexer->quotation_end = end;
    }
}

static void take_punctuation(struct lexer *lexer, uint8_t byte)
{
    note_foreign_text(lexer, byte);
    if (byte == ':' && byte_at(lexer, lexer->at + 1) == ':' && take_address(lexer))
        return;
    if (byte == '=' || byte == ':') {
        struct flowid_span name = name_before(lexer->text, lexer->at, 1);
        /* "src=inside:192.0.2.1" names an interface on the way. */
        bool is_on_the_way = byte == ':' && lexer->last_text_value.size &&
                             name.data == lexer->last_text_value.data && lexer->name_end;
        if (is_on_the_way && !is_quote(lexer->text.data[lexer->at - 1]) &&
            byte_at(lexer, lexer->at + 1) != ' ')
            lexer->name = name_before(lexer->text, lexer->name_end, 1);
        else if (name.size || !lexer->name.size)
            begin_value(lexer,
                        name.size && is_digit(name.data[0]) ? (struct flowid_span){name.data, 0} : name,
                        false);
    } else if (byte == '>') {
        take_tag_end(lexer);
    } else if (byte == '{') {
        enter(lexer);
    } else if (byte == '}') {
        lexer->depth -= lexer->depth > 0;
        lexer->name.size = lexer->word.size = lexer->last_text_value.size = 0;
    } else if (byte == '(' && lexer->word.size) {
        skip_field_number(lexer);
    } else if (byte == ',' || byte == ';' || byte == '|' || byte == '<' || byte == ']' || byte == ')') {
        lexer->name.size = lexer->word.size = 0;
    } else if (byte != ' ' && byte != '[' && byte != '(') {
        lexer->word.size = 0;
    }
    lexer->at++;
}

void lex(const struct lexing *lexing, struct flowid_span text, const struct heading *heading)
{
    struct lexer lexer = {.lexing = lexing,
                          .tokens = lexing->tokens,
                          .text = unescaped(text, lexing->scratch),
                          .given = heading};

    if (heading && heading->label.timing == TIMING_ZONE && lexing->stamps)
        note_zone(&lexer, lexer.text);
    while (lexer.at < lexer.text.size) {
        uint8_t byte = lexer.text.data[lexer.at];
        if (is_letter(byte) || is_digit(byte) || byte == '_')
            take_token(&lexer);
        else
            take_punctuation(&lexer, byte);
    }
}

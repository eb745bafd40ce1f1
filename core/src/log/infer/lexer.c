/* Walks over a text's words and punctuation, and gives each value the name that stands before it. */
#include "log/infer/lexer.h"

#include "log/infer/addresses.h"
#include "log/infer/escapes.h"
#include "log/infer/key_names.h"
#include "support/times.h"

enum {
    MAX_NESTING = 16, /* deeper objects share the last one's label */
    WORDS_IN_A_NAME = 3,
};

struct object {
    struct flowid_span name;
    struct label label;
    bool has_label;
    uint32_t number;
};

struct lexer {
    const struct lexing *lexing;
    struct tokens *tokens;
    struct flowid_span text;
    size_t at;
    const struct label *given; /* for the first value */
    struct flowid_span name;   /* for the next value, if nothing but quotes and blanks come between */
    size_t name_end;           /* its separator's place; 0 if that was a blank */
    struct flowid_span word;   /* the last token, if that was a word */
    struct flowid_span last_text_value;
    struct object objects[MAX_NESTING];
    size_t depth;
    size_t last_endpoint_end;
    bool has_date;
    unsigned epochs;
    struct flowid_span epoch_texts[2];
};

static uint8_t byte_at(const struct lexer *lexer, size_t at)
{
    return at < lexer->text.size ? lexer->text.data[at] : 0;
}

static struct flowid_span rest_of(const struct lexer *lexer)
{
    return (struct flowid_span){lexer->text.data + lexer->at, lexer->text.size - lexer->at};
}

static struct object *innermost(struct lexer *lexer)
{
    return &lexer->objects[min_size(lexer->depth, MAX_NESTING - 1)];
}

static void offer_detail(const struct lexer *lexer, enum role role, enum rank rank, struct flowid_span value)
{
    static const struct meaning meanings[][RANK_EXACT + 1] = {
#define RANKS_OF(role)                                                                                       \
    [role] = { [RANK_VAGUE] = {"", role, RANK_VAGUE}, [RANK_USUAL] = {"", role, RANK_USUAL} }
        RANKS_OF(ROLE_SIGNATURE),  RANKS_OF(ROLE_SIGNATURE_ID), RANKS_OF(ROLE_SEVERITY),
        RANKS_OF(ROLE_EVENT_KIND), RANKS_OF(ROLE_TIME),         RANKS_OF(ROLE_END),
#undef RANKS_OF
    };

    if (lexer->lexing->on_detail)
        lexer->lexing->on_detail(lexer->lexing->context, &meanings[role][rank], value);
}

/* By the name with that of its object before it, and then alone. */
static const struct meaning *meaning_of(struct lexer *lexer, struct flowid_span name, bool may_stand_alone)
{
    struct plain_name path;
    const struct meaning *meaning = NULL;

    path.length = path.hash = 0;
    if (innermost(lexer)->name.size && name_append(&path, innermost(lexer)->name) && name_append(&path, name))
        meaning = names_find(lexer->lexing->names, &path);
    path.length = path.hash = 0;
    return meaning || !may_stand_alone || !name_append(&path, name) ? meaning
                                                                    : names_find(lexer->lexing->names, &path);
}

static struct label label_of_object(struct lexer *lexer)
{
    for (size_t depth = 1; depth <= min_size(lexer->depth, MAX_NESTING - 1); depth++) {
        struct object *object = &lexer->objects[depth];
        if (!object->has_label)
            object->label = label_within(label_of(object->name, NULL), lexer->objects[depth - 1].label);
        object->has_label = true;
    }
    return innermost(lexer)->label;
}

/* "Source Port: 80" has two words in its name, but "allow port: 80" has no more for that. */
static struct label label_for_value(struct lexer *lexer, bool is_address)
{
    struct flowid_span name = lexer->name.size ? lexer->name : lexer->word;

    if (lexer->given)
        return *lexer->given;
    if (!name.size)
        return (struct label){0};
    struct label label = label_of(name, meaning_of(lexer, name, true));
    size_t end = lexer->name.size ? lexer->name_end : (size_t)(name.data + name.size - lexer->text.data);
    for (size_t words = 2; end && words <= WORDS_IN_A_NAME && !label.side && (label.kind || is_address);
         words++) {
        struct flowid_span longer = name_before(lexer->text, end, words);
        if (longer.size <= name.size)
            break;
        struct label more = label_of(name = longer, NULL);
        if (more.side || more.is_translated || (label.kind >= LABEL_TYPE && more.kind))
            label = more.kind || !label.kind ? more : label;
    }
    /* With no separator, a word is a name only if it is one of ours. */
    if (!lexer->name.size && !(is_address ? label.side || label.is_translated
                                          : label.kind > LABEL_ADDRESS && label.kind != LABEL_PERHAPS_PORT))
        return (struct label){0};
    return lexer->depth ? label_within(label, label_of_object(lexer)) : label;
}

static struct spot end_token(struct lexer *lexer, size_t size)
{
    lexer->at += size;
    lexer->given = NULL;
    lexer->name.size = lexer->word.size = 0;
    return (struct spot){++lexer->tokens->positions, innermost(lexer)->number};
}

static bool take_address(struct lexer *lexer)
{
    struct address_token address, other;
    size_t size = scan_address(rest_of(lexer), &address, &other), start = lexer->at;

    if (!size)
        return false;
    address.label = label_for_value(lexer, true);
    /* Cisco puts an endpoint's translation after it, in brackets. */
    if (address.port != NO_PORT && lexer->last_endpoint_end && start - lexer->last_endpoint_end <= 2 &&
        lexer->text.data[start - 1] == '(' && byte_at(lexer, start + size) == ')' &&
        lexer->tokens->address_count) {
        address.label = lexer->tokens->addresses[lexer->tokens->address_count - 1].label;
        address.label.is_translated = true;
    }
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

static bool take_date(struct lexer *lexer)
{
    struct flowid_span date = rest_of(lexer);
    int64_t time;
    enum time_form form = scan_date(date, 0, &time, &date.size);

    if (!form)
        return false;
    /* A syslog header's time is the relay's, and the least exact. */
    if (!lexer->name.size || !lexer->has_date)
        offer_detail(lexer, ROLE_TIME,
                     form == TIME_WITHOUT_YEAR || lexer->name.size ? RANK_VAGUE : RANK_USUAL, date);
    lexer->has_date = true;
    end_token(lexer, date.size);
    return true;
}

static size_t digits_from(const struct lexer *lexer, size_t at, uint32_t *value)
{
    size_t count = 0;

    for (*value = 0; count < 20 && is_digit(byte_at(lexer, at + count)); count++)
        *value = count < 9 ? *value * 10 + (uint32_t)(lexer->text.data[at + count] - '0') : UINT32_MAX;
    return count;
}

/* Snort's and Suricata's generator:signature:revision, and the message that may follow in brackets. */
static bool take_rule(struct lexer *lexer)
{
    size_t at = lexer->at, sizes[3];
    bool is_bracketed = at && lexer->text.data[at - 1] == '[';
    uint32_t value;

    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        sizes[i] = digits_from(lexer, at, &value);
        at += sizes[i] + (i < 2);
        if (!sizes[i] || (i < 2 && byte_at(lexer, at - 1) != ':'))
            return false;
    }
    if (sizes[0] > 3 || sizes[2] > 3 || byte_at(lexer, at) == ':' || byte_at(lexer, at) == '.' ||
        (lexer->at && lexer->text.data[lexer->at - 1] == ':') ||
        (sizes[1] <= 2 && (!is_bracketed || sizes[2] == 2)))
        return false;
    offer_detail(lexer, ROLE_EVENT_KIND, RANK_USUAL, span_of_text("alert"));
    offer_detail(lexer, ROLE_SIGNATURE_ID, RANK_USUAL,
                 (struct flowid_span){rest_of(lexer).data + sizes[0] + 1, sizes[1]});
    end_token(lexer, at - lexer->at);
    if (!is_bracketed || byte_at(lexer, at) != ']')
        return true;
    struct flowid_span message = {lexer->text.data + at + 1, min_size(lexer->text.size - at - 1, 1024)};
    for (const char *const *end =
             (const char *const[]){" [**]", " [Classification", " [Priority", " {", NULL};
         *end; end++) {
        const uint8_t *found = find_bytes(message, *end, strlen(*end));
        if (!found)
            continue;
        /* It is no part of the tuple, whatever words and addresses it has. */
        message.size = (size_t)(found - message.data);
        lexer->at = at + 1 + message.size;
    }
    if (lexer->at == at)
        return true;
    if (message.size > 3 && message.data[1] == '"' && message.data[message.size - 1] == '"')
        message = (struct flowid_span){message.data + 2, message.size - 3};
    offer_detail(lexer, ROLE_SIGNATURE, RANK_USUAL, message);
    return true;
}

static bool is_in_word(uint8_t byte)
{
    return is_letter(byte) || is_digit(byte) || byte == '_' || byte >= 0x80;
}

static void note_epoch(struct lexer *lexer, struct flowid_span number, size_t digits)
{
    bool is_recent = (digits == 10 || digits == 13) && number.data[0] == '1' && number.data[1] >= '2';

    if (is_recent && !lexer->name.size && lexer->epochs < COUNT_OF(lexer->epoch_texts))
        lexer->epoch_texts[lexer->epochs++] = number;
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
        lexer->tokens->is_doubtful |= !more && lexer->given && lexer->given->kind == LABEL_PORT;
    }
    note_epoch(lexer, (struct flowid_span){lexer->text.data + lexer->at, size}, digits);
    bool is_negative =
        lexer->at && lexer->text.data[lexer->at - 1] == '-' && (lexer->name.size || lexer->given);
    struct label label = value <= UINT16_MAX ? label_for_value(lexer, false) : (struct label){0};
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

static void take_word(struct lexer *lexer)
{
    size_t size = 0;

    while (is_in_word(byte_at(lexer, lexer->at + size)) ||
           (byte_at(lexer, lexer->at + size) == '-' && is_letter(byte_at(lexer, lexer->at + size + 1))))
        size++;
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
    struct spot spot = end_token(lexer, size);
    if (!is_key && before != '.' && size <= sizeof "mobility-header")
        tokens_add_word(lexer->tokens, word, label, spot);
    if (!is_value || before == ' ')
        lexer->word = word;
}

static void take_token(struct lexer *lexer)
{
    uint8_t first = lexer->text.data[lexer->at];
    bool may_be_date =
        is_digit(first) || (first >= 'A' && first <= 'S' && byte_at(lexer, lexer->at + 3) == ' ');

    if ((hex_value((char)first) >= 0 && (take_address(lexer) || take_mac(lexer))) ||
        (may_be_date && take_date(lexer)))
        return;
    if (!is_digit(first) || !(take_rule(lexer) || take_number(lexer)))
        take_word(lexer);
}

static void begin_value(struct lexer *lexer, struct flowid_span name, bool is_in_tag)
{
    /* In {"name": "SourcePort", "value": 80}, the name is the value before. */
    bool is_indirect = lexer->last_text_value.size && (spells(name, "value") || spells(name, "#text"));

    lexer->name = is_indirect ? lexer->last_text_value : name;
    lexer->name_end = is_indirect || is_in_tag ? 0 : lexer->at;
    lexer->word.size = 0;
    if (!lexer->name.size || !lexer->lexing->on_detail)
        return;
    struct flowid_span value = {0};
    const struct meaning *meaning = meaning_of(lexer, lexer->name, true);
    if (meaning && meaning->role >= ROLE_ID) {
        value = value_from(lexer->text, lexer->at + 1, is_in_tag);
        struct flowid_span date = {value.data, (size_t)(lexer->text.data + lexer->text.size - value.data)};
        int64_t time;
        if (meaning->role >= ROLE_TIME && meaning->role <= ROLE_END && scan_date(date, 0, &time, &date.size))
            value = date;
        lexer->lexing->on_detail(lexer->lexing->context, meaning, value);
    } else if (spells(lexer->name, "priority") && lexer->name.data > lexer->text.data &&
               lexer->name.data[-1] == '[') {
        offer_detail(lexer, ROLE_SEVERITY, RANK_USUAL, value_from(lexer->text, lexer->at + 1, false));
    }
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

static void take_punctuation(struct lexer *lexer, uint8_t byte)
{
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

void lex(const struct lexing *lexing, struct flowid_span text, const struct label *label)
{
    struct lexer lexer = {
        .lexing = lexing, .tokens = lexing->tokens, .text = unescaped(text, lexing->scratch), .given = label};

    while (lexer.at < lexer.text.size) {
        uint8_t byte = lexer.text.data[lexer.at];
        if (is_letter(byte) || is_digit(byte) || byte == '_')
            take_token(&lexer);
        else
            take_punctuation(&lexer, byte);
    }
    /* Such a number is as likely a counter or a rule's, so it is the time only where nothing else is. */
    for (unsigned i = 0; !lexer.has_date && !label && i < lexer.epochs; i++)
        offer_detail(&lexer, i ? ROLE_END : ROLE_TIME, RANK_VAGUE, lexer.epoch_texts[i]);
}

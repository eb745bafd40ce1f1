/* Looks back from a value for its name, and out to the objects that it is in. */
#include "log/infer/naming.h"

#include "log/infer/key_names.h"

enum {
    WORDS_IN_A_NAME = 3,
    LONGEST_CEF = 8192,
};

const struct meaning *meaning_here(struct lexer *lexer, struct flowid_span name)
{
    struct plain_name path;
    const struct meaning *meaning = NULL;

    path.length = path.hash = 0;
    if (innermost(lexer)->name.size && name_append(&path, innermost(lexer)->name) && name_append(&path, name))
        meaning = names_find(lexer->lexing->names, &path);
    path.length = path.hash = 0;
    return meaning || !name_append(&path, name) ? meaning : names_find(lexer->lexing->names, &path);
}

static struct label label_of_object(struct lexer *lexer)
{
    for (size_t depth = 1; depth <= min_size(lexer->depth, MAX_NESTING - 1); depth++) {
        struct object *object = &lexer->objects[depth];
        if (!object->has_label)
            object->label = label_within(label_of(lexer->lexing->names, object->name, NULL),
                                         lexer->objects[depth - 1].label);
        object->has_label = true;
    }
    return innermost(lexer)->label;
}

/* "Source Port: 80" has two words in its name, but "allow port: 80" has no more for that. */
struct label label_for_value(struct lexer *lexer, bool is_address)
{
    struct flowid_span name = lexer->name.size ? lexer->name : lexer->word;

    if (lexer->given)
        return lexer->given->label;
    if (!name.size || lexer->at < lexer->query_end)
        return (struct label){.is_named = name.size > 0};
    const struct meaning *meaning = meaning_here(lexer, name);
    struct label label = label_of(lexer->lexing->names, name, meaning);
    size_t end = lexer->name.size ? lexer->name_end : (size_t)(name.data + name.size - lexer->text.data);
    for (size_t words = 2; end && words <= WORDS_IN_A_NAME && !label.side && (label.kind || is_address);
         words++) {
        struct flowid_span longer = name_before(lexer->text, end, words);
        if (longer.size <= name.size)
            break;
        struct label more = label_of(lexer->lexing->names, name = longer, NULL);
        if (more.side || more.is_translated || (label.kind >= LABEL_TYPE && more.kind))
            label = more.kind || !label.kind ? more : label;
    }
    /* With no separator, a word is a name only if it is one of ours. */
    if (!lexer->name.size && !(is_address ? label.side || label.is_translated
                                          : label.kind > LABEL_ADDRESS && label.kind != LABEL_PERHAPS_PORT))
        return (struct label){.kind =
                                  is_address && label.kind == LABEL_ADDRESS ? LABEL_ADDRESS : LABEL_OTHER};
    label.is_clear &= lexer->name.size > 0;
    label.is_deep = lexer->depth > 2;
    const size_t name_start = (size_t)(name.data - lexer->text.data);
    label.is_preferred &= (name_start < lexer->quotation_start || name_start >= lexer->quotation_end ||
                           (meaning && meaning->rank == RANK_MAPPED));
    return lexer->depth ? label_within(label, label_of_object(lexer)) : label;
}

/* CEF names its spare keys in others, as in "cn3=600 cn3Label=Elapsed time". */
static struct flowid_span custom_name(const struct lexer *lexer)
{
    struct flowid_span name = lexer->name, text = {lexer->text.data, min_size(lexer->text.size, LONGEST_CEF)};
    char key[32];

    if (name.size < 3 || name.size + sizeof "Label=" > sizeof key || !is_digit(name.data[name.size - 1]) ||
        lexer->at > LONGEST_CEF)
        return name;
    copy_text(copy_bytes(key, name.data, name.size), "Label=");
    const uint8_t *found = find_bytes(text, key, strlen(key));
    if (!found)
        return name;
    size_t start = (size_t)(found - text.data) + strlen(key), end = start, blank = start;
    for (; end < text.size && end - start < MAX_NAME && text.data[end] != '='; end++)
        blank = text.data[end] == ' ' ? end : blank;
    return (struct flowid_span){text.data + start, (end == text.size ? end : blank) - start};
}

struct label label_for_time(struct lexer *lexer)
{
    struct flowid_span name = lexer->name.size ? custom_name(lexer) : lexer->word;

    if (lexer->at < lexer->query_end)
        return (struct label){.is_named = true, .standing = STANDING_FOREIGN};
    if (lexer->given || !name.size)
        return lexer->given ? lexer->given->label : (struct label){0};
    struct label label = label_of(lexer->lexing->names, name, meaning_here(lexer, name));
    size_t end = lexer->name.size ? lexer->name_end : (size_t)(name.data + name.size - lexer->text.data);
    bool is_in_prose =
        end && (!lexer->name.size || (byte_at(lexer, end) == ':' && !is_quote(byte_at(lexer, end - 1))));
    if (is_in_prose && label.timing && label.standing != STANDING_MAPPED) {
        struct label more = label_of(lexer->lexing->names, name_before(lexer->text, end, 2), NULL);
        label =
            more.timing > label.timing || (more.timing == label.timing && more.standing != STANDING_QUALIFIED)
                ? more
                : label;
    }
    /* What stands before a colon may be a host or a program, and any word may stand before a date. */
    if (is_in_prose && !label.timing && label.standing != STANDING_FOREIGN && !label.is_ignored)
        return (struct label){.is_named = lexer->name.size && label.kind, .standing = STANDING_UNKNOWN};
    return lexer->depth ? label_within(label, label_of_object(lexer)) : label;
}

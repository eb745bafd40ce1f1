/* Looks names and words up. */
#include "log/infer/names.h"

#include "support/strings.h"

#include <stdlib.h>

struct name_slot {
    struct meaning *meaning; /* one whose name starts so: the very one, if there is that */
    uint32_t hash;
    uint16_t length;
    bool starts_whole_name;
};

bool name_append(struct plain_name *name, struct flowid_span part)
{
    size_t length = name->length;
    uint32_t hash = name->hash;

    for (size_t i = 0; i < part.size; i++) {
        uint8_t byte = part.data[i];
        /* Other scripts' letters are kept for mapped names; the blanks that `trimmed` knows are not. */
        if (is_letter(byte)) {
            byte |= 0x20;
        } else if (byte == 0xc2 && i + 1 < part.size && part.data[i + 1] == 0xa0) {
            i++;
            continue;
        } else if (!is_digit(byte) && byte < 0x80) {
            continue;
        }
        if (length + 1 == MAX_NAME)
            return false;
        name->text[length++] = (char)byte;
        hash = name_hash_with(hash, byte);
    }
    name->text[length] = '\0';
    name->length = length;
    name->hash = hash;
    return true;
}

/* The table is filled with our names and the user's, so a log's names cannot crowd it. */
static struct name_slot *slot_of(const struct names *names, const char *text, size_t length, uint32_t hash)
{
    for (size_t at = hash >> 8;; at++) {
        struct name_slot *slot = &names->slots[at & names->slot_mask];
        if (!slot->meaning ||
            (slot->hash == hash && slot->length == length && memcmp(slot->meaning->name, text, length) == 0))
            return slot;
    }
}

static void merge(struct meaning *first, const struct meaning *later)
{
    if (!first->role) {
        first->role = later->role;
        first->rank = later->rank;
    }
    if (!first->classes) {
        first->classes = later->classes;
        first->side = later->side;
    }
    first->unit = first->unit ? first->unit : later->unit;
    first->offset = first->has_offset ? first->offset : later->offset;
    first->has_offset |= later->has_offset;
}

bool names_index(struct names *names)
{
    struct meaning *meanings = (struct meaning *)names->meanings.data;
    size_t count = names->meanings.size / sizeof *meanings, letters = 0, slots = 1;

    for (size_t i = 0; i < count; i++)
        letters += strlen(meanings[i].name);
    while (slots < 2 * letters)
        slots *= 2;
    names->slot_mask = slots - 1;
    names->slots = calloc(slots, sizeof *names->slots);
    for (struct meaning *meaning = meanings; names->slots && meaning < meanings + count; meaning++) {
        uint32_t hash = 0;
        for (uint16_t size = 1; meaning->name[size - 1]; size++) {
            hash = name_hash_with(hash, (uint8_t)meaning->name[size - 1]);
            struct name_slot *slot = slot_of(names, meaning->name, size, hash);
            if (slot->meaning && !slot->meaning->name[size] && !meaning->name[size])
                merge(slot->meaning, meaning);
            else if (!slot->meaning || !meaning->name[size])
                *slot = (struct name_slot){meaning, hash, size, slot->starts_whole_name};
            slot->starts_whole_name |= meaning->role != ROLE_NONE;
        }
    }
    return names->slots;
}

void names_release(struct names *names)
{
    buffer_release(&names->meanings);
    buffer_release(&names->layouts);
    buffer_release(&names->cells);
    services_release(&names->services);
    free(names->slots);
    free(names->labels);
}

const struct meaning *names_look_up(const struct names *names, const char *text, size_t length, uint32_t hash,
                                    bool *goes_on)
{
    const struct meaning *found = slot_of(names, text, length, hash)->meaning;

    *goes_on = found;
    return found && !found->name[length] ? found : NULL;
}

const struct meaning *names_find(const struct names *names, const struct plain_name *name)
{
    const struct meaning *found = names_look_up(names, name->text, name->length, name->hash, &(bool){false});
    return found && found->role ? found : NULL;
}

bool names_have_prefix(const struct names *names, const struct plain_name *prefix)
{
    return slot_of(names, prefix->text, prefix->length, prefix->hash)->starts_whole_name;
}

const struct meaning *names_find_word(const struct names *names, struct flowid_span word)
{
    struct plain_name name;

    name.length = name.hash = 0;
    return name_append(&name, word) ? names_look_up(names, name.text, name.length, name.hash, &(bool){false})
                                    : NULL;
}

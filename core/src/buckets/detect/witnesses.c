/* Counts the references to clients' names. */
#include "buckets/detect/witnesses.h"

#include <stdlib.h>

struct witness *witness_new(void)
{
    struct witness *witness = calloc(1, sizeof *witness);

    if (witness)
        witness->references = 1;
    return witness;
}

void witness_release(struct witness *witness)
{
    if (!--witness->references)
        free(witness);
}

void witness_set_text(char *field, size_t size, struct flowid_span text)
{
    size_t length = min_size(text.size, size - 1);

    for (size_t i = 0; i < length; i++) {
        uint8_t byte = text.data[i];
        field[i] = (char)(byte < ' ' || byte > '~' || byte == '"' || byte == '\\' ? '?' : byte);
    }
    field[length] = '\0';
}

bool witnesses_add(struct witnesses *witnesses, struct witness *witness)
{
    if (witnesses->count == FLOWID_SERVER_MAX_NAMED)
        return true;
    for (size_t i = 0; i < witnesses->count; i++)
        if (witnesses->list[i] == witness)
            return true;
    struct witness **list = resize_array(witnesses->list, witnesses->count + 1, sizeof(struct witness *));
    if (!list)
        return false;
    witness->references++;
    list[witnesses->count++] = witness;
    witnesses->list = list;
    return true;
}

void witnesses_release(struct witnesses *witnesses)
{
    for (size_t i = 0; i < witnesses->count; i++)
        witness_release(witnesses->list[i]);
    free(witnesses->list);
    *witnesses = (struct witnesses){0};
}

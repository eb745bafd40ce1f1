/* A source of bytes that are in memory. */
#include "io/source.h"

#include "support/bytes.h"

#include <stdlib.h>

struct bytes_source {
    struct source source;
    struct cursor rest;
};

static ptrdiff_t read_bytes(struct source *source, uint8_t *bytes, size_t size,
                            struct flowid_problem *problem)
{
    struct cursor *rest = &((struct bytes_source *)source)->rest;

    (void)problem;
    size = min_size(size, rest->left);
    copy_bytes(bytes, cursor_take(rest, size), size);
    return (ptrdiff_t)size;
}

static void close_bytes(struct source *source)
{
    free(source);
}

struct source *source_of_bytes(struct flowid_span bytes)
{
    struct bytes_source *made = malloc(sizeof *made);

    if (made)
        *made = (struct bytes_source){{.read = read_bytes, .close = close_bytes}, {bytes.data, bytes.size}};
    return (struct source *)made;
}

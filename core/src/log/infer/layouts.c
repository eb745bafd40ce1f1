/* Comma-separated layouts whose ports stand far from their addresses. */

#include "log/infer/layouts.h"
#include "log/infer/addresses.h"
#include "support/strings.h"

enum {
    MAX_CELLS = 32,
};

/* Cells count from the one that marks the layout. */
static const struct layout {
    const char *mark;
    uint8_t addresses[4], ports[4]; /* source, destination, and the two after NAT */
    uint8_t proto, time;
} layouts[] = {
    /* Palo Alto Networks */
    {",TRAFFIC,", {4, 5, 6, 7}, {21, 22, 23, 24}, 26, 3},
    {",THREAT,", {4, 5, 6, 7}, {21, 22, 23, 24}, 26, 3},
    {",DECRYPTION,", {4, 5, 6, 7}, {21, 22, 23, 24}, 26, 3},
    {",URL,", {4, 5, 6, 7}, {21, 22, 23, 24}, 26, 3},
    {",START,", {4, 5, 6, 7}, {21, 22, 23, 24}, 26, 3},
    {",END,", {4, 5, 6, 7}, {21, 22, 23, 24}, 26, 3},
};

static size_t split(struct flowid_span text, struct flowid_span cells[MAX_CELLS])
{
    size_t count = 0;
    bool is_quoted = false;

    for (size_t start = 0, at = 0; at <= text.size && count < MAX_CELLS; at++) {
        is_quoted ^= at < text.size && text.data[at] == '"';
        if (at < text.size && (is_quoted || text.data[at] != ','))
            continue;
        size_t quotes = at - start >= 2 && text.data[start] == '"';
        cells[count++] = (struct flowid_span){text.data + start + quotes, at - start - 2 * quotes};
        start = at + 1;
    }
    return count;
}

static bool is_port(struct flowid_span cell, uint32_t *port)
{
    *port = 0;
    for (size_t i = 0; i < cell.size; i++) {
        if (!is_digit(cell.data[i]) || i == 5)
            return false;
        *port = *port * 10 + (uint32_t)(cell.data[i] - '0');
    }
    return cell.size;
}

static bool read_cells(const struct layout *layout, const struct flowid_span *cells, struct tokens *tokens)
{
    for (uint32_t i = 0; i < COUNT_OF(layout->addresses); i++) {
        struct label label = {i + 1, LABEL_PORT, (uint8_t)(SIDE_SOURCE + i % 2), .is_named = true,
                              .is_translated = i >= 2};
        struct flowid_span cell = cells[layout->addresses[i]];
        struct address_token address, other;
        uint32_t port;
        bool has_address = cell.size && scan_address(cell, &address, &other) == cell.size;
        bool has_port = is_port(cells[layout->ports[i]], &port);
        if (!label.is_translated && !(has_address && has_port))
            return false;
        address.label = label;
        if (has_address)
            tokens_add_address(tokens, address);
        if (has_port)
            tokens_add_number(tokens, port, label, (struct spot){0});
    }
    struct label label = {.kind = LABEL_PROTO, .is_named = true};
    uint32_t number;
    if (is_port(cells[layout->proto], &number))
        tokens_add_number(tokens, number, label, (struct spot){0});
    else if (cells[layout->proto].size)
        tokens_add_word(tokens, cells[layout->proto], label, (struct spot){0});
    return true;
}

bool read_layout(struct flowid_span line, struct tokens *tokens, struct flowid_span *time)
{
    enum {
        LONGEST_HEADER = 1024
    };
    struct flowid_span cells[MAX_CELLS], start = {line.data, min_size(line.size, LONGEST_HEADER)};

    for (const struct layout *layout = layouts; layout < layouts + COUNT_OF(layouts); layout++) {
        const uint8_t *mark = find_bytes(start, layout->mark, strlen(layout->mark));
        if (!mark || split((struct flowid_span){mark + 1, (size_t)(line.data + line.size - mark - 1)},
                           cells) <= layout->proto)
            continue;
        if (read_cells(layout, cells, tokens)) {
            *time = cells[layout->time];
            return true;
        }
        tokens_clear(tokens);
    }
    return false;
}

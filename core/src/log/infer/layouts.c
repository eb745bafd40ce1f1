/* Finds a layout's mark in a line, and gives the cells after it their names. */
#include "log/infer/layouts.h"

#include "log/infer/addresses.h"
#include "log/infer/lexer.h"

enum {
    LONGEST_HEADER = 1024
};

struct row {
    const struct layout_cell *first, *end;
    struct flowid_span cells[MAX_LAYOUT_CELLS];
    size_t count;
};

static bool take_mark(struct cursor *text, const char *mark)
{
    for (; *mark; mark++) {
        if (!text->left || (*mark == '#' ? !is_digit(*text->at) : *text->at != (uint8_t)*mark))
            return false;
        do
            cursor_skip(text, 1);
        while (*mark == '#' && text->left && is_digit(*text->at));
    }
    return true;
}

/* Leaves `rest` after the mark. */
static bool find_mark(struct flowid_span line, const char *mark, struct cursor *rest)
{
    for (size_t at = 0; at < min_size(line.size, LONGEST_HEADER); at++) {
        if (line.data[at] != (uint8_t)*mark && *mark != '#')
            continue;
        *rest = (struct cursor){line.data + at, line.size - at};
        if (take_mark(rest, mark))
            return true;
    }
    return false;
}

static void split(struct cursor text, uint8_t delimiter, struct row *row)
{
    bool is_quoted = false;

    row->count = 0;
    for (size_t start = 0, at = 0; at <= text.left && row->count < MAX_LAYOUT_CELLS; at++) {
        is_quoted ^= at < text.left && text.at[at] == '"';
        if (at < text.left && (is_quoted || text.at[at] != delimiter))
            continue;
        size_t quotes = at - start >= 2 && text.at[start] == '"';
        row->cells[row->count++] = (struct flowid_span){text.at + start + quotes, at - start - 2 * quotes};
        start = at + 1;
    }
}

static struct flowid_span value_of(const struct row *row, const struct layout_cell *cell)
{
    return cell->number <= row->count ? row->cells[cell->number - 1] : span_of_text("");
}

/* Each cell of the flow's own addresses and ports must have one. */
static bool fits(struct names *names, const struct row *row, bool *has_addresses)
{
    *has_addresses = false;
    for (const struct layout_cell *cell = row->first; cell < row->end; cell++) {
        struct label label = heading_of(names, span_of_text(cell->name)).label;
        struct flowid_span value = value_of(row, cell);
        struct address_token address, other;
        size_t size =
            label.kind == LABEL_ADDRESS ? scan_address(&names->services, value, &address, &other) : 0;
        while (label.kind == LABEL_PORT && size < value.size && is_digit(value.data[size]))
            size++;
        if (!label.is_translated && (label.kind == LABEL_ADDRESS || label.kind == LABEL_PORT) &&
            (!size || size < value.size))
            return false;
        *has_addresses |= label.kind == LABEL_ADDRESS;
    }
    return true;
}

static bool find_layout(struct names *names, struct flowid_span line, struct row *row, bool *has_addresses)
{
    const struct layout *layouts = (const struct layout *)names->layouts.data;
    struct cursor rest;

    for (const struct layout *layout = layouts; layout < layouts + names->layouts.size / sizeof *layout;
         layout++) {
        if (!find_mark(line, layout->mark, &rest))
            continue;
        row->first = (const struct layout_cell *)names->cells.data + layout->first_cell;
        row->end = row->first + layout->cell_count;
        split(rest, rest.at[-1], row);
        if (fits(names, row, has_addresses))
            return true;
    }
    return false;
}

void lex_record(const struct lexing *lexing, struct flowid_span text)
{
    struct row row;
    bool has_addresses = false, has_layout = find_layout(lexing->names, text, &row, &has_addresses);

    /* The rest of the line may still tell the zone. */
    if (!has_layout || !has_addresses || lexing->stamps)
        lex(lexing, text, NULL);
    if (!has_layout)
        return;
    if (has_addresses) {
        uint32_t positions = lexing->tokens->positions;
        tokens_clear(lexing->tokens);
        lexing->tokens->positions = positions;
    }
    for (const struct layout_cell *cell = row.first; cell < row.end; cell++) {
        struct heading heading = heading_of(lexing->names, span_of_text(cell->name));
        lex(lexing, value_of(&row, cell), &heading);
    }
}

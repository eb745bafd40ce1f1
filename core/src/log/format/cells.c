/* The cells of a row, and the meaning of each column. */
#include "log/format/cells.h"
#include "log/record/record.h"

enum {
    LONGEST_STAMP = 48
};

static bool is_spaced(const struct columns *columns)
{
    return columns->delimiter[0] == ' ';
}

static size_t skip_spaces(struct flowid_span row, size_t at)
{
    while (at < row.size && row.data[at] == ' ')
        at++;
    return at;
}

/* From past an opening quote to the closing one, or to the end. */
static size_t find_closing_quote(struct flowid_span row, size_t at)
{
    for (; at < row.size; at++) {
        if (row.data[at] != '"')
            continue;
        if (at + 1 == row.size || row.data[at + 1] != '"')
            break;
        at++;
    }
    return at;
}

static size_t find_delimiter(const struct cell_walk *walk, size_t at)
{
    const char *delimiter = walk->columns->delimiter;
    const uint8_t *found =
        delimiter[1]
            ? find_bytes((struct flowid_span){walk->row.data + at, walk->row.size - at}, delimiter, 2)
            : memchr(walk->row.data + at, delimiter[0], walk->row.size - at);
    return found ? (size_t)(found - walk->row.data) : walk->row.size;
}

bool next_cell(struct cell_walk *walk, struct cell *cell)
{
    struct flowid_span row = walk->row;
    size_t first = skip_spaces(row, walk->at);
    size_t start = is_spaced(walk->columns) ? first : walk->at, searched = start;

    if (walk->is_done || (is_spaced(walk->columns) && start == row.size))
        return false;
    /* Spreadsheets keep a value as text with ="..." */
    first += first < row.size && row.data[first] == '=';
    *cell =
        (struct cell){.is_quoted = walk->columns->is_quoted && first < row.size && row.data[first] == '"'};
    if (cell->is_quoted) {
        searched = find_closing_quote(row, first + 1);
        cell->value = (struct flowid_span){row.data + first + 1, searched - first - 1};
        cell->is_open = searched == row.size;
    }
    size_t end = find_delimiter(walk, searched);
    bool has_tail = cell->is_quoted && !cell->is_open &&
                    trimmed((struct flowid_span){row.data + searched + 1, end - searched - 1}).size;
    if (!cell->is_quoted || has_tail) {
        cell->is_quoted = false;
        cell->value = (struct flowid_span){row.data + start, end - start};
    }
    cell->place = (struct place){start, end - start, true};
    walk->is_done = end == row.size;
    walk->at = end + !walk->is_done;
    return true;
}

bool columns_learn(struct flowid_log *log, struct flowid_span row, size_t start)
{
    struct columns *columns = &log->columns;
    struct cell_walk walk = {columns, row, start, false};
    bool has_role[ROLE_COUNT] = {0};
    struct cell cell;

    size_t addresses = 0, ports = 0, sides = 0;

    columns->names.size = columns->known_count = 0;
    columns->has_stages = columns->has_loose_times = false;
    for (columns->count = 0; next_cell(&walk, &cell); columns->count++) {
        struct heading column = heading_of(&log->names, trimmed(cell.value));
        const struct meaning *meaning = column.meaning;
        bool has_role_already = meaning && has_role[meaning->role];
        buffer_append(&columns->names, &column, sizeof column);
        has_role[!meaning ? ROLE_NONE : names_id_of_point(meaning) ? ROLE_ID : meaning->role] = true;
        columns->has_loose_times |=
            column.label.timing &&
            (!meaning || meaning->role == ROLE_ZONE || (has_role_already && is_about_time(meaning->role)));
        addresses += column.label.kind == LABEL_ADDRESS;
        ports += column.label.kind == LABEL_PORT;
        sides += column.label.side && column.label.kind != LABEL_PORT;
        columns->has_stages |= (column.label.is_translated || column.label.is_preferred) &&
                               (column.label.kind == LABEL_ADDRESS || column.label.side);
        columns->known_count += (meaning && meaning->role < ROLE_TIME) ||
                                column.label.kind == LABEL_ADDRESS || column.label.kind == LABEL_PORT;
    }
    columns->has_id = has_role[ROLE_ID];
    columns->has_hash = has_role[ROLE_HASH];
    columns->has_proto = has_role[ROLE_PROTO];
    bool can_be_joined = (has_role[ROLE_UID] || has_role[ROLE_LINKS] || has_role[ROLE_FLOW_ID]) &&
                         (log->joining.links || !is_spaced(columns));
    columns->has_tuple = (has_role[ROLE_SRC] && has_role[ROLE_DST]) ||
                         ((addresses >= 2 || sides >= 2) && ports >= 2 && !is_spaced(columns));
    return !columns->names.failed && (columns->has_id || columns->has_tuple ||
                                      (has_role[ROLE_WHERE] && strcmp(columns->delimiter, " ") != 0) ||
                                      (log->takes_partial && addresses && !is_spaced(columns)) ||
                                      (can_be_joined && (log->joining.links || !columns->is_zeek)));
}

static const struct heading *column_at(const struct columns *columns, size_t index)
{
    return index < columns->names.size / sizeof(struct heading)
               ? (const struct heading *)columns->names.data + index
               : NULL;
}

static const struct meaning *meaning_of(const struct columns *columns, size_t index)
{
    return column_at(columns, index) ? column_at(columns, index)->meaning : NULL;
}

void columns_gather(struct flowid_log *log, const struct lexing *lexing)
{
    struct cell_walk walk = {&log->columns, log->loose_text, 0, false};
    const struct heading *column;
    struct cell cell;

    for (size_t i = 0; next_cell(&walk, &cell) && (column = column_at(&log->columns, i)); i++) {
        struct lexing of_cell = *lexing;
        bool is_part = column->label.kind || column->label.side;
        /* Another cell counts for the tuple only if it holds a whole record, as a SIEM's raw event does. */
        bool may_have_tuple = is_part || (!log->columns.has_tuple && !log->columns.is_zeek);
        struct tokens *tokens = lexing->tokens;
        size_t addresses = tokens->address_count, ports = tokens->port_count, protos = tokens->proto_count;
        of_cell.on_detail = may_have_tuple && !is_part ? lexing->on_detail : NULL;
        if (may_have_tuple || lexing->sightings || column->label.timing ||
            (cell.value.size >= strlen("1/1/26") && cell.value.size < LONGEST_STAMP))
            lex(&of_cell, trimmed(cell.value), column);
        if (!may_have_tuple) {
            tokens->address_count = addresses;
            tokens->port_count = ports;
            tokens->proto_count = protos;
        }
    }
}

static bool offer_cell(struct flowid_log *log, const struct meaning *meaning, const struct cell *cell)
{
    struct flowid_span value = cell->value;
    struct buffer unquoted = {0};

    if (cell->is_quoted && memchr(value.data, '"', value.size)) {
        for (size_t i = 0; i < value.size; i += value.data[i] == '"' ? 2 : 1)
            buffer_append_byte(&unquoted, value.data[i]);
        value = buffer_span(&unquoted);
        log->values.failed |= unquoted.failed;
    }
    /* Zeek quotes nothing, but a spreadsheet that saved its log may have. */
    if (!log->columns.is_quoted && value.size >= 2 && value.data[0] == '"' &&
        value.data[value.size - 1] == '"')
        value = (struct flowid_span){value.data + 1, value.size - 2};
    /* A spreadsheet's mark that the cell is text. */
    if (log->columns.is_quoted && meaning->role <= ROLE_ID && starts_with(value, "'"))
        value = (struct flowid_span){value.data + 1, value.size - 1};
    bool has_value = fields_offer(log, meaning, value);
    buffer_release(&unquoted);
    return has_value;
}

/* New columns go after the header's last one, which a row of `count` cells must first be padded up to. */
static void add_slots(struct flowid_log *log, size_t end, size_t count)
{
    const struct columns *columns = &log->columns;
    const char *blank = columns->is_zeek || is_spaced(columns) ? "-" : "";
    struct slot slot = {{end, 0, true}, .delimiters_before = columns->count - count + 1, .instead = blank};

    if (!columns->has_id) {
        log->id_slot = slot;
        slot.delimiters_before = 1;
    }
    if (!columns->has_hash)
        log->hash_slot = slot;
}

/* A row that does not fit the header gains as many cells as the header does, or it could come to fit by
 * chance and be read by the wrong columns. A tab parts words without making a cell. */
static void add_named_slots(struct flowid_log *log, size_t end)
{
    const struct columns *columns = &log->columns;

    log->id_slot = log->hash_slot = (struct slot){.place = {end, 0, true}};
    add_slots(log, end, columns->count);
    log->id_slot.before = columns->has_id ? "\tcommunity_id=" : "community_id=";
    log->hash_slot.before = columns->has_hash ? "\tflow_hash=" : "flow_hash=";
}

/* An identifier's column that a short row does not reach. */
static void add_unreached_id_slot(struct flowid_log *log, size_t end, size_t count)
{
    for (size_t i = count; i < log->columns.count && !log->id_slot.place.exists; i++) {
        const struct meaning *meaning = meaning_of(&log->columns, i);
        if (!meaning || meaning->role != ROLE_ID)
            continue;
        log->id_slot = (struct slot){{end, 0, true}, .delimiters_before = i - count + 1, .instead = ""};
        if (!log->columns.has_hash)
            log->hash_slot.delimiters_before -= i - count + 1;
    }
}

/* Flow tools end a table with totals. */
static bool is_summary(struct flowid_log *log, struct flowid_span row)
{
    if (!log->columns.is_in_summary && !starts_with(row, "Summary"))
        return false;
    return log->columns.is_in_summary =
               !names_a_flow(log, row) && !log->tokens.address_count &&
               (row.size < strlen("1:") + FLOWID_DIGEST_SIZE || !log->columns.has_id);
}

void columns_read_row(struct flowid_log *log, struct flowid_span row)
{
    const struct columns *columns = &log->columns;
    struct cell_walk walk = {columns, row, 0, false};
    size_t count = 0, filled = 0, end = 0;
    struct cell cell;

    if (is_summary(log, row)) {
        log->record.kind = FLOWID_LOG_TEXT;
        return;
    }
    for (; next_cell(&walk, &cell); count++) {
        const struct meaning *meaning = meaning_of(columns, count);
        filled = trimmed(cell.value).size ? count + 1 : filled;
        end = count < columns->count ? cell.place.offset + cell.place.size : end;
        if (!meaning || offer_cell(log, meaning, &cell))
            continue;
        if (meaning->role == ROLE_ID || meaning->role == ROLE_HASH)
            *(meaning->role == ROLE_ID ? &log->id_slot : &log->hash_slot) =
                (struct slot){.place = cell.place};
    }
    /* Some writers leave off empty cells at the end, but a file cut mid-row must not lend us half a port. */
    bool may_be_cut = columns->is_zeek || is_spaced(columns) || log->size == row.size || filled == 1;
    log->loose_text = row;
    if (!filled) {
        log->record.kind = FLOWID_LOG_TEXT;
    } else if (filled > columns->count || (count < columns->count && may_be_cut)) {
        /* A header that is set with spaces seldom has a word for each of a row's. */
        if (is_spaced(columns) && !columns->is_zeek && log->size > row.size && names_a_flow(log, row)) {
            memset(log->fields, 0, sizeof log->fields);
            add_named_slots(log, cell.place.offset + cell.place.size);
            log->is_free_text = true;
            return;
        }
        log_fault(log, "%zu column%s, where the header has %zu", count, count == 1 ? "" : "s",
                  columns->count);
        log->loose_text.size = 0;
    } else {
        log->is_row = true;
        add_slots(log, end, min_size(count, columns->count));
        add_unreached_id_slot(log, end, count);
    }
}

void columns_label(struct flowid_log *log, size_t end, const char *id_label, const char *hash_label)
{
    log->record.kind = FLOWID_LOG_TEXT;
    add_slots(log, end, log->columns.count);
    log->id_slot.instead = id_label;
    log->hash_slot.instead = hash_label;
}

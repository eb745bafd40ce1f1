/* Describes the dialog to Wireshark, and reads its answers. */
#include "dialog.h"

#include "support/strings.h"

#include <stdio.h>

static const struct field fields[FIELD_COUNT] = {
    {"archive", "Archive folder", "A folder of captures, or one capture. flowid index makes it fast.",
     "Search", "string", NULL},
    {"browsed", "Or browse to it", "Pick any capture in the folder. The whole folder is searched.", "Search",
     "fileselect}{mustexist=true", NULL},
    {"query", "Query", "A Community ID, a flow hash, a tuple, an address, an expression, or a line of a log",
     "Search", "string}{required=true", NULL},
    {"index-dir", "Index folder", "If the indexes are not beside the captures", "More", "string", NULL},
    {"decode-as", "Tunnel port", "As in udp.port==10800,vxlan", "More", "string", NULL},
    {"dedupe", "No duplicates", "Take once a packet that several taps saw", "More", "boolflag", NULL},
    {"window", "Window", "Only packets this near to the time in the log line: 60, 5m", "Search", "string",
     NULL},
    {"after", "After", "2026-01-31T10:00:00Z, Unix seconds, or 3h ago", "Search", "string", NULL},
    {"before", "Before", "2026-01-31T11:00:00Z, Unix seconds, or 2h ago", "Search", "string", NULL},
    {"zone", "Time zone", "For times that name none: UTC, +02:00, Europe/Prague", "More", "string", NULL},
    {"year", "Year of the log line", "If it names none", "More", "string", NULL},
    {"date-order", "Order of day and month", "dmy or mdy, for a date such as 03/04", "More", "string", NULL},
    {"seed", "Community ID seed", "0 to 65535", "More", "string", NULL},
};

static const char **target_of(struct request *request, const char *name)
{
    for (size_t i = 0; i < FIELD_COUNT; i++)
        if (strcmp(name, fields[i].name) == 0)
            return &request->fields[i].value;
    return strcmp(name, "fifo") == 0                    ? &request->fifo
           : strcmp(name, "extcap-capture-filter") == 0 ? &request->capture_filter
                                                        : NULL;
}

/* Without the blanks that come with pasting. NULL if nothing is left. */
static const char *tidied(char *value)
{
    struct flowid_span bare = trimmed(span_of_text(value));

    value += bare.size ? (const char *)bare.data - value : 0;
    value[bare.size] = '\0';
    return *value ? value : NULL;
}

/* Wireshark adds options from one release to the next, so those that we do not know are passed over. */
void read_arguments(struct request *request, int argc, char **argv)
{
    static const char *const actions[] = {"extcap-interfaces", "extcap-dlts", "extcap-config",
                                          "capture",           "help",        "version"};
    const char **target = NULL;

    *request = (struct request){0};
    memcpy(request->fields, fields, sizeof fields);
    for (int at = 1; at < argc; at++) {
        char *name = argv[at] + strspn(argv[at], "-"), *equals = strchr(name, '=');
        if (name == argv[at] && target == &request->fields[ARCHIVE].value)
            buffer_append(&request->more_paths, &name, sizeof name);
        if (name == argv[at])
            continue;
        if (equals)
            *equals = '\0';
        for (size_t i = 0; i < COUNT_OF(actions); i++)
            request->action = strcmp(name, actions[i]) == 0 ? actions[i] : request->action;
        target = target_of(request, name);
        if (target == &request->fields[DEDUPE].value)
            *target = name;
        else if (target && (equals || at + 1 < argc))
            *target = tidied(equals ? equals + 1 : argv[++at]);
        if (target == &request->capture_filter && !request->action)
            request->action = "check";
    }
}

void describe_dialog(void)
{
    for (size_t i = 0; i < FIELD_COUNT; i++)
        printf("arg {number=%zu}{call=--%s}{display=%s}{type=%s}{tooltip=%s}{group=%s}\n", i, fields[i].name,
               fields[i].label, fields[i].type, fields[i].tooltip, fields[i].group);
}

void append_in_dialog_words(const char *text, struct buffer *lines)
{
    while (*text) {
        size_t size = starts_with(span_of_text(text), "--") ? strspn(text + 2, "abcdefghijklmnopqrstuvwxyz-")
                                                            : 0,
               i = 0;
        while (i < FIELD_COUNT &&
               !(size && spells((struct flowid_span){(const uint8_t *)text + 2, size}, fields[i].name)))
            i++;
        bool is_where = size && starts_with(span_of_text(text), "--where");
        if (i == FIELD_COUNT && !is_where) {
            buffer_append_byte(lines, (uint8_t)*text++);
            continue;
        }
        const char *label = fields[is_where ? QUERY : i].label;
        buffer_append_byte(lines, '"');
        buffer_append(lines, label, strlen(label));
        buffer_append_byte(lines, '"');
        text += 2 + size;
    }
    buffer_append_byte(lines, '\n');
}

/* Tells other capture formats and archives by their first bytes. */
#include "capture/foreign.h"

#include "support/strings.h"

#include <stdlib.h>

/* It has no magic. A record is  | fraction, seconds (8, little-endian) | type | flags | size (2) | ... */
static bool is_erf(struct flowid_span start)
{
    enum {
        HEADER_SIZE = 16,
        LAST_TYPE = 48,
        YEAR_1990 = 631152000,
        WEEK = 7 * 86400,
    };
    struct cursor rest = cursor_over(start);
    size_t records = 0;

    for (const uint8_t *header; (header = cursor_peek(&rest, HEADER_SIZE));) {
        uint32_t seconds = load_le32(header + 4), first = load_le32(start.data + 4);
        if (!(header[8] & 0x7f) || (header[8] & 0x7f) > LAST_TYPE || load_be16(header + 10) < HEADER_SIZE ||
            seconds < YEAR_1990 || seconds - first + WEEK > 2 * WEEK)
            return false;
        if (!cursor_skip(&rest, load_be16(header + 10)))
            return records > 0;
        records++;
    }
    return records > 0;
}

/* Nor has this. It opens with a buffer's size, and that buffer's first event is a system trace header. */
static bool is_etl(struct flowid_span start)
{
    enum {
        FIRST_EVENT = 72
    };
    return start.size >= FIRST_EVENT + 4 && load_le32(start.data) && load_le32(start.data) % 1024 == 0 &&
           (load_le16(start.data + FIRST_EVENT + 2) == 0xc001 ||
            load_le16(start.data + FIRST_EVENT + 2) == 0xc002);
}

static bool is_tar(struct flowid_span start)
{
    return start.size >= 262 && memcmp(start.data + 257, "ustar", 5) == 0;
}

#define EDITCAP "convert it with: editcap", " out.pcapng"

static const struct format {
    const char *magic;
    bool (*recognise)(struct flowid_span start);
    const char *suffix, *what, *before_name, *after_name;
} formats[] = {
    {"GMBU", NULL, NULL, "a Microsoft NetMon capture", EDITCAP},
    {"RTSS", NULL, NULL, "a Microsoft NetMon capture", EDITCAP},
    {"snoop", NULL, NULL, "a snoop capture", EDITCAP},
    {"TRSNIFF data", NULL, NULL, "a Sniffer capture", EDITCAP},
    {"XCP", NULL, NULL, "a NetXRay or Windows Sniffer capture", EDITCAP},
    {"\177ver", NULL, NULL, "an OmniPeek capture", EDITCAP},
    {"PK\3\4", NULL, NULL, "a zip archive", "unpack it with: unzip", ""},
    {"7z\xbc\xaf", NULL, NULL, "a 7-Zip archive", "unpack it with: 7z x", ""},
    {NULL, is_tar, NULL, "a tar archive", "unpack it with: tar -xf", ""},
    {NULL, is_etl, ".etl", "a Windows ETL trace",
     "on Windows, pktmon etl2pcap converts pktmon's, and netsh's takes: etl2pcapng", " out.pcapng"},
    {NULL, is_erf, ".erf", "an Endace ERF capture", EDITCAP},
};

static bool is_in_format(const struct format *format, const char *name, struct flowid_span start)
{
    if (format->magic)
        return start.size >= strlen(format->magic) &&
               memcmp(start.data, format->magic, strlen(format->magic)) == 0;
    return format->recognise(start) || (format->suffix && ends_with(name, format->suffix));
}

void describe_foreign_file(const char *name, struct flowid_span start, struct flowid_problem *problem)
{
    fail(problem, "%s: not a pcap or pcapng capture", name);
    for (const struct format *format = formats; format < formats + COUNT_OF(formats); format++) {
        char *word = is_in_format(format, name, start) ? shell_word(name) : NULL;
        if (!word)
            continue;
        fail(problem, "%s: not a pcap or pcapng capture, but %s; %s %s%s%s", name, format->what,
             format->before_name, name[0] == '-' ? "./" : "", word, format->after_name);
        free(word);
        return;
    }
}

/* Chooses an output's format, and keeps track of the interfaces that it has. */
#include "capture/encoder.h"

#include "capture/rewrite.h"
#include "id/siphash.h"

struct interface_kind {
    uint64_t key[2];
    size_t at, size; /* of its block */
    uint32_t link, snap_length;
    uint8_t resolution;
    int64_t time_offset;
};

static struct composer composer_to(const struct encoder *encoder, struct buffer *out)
{
    return (struct composer){out, encoder->common.is_big_endian};
}

void encoder_start(struct encoder *encoder, const struct flowid_input *input, struct encoder_options options)
{
    const struct probe *probe = &input->probe;
    struct file_head *common = &encoder->common;
    bool is_pcapng =
        probe->common.is_pcapng || probe->links_differ || options.needs_pcapng || options.is_for_wireshark;

    *encoder = (struct encoder){.common = probe->common, .notes = input->notes};
    table_init(&encoder->kinds, offsetof(struct interface_kind, at), sizeof(struct interface_kind));
    if (!common->interface_count)
        *common = (struct file_head){.link = FLOWID_LINK_ETHERNET,
                                     .snap_length = USUAL_SNAP_LENGTH,
                                     .is_pcapng = common->is_pcapng,
                                     .is_big_endian = common->is_big_endian};
    if (input->file_count == 1 && is_pcapng == common->is_pcapng && !options.is_for_wireshark) {
        encoder->method = is_pcapng ? COPY_PCAPNG : COPY_PCAP;
    } else if (is_pcapng) {
        encoder->method = MERGE_AS_PCAPNG;
        common->is_big_endian = options.is_for_wireshark ? HOST_IS_BIG_ENDIAN : common->is_big_endian;
        /* A later interface may have a longer one than any that the files start with. */
        common->snap_length =
            common->snap_length > USUAL_SNAP_LENGTH ? common->snap_length : USUAL_SNAP_LENGTH;
        rewrite_section(composer_to(encoder, &encoder->start), buffer_span(&probe->comments),
                        options.comments);
    } else {
        encoder->method = MERGE_AS_PCAP;
        put_pcap_header(composer_to(encoder, &encoder->start), standard_link(common->link),
                        common->snap_length, common->resolution);
    }
}

void encoder_end(struct encoder *encoder)
{
    buffer_release(&encoder->start);
    buffer_release(&encoder->by_serial);
    buffer_release(&encoder->kind_bytes);
    table_release(&encoder->kinds);
}

static bool copies(const struct encoder *encoder)
{
    return encoder->method == COPY_PCAPNG && encoder->section_count <= 1;
}

static struct interface_kind *kind_at(const struct encoder *encoder, uint32_t number)
{
    return table_at(&encoder->kinds, number);
}

static uint32_t kind_of(const struct encoder *encoder, const struct flowid_interface *interface)
{
    uint32_t number = 0;

    if (interface->serial < encoder->by_serial.size / sizeof number)
        memcpy(&number, encoder->by_serial.data + interface->serial * sizeof number, sizeof number);
    return number;
}

/* libpcap compares a later interface's LINKTYPE_ with the first one's DLT_, and for these the two differ. */
static bool must_be_joined(uint32_t link)
{
    return (link >= 100 && link <= 103) || link == 106;
}

static void add_interface(struct encoder *encoder, const struct flowid_record *record)
{
    static const uint8_t keys[2][16] = {{0}, {1}};
    struct flowid_interface shown = *record->interface;
    struct buffer *bytes = &encoder->kind_bytes;
    size_t at = bytes->size, place = shown.serial * sizeof(uint32_t);
    bool is_the_one = copies(encoder) && encoder->common.interface_count <= 1 && !encoder->kinds.count,
         is_new;

    shown.link = standard_link(shown.link);
    if (is_the_one) {
        copy_record_block(bytes, record);
        encoder->common.snap_length = shown.snap_length;
        encoder->before_interface = encoder->start.size + 1;
    } else {
        if (must_be_joined(shown.link))
            shown = (struct flowid_interface){.link = shown.link, .resolution = NANOSECONDS};
        /* A longer one is kept, as a shorter one would be untrue. */
        if (!encoder->common.snap_length ||
            (shown.snap_length ? shown.snap_length : USUAL_SNAP_LENGTH) <= encoder->common.snap_length ||
            encoder->common.snap_length >= UINT16_MAX)
            shown.snap_length = encoder->common.snap_length;
        rewrite_interface(composer_to(encoder, bytes), record, &shown);
    }
    if (bytes->failed ||
        (place >= encoder->by_serial.size &&
         !buffer_extend(&encoder->by_serial, place + sizeof(uint32_t) - encoder->by_serial.size))) {
        encoder->has_failed = true;
        return;
    }
    uint64_t key[2] = {shown.link, shown.snap_length};
    for (size_t i = 0; i < COUNT_OF(key) && !must_be_joined(shown.link); i++)
        key[i] = siphash13(keys[i], bytes->data + at, bytes->size - at);
    struct interface_kind *kind = table_add(&encoder->kinds, key, &is_new);
    encoder->has_failed |= !kind;
    if (kind && is_new)
        *kind = (struct interface_kind){
            {key[0], key[1]}, at, bytes->size - at, shown.link, shown.snap_length, shown.resolution,
            shown.time_offset};
    else
        bytes->size = at;
    if (kind)
        memcpy(encoder->by_serial.data + place, &(uint32_t){(uint32_t)(kind - kind_at(encoder, 0))},
               sizeof(uint32_t));
}

/* Its number in the capture, or the count of those that it has. */
static uint32_t number_in(const struct encoding *encoding, uint32_t kind)
{
    const uint32_t *kinds = (const uint32_t *)encoding->kinds.data;
    uint32_t count = (uint32_t)(encoding->kinds.size / sizeof *kinds);

    for (uint32_t number = count; number-- > 0;)
        if (kinds[number] == kind)
            return number;
    return count;
}

static void warn_of_difference(struct encoder *encoder, const struct interface_kind *first,
                               const struct interface_kind *other)
{
    bool links_differ = first->link != other->link;

    if (encoder->has_warned || (!links_differ && first->snap_length == other->snap_length))
        return;
    encoder->has_warned = true;
    note(&encoder->notes, FLOWID_NOTE_WARNING,
         "the packets have different %s (%u and %u): Wireshark reads the output, but tcpdump and other users "
         "of libpcap stop at the second",
         links_differ ? "link types" : "snap lengths", links_differ ? first->link : first->snap_length,
         links_differ ? other->link : other->snap_length);
}

static void catch_up(const struct encoder *encoder, struct encoding *encoding, struct buffer *out)
{
    size_t size = encoder->before_interface && !encoding->kinds.size ? encoder->before_interface - 1
                                                                     : encoder->start.size;

    if (encoding->start_size < size)
        buffer_append(out, encoder->start.data + encoding->start_size, size - encoding->start_size);
    encoding->start_size = size;
}

static uint32_t use_kind(struct encoder *encoder, struct encoding *encoding, uint32_t kind,
                         struct buffer *out)
{
    uint32_t number = number_in(encoding, kind);

    if (number < encoding->kinds.size / sizeof kind)
        return number;
    if (number)
        warn_of_difference(encoder, kind_at(encoder, *(const uint32_t *)encoding->kinds.data),
                           kind_at(encoder, kind));
    buffer_append(&encoding->kinds, &kind, sizeof kind);
    buffer_append(out, encoder->kind_bytes.data + kind_at(encoder, kind)->at, kind_at(encoder, kind)->size);
    catch_up(encoder, encoding, out);
    encoder->has_failed |= encoding->kinds.failed;
    return number;
}

/* Copies a block that starts with an interface's number. */
static void copy_renumbered(const struct flowid_record *record, uint32_t number, struct buffer *out)
{
    size_t at = out->size + BLOCK_HEADER_SIZE;

    copy_record_block(out, record);
    if (out->failed || block_type(record) == BLOCK_SIMPLE_PACKET)
        return;
    if (block_type(record) == BLOCK_OLD_PACKET)
        store16(out->data + at, (uint16_t)number, record->is_big_endian);
    else
        store32(out->data + at, number, record->is_big_endian);
}

/* Statistics stay if their interface is in the capture. In a first section, its number is its serial. */
static void copy_statistics(const struct encoder *encoder, const struct flowid_record *record,
                            const struct encoding *encoding, struct buffer *out)
{
    struct cursor body = block_body(record->block);
    uint32_t serial =
        body.left >= STATISTICS_FIXED_SIZE ? load32(body.at, record->is_big_endian) : UINT32_MAX;

    if (!encoding || serial >= encoder->by_serial.size / sizeof serial)
        return;
    uint32_t number = number_in(encoding, kind_of(encoder, &(struct flowid_interface){.serial = serial}));
    if (number < encoding->kinds.size / sizeof number)
        copy_renumbered(record, number, out);
}

void encode_metadata(struct encoder *encoder, const struct flowid_record *record, struct encoding *only,
                     struct buffer *out)
{
    encoder->section_count += record->kind == FLOWID_RECORD_SECTION;
    if (encoder->method == MERGE_AS_PCAP || encoder->has_failed)
        return;
    if (encoder->method != COPY_PCAP && record->kind == FLOWID_RECORD_INTERFACE)
        add_interface(encoder, record);
    else if (copies(encoder) && block_type(record) == BLOCK_STATISTICS)
        copy_statistics(encoder, record, only, out);
    else if (encoder->method == COPY_PCAP || copies(encoder))
        copy_record_block(&encoder->start, record);
    else
        rewrite_metadata(composer_to(encoder, &encoder->start), record);
    encoder->has_failed |= encoder->start.failed;
}

void encode_start(struct encoder *encoder, struct encoding *encoding, bool is_last, struct buffer *out)
{
    catch_up(encoder, encoding, out);
    if (!is_last || !encoder_makes_pcapng(encoder) || encoding->kinds.size)
        return;
    /* libpcap refuses a capture with no interface. Which were read depends on the indexes, unless it is a
     * copy. */
    if (encoder->method == COPY_PCAPNG && encoder->kinds.count) {
        use_kind(encoder, encoding, 0, out);
        return;
    }
    rewrite_interface(composer_to(encoder, out), NULL,
                      &(struct flowid_interface){.link = standard_link(encoder->common.link) & UINT16_MAX,
                                                 .snap_length = encoder->common.snap_length,
                                                 .resolution = MICROSECONDS});
    buffer_append(&encoding->kinds, &(uint32_t){UINT32_MAX}, sizeof(uint32_t));
}

void encode_frame(struct encoder *encoder, struct encoding *encoding, const struct flowid_record *record,
                  const char *comment, struct buffer *out)
{
    struct composer to = composer_to(encoder, out);

    encode_start(encoder, encoding, false, out);
    if (encoder->method == COPY_PCAP) {
        copy_record_block(out, record);
    } else if (encoder->method == MERGE_AS_PCAP) {
        put_pcap_record(to, &record->frame, encoder->common.resolution);
        if (record->is_big_endian != to.big_endian && !out->failed)
            turn_frame(record, out->data + out->size - record->frame.captured);
    } else if (!record->interface) {
        /* Wireshark numbers it as a frame, but it is no packet: a journal entry, say. */
        if (copies(encoder))
            copy_record_block(out, record);
    } else if (!encoder->has_failed && encoder->kinds.count) {
        const struct interface_kind *kind = kind_at(encoder, kind_of(encoder, record->interface));
        uint32_t number = use_kind(encoder, encoding, kind_of(encoder, record->interface), out);
        bool keeps_ticks = kind->resolution == record->interface->resolution &&
                           kind->time_offset == record->interface->time_offset;
        bool is_simple = block_type(record) == BLOCK_SIMPLE_PACKET;
        if (copies(encoder) && keeps_ticks &&
            !(is_simple && (number || kind->snap_length != record->interface->snap_length)))
            copy_renumbered(record, number, out);
        else
            rewrite_packet(to, record, number,
                           keeps_ticks ? ticks_of(record)
                                       : ticks_for(record->frame.time, kind->resolution, kind->time_offset),
                           comment);
    }
}

/* ucollect's uplink: a stream of  | length (4) | type | body |, plain or inside one zlib stream. No I/O. */
#ifndef FLOWID_UPLINK_H
#define FLOWID_UPLINK_H

#include <flowid/base.h>

enum {
    FLOWID_UPLINK_PORT = 5678,
    FLOWID_UPLINK_ZLIB_PORT = 5679,
    FLOWID_UPLINK_PREFIX_SIZE = 4,
    FLOWID_UPLINK_PLUGIN_HASH_SIZE = 16,
    FLOWID_UPLINK_MAX_MESSAGE = 16 << 20,
    /* A stream may inflate to the allowance plus this many times its own size. */
    FLOWID_UPLINK_INFLATION_ALLOWANCE = 32 << 20,
    FLOWID_UPLINK_INFLATION_RATIO = 256,
};

enum flowid_sender {
    FLOWID_SENDER_UNKNOWN,
    FLOWID_SENDER_CLIENT,
    FLOWID_SENDER_SERVER,
};

enum flowid_uplink_type {
    FLOWID_UPLINK_ACTIVATE = 'A',
    FLOWID_UPLINK_CHALLENGE = 'C',
    FLOWID_UPLINK_ERROR = 'E',
    FLOWID_UPLINK_LOGIN_FAILED = 'F',
    FLOWID_UPLINK_HELLO = 'H',
    FLOWID_UPLINK_LOGIN = 'L',
    FLOWID_UPLINK_PING = 'P',
    FLOWID_UPLINK_ROUTE = 'R',
    FLOWID_UPLINK_SESSION = 'S',
    FLOWID_UPLINK_PLUGINS = 'V',
    FLOWID_UPLINK_PONG = 'p',
};

/* ---- Messages. Spans point into the decoded bytes, which gives each field's offset. ---- */

struct flowid_uplink_message {
    uint8_t type;
    uint8_t letter;          /* login: the scheme; error: its kind */
    uint32_t number;         /* hello: the version, or 0; session: its ID; activate, plugins: how many */
    bool is_brief;           /* plugins: names and versions only, as before hello version 1 */
    struct flowid_span name; /* route, error: a plugin; login: the client */
    /* route: the plugin's message; login: the response; activate, plugins: the entries; else the rest */
    struct flowid_span payload;
};

struct flowid_uplink_plugin {
    struct flowid_span entry; /* all of it */
    struct flowid_span name, hash, library;
    uint16_t version;
    uint8_t activity; /* 'A' or 'I'; 0 in a brief list */
};

/* `bytes` has no length prefix. `type` is set even on error.
 * Errors: TOO_SHORT, TOO_LONG, MALFORMED, UNKNOWN_TYPE. */
FLOWID_API enum flowid_error flowid_uplink_decode(struct flowid_span bytes,
                                                  struct flowid_uplink_message *message);

/* Takes the next entry of an activate or plugins message off `entries`, which starts as its payload. */
FLOWID_API bool flowid_uplink_next_plugin(const struct flowid_uplink_message *message,
                                          struct flowid_span *entries, struct flowid_uplink_plugin *plugin);

/* Encoders return the size needed, and write nothing past `capacity`. */
FLOWID_API size_t flowid_uplink_encode(const struct flowid_uplink_message *message, uint8_t *bytes,
                                       size_t capacity);
FLOWID_API size_t flowid_uplink_encode_plugin(enum flowid_uplink_type type,
                                              const struct flowid_uplink_plugin *plugin, uint8_t *bytes,
                                              size_t capacity);

/* Who sends this type; unknown if both do. */
FLOWID_API enum flowid_sender flowid_uplink_sender(uint8_t type);

/* ---- Reading one direction of a stream. Plain and zlib are told apart by content. ---- */

enum flowid_uplink_event {
    FLOWID_UPLINK_WANTS_MORE,
    FLOWID_UPLINK_GOT_MESSAGE,
    /* After these, the reader looks for the start of the next message. */
    FLOWID_UPLINK_NO_START,  /* the stream does not begin with a message */
    FLOWID_UPLINK_ZLIB_LATE, /* it looks like the middle of a zlib stream */
    FLOWID_UPLINK_EMPTY,     /* a length of 0 */
    FLOWID_UPLINK_TOO_LARGE,
    /* After these, it reads no more. */
    FLOWID_UPLINK_ZLIB_BROKEN,
    FLOWID_UPLINK_INFLATES_TOO_FAR,
    FLOWID_UPLINK_NO_MEMORY,
};

struct flowid_uplink_item {
    struct flowid_span framed; /* prefix and message; holds until the next call on the reader */
    uint32_t length;           /* as the prefix has it */
    ptrdiff_t input_offset;    /* of `framed` in the bytes last fed; negative if it is not whole in them */
};

enum flowid_uplink_state {
    FLOWID_UPLINK_UNDECIDED, /* too few bytes to tell */
    FLOWID_UPLINK_IN_STEP,
    FLOWID_UPLINK_SEARCHING,
    FLOWID_UPLINK_STOPPED,
};

struct flowid_uplink_reader;

/* NULL if there is no memory. Memory follows the bytes that arrive, never the lengths that they claim. */
FLOWID_API struct flowid_uplink_reader *flowid_uplink_reader_new(size_t max_message);
FLOWID_API void flowid_uplink_reader_free(struct flowid_uplink_reader *reader);

/* `bytes` must stay as they are until flowid_uplink_reader_next() wants more. */
FLOWID_API void flowid_uplink_reader_feed(struct flowid_uplink_reader *reader, struct flowid_span bytes);
FLOWID_API enum flowid_uplink_event flowid_uplink_reader_next(struct flowid_uplink_reader *reader,
                                                              struct flowid_uplink_item *item);

/* Says that bytes were lost. A plain stream resumes at a later message; a zlib stream cannot. */
FLOWID_API void flowid_uplink_reader_lose(struct flowid_uplink_reader *reader);

FLOWID_API enum flowid_uplink_state flowid_uplink_reader_state(const struct flowid_uplink_reader *reader);
FLOWID_API bool flowid_uplink_reader_is_compressed(const struct flowid_uplink_reader *reader);

/* How many bytes of an unfinished message it holds. */
FLOWID_API size_t flowid_uplink_reader_pending(const struct flowid_uplink_reader *reader);

FLOWID_API const char *flowid_uplink_event_text(enum flowid_uplink_event event);

/* ---- Writing one direction ---- */

struct flowid_uplink_writer;

/* NULL if there is no memory. */
FLOWID_API struct flowid_uplink_writer *flowid_uplink_writer_new(bool compressed);
FLOWID_API void flowid_uplink_writer_free(struct flowid_uplink_writer *writer);

/* Gives the bytes to send, which hold until the next call. Errors: LIMIT, MEMORY. */
FLOWID_API enum flowid_error flowid_uplink_writer_frame(struct flowid_uplink_writer *writer,
                                                        const struct flowid_uplink_message *message,
                                                        struct flowid_span *bytes);

#endif

/* Finds the packets that a query takes, in captures of any number and size, and gives them in time order.
 *
 * The caller pulls, so it can walk two searches at once or stop at any time. Only flowid_search_cancel() may
 * be called from another thread, and the callbacks run in the caller's. The result is the same with any
 * number of threads, and with or without indexes. */
#ifndef FLOWID_SEARCH_H
#define FLOWID_SEARCH_H

#include <flowid/capture.h>
#include <flowid/query.h>

struct flowid_search_progress {
    uint64_t frames;
    uint64_t position, size; /* in the files' own bytes; the size of a stream is 0 */
    int64_t time;            /* how far the captures' clock has come, or on an interface the real one */
};

/* The strings and the ports must outlive the search. */
struct flowid_search_options {
    const char *const *paths; /* files, folders, or "-" for standard input */
    size_t path_count;
    const char *interface;            /* instead of paths */
    const char *filter;               /* BPF, or NULL */
    const struct flowid_ports *ports; /* or NULL */
    const char *index_folder;         /* where to look before beside the captures, or NULL */
    bool ignores_indexes;
    bool omits_bytes; /* for listing packets: no blocks are given, and a record need not have its bytes */
    size_t threads;   /* with the caller's own, so 0 and 1 start none */
    struct flowid_notes notes;
    /* Optional; it gets the context of `notes`. Called several times a second, and before a stream is waited
     * for, which makes it the place to flush an output. */
    void (*on_progress)(void *context, const struct flowid_search_progress *progress);
    /* Opening asks the captures which reading of a partial line is right, and cannot be cancelled. After this
     * many nanoseconds it takes the most specific. 0 sets no limit. */
    int64_t patience;
    bool dedupes; /* gives once a packet that several taps saw within a second */
};

struct flowid_search;

/* The query must be sealed, and outlive the search. NULL on failure. */
FLOWID_API struct flowid_search *flowid_search_open(const struct flowid_query *query,
                                                    const struct flowid_search_options *options,
                                                    struct flowid_problem *problem);
FLOWID_API void flowid_search_close(struct flowid_search *search);

/* For flowid_output_open(), flowid_input_status() and flowid_input_stop(). Do not read or close it. */
FLOWID_API struct flowid_input *flowid_search_input(struct flowid_search *search);

/* The library alone makes these, so later releases may add to them. */
struct flowid_match {
    struct flowid_record record;
    const struct flowid_packet *packet; /* a fragment has the layers of its datagram */
    struct flowid_vlans vlans;
    bool is_block; /* no match, but something that an output needs, such as an interface */
};

enum flowid_search_step {
    FLOWID_SEARCH_MATCH,
    FLOWID_SEARCH_END,        /* every packet was searched */
    FLOWID_SEARCH_INCOMPLETE, /* it has ended, and a note has said what could not be read */
    FLOWID_SEARCH_CANCELLED,
    FLOWID_SEARCH_FAILED, /* for want of memory or descriptors; what it gave should not be kept */
};

/* The match holds until the next call. */
FLOWID_API enum flowid_search_step flowid_search_next(struct flowid_search *search,
                                                      const struct flowid_match **match);

enum {
    FLOWID_MAX_MATCHES = 128
};

struct flowid_matches {
    const struct flowid_match *const *list;
    size_t count; /* from 1 to FLOWID_MAX_MATCHES */
};

/* The same for all that are ready, which suits the library's batch calls. */
FLOWID_API enum flowid_search_step flowid_search_next_many(struct flowid_search *search,
                                                           struct flowid_matches *matches);

/* The tags of the selectors that took a match, ascending. They hold until the next call of this. */
FLOWID_API size_t flowid_search_tags(struct flowid_search *search, const struct flowid_match *match,
                                     const uint64_t **tags);

/* Safe in another thread, and in a signal handler. */
FLOWID_API void flowid_search_cancel(struct flowid_search *search);

/* Later releases may add to this too. */
struct flowid_search_stats {
    uint64_t frames, matches;
    /* Packets that a selector took, but for the window, the times, or an expression that narrows it. */
    uint64_t outside_window, outside_times, outside_narrowing;
    uint64_t without_id[FLOWID_STOP_COUNT], without_inner_id[FLOWID_STOP_COUNT];
    uint64_t undecoded;                    /* frames with a header that may have IP behind it */
    struct flowid_obstacle unsupported[4]; /* some of those headers */
    uint64_t duplicates;                   /* that were left out */
};

/* Holds until the next call on the search. */
FLOWID_API const struct flowid_search_stats *flowid_search_stats(struct flowid_search *search);

/* After the end: gives notes on where the matches were, on what matched nothing, and on why that may be. If
 * nothing did, it may search for up to two seconds more to find out. */
FLOWID_API void flowid_search_explain(struct flowid_search *search);

/* A display filter with which Wireshark and the plugin take the same frames, where the plugin has this
 * encoding and the query's seed. The captures, if there are any, only decide among the readings of a partial
 * line. NULL on failure. */
FLOWID_API char *flowid_search_filter(const struct flowid_query *query,
                                      const struct flowid_search_options *options,
                                      enum flowid_encoding encoding, struct flowid_problem *problem);
FLOWID_API void flowid_search_filter_free(char *filter);

#endif

/* The sockets under `buckets client` and `buckets server`. */
#ifndef FLOWID_CLI_NETWORK_H
#define FLOWID_CLI_NETWORK_H

#include "options/options.h"

#include <flowid/buckets.h>

#include "os/sockets.h"

#include <event2/event.h>
#include <openssl/ssl.h>

#define NETWORK_HELP                                                                                         \
    "An ADDRESS is HOST, HOST:PORT or [IPV6]:PORT. Any but loopback needs TLS, with certificates checked "   \
    "both\n"                                                                                                 \
    "ways. With SSLKEYLOGFILE set, session keys are appended to that file, for Wireshark.\n"

/* ---- endpoint.c ---- */

extern struct network_settings {
    enum flowid_dialect dialect;
    bool uses_zlib;
    int64_t ping_interval;
    const char *certificate, *key, *authority;
} network_settings;

extern const struct cli_option network_options[];

struct endpoint {
    char host[1025], port[sizeof "65535"];
};

/* Dies if it is malformed. Turns zlib on for the port that has it by custom. */
struct endpoint parse_endpoint(const char *text);

/* NULL if it does not resolve now. Dies if it is not loopback and there is no TLS. */
struct addrinfo *resolve_endpoint(const struct endpoint *endpoint, struct flowid_problem *problem);

enum {
    ADDRESS_TEXT_SIZE = 80
};

char *format_socket_address(const struct sockaddr *address, socklen_t size, char text[ADDRESS_TEXT_SIZE]);

/* ---- tls.c ---- */

/* NULL if no TLS was asked for. Dies if the files cannot be used. */
SSL_CTX *tls_context(bool is_server);

/* A client's session, which accepts only a certificate for `name`. */
SSL *tls_client_session(SSL_CTX *context, const char *name);

/* ---- loop.c ---- */

static inline struct timeval timeval_of(int64_t duration)
{
    return (struct timeval){(long)(duration / FLOWID_SECOND), (int)(duration % FLOWID_SECOND / 1000)};
}

static inline const char *socket_error_text(void)
{
    return evutil_socket_error_to_string(EVUTIL_SOCKET_ERROR());
}

/* A loop that SIGINT and SIGTERM end, and that calls `tick` every `period`. */
struct event_base *loop_new(void (*tick)(void), int64_t period);
void loop_free(struct event_base *base);

/* ---- link.c: one connection's uplink ---- */

struct link;

struct link_handlers {
    /* Once connected and, under TLS, once the peer has been verified. Nothing is sent or received before. */
    void (*on_ready)(void *owner);
    bool (*on_message)(void *owner, struct flowid_span message, struct flowid_problem *problem);
    /* The owner must free the link. */
    void (*on_end)(void *owner, const char *reason);
};

/* Both take `session`, which may be NULL, over. They call no handler before they return. */
struct link *link_accept(struct event_base *base, evutil_socket_t fd, SSL *session, size_t max_message,
                         const struct link_handlers *handlers, void *owner);
struct link *link_connect(struct event_base *base, const struct addrinfo *address, SSL *session,
                          const struct link_handlers *handlers, void *owner);

/* A failure ends the link later, from the loop. */
void link_send(struct link *link, const struct flowid_uplink_message *message);
void link_end(struct link *link, const char *reason); /* later, too */
void link_free(struct link *link);

#endif

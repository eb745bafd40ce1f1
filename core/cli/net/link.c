/* One connection's uplink, over libevent and perhaps TLS. */
#include "net/network.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/bufferevent_ssl.h>
#include <openssl/err.h>

/* What an unknown peer may hold a place for. */
#define HANDSHAKE_TIME (5 * FLOWID_SECOND)

enum {
    READ_SIZE = 16 << 10,
    UNSENT_ALLOWANCE = 1 << 20, /* beyond the longest message that the link takes */
};

struct link {
    struct bufferevent *socket;
    struct event
        *timer; /* the deadline for getting ready, and the way to end a link from outside its callbacks */
    struct flowid_uplink_reader *reader;
    struct flowid_uplink_writer *writer;
    size_t max_unsent;
    const struct link_handlers *handlers;
    void *owner;
    bool is_ready;
    struct flowid_problem failure;
};

void link_end(struct link *link, const char *reason)
{
    if (link->failure.text[0])
        return;
    snprintf(link->failure.text, sizeof link->failure.text, "%s", reason);
    bufferevent_disable(link->socket, EV_READ);
    event_active(link->timer, EV_TIMEOUT, 0);
}

static void on_timer(evutil_socket_t fd, short what, void *context)
{
    struct link *link = context;
    struct flowid_problem reason = link->failure;

    (void)fd;
    (void)what;
    link->handlers->on_end(link->owner,
                           reason.text[0] ? reason.text : "too slow: no connection or TLS handshake in time");
}

static void deliver(struct link *link, struct flowid_span bytes)
{
    struct flowid_uplink_item item;
    struct flowid_problem problem;
    enum flowid_uplink_event event;

    flowid_uplink_reader_feed(link->reader, bytes);
    while (!link->failure.text[0] && (event = flowid_uplink_reader_next(link->reader, &item))) {
        if (event != FLOWID_UPLINK_GOT_MESSAGE) {
            link_end(link, flowid_uplink_event_text(event));
            return;
        }
        struct flowid_span message = {item.framed.data + FLOWID_UPLINK_PREFIX_SIZE, item.length};
        if (!link->handlers->on_message(link->owner, message, &problem))
            link_end(link, problem.text);
    }
}

static void on_readable(struct bufferevent *socket, void *context)
{
    struct link *link = context;
    uint8_t bytes[READ_SIZE];

    for (size_t size;
         link->is_ready && !link->failure.text[0] && (size = bufferevent_read(socket, bytes, sizeof bytes));)
        deliver(link, (struct flowid_span){bytes, size});
}

static void end_for_error(struct link *link, int system_error)
{
    SSL *session = bufferevent_openssl_get_ssl(link->socket);
    long verdict = session ? SSL_get_verify_result(session) : X509_V_OK;
    const char *detail = verdict != X509_V_OK ? X509_verify_cert_error_string(verdict) : NULL;
    struct flowid_problem reason;

    for (unsigned long error; session && !detail && (error = bufferevent_get_openssl_error(link->socket));)
        if (ERR_GET_LIB(error) == ERR_LIB_SSL)
            detail = ERR_reason_error_string(error);
    if (detail)
        snprintf(reason.text, sizeof reason.text, "TLS: %s%s",
                 verdict != X509_V_OK ? "bad certificate: " : "", detail);
    link_end(link, detail         ? reason.text
                   : system_error ? evutil_socket_error_to_string(system_error)
                                  : "the connection was closed");
}

static void on_event(struct bufferevent *socket, short what, void *context)
{
    struct link *link = context;
    int system_error = EVUTIL_SOCKET_ERROR();

    if (!(what & BEV_EVENT_CONNECTED)) {
        end_for_error(link, what & BEV_EVENT_ERROR ? system_error : 0);
    } else if (!link->is_ready && !link->failure.text[0]) {
        setsockopt((os_socket)bufferevent_getfd(socket), IPPROTO_TCP, TCP_NODELAY, (const void *)&(int){1},
                   sizeof(int));
        event_del(link->timer);
        link->is_ready = true;
        link->handlers->on_ready(link->owner);
        on_readable(socket, link);
    }
}

static struct link *make_link(struct event_base *base, struct bufferevent *socket, size_t max_message,
                              const struct link_handlers *handlers, void *owner)
{
    struct link *link = allocated(malloc(sizeof *link));
    struct timeval patience = timeval_of(network_settings.ping_interval);

    *link = (struct link){.socket = allocated(socket),
                          .timer = allocated(evtimer_new(base, on_timer, link)),
                          .reader = allocated(flowid_uplink_reader_new(max_message)),
                          .writer = allocated(flowid_uplink_writer_new(network_settings.uses_zlib)),
                          .max_unsent = max_message + UNSENT_ALLOWANCE,
                          .handlers = handlers,
                          .owner = owner};
    evtimer_add(link->timer, &patience);
    bufferevent_setcb(socket, on_readable, NULL, on_event, link);
    return link;
}

static struct bufferevent *make_socket(struct event_base *base, evutil_socket_t fd, SSL *session,
                                       enum bufferevent_ssl_state state)
{
    const int options = BEV_OPT_CLOSE_ON_FREE | BEV_OPT_DEFER_CALLBACKS;
    return session ? bufferevent_openssl_socket_new(base, fd, session, state, options)
                   : bufferevent_socket_new(base, fd, options);
}

struct link *link_accept(struct event_base *base, evutil_socket_t fd, SSL *session, size_t max_message,
                         const struct link_handlers *handlers, void *owner)
{
    struct link *link = make_link(base, make_socket(base, fd, session, BUFFEREVENT_SSL_ACCEPTING),
                                  max_message, handlers, owner);

    struct timeval patience = timeval_of(HANDSHAKE_TIME);

    if (network_settings.ping_interval > HANDSHAKE_TIME)
        evtimer_add(link->timer, &patience);
    bufferevent_enable(link->socket, EV_READ | EV_WRITE);
    if (!session)
        bufferevent_trigger_event(link->socket, BEV_EVENT_CONNECTED, BEV_TRIG_DEFER_CALLBACKS);
    return link;
}

struct link *link_connect(struct event_base *base, const struct addrinfo *address, SSL *session,
                          const struct link_handlers *handlers, void *owner)
{
    struct link *link = make_link(base, make_socket(base, -1, session, BUFFEREVENT_SSL_CONNECTING),
                                  FLOWID_UPLINK_MAX_MESSAGE, handlers, owner);

    if (bufferevent_socket_connect(link->socket, address->ai_addr, (int)address->ai_addrlen) != 0)
        link_end(link, socket_error_text());
    else
        bufferevent_enable(link->socket, EV_READ | EV_WRITE);
    return link;
}

void link_send(struct link *link, const struct flowid_uplink_message *message)
{
    struct flowid_span bytes;

    if (link->failure.text[0])
        return;
    enum flowid_error error = flowid_uplink_writer_frame(link->writer, message, &bytes);
    if (!error && evbuffer_get_length(bufferevent_get_output(link->socket)) > link->max_unsent)
        link_end(link, "too slow: it does not read what is sent to it");
    else if (error || bufferevent_write(link->socket, bytes.data, bytes.size) != 0)
        link_end(link, flowid_error_text(error ? error : FLOWID_ERROR_MEMORY));
}

void link_free(struct link *link)
{
    if (!link)
        return;
    bufferevent_free(link->socket);
    event_free(link->timer);
    flowid_uplink_reader_free(link->reader);
    flowid_uplink_writer_free(link->writer);
    free(link);
}

/* The event loop, with its tick and its signals. */
#include "net/network.h"

#include <signal.h>

static struct event *events[3];
static void (*on_tick)(void);

static void end_loop(evutil_socket_t signal_number, short what, void *base)
{
    (void)signal_number;
    (void)what;
    event_base_loopbreak(base);
}

static void call_tick(evutil_socket_t fd, short what, void *context)
{
    (void)fd;
    (void)what;
    (void)context;
    on_tick();
}

struct event_base *loop_new(void (*tick)(void), int64_t period)
{
    struct event_base *base = allocated(event_base_new());

    on_tick = tick;
    events[0] = allocated(event_new(base, -1, EV_PERSIST, call_tick, NULL));
    events[1] = allocated(evsignal_new(base, SIGINT, end_loop, base));
    events[2] = allocated(evsignal_new(base, SIGTERM, end_loop, base));
    struct timeval interval = timeval_of(period);
    for (size_t i = 0; i < COUNT_OF(events); i++)
        if (event_add(events[i], i ? NULL : &interval) != 0)
            die("cannot set up the event loop");
    return base;
}

void loop_free(struct event_base *base)
{
    for (size_t i = 0; i < COUNT_OF(events); i++)
        event_free(events[i]);
    /* A link that was freed lives on until its deferred callbacks have had their turn. */
    event_base_loop(base, EVLOOP_NONBLOCK);
    event_base_free(base);
}

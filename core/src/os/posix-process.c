/* The process, its memory and its threads, as every Unix has them. */
#include "os/posix.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

/* NOLINTNEXTLINE(readability-non-const-parameter): Windows replaces them */
void os_start_program(int *argc, char ***argv)
{
    (void)argc;
    (void)argv;
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
}

static void (*interrupt_handler)(void);

static _Atomic int64_t first_interrupt;

static void on_signal(int number)
{
    int64_t now = os_steady_now(), first = 0;

    /* A lost terminal can send it twice, through the shell and by itself. */
    if (!atomic_compare_exchange_strong(&first_interrupt, &first, now) && now - first > OS_GRACE &&
        number != SIGHUP) {
        signal(number, SIG_DFL);
        raise(number);
    }
    interrupt_handler();
}

void os_on_interrupt(void (*handler)(void))
{
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART}, before;

    interrupt_handler = handler;
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    /* Under nohup it stays ignored. */
    if (sigaction(SIGHUP, NULL, &before) == 0 && before.sa_handler != SIG_IGN)
        sigaction(SIGHUP, &action, NULL);
}

unsigned long os_process_id(void)
{
    return (unsigned long)getpid();
}

size_t os_open_file_limit(void)
{
    struct rlimit files;
    return getrlimit(RLIMIT_NOFILE, &files) == 0 && files.rlim_cur < SIZE_MAX ? (size_t)files.rlim_cur
                                                                              : SIZE_MAX;
}

void os_raise_open_file_limit(void)
{
    struct rlimit files;

    if (getrlimit(RLIMIT_NOFILE, &files) != 0)
        return;
    /* macOS calls its hard limit infinite, and refuses that as the soft one. */
    rlim_t wanted = files.rlim_max == RLIM_INFINITY ? 1 << 20 : files.rlim_max;
    while (wanted > files.rlim_cur && setrlimit(RLIMIT_NOFILE, &(struct rlimit){wanted, files.rlim_max}) != 0)
        wanted /= 2;
}

static int64_t read_clock(clockid_t clock)
{
    struct timespec now;

    clock_gettime(clock, &now);
    return now.tv_sec * FLOWID_SECOND + now.tv_nsec;
}

int64_t os_steady_now(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

int64_t os_time_of_day(void)
{
    return read_clock(CLOCK_REALTIME);
}

void os_sleep(int milliseconds)
{
    struct timespec left = {milliseconds / 1000, (long)(milliseconds % 1000 * FLOWID_MILLISECOND)};

    while (nanosleep(&left, &left) != 0 && errno == EINTR)
        continue;
}

/* Read at random, a table misses the TLB as dearly as the cache. */
void *os_allocate_table(size_t size)
{
    enum {
        CACHE_LINE = 64,
        HUGE_PAGE_SIZE = 2 << 20,
    };
    void *memory;

    if (posix_memalign(&memory, size >= HUGE_PAGE_SIZE ? HUGE_PAGE_SIZE : CACHE_LINE, size) != 0)
        return NULL;
    if (size >= HUGE_PAGE_SIZE)
        prefer_huge_pages(memory, size);
    return memory;
}

void os_free_table(void *memory)
{
    free(memory);
}

struct os_thread {
    pthread_t handle;
    void (*run)(void *argument);
    void *argument;
};

static void *run_thread(void *argument)
{
    const struct os_thread *thread = argument;

    thread->run(thread->argument);
    return NULL;
}

struct os_thread *os_thread_start(void (*run)(void *argument), void *argument)
{
    enum {
        STACK_SIZE = 1 << 20 /* musl's default is 128 KiB, and glibc's counts against a memory limit */
    };
    struct os_thread *thread = malloc(sizeof *thread);
    pthread_attr_t attributes;

    if (!thread || pthread_attr_init(&attributes) != 0) {
        free(thread);
        return NULL;
    }
    *thread = (struct os_thread){.run = run, .argument = argument};
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    if (pthread_create(&thread->handle, &attributes, run_thread, thread) != 0) {
        free(thread);
        thread = NULL;
    }
    pthread_attr_destroy(&attributes);
    return thread;
}

void os_thread_join(struct os_thread *thread)
{
    pthread_join(thread->handle, NULL);
    free(thread);
}

void os_lock_stream(FILE *stream)
{
    flockfile(stream);
}

void os_unlock_stream(FILE *stream)
{
    funlockfile(stream);
}

struct os_monitor {
    pthread_mutex_t lock;
    pthread_cond_t condition;
};

struct os_monitor *os_monitor_new(void)
{
    struct os_monitor *monitor = malloc(sizeof *monitor);

    if (monitor && pthread_mutex_init(&monitor->lock, NULL) == 0 &&
        pthread_cond_init(&monitor->condition, NULL) == 0)
        return monitor;
    free(monitor);
    return NULL;
}

void os_monitor_free(struct os_monitor *monitor)
{
    pthread_cond_destroy(&monitor->condition);
    pthread_mutex_destroy(&monitor->lock);
    free(monitor);
}

void os_enter(struct os_monitor *monitor)
{
    pthread_mutex_lock(&monitor->lock);
}

void os_leave(struct os_monitor *monitor)
{
    pthread_mutex_unlock(&monitor->lock);
}

void os_wait(struct os_monitor *monitor)
{
    pthread_cond_wait(
        &monitor->condition,
        &monitor->lock); /* NOLINT(cert-con36-c,cert-con54-cpp,bugprone-spuriously-wake-up-functions):
                            callers loop */
}

void os_wake_all(struct os_monitor *monitor)
{
    pthread_cond_broadcast(&monitor->condition);
}

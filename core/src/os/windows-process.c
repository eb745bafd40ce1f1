/* The process, its memory and its threads, on Windows. */
#include "os/win32.h"

#include <bcrypt.h>
#include <malloc.h>
#include <process.h>
#include <stdlib.h>

unsigned long os_process_id(void)
{
    return GetCurrentProcessId();
}

/* The C runtime has 8,192 descriptors, and older ones 2,048. */
size_t os_open_file_limit(void)
{
    return 2048;
}

void os_raise_open_file_limit(void)
{
}

int64_t os_steady_now(void)
{
    LARGE_INTEGER ticks, rate;

    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&rate);
    return ticks.QuadPart / rate.QuadPart * FLOWID_SECOND +
           ticks.QuadPart % rate.QuadPart * FLOWID_SECOND / rate.QuadPart;
}

int64_t os_time_of_day(void)
{
    FILETIME now;

    GetSystemTimeAsFileTime(&now);
    return time_of_filetime(now);
}

void os_sleep(int milliseconds)
{
    Sleep((DWORD)milliseconds);
}

bool os_random(void *bytes, size_t size)
{
    return BCryptGenRandom(NULL, bytes, (ULONG)size, BCRYPT_USE_SYSTEM_PREFERRED_RNG) >= 0;
}

size_t os_core_count(void)
{
    DWORD_PTR ours, all;
    return GetProcessAffinityMask(GetCurrentProcess(), &ours, &all) && ours
               ? (size_t)__builtin_popcountll(ours)
               : 1;
}

void *os_allocate_table(size_t size)
{
    return _aligned_malloc(size, 64);
}

void os_free_table(void *memory)
{
    _aligned_free(memory);
}

struct os_thread {
    HANDLE handle;
    void (*run)(void *argument);
    void *argument;
};

static unsigned __stdcall run_thread(void *argument)
{
    const struct os_thread *thread = argument;

    thread->run(thread->argument);
    return 0;
}

struct os_thread *os_thread_start(void (*run)(void *argument), void *argument)
{
    struct os_thread *thread = malloc(sizeof *thread);

    if (!thread)
        return NULL;
    *thread = (struct os_thread){NULL, run, argument};
    thread->handle = (HANDLE)_beginthreadex(NULL, 0, run_thread, thread, 0, NULL);
    if (thread->handle)
        return thread;
    free(thread);
    return NULL;
}

void os_thread_join(struct os_thread *thread)
{
    WaitForSingleObject(thread->handle, INFINITE);
    CloseHandle(thread->handle);
    free(thread);
}

void os_lock_stream(FILE *stream)
{
    _lock_file(stream);
}

void os_unlock_stream(FILE *stream)
{
    _unlock_file(stream);
}

struct os_monitor {
    SRWLOCK lock;
    CONDITION_VARIABLE condition;
};

/* Both start as all zero. */
struct os_monitor *os_monitor_new(void)
{
    return calloc(1, sizeof(struct os_monitor));
}

void os_monitor_free(struct os_monitor *monitor)
{
    free(monitor);
}

void os_enter(struct os_monitor *monitor)
{
    AcquireSRWLockExclusive(&monitor->lock);
}

void os_leave(struct os_monitor *monitor)
{
    ReleaseSRWLockExclusive(&monitor->lock);
}

void os_wait(struct os_monitor *monitor)
{
    SleepConditionVariableSRW(&monitor->condition, &monitor->lock, INFINITE, 0);
}

void os_wake_all(struct os_monitor *monitor)
{
    WakeAllConditionVariable(&monitor->condition);
}

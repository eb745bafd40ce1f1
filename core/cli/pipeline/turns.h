/* Lets threads through one at a time, in the order of their numbers. */
#ifndef FLOWID_CLI_TURNS_H
#define FLOWID_CLI_TURNS_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>

struct turns {
    _Alignas(64) _Atomic uint64_t current;
    atomic_uint sleepers;
    pthread_mutex_t lock;
    pthread_cond_t has_changed;
};

#define TURNS_INIT                                                                                           \
    {                                                                                                        \
        0, 0, PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER                                            \
    }

void await_turn(struct turns *turns, uint64_t number);
void end_turn(struct turns *turns);

#endif

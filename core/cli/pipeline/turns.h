/* Lets threads through one at a time, in the order of their numbers. */
#ifndef FLOWID_CLI_TURNS_H
#define FLOWID_CLI_TURNS_H

#include <stdatomic.h>
#include <stdint.h>

struct turns {
    _Alignas(64) _Atomic uint64_t current;
    atomic_uint sleepers;
    struct os_monitor *monitor;
};

void turns_init(struct turns *turns);
void turns_release(struct turns *turns);
void await_turn(struct turns *turns, uint64_t number);
void end_turn(struct turns *turns);

#endif

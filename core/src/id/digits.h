/* Numbers as text. printf would take most of the time of a listing, and much of the plugin's. */
#ifndef FLOWID_ID_DIGITS_H
#define FLOWID_ID_DIGITS_H

#include "support/bytes.h"

/* Returns the end, where it puts a NUL. */
static inline char *put_decimal(char *at, uint64_t number)
{
    char *end = at + 1;

    for (uint64_t bound = 10; number >= bound && end < at + 20; bound *= 10)
        end++;
    *end = '\0';
    for (char *digit = end; digit > at; number /= 10)
        *--digit = (char)('0' + number % 10);
    return end;
}

#endif

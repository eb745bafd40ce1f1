/* What the unit tests share. */
#ifndef FLOWID_TESTS_SUPPORT_H
#define FLOWID_TESTS_SUPPORT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include <flowid/capture.h>

#include "support/buffer.h"

#include <glob.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>

#define TEST(name) static void name(void **state __attribute__((unused)))
#define RUN_TESTS(...)                                                                                       \
    int main(void)                                                                                           \
    {                                                                                                        \
        const struct CMUnitTest tests[] = {__VA_ARGS__};                                                     \
        return cmocka_run_group_tests(tests, NULL, NULL);                                                    \
    }
#define CASE cmocka_unit_test

/* A path in the corpus, which holds until the next call. Skips the test if there is no corpus. */
const char *corpus_path(const char *name);
json_t *corpus_json(const char *name);

/* Our samples, and the corpus's flow captures if it is there. */
glob_t all_captures(void);

/* Calls `visit` for each packet of a capture. */
void for_each_frame(const char *path, void (*visit)(const struct flowid_record *record, void *context),
                    void *context);

/* The same sequence on every run. */
uint32_t random32(void);
struct flowid_tuple random_tuple(void);

/* "tcp 192.0.2.1 192.0.2.2 1 2" */
struct flowid_tuple tuple_of(const char *text);

/* Blanks are ignored. The bytes are in a block of just their size, until the eighth call after. */
struct flowid_span from_hex(const char *hex);

/* A copy in a block of just that size, so that ASan sees any read past it. Free it. */
uint8_t *exact_copy(const uint8_t *bytes, size_t size);

static inline json_int_t number_at(const json_t *object, const char *name)
{
    return json_integer_value(json_object_get(object, name));
}

static inline const char *text_at(const json_t *object, const char *name)
{
    const char *text = json_string_value(json_object_get(object, name));
    return text ? text : "";
}

#endif

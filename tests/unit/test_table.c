/* Tests the hash table. */
#include "support.h"

#include "support/table.h"

/* How far, on average, records lie from their own slots: the work that a look-up does. */
static double mean_displacement(const struct table *table)
{
    size_t mask = 2 * table->capacity - 1, total = 0;

    for (size_t at = 0; at <= mask; at++)
        total += table->slots[at].number ? (at - table->slots[at].hash) & mask : 0;
    return (double)total / (double)table->count;
}

TEST(keys_made_to_collide_in_one_table_spread_in_another)
{
    struct table known, other;

    table_init(&known, sizeof(uint64_t), sizeof(uint64_t));
    table_init(&other, sizeof(uint64_t), sizeof(uint64_t));
    for (uint64_t key = 0; known.count < 1000; key++)
        if (hash_key(&known.secret, &key, sizeof key) % 2048 == 0)
            assert_true(table_add(&known, &key, NULL) && table_add(&other, &key, NULL));
    assert_true(mean_displacement(&known) > 400);
    assert_true(mean_displacement(&other) < 3);
    table_release(&known);
    table_release(&other);
}

TEST(patterns_that_defeat_simple_hashes_spread)
{
    for (int pattern = 0; pattern < 4; pattern++) {
        struct table table;
        table_init(&table, 40, 40);
        for (uint32_t i = 0; i < 100000; i++) {
            const uint32_t keys[][10] = {
                {i, i}, {i, 0 - i}, {i << 15, 0, i << 15}, {0, 0, 0, 0, i, 0, 0, 0, ~i}};
            assert_non_null(table_add(&table, keys[pattern], NULL));
        }
        assert_int_equal(table.count, 100000);
        assert_true(mean_displacement(&table) < 3);
        table_release(&table);
    }
}

TEST(a_replaced_key_is_gone_and_the_others_stay)
{
    struct table table;

    table_init(&table, sizeof(uint64_t), sizeof(uint64_t));
    for (uint64_t key = 0; key < 5000; key++) {
        assert_non_null(key < 64 ? table_add(&table, &key, NULL) : table_replace(&table, key % 64, &key));
        for (uint64_t other = key > 100 ? key - 100 : 0; other <= key; other++)
            assert_ptr_equal(table_find(&table, &other),
                             key - other < 64 ? table_at(&table, other % 64) : NULL);
    }
    table_release(&table);
}

RUN_TESTS(CASE(a_replaced_key_is_gone_and_the_others_stay),
          CASE(keys_made_to_collide_in_one_table_spread_in_another),
          CASE(patterns_that_defeat_simple_hashes_spread))

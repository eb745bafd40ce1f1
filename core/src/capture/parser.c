/* Where the parsers put what they find: records, interfaces and damage. */
#include "capture/parser.h"

#include <stdlib.h>

bool batch_reserve(struct flowid_batch *batch, size_t more)
{
    size_t capacity = min_size(batch->count + more, batch_limit(batch));

    if (capacity <= batch->capacity)
        return true;
    struct flowid_record *records = resize_array(batch->records, capacity, sizeof *records);
    if (!records)
        return false;
    batch->records = records;
    batch->capacity = capacity;
    return true;
}

void batch_release(struct flowid_batch *batch)
{
    buffer_release(&batch->bytes);
    free(batch->records);
    *batch = (struct flowid_batch){0};
}

void interface_pool_release(struct interface_pool *pool)
{
    while (pool->newest) {
        struct whole_interface *older = pool->newest->older;
        free(pool->newest);
        pool->newest = older;
    }
    pool->count = 0;
}

void interface_pool_adopt(struct interface_pool *pool, struct interface_pool *other)
{
    while (other->newest) {
        struct whole_interface *interface = other->newest;
        other->newest = interface->older;
        interface->shown.serial += pool->count;
        interface->older = pool->newest;
        pool->newest = interface;
    }
    pool->count += other->count;
    other->count = 0;
}

bool file_damage(struct capture_file *file, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    fail_with_list(&file->problem, format, arguments);
    va_end(arguments);
    file->state = FILE_DAMAGED;
    return false;
}

void file_changed(struct capture_file *file, const char *how)
{
    file->state = FILE_CHANGED;
    fail(&file->problem, "%s %s", file->name, how);
}

bool file_lacks_memory(struct capture_file *file)
{
    note_own_failure(file->source->control);
    return file_damage(file, "cannot be read: out of memory");
}

struct whole_interface *file_add_interface(struct capture_file *file, struct flowid_batch *batch,
                                           struct flowid_span block)
{
    if (++file->interface_total > FLOWID_MAX_INTERFACES) {
        file_damage(file, "follows more interfaces than the limit of %d", FLOWID_MAX_INTERFACES);
        return NULL;
    }
    struct whole_interface *whole = malloc(sizeof *whole);
    void *pointer = whole;
    buffer_append(&file->interfaces, &pointer, sizeof pointer);
    struct flowid_record *record = whole && !file->interfaces.failed
                                       ? file_add_record(file, batch, FLOWID_RECORD_INTERFACE, block)
                                       : NULL;
    if (!record) {
        free(whole);
        file_lacks_memory(file);
        return NULL;
    }
    *whole = (struct whole_interface){.shown = {.serial = file->pool->count++, .resolution = MICROSECONDS},
                                      .is_big_endian = file->is_big_endian,
                                      .older = file->pool->newest};
    file->pool->newest = whole;
    record->interface = &whole->shown;
    return whole;
}

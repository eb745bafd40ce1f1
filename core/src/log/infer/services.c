/* Reads the database's file, since getservbyname() is not safe in threads and reads it anew for each name. */
#include "log/infer/services.h"

#include "os/os.h"
#include "support/strings.h"

#include <stdlib.h>

enum {
    MAX_DATABASE_SIZE = 4 << 20
};

struct service {
    char name[32];
    int32_t port;
};

static bool make_key(struct service *service, struct flowid_span name)
{
    *service = (struct service){0};
    for (size_t i = 0; i < name.size && i < sizeof service->name; i++)
        service->name[i] = (char)lower_case(name.data[i]);
    return name.size && name.size < sizeof service->name;
}

/* name  port/protocol  aliases  # comment */
static void learn_line(struct services *services, const char *line)
{
    const char *blanks = " \t\r", *second = line + strcspn(line, " \t#\n");
    long port = is_digit((uint8_t)second[strspn(second, blanks)]) ? strtol(second, NULL, 10) : 0;
    struct service key, *service;
    bool is_new;

    for (size_t size; port > 0 && port <= UINT16_MAX && (size = strcspn(line, " \t\r#\n"));
         line += size + strspn(line + size, blanks))
        if (!memchr(line, '/', size) && make_key(&key, (struct flowid_span){(const uint8_t *)line, size}) &&
            (service = table_add(&services->ports, &key, &is_new)) && is_new)
            service->port = (int32_t)port;
}

static void read_database(struct services *services)
{
    int fd = os_open_services();
    char *text = fd >= 0 ? malloc(MAX_DATABASE_SIZE + 1) : NULL;
    ptrdiff_t size = text ? os_read_at(fd, text, MAX_DATABASE_SIZE, 0) : 0;

    services->is_read = true;
    table_init(&services->ports, offsetof(struct service, port), sizeof(struct service));
    if (size > 0)
        text[size] = '\0';
    for (const char *line = size > 0 ? text : ""; *line; line += strcspn(line, "\n"), line += *line == '\n')
        learn_line(services, line);
    if (fd >= 0)
        os_close(fd);
    free(text);
}

void services_release(struct services *services)
{
    table_release(&services->ports);
}

int32_t port_named(struct services *services, struct flowid_span name)
{
    struct service key;

    if (!make_key(&key, name))
        return NO_PORT;
    if (!services->is_read)
        read_database(services);
    const struct service *service = table_find(&services->ports, &key);
    return service ? service->port : NO_PORT;
}

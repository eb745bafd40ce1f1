/* Ports by their names. */
#include "log/infer/services.h"

#include "support/strings.h"

int32_t port_named(struct flowid_span name)
{
    static const struct {
        const char *name;
        uint16_t port;
    } services[] = {{"ftp", 21},    {"ssh", 22},     {"telnet", 23},  {"smtp", 25},        {"domain", 53},
                    {"bootps", 67}, {"bootpc", 68},  {"http", 80},    {"www", 80},         {"pop3", 110},
                    {"ntp", 123},   {"imap", 143},   {"snmp", 161},   {"bgp", 179},        {"ldap", 389},
                    {"https", 443}, {"isakmp", 500}, {"syslog", 514}, {"ldaps", 636},      {"imaps", 993},
                    {"pop3s", 995}, {"mysql", 3306}, {"mdns", 5353},  {"postgresql", 5432}};

    for (size_t i = 0; i < COUNT_OF(services); i++)
        if (spells(name, services[i].name))
            return services[i].port;
    return NO_PORT;
}

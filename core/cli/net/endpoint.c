/* The network options, and addresses to and from text. */
#include "net/network.h"

struct network_settings network_settings = {.ping_interval = 30 * FLOWID_SECOND};

static const char *parse_dialect(const char *text, void *target)
{
    bool is_basic = strcmp(text, "basic") == 0;

    *(enum flowid_dialect *)target = is_basic ? FLOWID_DIALECT_BASIC : FLOWID_DIALECT_TIMESLOT;
    return is_basic || strcmp(text, "timeslot") == 0 ? NULL : "the dialects are timeslot and basic";
}

const struct cli_option network_options[] = {
    {"dialect", 0, "DIALECT", parse_dialect, &network_settings.dialect, "timeslot (default) or basic"},
    {"zlib", 0, NULL, parse_flag, &network_settings.uses_zlib,
     "compress what is sent, as is always done on port 5679"},
    {"ping", 0, "S", parse_seconds, &network_settings.ping_interval,
     "ping after this much silence; give up after thrice (default 30)"},
    {"cert", 0, "FILE", parse_text, &network_settings.certificate,
     "our TLS certificate, with any chain, in PEM"},
    {"key", 0, "FILE", parse_text, &network_settings.key, "its private key"},
    {"ca", 0, "FILE", parse_text, &network_settings.authority,
     "the authority that must have signed the peer's"},
    {0},
};

struct endpoint parse_endpoint(const char *text)
{
    const char *colon = strrchr(text, ':'), *host = text;
    bool is_bracketed = text[0] == '[';
    bool has_port = colon && (is_bracketed ? colon[-1] == ']' : colon == strchr(text, ':'));
    size_t length = has_port ? (size_t)(colon - text) : strlen(text);
    uint64_t port = FLOWID_UPLINK_PORT;
    struct endpoint endpoint;

    if (is_bracketed && length > 2 && text[length - 1] == ']') {
        host++;
        length -= 2;
    }
    if (length >= sizeof endpoint.host || (has_port && !flowid_number_parse(colon + 1, UINT16_MAX, &port)))
        die("\"%.200s\" is not HOST, HOST:PORT or [IPV6]:PORT with a port up to 65535", text);
    snprintf(endpoint.host, sizeof endpoint.host, "%.*s", length ? (int)length : -1,
             length ? host : "127.0.0.1");
    snprintf(endpoint.port, sizeof endpoint.port, "%u", (uint16_t)port);
    network_settings.uses_zlib |= port == FLOWID_UPLINK_ZLIB_PORT;
    return endpoint;
}

static bool is_loopback(const struct sockaddr *address)
{
    if (address->sa_family == AF_INET)
        return ntohl(((const struct sockaddr_in *)address)->sin_addr.s_addr) >> 24 == 127;
    return address->sa_family == AF_INET6 &&
           IN6_IS_ADDR_LOOPBACK(&((const struct sockaddr_in6 *)address)->sin6_addr);
}

struct addrinfo *resolve_endpoint(const struct endpoint *endpoint, struct flowid_problem *problem)
{
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV}, *addresses;
    int error = getaddrinfo(endpoint->host, endpoint->port, &hints, &addresses);

    if (error) {
        snprintf(problem->text, sizeof problem->text, "cannot resolve %.255s: %s", endpoint->host,
                 gai_strerror(error));
        return NULL;
    }
    for (const struct addrinfo *address = addresses; address; address = address->ai_next)
        if (!network_settings.certificate && !is_loopback(address->ai_addr))
            die("%s is not loopback, so it needs TLS: give --cert, --key and --ca", endpoint->host);
    return addresses;
}

char *format_socket_address(const struct sockaddr *address, socklen_t size, char text[ADDRESS_TEXT_SIZE])
{
    char host[64] = "?", port[8] = "?";

    getnameinfo(address, size, host, sizeof host, port, sizeof port, NI_NUMERICHOST | NI_NUMERICSERV);
    snprintf(text, ADDRESS_TEXT_SIZE, address->sa_family == AF_INET6 ? "[%s]:%s" : "%s:%s", host, port);
    return text;
}

/* The system's socket types and calls, which libevent and inet_pton() need. */
#ifndef FLOWID_OS_SOCKETS_H
#define FLOWID_OS_SOCKETS_H

#ifdef _WIN32
#include <winsock2.h>

#include <ws2tcpip.h>

typedef SOCKET os_socket;
#else
#include <sys/socket.h>

#include <arpa/inet.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/time.h>

typedef int os_socket;
#endif

#endif

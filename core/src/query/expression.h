/* Expressions such as "host 192.0.2.1 and port 53", as trees in one array of nodes. */
#ifndef FLOWID_QUERY_EXPRESSION_H
#define FLOWID_QUERY_EXPRESSION_H

#include <flowid/query.h>

#include "support/problem.h"
#include "support/zone.h"

enum term {
    TERM_AND,
    TERM_OR,
    TERM_NOT,
    TERM_NET, /* a host is a net of full length, and "ip" one of none */
    TERM_PORTS,
    TERM_PROTO,
    TERM_VLANS,
    TERM_ID,
    TERM_TIMES,
};

enum {
    OF_SOURCE = 1,
    OF_DESTINATION = 2,
    OF_EITHER = OF_SOURCE | OF_DESTINATION,
};

struct net {
    uint8_t address[FLOWID_IPV6_SIZE]; /* zero after its prefix */
    uint8_t size, length;
};

/* Nodes are numbered from 1, and 0 stands for none. */
struct node {
    uint8_t term, ends;
    uint8_t proto;        /* of TERM_PROTO, and of TERM_PORTS unless it is 0 */
    uint32_t child, next; /* the first of its own, and the one after it */
    uint32_t selector; /* of TERM_ID, in the query's IDs of terms; of an expression that selects, its own */
    struct shortlist *shortlist; /* of a long TERM_OR, once the query is sealed */
    union {
        struct net net;
        struct {
            uint16_t low, high;
        };
        struct flowid_digest id;
        struct time_span times;
    };
};

static inline struct node *node_at(const struct buffer *nodes, uint32_t number)
{
    return number ? (struct node *)nodes->data + number - 1 : NULL;
}

#define FOR_EACH_CHILD(each, nodes, parent)                                                                  \
    for (const struct node *(each) = node_at(nodes, (parent)->child); (each);                                \
         (each) = node_at(nodes, (each)->next))

/* Returns its number, or 0 if there is no memory. */
uint32_t add_node(struct buffer *nodes, struct node node);

/* Clears the bits after the prefix. */
void mask_net(struct net *net);

/* Adds the nodes of an expression, and returns its root. On failure gives 0, with the place and what was
 * expected. */
uint32_t parse_expression(struct buffer *nodes, const char *text, const struct zone *zone,
                          struct flowid_problem *problem);

/* Whether it begins with a word that only an expression would. */
bool starts_as_expression(const char *text);

#endif

/* Reads rules that put a tunnel on a UDP port. */
#include "packet/ports.h"

#include "id/siphash.h"
#include "support/problem.h"
#include "support/strings.h"

#include <stdlib.h>

struct flowid_ports *flowid_ports_new(void)
{
    return calloc(1, sizeof(struct flowid_ports));
}

void flowid_ports_free(struct flowid_ports *ports)
{
    free(ports);
}

static bool parse_range(char *text, uint64_t *first, uint64_t *last)
{
    char *second = text + strcspn(text, "-:"), separator = *second;

    *second = '\0';
    if (!flowid_number_parse(text, UINT16_MAX, first) ||
        !flowid_number_parse(separator ? second + 1 : text, UINT16_MAX, last))
        return false;
    if (separator == ':')
        *last += *first - 1;
    return *first <= *last && *last <= UINT16_MAX;
}

bool flowid_ports_add(struct flowid_ports *ports, const char *rule, struct flowid_problem *problem)
{
    static const char selector[] = "udp.port=";
    char bare[128] = "";
    size_t length = 0;
    uint64_t first, last;

    for (; *rule && length + 1 < sizeof bare; rule++)
        if (*rule != ' ')
            bare[length++] = *rule;
    char *range = bare + strlen(selector), *comma = strchr(bare, ',');
    if (comma)
        *comma = '\0';
    if (!comma || strncmp(bare, selector, strlen(selector)) != 0 ||
        !parse_range(range + (*range == '='), &first, &last))
        return fail(problem,
                    "a rule reads udp.port==PORT,TUNNEL, with a port up to 65535 or a range of them");

    for (size_t i = 0; i < COUNT_OF(udp_tunnel_names); i++) {
        if (spells(span_of_text(comma + 1), udp_tunnel_names[i].name)) {
            memset(ports->tunnels + first, (int)i + 1, (size_t)(last - first + 1));
            return true;
        }
    }
    return fail(problem,
                "the tunnels are vxlan, vxlan_gpe, geneve, gtp, teredo, tzsp, capwap.data, l2tp, gre, "
                "mpls and hp_erm, or data for none");
}

uint64_t flowid_ports_digest(const struct flowid_ports *ports)
{
    return ports ? siphash13((const uint8_t[16]){0}, ports->tunnels, sizeof ports->tunnels) | 1 : 0;
}

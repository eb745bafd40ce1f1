"""Random traffic whose layers are known, and random expressions with what they mean, apart from flowid."""
import ipaddress
import struct
from collections import namedtuple

from frames import ICMP, ICMP6, START, TCP, UDP, community_id, ethernet, fragments, icmp, tcp, udp, vxlan

HOSTS = [[f"10.{n % 2}.{n % 5}.{n}" for n in range(1, 30)], [f"2001:db8:{n % 3}:{n % 2}::{n}" for n in range(1, 12)]]
PORTS = [22, 53, 443, *range(41000, 41020)]

Layer = namedtuple("Layer", "proto src dst sport dport")
Sent = namedtuple("Sent", "frame layers vlans")


def tagged(frame, vlans):
    return frame[:12] + b"".join(struct.pack(">HH", 0x8100, vlan) for vlan in vlans) + frame[12:]


def random_datagram(chance, ident, era):
    """Hosts and ports drift with `era`, so that an index has something to skip."""
    def near(choices):
        return choices[(era + chance.choice([0, 0, 1, 2, chance.randrange(40)])) % len(choices)]
    hosts = HOSTS[chance.random() < 0.25]
    layer = Layer(chance.choice([TCP, UDP]), near(hosts), chance.choice(hosts), near(PORTS), near(PORTS))
    kind = chance.random()
    packet = (tcp if layer.proto == TCP else udp)(*layer[1:], bytes(2400 if kind < 0.03 else chance.randrange(500)))
    layers, is_ipv6 = [layer], ":" in layer.src
    if 0.03 <= kind < 0.08:
        layers.append(Layer(ICMP6 if is_ipv6 else ICMP, near(hosts), layer.src, None, None))
        packet = icmp(*layers[1][1:3], *((1, 4) if is_ipv6 else (3, 3)), packet[:60])
    elif kind < 0.01 or 0.08 <= kind < 0.2:
        ends = near(HOSTS[0]), chance.choice(HOSTS[0])
        packet = vxlan(*ends, packet)
        layers.append(Layer(UDP, *ends, *struct.unpack(">HH", packet[20:24])))
    vlans = chance.choice([[], [], [], [10 + era % 4], [20, 10 + era % 4]])
    return [Sent(tagged(ethernet(piece), vlans), layers, vlans)
            for piece in (fragments(packet, 1000, ident) if kind < 0.03 else [packet])]


def random_traffic(chance, count):
    return [sent for ident in range(count) for sent in random_datagram(chance, ident, ident // 60)]


def random_term(chance, traffic, span):
    end = chance.choice(["", "", "src", "dst"])
    layer, hosts = chance.choice(traffic).layers[0], chance.choice(HOSTS)
    net = ipaddress.ip_network((chance.choice(hosts), chance.choice([8, 16, 23, 24, 29] if "." in hosts[0] else
                                                                    [20, 32, 47, 48, 64, 125])), strict=False)
    host, vlan, time = chance.choice(hosts), chance.choice([10, 11, 20, 99]), START + chance.randrange(int(span) + 1)
    low, proto = chance.choice(PORTS), chance.choice(["", "tcp", "udp"])
    high = low + chance.choice([0, 0, 3, 2000])

    def any_layer(test):
        return lambda sent, _: any(map(test, sent.layers))

    def ends(one, source, destination):
        return [getattr(one, name) for name, other in ((source, "dst"), (destination, "src")) if end != other]
    return chance.choice([
        (f"{end} host {host}", any_layer(lambda one: host in ends(one, "src", "dst"))),
        (f"{end} net {net}",
         any_layer(lambda one: any(ipaddress.ip_address(at) in net for at in ends(one, "src", "dst")))),
        (f"{proto} {end} " + (f"port {low}" if low == high else f"portrange {low}-{high}"),
         any_layer(lambda one: one.sport and one.proto in {"tcp": [TCP], "udp": [UDP]}.get(proto, [TCP, UDP])
                   and any(low <= port <= high for port in ends(one, "sport", "dport")))),
        chance.choice([(word, any_layer(lambda one, number=number: one.proto == number))
                       for word, number in [("tcp", TCP), ("udp", UDP), ("icmp", ICMP), ("proto 58", ICMP6)]]
                      + [("ip6", any_layer(lambda one: ":" in one.src)),
                         ("ip", any_layer(lambda one: "." in one.src))]),
        (f"vlan {vlan}", lambda sent, _: vlan in sent.vlans),
        (f"id {community_id(*layer)}", any_layer(lambda one: one.sport and community_id(*one) == community_id(*layer))),
        chance.choice([(f"after {time}", lambda _, at: at >= time), (f"before {time}", lambda _, at: at < time)]),
    ])


def random_expression(chance, traffic, span, depth):
    """Its text, and a test of a Sent at a time."""
    if not depth:
        return random_term(chance, traffic, span)
    texts, tests = zip(*(random_expression(chance, traffic, span, chance.randrange(depth))
                         for _ in range(chance.choice([2, 2, 3, 8]))))
    joint, combine = chance.choice([(" and ", all), (" && ", all), (" or ", any), ("||", any)][2 * (len(texts) > 3):])
    negation = chance.choice(["", "", "", "not ", "!"])
    return f"{negation}({joint.join(texts)})", lambda *at: combine(test(*at) for test in tests) != bool(negation)

"""Builds uplink and buckets messages from the protocol's description, apart from flowid."""
import struct

from frames import conversation, ethernet, packed, pcap

SEED = 872945724987
T0 = 1_700_000_000
CLIENT, SERVER = False, True


def words(*numbers):
    return struct.pack(f">{len(numbers)}I", *numbers)


def framed(message):
    return words(len(message)) + message


def routed(payload, plugin=b"Buckets"):
    return framed(b"R" + framed(plugin) + payload)


def config(criteria=b"P", buckets=2, hashes=2, version=1, seed=SEED, timestamp=T0, slots=(4, 1000), history=1,
           keys=100):
    """The basic dialect has no slots."""
    return (b"C" + struct.pack(">QQ", seed, timestamp) +
            words(buckets, hashes, len(criteria), history, version, keys, *slots) + criteria)


def generation(timestamp=T0 + 60):
    return b"G" + struct.pack(">Q", timestamp)


def counts(*table, timeslots=1, version=1, timestamp=T0):
    """`table` is each criterion's overflow word and counts."""
    return b"G" + struct.pack(">Q", timestamp) + words(version, timeslots) + words(*table)


def key_request(*lists, req_id=1, criterion=0, timestamp=T0):
    return (b"K" + struct.pack(">Q", timestamp) + words(req_id, criterion) +
            b"".join(words(len(one), *one) for one in lists))


def keys(*listed, req_id=1):
    return b"K" + words(req_id) + b"".join(listed)


def address_key(address):
    return bytes([6 if ":" in address else 4]) + packed(address).ljust(16, b"\0")


def packets_of(segments, port=5678, size=1400):
    """Segments are (sender, bytes), and are cut to `size`."""
    return conversation("192.0.2.1", "192.0.2.2", 50000, port,
                        [(sender, data[at:at + size]) for sender, data in segments for at in range(0, len(data), size)])


def capture_of(packets):
    return pcap(list(map(ethernet, packets)))


def talk(*messages, **more):
    """A capture of these (sender, buckets message)."""
    return capture_of(packets_of([(sender, routed(message)) for sender, message in messages], **more))


def split_stream(data):
    messages = []
    while len(data) >= 4 and len(data) >= (end := 4 + struct.unpack(">I", data[:4])[0]):
        messages.append(data[4:end])
        data = data[end:]
    return messages, data

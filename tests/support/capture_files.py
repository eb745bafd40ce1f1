"""Reads pcap and builds pcapng, apart from flowid."""
import struct

from frames import START


def pcap_records(data):
    """(nanoseconds, bytes) of each frame."""
    order = ">" if data[0] == 0xA1 else "<"
    tick = 1 if struct.unpack(order + "I", data[:4])[0] == 0xA1B23C4D else 1000
    at, records = 24, []
    while at < len(data):
        seconds, fraction, size, _ = struct.unpack_from(order + "4I", data, at)
        records.append((seconds * 10**9 + fraction * tick, data[at + 16:at + 16 + size]))
        at += 16 + size
    assert at == len(data)
    return records


def pcap_frames(data):
    return [frame for _, frame in pcap_records(data)]


def nanosecond_pcap(records, order):
    return struct.pack(order + "IHHiIII", 0xA1B23C4D, 2, 4, 0, 0, 65535, 1) + b"".join(
        struct.pack(order + "4I", *divmod(time, 10**9), len(frame), len(frame)) + frame for time, frame in records)


def padded(data):
    return data + bytes(-len(data) % 4)


class Pcapng:
    def __init__(self, order="<"):
        self.order = order

    def pack(self, layout, *numbers):
        return struct.pack(self.order + layout, *numbers)

    def block(self, kind, body, options=()):
        listed = b"".join(self.pack("HH", code, len(value)) + padded(value) for code, value in options)
        body = padded(body) + (listed + bytes(4) if options else b"")
        return self.pack("II", kind, len(body) + 12) + body + self.pack("I", len(body) + 12)

    @staticmethod
    def blocks(data):
        """Of a little-endian file."""
        at = 0
        while at < len(data):
            size, = struct.unpack_from("<I", data, at + 4)
            yield data[at:at + size]
            at += size

    def section(self, *options):
        return self.block(0x0A0D0D0A, self.pack("IHHq", 0x1A2B3C4D, 1, 0, -1), options)

    def interface(self, link=1, *options, snap=0):
        return self.block(1, self.pack("HHI", link, 0, snap), options)

    def packet(self, frame, interface=0, ticks=START * 10**6, options=()):
        return self.block(6, self.pack("5I", interface, *divmod(ticks, 1 << 32), len(frame), len(frame)) + frame,
                          options)

    def secrets(self, key_log):
        return self.block(10, self.pack("II", 0x544C534B, len(key_log)) + key_log)

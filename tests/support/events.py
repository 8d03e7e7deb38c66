"""Reads TensorBoard logs."""

import struct
from collections import defaultdict

from tensorboardX.proto.event_pb2 import Event


def logged(folder):
    """The (step, value) pairs of each name."""
    series = defaultdict(list)
    for file in sorted(folder.glob("events.out.tfevents.*")):
        content = file.read_bytes()
        while content:
            # A record is its length, a checksum, the event and another checksum.
            (length,) = struct.unpack_from("<Q", content)
            event = Event.FromString(content[12 : 12 + length])
            content = content[16 + length :]
            for value in event.summary.value:
                series[value.tag].append((event.step, value.simple_value))
    return series

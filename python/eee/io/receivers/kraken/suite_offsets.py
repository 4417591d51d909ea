"""Taking out the DC offset, which the suite leaves in and Heimdall does not."""

from collections.abc import Iterable, Iterator

import numpy as np

from ....conditioning.offsets import OffsetMemory, learnt_offsets
from ....core.numeric import Complex
from .frames import Frame

Packet = tuple[Frame, Complex]


def without_offsets(packets: Iterable[Packet]) -> Iterator[Packet]:
    """The packets, less an offset that is learnt as a counter learns it.

    A packet's own mean would hold any carrier within 70 Hz of the tuning. Whatever changes the
    offset, as a retune does, also makes some packets unusable, so those start the learning afresh.
    """
    memory, start = None, 0
    for frame, samples in packets:
        if not frame.usable:
            memory = None
            yield frame, samples
            continue
        if memory is None or len(memory.offset) != frame.channels:
            memory, start = OffsetMemory(frame.channels), 0
        offsets = learnt_offsets(
            windows=samples[None],
            means=samples.mean(axis=1)[None],
            are_live=np.ones(1, bool),
            starts=np.array([start]),
            amplitudes=np.ones(1),
            sample_rate=frame.sample_rate,
            memory=memory,
        )
        samples -= offsets.values[0, :, None].astype(samples.dtype)
        start += frame.length
        yield frame, samples

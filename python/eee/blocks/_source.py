"""The base of the blocks that make streams."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.limits import MAX_STREAMS, whole_number
from ..core.pacing import Pacer
from ._base import WORK_DONE, Block
from ._tags import Outlet

_BUFFER = 2**16  # samples; with GNU Radio's 8192, the calls cost as much as the samples do


class SourceBlock(Block):
    def __init__(
        self, channels: int, pace: float | None = None, least: int = 2, real: bool = False
    ) -> None:
        """`pace` is the sample rate to hold the stream to; `least` the fewest channels allowed."""
        channels = whole_number("channels", channels, least, MAX_STREAMS)
        super().__init__(outputs=[np.float32 if real else np.complex64] * channels)
        for port in range(channels):  # the call for all ports prints a line
            self.set_min_output_buffer(port, _BUFFER)
        self._outlet = Outlet(self)
        self._pacer = None if pace is None else Pacer(pace)

    def _refill(self, wanted: int) -> bool:
        """Put about `wanted` samples in the outlet, or soon give up. False at the stream's end."""
        raise NotImplementedError

    def _started(self) -> None:
        self._outlet.restart()

    def _work(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        room = self._pacer.allowance(len(outputs[0])) if self._pacer else len(outputs[0])
        if room and not self._outlet and not self._refill(room):
            return WORK_DONE
        produced = self._outlet.write(outputs, room)
        if self._pacer:
            self._pacer.spend(produced)
        return produced

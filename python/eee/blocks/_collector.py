from collections import deque

from ..core.estimate import Estimate
from ._base import Block
from ._messages import decode_estimate


class Collector(Block):
    """Keeps the latest `estimate` messages for another thread to take."""

    def __init__(self, most: int = 10_000) -> None:
        super().__init__(name="collector")
        self.estimates: deque[Estimate] = deque(maxlen=most)
        self._add_input("estimate", lambda message: self.estimates.append(decode_estimate(message)))

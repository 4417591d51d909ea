"""What the front end has learnt of one receiver, at one tuning and gain."""

import numpy as np

from ..core.numeric import Integer, Mask
from .colour import ColourMemory
from .offsets import OffsetMemory


class ReceiverMemory:
    """The steps of the front end keep here what lasts from window to window.

    The delays are learnt before windows are cut, by an `AlignedStream`.
    """

    def __init__(self, channels: int) -> None:
        self.offsets = OffsetMemory(channels)
        self.colour = ColourMemory()
        self.working: Mask = np.ones(channels, bool)  # in the latest window that could be used
        self.dead_until: Integer = np.zeros(channels, int)  # the sample to which a verdict holds

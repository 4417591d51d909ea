"""The library's calls for checking and aligning a receiver's channels."""

import logging
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.chunk import Chunk
from ..core.numeric import Complex
from ..counting.inputs import as_window
from .aligner import DEFAULT_MAX_DELAY, aligned
from .health import Health, examine


def check_channels(x: ArrayLike | Iterable[Chunk], max_delay: int = DEFAULT_MAX_DELAY) -> Health:
    """Look for what would spoil a count: bad values, dead or copied channels, clipping, delays.

    Parameters
    ----------
    x
        Shaped (channels, samples); or a recording from `open_recording`. In real-valued samples
        no delays are looked for.
    max_delay
        The longest delay looked for, in samples.

    Returns
    -------
    Health
        `problems` and `remarks` in words, and for each channel `power_db`, `dc_db`, `clipped`,
        `delays` and `locked`. The channels are fit to count with if there are no problems.

    Examples
    --------
    >>> import eee, numpy as np
    >>> x = eee.Simulator(eee.Scene([10])).read(20000)
    >>> x[2] = np.roll(x[2], 37)
    >>> eee.check_channels(x).delays.tolist()
    [0, 0, 37, 0, 0]
    """
    chunks, length = _as_stream(x, may_be_real=True)
    return examine(chunks, max_delay, length)


def align_channels(x: ArrayLike | Iterable[Chunk], max_delay: int = DEFAULT_MAX_DELAY) -> Complex:
    """Remove whole-sample delays between channels, and follow those that slip on the way.

    The parameters are those of `check_channels`, which tells the delays. They are found from a
    wideband signal that all channels hear; where there is none, a warning is logged.

    Returns
    -------
    ndarray
        Shaped (channels, samples). It is shorter by the samples that not every channel has.

    Examples
    --------
    >>> import eee, numpy as np
    >>> x = eee.Simulator(eee.Scene([10])).read(20000)
    >>> x[2] = np.roll(x[2], 37)
    >>> eee.align_channels(x).shape
    (5, 19963)
    """

    def report(state: str, text: str, _delays: Any) -> None:
        if state != "locked":
            logging.getLogger("eee").warning(text)

    return np.hstack([chunk.samples for chunk in aligned(_as_stream(x)[0], max_delay, report)])


def _as_stream(x: Any, may_be_real: bool = False) -> tuple[Iterable[Chunk], int]:
    """The chunks and their length. A recording's class lies in a later layer."""
    if isinstance(x, Iterable) and hasattr(x, "length"):
        if getattr(x, "real", False) and not may_be_real:
            raise ValueError("real-valued samples cannot be aligned: their delays are the sources'")
        return x, x.length
    samples = np.ascontiguousarray(as_window(x, may_be_real))
    return [Chunk(samples)], samples.shape[1]

"""The library's call for each source's own signal."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..bearings.solver import Tuning, bearing_solver_of
from ..core.limits import BATCH_SAMPLES, positive
from ..core.numeric import Complex
from ..core.process import one_blas_thread
from ..counting.inputs import as_window
from ..counting.settings import Settings
from .downconverter import Upconverter
from .rows import gathered, source_rows
from .segment import CountedSegment
from .stream import Separator, check_band

_FILL = 0.6  # speed: the share of its decimated rate that a band takes

log = logging.getLogger("eee")


@one_blas_thread
def separate(
    x: ArrayLike,
    sample_rate: float | None = None,
    array: Any = None,
    *,
    frequency: float | None = None,
    array_calibration: Any = None,
    phase_calibration: ArrayLike | None = None,
    align: bool = True,
    **options: Any,
) -> Complex:
    """Give each transmitter's own signal, with the others nulled.

    Parameters
    ----------
    x
        Complex, shaped (channels, samples). The channels need no calibration.
    sample_rate
        In Hz. Without it, frequencies are fractions of it, and drift is followed as at 2.4 MS/s.
    array, frequency, array_calibration, phase_calibration
        As for `find_bearings`. Only steady Gaussian sources of one spectrum need them. Without
        an array their rows are mixtures, and a warning is logged.
    align
        Take out whole-sample delays between the channels, wherever they are sure.
    **options
        Those of `count_sources`. With `band_offset` and `bandwidth`, the rows hold only that
        band, where it is in x.

    Returns
    -------
    ndarray
        complex64, shaped (sources, samples), strongest first, in step with x and at its rate.
        Each has the level that it has at an average antenna.

    Raises
    ------
    ValueError
        If an argument is malformed, or none of the samples is usable, or there are so many
        transmitters that their rows would take over 1 GiB and outnumber the channels twice.

    Examples
    --------
    >>> import eee
    >>> sources = [eee.Source(-20, waveform="fm"), eee.Source(35, waveform="qpsk")]
    >>> eee.separate(eee.Simulator(eee.Scene(sources)).read(16384)).shape
    (2, 16384)
    """
    samples = as_window(x)
    channels, length = samples.shape
    settings = Settings.of(sample_rate=sample_rate, array=array, **options)
    check_band(settings)
    solver = bearing_solver_of(array, channels, array_calibration, phase_calibration)
    frequency = None if frequency is None else positive("frequency", frequency)
    # A band is separated at a rate that suits its width, and then put back.
    offset, width = Tuning.of(settings, frequency, None).band
    decimation = max(1, int(_FILL / width))
    separator = Separator(
        channels, settings, decimation, solver, frequency, length / decimation, align
    )
    segments = gathered(_segments(separator, samples), channels, length)
    if all(each.count < 0 for each in segments):
        raise ValueError(
            "nothing could be separated: the samples are too few, NaN, infinite, zero or constant, "
            "or fewer than two channels work. Look at them with check_channels"
        )
    if unusable := decimation * sum(each.length for each in segments if each.count < 0):
        log.warning(f"{unusable} samples are silent, since their stretch could not be counted")
    return source_rows(segments, Upconverter(offset, width, decimation), length)


def _segments(separator: Separator, samples: Complex) -> Iterator[CountedSegment]:
    for piece in np.array_split(samples, 1 + samples.size // BATCH_SAMPLES, axis=1):
        yield from separator.push(piece)
    yield from separator.flush()

"""The library's survey of a band."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from ..counting.inputs import as_window
from ..counting.settings import Settings
from .blocks import LEAST_SAMPLES
from .results import DEFAULT_HANG, Emitter, Transmission
from .stream import Survey

__all__ = ["Emitter", "Survey", "Transmission", "find_emitters"]


def find_emitters(
    x: ArrayLike,
    sample_rate: float | None = None,
    array: Any = None,
    *,
    frequency: float | None = None,
    array_calibration: Any = None,
    phase_calibration: ArrayLike | None = None,
    calibration: Any = None,
    spurs: ArrayLike | None = None,
    hang: float = DEFAULT_HANG,
    false_alarm: float = Settings.false_alarm,
    align: bool = True,
) -> list[Emitter]:
    """List the transmitters in a band, with their channels, their times and their bearings.

    Parameters
    ----------
    x
        Complex, shaped (channels, samples). The channels need no phase calibration.
    sample_rate
        In Hz. Without it, frequencies are fractions of it and times are in samples.
    array
        An `Array`, or text such as "circle:radius=0.2m". It only adds the bearings.
    frequency
        The receiver's centre in Hz, for absolute frequencies and for an array in metres.
    array_calibration, phase_calibration
        As for `find_bearings`.
    calibration : Calibration or path, optional
        From `calibrate`. The steady lines that it holds are not listed.
    spurs
        More such lines: each a frequency, or an offset from the centre, in Hz.
    hang
        Slots and pulses closer than this many seconds are one transmission.
    false_alarm
        The most probability that a tenth of a second of noise is taken for an emitter.
    align
        Take out whole-sample delays between the channels, wherever they are sure.

    Returns
    -------
    list of Emitter
        From the lowest frequency up.

    Raises
    ------
    ValueError
        If an argument is malformed, or the samples are too few or none of them is usable.

    See Also
    --------
    Survey : the same for a stream.

    Examples
    --------
    >>> import eee
    >>> voice = eee.Source(40, waveform="nfm", band_offset=300e3, bandwidth=12.5e3)
    >>> scene = eee.Scene([voice], array="circle", sample_rate=2.4e6)
    >>> [emitter] = eee.find_emitters(eee.Simulator(scene).read(2**17), 2.4e6, "circle")
    >>> round(emitter.band_offset / 1e3), round(emitter.bearing)
    (300, 40)
    """
    samples = as_window(x)
    survey = Survey(
        len(samples),
        sample_rate=sample_rate,
        frequency=frequency,
        array=array,
        array_calibration=array_calibration,
        phase_calibration=phase_calibration,
        calibration=calibration,
        spurs=spurs,
        hang=hang,
        false_alarm=false_alarm,
        align=align,
    )
    if samples.shape[1] < LEAST_SAMPLES:
        raise ValueError(
            f"a survey needs at least {LEAST_SAMPLES} samples a channel, got {samples.shape[1]}"
        )
    survey.remember_all()
    survey.work_ahead()
    heard = defaultdict(list)
    for transmission in survey.push(samples) + survey.flush():
        heard[transmission.emitter].append(transmission)
    if not survey.heard:
        raise ValueError(
            "nothing could be surveyed: the samples are NaN, infinite, zero or constant, or fewer "
            "than two channels work. Look at them with check_channels"
        )
    return [replace(each, transmissions=tuple(heard[each.number])) for each in survey.emitters]

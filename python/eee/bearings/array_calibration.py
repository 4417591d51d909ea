"""What each channel's cable and tuner add: a gain, a phase and a delay."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.geometry import as_array
from ..core.limits import MAX_CHANNELS, number, positive, whole_number
from ..core.numeric import Complex, Real, from_db, power, to_db
from ..core.text import JsonFormat
from ..counting.inputs import as_window
from ..counting.settings import Settings
from .reference import measure_reference

_FORMAT = JsonFormat(
    "gr-eee array calibration", 1, "an array calibration", "gr-eee calibrate-array"
)
_VECTORS = ("gains_db", "phases", "delays")
_MOST_GAIN_DB = 100.0

ARRAY_CALIBRATION_SAMPLES = 2**18


@dataclass(frozen=True, eq=False)
class ArrayCalibration:
    """Each channel's response, against the first's. Make one with `eee.calibrate_array`.

    At f cycles a sample from the centre, a channel multiplies a signal by
    ``10**(gain_db / 20) * exp(1j * (radians(phase) - 2 * pi * f * delay))``.

    Attributes
    ----------
    gains_db, phases, delays
        One value a channel: in dB, in degrees, and in samples, positive when late.
    frequency, sample_rate
        Those of the receiver when it was measured, in Hz; None if unknown.
    """

    gains_db: Real
    phases: Real
    delays: Real
    frequency: float | None = None
    sample_rate: float | None = None

    def __post_init__(self) -> None:
        for name in _VECTORS:
            object.__setattr__(self, name, _vector(name, getattr(self, name)))
        whole_number("an array calibration's channels", self.channels, 2, MAX_CHANNELS)
        if not len(self.gains_db) == len(self.phases) == len(self.delays):
            raise ValueError("gains_db, phases and delays must each have one value a channel")
        number("the largest of gains_db", np.abs(self.gains_db).max(), 0, _MOST_GAIN_DB)
        for name in ("frequency", "sample_rate"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, positive(name, getattr(self, name)))

    @property
    def channels(self) -> int:
        return len(self.phases)

    def response(self, offsets: ArrayLike, sample_rate: float | None = None) -> Complex:
        """Shaped (channels, ...), at `offsets` cycles a sample of this `sample_rate`.

        It is scaled so that dividing by it keeps the power of a typical channel.
        """
        delays = self.delays
        if sample_rate and self.sample_rate:  # a delay is a fixed time
            delays = delays * (sample_rate / self.sample_rate)
        amplitudes = np.sqrt(from_db(self.gains_db - self.gains_db.mean()))
        turns = np.multiply.outer(np.asarray(offsets, float), delays)
        phases = np.radians(self.phases) - 2 * np.pi * turns
        return np.moveaxis(amplitudes * np.exp(1j * phases), -1, 0)

    def save(self, path: str | PathLike[str], overwrite: bool = False) -> None:
        """Write it as JSON."""
        vectors = {name: getattr(self, name).tolist() for name in _VECTORS}
        _FORMAT.save(
            path, overwrite, frequency=self.frequency, sample_rate=self.sample_rate, **vectors
        )

    @classmethod
    def load(cls, path: str | PathLike[str]) -> ArrayCalibration:
        """Read a file that `save` or ``gr-eee calibrate-array`` wrote."""
        content = _FORMAT.load(path)
        try:
            gains_db, phases, delays = (content[name] for name in _VECTORS)
            return cls(
                gains_db, phases, delays, content.get("frequency"), content.get("sample_rate")
            )
        except (KeyError, ValueError, OverflowError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise ValueError(f"{path} is damaged ({cause}): calibrate the array again") from None


def calibrate_array(
    x: ArrayLike,
    array: Any = None,
    angle: float | None = None,
    *,
    frequency: float | None = None,
    splitter: bool = False,
    **options: Any,
) -> ArrayCalibration:
    """Measure each channel's gain, phase and delay on one transmitter at a known bearing.

    The delays need a transmitter that is wide, or that moves in frequency. With a tone they are
    left at 0, with a warning, and the calibration holds only near that tone.

    Parameters
    ----------
    x
        Unbroken samples, shaped (channels, snapshots).
    array, frequency
        As for `find_bearings`.
    angle
        The transmitter's bearing, in degrees.
    splitter
        The signal is fed to every channel in phase, through a splitter in place of the antennas.
        That needs no array and no angle.
    **options
        Those of `count_sources`: `sample_rate`, and a band if others are on the air.

    Examples
    --------
    >>> import eee
    >>> x = eee.Simulator(eee.Scene([30], array="kraken", snr_db=20)).read(16384)
    >>> late = np.vstack([x[:4], np.roll(x[4], 1)])
    >>> abs(eee.calibrate_array(late, "kraken", 30).delays.round(1))
    array([0., 0., 0., 0., 1.])
    """
    samples, settings = as_window(x), Settings.of(**options)
    if bool(splitter) != (angle is None) or (array is None and not splitter):
        raise ValueError("give either the array and the transmitter's angle, or splitter")
    if angle is not None:
        geometry, angle = as_array(array, len(samples)), number("angle", angle)
        geometry.at(frequency)  # refuses metres without a frequency, before the work
    reference = measure_reference(samples, settings)
    if not reference.has_delays:
        logging.getLogger("eee").warning(
            "the transmitter is too narrow or too weak to show the channels' delays, so this "
            "calibration holds only near its frequency: use a wider one, or sweep it"
        )
    response = reference.signature
    if angle is not None:
        offset = reference.centroid * (settings.sample_rate or 0)
        carrier = None if frequency is None else frequency + offset
        response = response / geometry.at(carrier).steering(angle)[:, 0]
    gains_db = to_db(power(response))
    phases = np.degrees(np.angle(response))
    return ArrayCalibration(
        gains_db=gains_db - gains_db[0],
        phases=(phases - phases[0] + 180) % 360 - 180,
        delays=reference.delays,
        frequency=frequency,
        sample_rate=settings.sample_rate,
    )


def as_array_calibration(
    array_calibration: Any, phase_calibration: ArrayLike | None, channels: int
) -> ArrayCalibration | None:
    """One calibration from either or both: the phases add."""
    calibration = array_calibration
    if isinstance(calibration, str | PathLike):
        calibration = ArrayCalibration.load(calibration) if calibration else None
    if not isinstance(calibration, ArrayCalibration | None):
        raise ValueError(
            f"array_calibration must be a file or an ArrayCalibration: {calibration!r}"
        )
    if calibration is not None and calibration.channels != channels:
        raise ValueError(
            f"the array calibration is for {calibration.channels} channels, but there are "
            f"{channels}: calibrate this array"
        )
    if phase_calibration is None:
        return calibration
    phases = _vector("phase_calibration", phase_calibration)
    if not phases.size:  # as Companion says None
        return calibration
    if len(phases) != channels:
        raise ValueError(
            f"phase_calibration must be {channels} angles in degrees, not {phase_calibration!r}"
        )
    if calibration is None:
        return ArrayCalibration(np.zeros(channels), phases, np.zeros(channels))
    return replace(calibration, phases=calibration.phases + phases)


def _vector(name: str, values: Any) -> Real:
    try:
        vector = np.array(values)
    except ValueError:
        vector = np.array(None)
    if vector.ndim != 1 or vector.dtype.kind not in "iuf" or not np.isfinite(vector).all():
        raise ValueError(f"{name} must be finite numbers, one a channel, not {values!r}")
    vector = vector.astype(float)
    vector.flags.writeable = False
    return vector

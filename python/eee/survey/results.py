"""What a survey finds."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ..core.numeric import Complex, Real

DEFAULT_HANG = 0.25  # seconds

PATTERNS = ("hopping", "comb", "sweep")
"""The flags that say how a transmitter uses its width."""

WARNINGS = {
    "clipped": "the receiver is overdriven: lower its gain",
    "intermodulation": "products of intermodulation were left out: lower the receiver's gain",
    "out_of_sync": "some channels are late, so one transmitter may seem several: align them",
}
"""The flags that are about the receiver, in plain words."""


@dataclass(frozen=True)
class Transmission:
    """One transmitter, from when it came on until it had been silent for the hang time.

    Attributes
    ----------
    emitter
        A number from 1, the same each time that this transmitter is heard.
    start, stop
        Seconds from the input's start, lost frames included; samples, if the rate is unknown.
        While it is still on the air, `stop` is when it was last heard.
    time
        The start in Unix seconds; None if unknown.
    band_offset, bandwidth
        Its centre from the receiver's centre, and its occupied width: Hz, or fractions of the
        sample rate if none is known.
    frequency
        Its centre in Hz; None if the receiver's is unknown.
    snr_db
        Within its own width, at one antenna, while it is keyed.
    bearing, bearing_error
        Degrees from the array's 0°, and their standard error; None without an array. If it moved,
        they are the middle and half of its travel. While it is on the air, they are the latest.
    collided
        Another transmitter was on its channel at the same time.
    flags
        "poor_fit" and "ambiguous", as for `Bearings`. "hopping", "comb" or "sweep": how it
        uses its width. "clipped", "intermodulation" and "out_of_sync": see `WARNINGS`.
        "cut": a gap, a retune or the input's end stopped it, not the transmitter.
        "continues": this is one leg of a long transmission, and another follows.
    collided_with
        The numbers of the emitters that it collided with.
    true_bearing, true_bearing_error
        As `bearing` and its error, but clockwise from north; None without a heading.
    latitude, longitude, heading
        The array's, in degrees, averaged over the same moments as the bearing; None if unknown.
    """

    emitter: int
    start: float
    stop: float
    time: float | None
    band_offset: float
    bandwidth: float
    frequency: float | None
    snr_db: float
    bearing: float | None = None
    bearing_error: float | None = None
    collided: bool = False
    flags: tuple[str, ...] = ()
    collided_with: list[int] = field(default_factory=list, hash=False)
    true_bearing: float | None = None
    true_bearing_error: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    heading: float | None = None


@dataclass(frozen=True)
class Emitter:
    """One transmitter, over all its transmissions.

    Attributes
    ----------
    number
        What its transmissions give as `emitter`.
    band_offset, bandwidth, frequency, snr_db, bearing, bearing_error, flags
        As for a `Transmission`.
    airtime
        The length of all its transmissions, in the unit of their `start`.
    collisions
        How many of them collided.
    transmissions
        When it was on, in order. A `Survey` keeps only the latest.
    collided_with, true_bearing, true_bearing_error
        As for a `Transmission`.
    """

    number: int
    band_offset: float
    bandwidth: float
    frequency: float | None
    snr_db: float
    bearing: float | None
    bearing_error: float | None
    flags: tuple[str, ...]
    airtime: float
    collisions: int
    transmissions: tuple[Transmission, ...] = field(repr=False)
    collided_with: list[int] = field(default_factory=list, hash=False)
    true_bearing: float | None = None
    true_bearing_error: float | None = None


@dataclass(frozen=True)
class Report:
    """What a survey saw in about a tenth of a second.

    Attributes
    ----------
    start, stop
        The stretch that it covers, in the unit of a transmission's `start`. After lost frames,
        `start` is later than the previous report's `stop`.
    time
        `start` in Unix seconds; None if unknown.
    sample_rate, frequency
        The receiver's, in Hz; None if unknown.
    waterfall
        Power in dB over the noise, shaped (rows, columns). The rows divide the stretch equally,
        earliest first. Column k is centred k / columns - 1/2 of the sample rate from the centre.
        A report that only ends transmissions has no rows.
    on_air
        The transmissions that have not ended, from the lowest frequency up.
    ended
        Those that have ended since the previous report.
    skipped
        The time that `keep_up` has passed over so far. Such a stretch has no rows.
    signatures
        By emitter, for all of these: its latest complex gain on each channel, as a unit vector.
    legs
        The rows for a log that have been finished since the previous report. A short transmission
        is one leg. A long one is cut into several: whenever the array or the bearing has moved,
        but at most once a second, and at least once a minute.
    emitters
        How many emitters have been heard so far.
    noise_power
        The latest of one channel, over the whole band, in the samples' own units; 0 if unknown.
    fingerprints
        By emitter, for all in `legs`: the further fields by which a log lets it be known again.
    """

    start: float
    stop: float
    time: float | None
    sample_rate: float | None
    frequency: float | None
    waterfall: Real = field(repr=False)
    on_air: tuple[Transmission, ...]
    ended: tuple[Transmission, ...]
    skipped: float = 0.0
    signatures: dict[int, Complex] = field(default_factory=dict, repr=False, compare=False)
    legs: tuple[Transmission, ...] = ()
    emitters: int = 0
    noise_power: float = 0.0
    fingerprints: dict[int, dict[str, Any]] = field(default_factory=dict, repr=False, compare=False)

    def rows(self) -> list[dict[str, Any]]:
        """What a log holds of `legs`, and `Survey.recall` takes."""
        return [{**vars(leg), **self.fingerprints.get(leg.emitter, {})} for leg in self.legs]

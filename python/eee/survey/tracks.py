"""One transmitter, followed from block to block. Times are in seconds and frequencies in Hz."""

from collections import deque
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..bearings.locator import Bearing, Tuning
from ..core.numeric import Complex, to_db
from .results import Emitter, Transmission
from .scan import Detection
from .spurs import base_of

KEPT_TRANSMISSIONS = 100

_MEMORY = 0.6  # empirical: the weight of earlier blocks in a signature, which must follow motion
_GOOD_ERROR = 3.0  # derived: degrees, an array's own error; better bearings weigh alike


@dataclass
class KeyedSums:
    """What is summed over the time that a transmitter is keyed.

    The channel's edges are averaged by energy. For a pattern they are the outermost.
    """

    keyed: float = 0.0
    energy: float = 0.0
    low: float = 0.0
    high: float = 0.0
    flags: set[str] = field(default_factory=set)
    # Σ w, Σ w exp(j bearing) and Σ w error², with w = time / error²
    bearings: Complex = field(default_factory=lambda: np.zeros(3, complex))

    @property
    def centre(self) -> float:
        return (self.low + self.high) / 2

    @property
    def width(self) -> float:
        return self.high - self.low

    def add(self, heard: Detection, keyed: float, bearing: Bearing | None, flags: set[str]) -> None:
        energy = heard.snr * (heard.high - heard.low) * keyed
        self.flags |= flags
        if self.keyed and not self.flags.isdisjoint(("hopping", "sweep")):
            self.low, self.high = min(self.low, heard.low), max(self.high, heard.high)
        else:
            self.low += (heard.low - self.low) * energy / (self.energy + energy)
            self.high += (heard.high - self.high) * energy / (self.energy + energy)
        self.keyed += keyed
        self.energy += energy
        if bearing is not None and np.isfinite(bearing[:2]).all():
            variance = bearing.error**2
            turn = np.exp(1j * np.radians(bearing.angle))
            self.bearings += keyed / max(variance, _GOOD_ERROR**2) * np.array([1, turn, variance])

    def bearing(self, latest: Bearing, is_line: bool) -> Bearing:
        """The mean, with an error that reaches both ends of an even travel."""
        if not self.bearings[0]:
            return latest
        _, turn, variance = self.bearings / self.bearings[0].real
        scatter = -2 * np.log(np.clip(abs(turn), 1e-9, 1)) * np.degrees(1) ** 2
        error = np.sqrt(variance.real + 3 * max(scatter - variance.real, 0))
        angle = np.angle(turn, deg=True)
        if is_line:  # on the side of the array that its bearings are given for
            angle = latest.angle + (angle - latest.angle + 180) % 360 - 180
        return Bearing(float(angle if is_line else angle % 360), float(error), latest.flags)


@dataclass
class Ongoing:
    """A transmission that has not ended. `unheard` is the time since `stop` that was not heard."""

    start: float
    stop: float
    time: float | None
    totals: KeyedSums = field(default_factory=KeyedSums)
    collided: bool = False
    is_cut: bool = False
    unheard: float = 0.0


class EmitterTrack:
    """An emitter's state. `latest` is its last detection, with a smoothed signature."""

    def __init__(self, number: int, heard: Detection, tuning: Tuning, is_line: bool) -> None:
        self.number, self.latest, self.tuning, self._is_line = number, heard, tuning, is_line
        self.totals = KeyedSums()
        self.ongoing: Ongoing | None = None
        self.bearing: Bearing | None = None
        self.hops = 0  # how often it went on in a new channel
        self._weight = 0.0
        self._transmissions: deque[Transmission] = deque(maxlen=KEPT_TRANSMISSIONS)
        self._airtime, self._collisions = 0.0, 0

    @property
    def signature(self) -> Complex:
        """A unit vector in the receiver's own channels, with 0 for those left out."""
        covariance = self.latest.covariance
        return np.linalg.eigh(covariance)[1][:, -1] * (covariance.diagonal() != 0)

    def hear(self, heard: Detection, tuning: Tuning, misfit: float) -> None:
        """`misfit` is the share of its power by which its signature has changed."""
        weight = np.diff(heard.runs).sum() / (heard.error + 0.01)
        self._weight = _MEMORY * self._weight + weight
        share, old = weight / self._weight, self.latest
        covariance = heard.covariance / heard.covariance.trace().real
        working = heard.covariance.diagonal() != 0
        self.latest = replace(
            heard,
            covariance=(share * covariance + (1 - share) * old.covariance)
            * np.outer(working, working),
            error=share * heard.error + (1 - share) * old.error,
            drift=max(share * heard.drift + (1 - share) * old.drift, 2 * misfit),
        )
        self.tuning = tuning

    def end(self) -> Transmission:
        finished = self.transmission()
        self._transmissions.append(finished)
        self._airtime += finished.stop - finished.start
        self._collisions += finished.collided
        self.ongoing = None
        return finished

    def transmission(self, as_now: bool = False) -> Transmission:
        """The ongoing one so far; `as_now` gives the latest bearing in place of the mean."""
        now = self.ongoing
        assert now is not None
        figures = self._figures(now.totals, as_now)
        figures["flags"] += ("cut",) * (now.is_cut and not as_now)
        times = now.start, now.stop, now.time
        return Transmission(self.number, *times, collided=now.collided, **figures)

    def emitter(self) -> Emitter:
        now = [] if self.ongoing is None else [self.transmission()]
        return Emitter(
            self.number,
            airtime=self._airtime + sum(each.stop - each.start for each in now),
            collisions=self._collisions + sum(each.collided for each in now),
            transmissions=(*self._transmissions, *now),
            **self._figures(self.totals, as_now=False),
        )

    def _figures(self, totals: KeyedSums, as_now: bool) -> dict[str, Any]:
        """The fields that a transmission and an emitter share."""
        base, bearing = base_of(self.tuning), self.bearing
        if bearing is not None and not as_now:
            bearing = totals.bearing(bearing, self._is_line)
        angle, error, flags = bearing or (None, None, ())
        return {
            "band_offset": totals.centre - base,
            "bandwidth": totals.width,
            "frequency": totals.centre if base else None,
            "snr_db": float(to_db(totals.energy / (totals.keyed * totals.width))),
            "bearing": angle,
            "bearing_error": error,
            "flags": (*flags, *sorted(totals.flags)),
        }

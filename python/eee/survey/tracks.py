"""One transmitter, followed from block to block. Times are in seconds and frequencies in Hz."""

from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..bearings.locator import Tuning
from ..core.numeric import Complex, to_db
from .direction import Arrival, Direction
from .results import Emitter, Transmission
from .scan import Sighting

KEPT_TRANSMISSIONS = 100

_MEMORY = 0.6  # empirical: the weight of earlier blocks in a signature, which must follow motion


class Heard(NamedTuple):
    """A sighting in the stream's units. `centre` is absolute if the tuning is known."""

    sighting: Sighting
    centre: float
    width: float
    runs: list[tuple[float, float]]


@dataclass
class Averages:
    """Over the time that a transmitter is keyed; centre and width are weighted by its power."""

    keyed: float = 0.0
    energy: float = 0.0
    centre: float = 0.0
    width: float = 0.0

    def add(self, heard: Heard, sample_rate: float) -> None:
        keyed = sum(stop - start for start, stop in heard.runs)
        energy = heard.sighting.power * sample_rate * keyed
        self.keyed += keyed
        self.energy += energy
        self.centre += (heard.centre - self.centre) * energy / self.energy
        self.width += (heard.width - self.width) * energy / self.energy

    @property
    def snr(self) -> float:
        return self.energy / (self.keyed * self.width)


@dataclass
class Ongoing:
    """A transmission that has not ended."""

    start: float
    stop: float
    time: float | None
    averages: Averages = field(default_factory=Averages)
    collided: bool = False
    flags: set[str] = field(default_factory=set)


class Track:
    """An emitter's state: its smoothed unit `signature` (channels,), and its transmissions."""

    def __init__(self, number: int, heard: Heard, tuning: Tuning) -> None:
        self.number, self.tuning = number, tuning
        self.latest = heard
        self.signature: Complex = heard.sighting.signature
        self.error = heard.sighting.error
        self.mean_misfit = 0.0  # of one block's signature to the next
        self.averages = Averages()
        self.ongoing: Ongoing | None = None
        self._weight = 0.0
        self._snapshots = 0.0
        self.direction = Direction()
        self.is_located = False
        self._transmissions: deque[Transmission] = deque(maxlen=KEPT_TRANSMISSIONS)
        self._airtime, self._collisions = 0.0, 0

    def hear(self, heard: Heard, tuning: Tuning, misfit: float) -> None:
        self.latest, self.tuning, self.is_located = heard, tuning, False
        self.averages.add(heard, tuning.sample_rate or 1.0)
        new, weight = heard.sighting.signature, 1 / (heard.sighting.error + 1e-4)
        aligned = new * np.exp(1j * np.angle(np.vdot(new, self.signature)))
        mean = _MEMORY * self._weight * self.signature + weight * aligned
        self.signature = mean / np.linalg.norm(mean)
        self._weight = _MEMORY * self._weight + weight
        self._snapshots = _MEMORY * self._snapshots + heard.sighting.snapshots
        self.error = 1 / self._weight
        misfit = max(misfit, heard.sighting.spread)
        self.mean_misfit += (1 - _MEMORY) * (misfit - self.mean_misfit)

    def end(self) -> Transmission:
        finished = self.transmission()
        self._transmissions.append(finished)
        self._airtime += finished.stop - finished.start
        self._collisions += finished.collided
        self.ongoing = None
        return finished

    def transmission(self) -> Transmission:
        """The ongoing one, so far."""
        now = self.ongoing
        assert now is not None
        return Transmission(
            self.number,
            now.start,
            now.stop,
            now.time,
            *self._channel(now.averages),
            self.direction.angle,
            self.direction.error,
            now.collided,
            (*self.direction.flags, *sorted(now.flags)),
        )

    def emitter(self) -> Emitter:
        now = [] if self.ongoing is None else [self.transmission()]
        return Emitter(
            self.number,
            *self._channel(self.averages),
            self.direction.angle,
            self.direction.error,
            self.direction.flags,
            self._airtime + sum(each.stop - each.start for each in now),
            self._collisions + sum(each.collided for each in now),
            (*self._transmissions, *now),
        )

    def _channel(self, averages: Averages) -> tuple[float, float, float | None, float]:
        base = base_of(self.tuning)
        frequency = averages.centre if base else None
        return averages.centre - base, averages.width, frequency, float(to_db(averages.snr))

    def arrival(self) -> Arrival:
        tuning = self.tuning._replace(band_offset=self.latest.centre - base_of(self.tuning))
        snr = self.latest.sighting.power / self.latest.sighting.width
        return Arrival(self.signature, snr, self._snapshots, tuning)


def base_of(tuning: Tuning) -> float:
    """What makes an offset absolute; 0 if it cannot be made so."""
    return tuning.frequency if tuning.frequency and tuning.sample_rate else 0.0

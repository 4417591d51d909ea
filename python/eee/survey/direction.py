"""The survey's use of an array: bearings for many signatures at once."""

from collections import defaultdict

import numpy as np

from ..bearings.solver import BearingSolver, Tuning
from .emitters import KnownEmitter
from .spurs import base_of

# An array in metres is searched at frequencies this share apart. On a small ring, half of it
# moves no bearing; on a line, it moves one at 60° by a tenth of a degree.
_FREQUENCY_STEP = 0.002  # speed


def take_bearings(solver: BearingSolver, emitters: list[KnownEmitter]) -> None:
    """Give each the bearing of its signature, as `bearing_of` would."""
    groups = defaultdict(list)
    for emitter in emitters:
        heard, signature = emitter.latest, emitter.signature
        offset = (heard.low + heard.high) / 2 - base_of(emitter.tuning)
        tuning = emitter.tuning._replace(band_offset=offset)
        snapshots = max(1.0, np.diff(heard.runs).sum() * (heard.high - heard.low))
        signal = np.sqrt(heard.snr * np.count_nonzero(signature)) * signature
        key = rounded(tuning, solver), (signature != 0).tobytes()
        groups[key].append((emitter, signal, tuning.band[0], snapshots))
    for (tuning, _), members in groups.items():
        own, signals, centres, counts = zip(*members, strict=True)
        found = solver.bearings_of(np.array(signals), np.array(centres), np.array(counts), tuning)
        for emitter, bearing in zip(own, found, strict=True):
            emitter.bearing = bearing


def rounded(tuning: Tuning, solver: BearingSolver) -> Tuning:
    step = _FREQUENCY_STEP * (tuning.frequency or 0) * solver.array.in_metres
    offset = step * round(tuning.band_offset / step) if step else 0.0
    return tuning._replace(band_offset=offset, bandwidth=None)

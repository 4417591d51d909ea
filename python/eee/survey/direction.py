"""The survey's use of an array: bearings for many signatures at once."""

from collections import defaultdict

import numpy as np

from ..bearings.locator import Bearing, Locator, Tuning
from ..bearings.result import flag_names
from .emitters import KnownEmitter
from .spurs import base_of

# An array in metres is searched at frequencies this share apart. On a small ring, half of it
# moves no bearing; on a line, it moves one at 60° by a tenth of a degree.
_FREQUENCY_STEP = 0.002  # speed


def take_bearings(locator: Locator, emitters: list[KnownEmitter]) -> None:
    """Give each the bearing of its signature, as `locate_one` would."""
    groups = defaultdict(list)
    for emitter in emitters:
        heard, signature = emitter.latest, emitter.signature
        offset = (heard.low + heard.high) / 2 - base_of(emitter.tuning)
        tuning = emitter.tuning._replace(band_offset=offset)
        snapshots = max(1.0, np.diff(heard.runs).sum() * (heard.high - heard.low))
        signal = np.sqrt(heard.snr * np.count_nonzero(signature)) * signature
        key = rounded(tuning, locator), (signature != 0).tobytes()
        groups[key].append((emitter, signal[:, None], [tuning.band[0]], snapshots))
    for (tuning, _), members in groups.items():
        own, signals, centres, counts = zip(*members, strict=True)
        corrected = locator._corrected(np.array(signals), np.array(centres), tuning)
        judged, _ = locator._search(corrected, np.array(counts), signals[0][:, 0] != 0, tuning)
        fields = (each[:, 0].tolist() for each in (judged.angles, judged.errors, judged.flags))
        for emitter, angle, error, bits in zip(own, *fields, strict=True):
            emitter.bearing = Bearing(angle, error, flag_names(bits))


def rounded(tuning: Tuning, locator: Locator) -> Tuning:
    step = _FREQUENCY_STEP * (tuning.frequency or 0) * locator.array.in_metres
    offset = step * round(tuning.band_offset / step) if step else 0.0
    return tuning._replace(band_offset=offset, bandwidth=None)

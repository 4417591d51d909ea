"""The survey's use of an array: bearings for many signatures at once."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..bearings.locator import Locator, Tuning
from ..bearings.music import find_peaks, null_spectrum
from ..bearings.result import flag_names
from ..core.numeric import Complex

# An array in metres is searched at frequencies this share apart. On a small ring, half of it
# moves no bearing; on a line, it moves one at 60° by a tenth of a degree.
_FREQUENCY_STEP = 0.002  # speed


class Direction(NamedTuple):
    angle: float | None = None
    error: float | None = None
    flags: tuple[str, ...] = ()


class Arrival(NamedTuple):
    """The arguments of `Locator.locate_one`, with a unit signature."""

    signature: Complex
    snr: float
    snapshots: float
    tuning: Tuning


class SurveyLocator(Locator):
    def directions(self, arrivals: Sequence[Arrival]) -> list[Direction]:
        groups = defaultdict(list)
        for i, each in enumerate(arrivals):
            groups[self._rounded(each.tuning), (each.signature != 0).tobytes()].append(i)
        found = {}
        for (tuning, _), rows in groups.items():
            signatures, snr, snapshots, tunings = zip(*(arrivals[i] for i in rows), strict=True)
            channels = signatures[0] != 0
            signals = (np.sqrt(np.array(snr) * channels.sum())[:, None] * signatures)[:, :, None]
            centres = np.array([[each.band[0]] for each in tunings])
            corrected = self._corrected(signals, centres, tuning)
            judged, _ = self._search(corrected, np.array(snapshots), channels, tuning)
            fields = (each[:, 0].tolist() for each in (judged.angles, judged.errors, judged.flags))
            for i, angle, error, bits in zip(rows, *fields, strict=True):
                found[i] = Direction(angle, error, flag_names(bits))
        return [found[i] for i in range(len(arrivals))]

    def plane_waves(self, span: Complex, tuning: Tuning) -> Complex:
        """The raw signatures of MUSIC's directions in `span` (channels, K)."""
        manifold, channels = self._manifold(self._rounded(tuning)), span.any(axis=1)
        factors = self._corrected(np.ones((1, len(span), 1)), tuning.band[0], tuning)[0]
        basis = np.linalg.qr((span * factors)[channels])[0]
        nulls = null_spectrum(basis[None], manifold.search_steering[channels])
        return (
            manifold.array.steering(find_peaks(nulls, span.shape[1], manifold).angles[0]) / factors
        )

    def _rounded(self, tuning: Tuning) -> Tuning:
        step = _FREQUENCY_STEP * (tuning.frequency or 0) * self.array.in_metres
        offset = step * round(tuning.band_offset / step) if step else 0.0
        return tuning._replace(band_offset=offset, bandwidth=None)

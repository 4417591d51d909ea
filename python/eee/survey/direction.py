"""The survey's use of an array: bearings for many signatures at once."""

import threading
from collections import defaultdict
from dataclasses import replace

import numpy as np

from ..bearings.solver import BearingSolver, Tuning
from ..core.numeric import Complex
from .detection import Detection, principal_vector
from .spurs import base_of

# An array in metres is searched at frequencies this share apart. On a small ring, half of it
# moves no bearing; on a line, it moves one at 60° by a tenth of a degree.
_FREQUENCY_STEP = 0.002  # speed


class SharedSolver:
    """A solver that the threads of a survey take turns at, as it keeps its latest manifold."""

    def __init__(self, solver: BearingSolver) -> None:
        self._solver, self._lock = solver, threading.Lock()

    def with_bearings(self, heard: list[Detection], tuning: Tuning) -> list[Detection]:
        """The detections of one block, in Hz and seconds, each with its signature's bearing."""
        signatures = principal_vector(np.array([each.covariance for each in heard]))
        snr = np.array([each.snr for each in heard])
        signals = np.sqrt(snr * np.count_nonzero(signatures, axis=1))[:, None] * signatures
        snapshots = np.array([max(1.0, each.keyed * each.width) for each in heard])
        offsets = np.array([each.centre for each in heard]) - base_of(tuning)
        centres = offsets / (tuning.sample_rate or 1.0)

        searched_at = defaultdict(list)
        for place, offset in enumerate(offsets.tolist()):
            searched_at[self._rounded(tuning, offset)].append(place)
        result = list(heard)
        for search, rows in searched_at.items():
            with self._lock:
                found = self._solver.bearings_of(
                    signals[rows], centres[rows], snapshots[rows], search
                )
            for place, bearing in zip(rows, found, strict=True):
                result[place] = replace(heard[place], bearing=bearing)
        return result

    def plane_waves(self, tuning: Tuning, span: Complex, offset: float) -> Complex:
        """The K plane waves nearest to a subspace (channels, K), at `offset` cycles a sample."""
        search = self._rounded(tuning, offset * (tuning.sample_rate or 1.0))
        with self._lock:
            return self._solver.plane_waves(span, search)

    def _rounded(self, tuning: Tuning, offset: float) -> Tuning:
        """The nearest tuning at which the array is searched."""
        step = _FREQUENCY_STEP * (tuning.frequency or 0) * self._solver.array.in_metres
        nearest = step * round(offset / step) if step else 0.0
        return tuning._replace(band_offset=nearest, bandwidth=None)

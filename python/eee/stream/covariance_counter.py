"""Counting a stream of covariances."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from ..core.estimate import Estimates
from ..core.hermitian import SINGLE_ROUNDING
from ..core.numeric import Complex
from ..counting.api import settings_without_samples
from ..counting.inputs import are_covariances
from ..counting.memory import Past
from ..counting.pipeline import count_covariances
from ..counting.settings import Settings
from .base import BaseCounter, Timing
from .windows import Place, Windows


class CovarianceCounter(BaseCounter):
    """`window` and `hop` say how the covariances were made. They came in single precision."""

    _next_offset = 0

    def push(self, matrices: Complex, told: Mapping[int, Place]) -> Iterator[Estimates]:
        """Count (W, P, P) matrices. Those whose row is not in `told` lie one hop after the last."""
        places = []
        for row in range(len(matrices)):
            places.append(told.get(row) or Place(self._next_offset))
            self._next_offset = places[-1].offset + (self.timing.hop or self.timing.window)
        starts = [i for i in range(len(places)) if not i or not places[i].continues(places[i - 1])]
        for first, end in pairwise([*starts, len(places)]):
            windows = Windows.at(matrices[first:end], places[first:end])
            yield from (batch for _, batch, _ in self._steadied(windows, self._count))

    def _count(self, matrices: Complex, past: Past) -> tuple[Estimates, None]:
        matrices = matrices.astype(np.complex128)
        window, valid = self.timing.window, are_covariances(matrices)
        return count_covariances(matrices, window, self.settings, SINGLE_ROUNDING, valid), None

    def _adopt(self, settings: Settings, timing: Timing) -> None:
        settings = settings_without_samples(**vars(settings))
        settings.check(self.channels, timing.window)
        super()._adopt(settings, timing)

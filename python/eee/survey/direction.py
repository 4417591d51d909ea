"""The survey's use of an array, which it can do without."""

from typing import Any, NamedTuple

import numpy as np

from ..bearings.locator import Locator, Tuning
from ..bearings.manifold import Manifold
from ..bearings.music import find_peaks, null_spectrum
from ..core.numeric import Complex

_MOVED = 2e-4  # share of a signature's power; about half a degree on a small ring
_BETTER_KNOWN = 2.0  # times the evidence


class Direction(NamedTuple):
    """A bearing, and the signature and evidence (SNR times snapshots) that gave it."""

    angle: float | None = None
    error: float | None = None
    flags: tuple[str, ...] = ()
    signature: Any = None
    evidence: float = 0.0


class Directions:
    """`shape` is the array's, as `Locator` names it."""

    def __init__(self, array: Any, channels: int, calibration: Any, phases: Any) -> None:
        self._locator, self.shape = None, "free"
        self._manifold: tuple[float | None, Manifold] | None = None
        if not (array is None or (isinstance(array, str) and not array)):
            self._locator = Locator(
                array, channels, array_calibration=calibration, phase_calibration=phases
            )
            self.shape = self._locator.shape
        elif calibration or phases is not None:
            raise ValueError(
                "an array's calibration needs the array: give the antennas' positions too"
            )

    def check(self, tuning: Tuning) -> None:
        """Refuse an array in metres at an unknown frequency."""
        if self._locator is not None:
            self._locator.array.at(tuning.frequency)

    def of(
        self,
        signature: Complex,
        snr: float,
        snapshots: float,
        tuning: Tuning,
        earlier: Direction | None,
    ) -> Direction:
        """The direction of a unit signature; the `earlier` one, if little has changed."""
        if self._locator is None:
            return Direction()
        evidence = snr * snapshots
        if (
            earlier is not None
            and abs(np.vdot(earlier.signature, signature)) ** 2 > 1 - _MOVED
            and 1 / _BETTER_KNOWN < evidence / earlier.evidence < _BETTER_KNOWN
        ):
            return earlier
        angle, error, flags = self._locator.locate_one(signature, snr, snapshots, tuning)
        known = [value if np.isfinite(value) else None for value in (angle, error)]
        return Direction(known[0], known[1], flags, signature, evidence)

    def plane_waves(self, span: Complex, offset: float, tuning: Tuning) -> Complex:
        """MUSIC's signatures in `span` (channels, K), at `offset` cycles a sample."""
        if (locator := self._locator) is None:
            return span[:, :0]
        if self._manifold is None or self._manifold[0] != tuning.frequency:
            array = locator.array.at(tuning.frequency)
            self._manifold = tuning.frequency, Manifold(array, locator.shape == "line", 2)
        manifold = self._manifold[1]
        response = np.ones((len(span), 1), complex)
        if locator.calibration is not None:
            response = locator.calibration.response([offset], tuning.sample_rate)
        working = span.any(axis=1)
        basis = np.linalg.qr((span / response)[working])[0]
        nulls = null_spectrum(basis[None], manifold.search_steering[working])
        return response * manifold.array.steering(
            find_peaks(nulls, span.shape[1], manifold).angles[0]
        )

"""From signatures to bearings, for one array at any frequency."""

import logging
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..conditioning.calibration import Calibration
from ..core.estimate import Estimates, tuples
from ..core.geometry import as_array
from ..core.limits import whole_number
from ..core.numeric import Complex, Real, rows_of
from ..counting.memory import Past
from ..counting.pipeline import count_with_signatures
from ..counting.settings import Settings
from .array_calibration import as_array_calibration
from .centroids import unmix_by_frequency
from .manifold import Manifold, manifold_of, shape_of
from .music import DEFAULT_POINTS
from .result import Bearings, flag_names
from .search import Signals, horizon_angles, search, signals_of
from .subspace import LEAST_SNR

_MOST_POINTS = 36000
_RETUNED = 0.01  # empirical: over this share of the frequency, unequal cables turn by degrees

log = logging.getLogger("eee")


class Tuning(NamedTuple):
    """What is known of where in the spectrum samples were taken."""

    frequency: float | None = None  # the receiver's centre, in Hz
    sample_rate: float | None = None
    band_offset: float = 0.0  # in Hz, or in cycles a sample if the rate is unknown
    bandwidth: float | None = None

    @classmethod
    def of(cls, settings: Settings, frequency: float | None, rate: float | None) -> "Tuning":
        return cls(
            frequency, settings.sample_rate or rate, settings.band_offset, settings.bandwidth
        )

    @property
    def carrier(self) -> float | None:
        """The centre of the band of interest, in Hz."""
        if self.frequency is None or self.sample_rate is None:
            return self.frequency
        return self.frequency + self.band_offset

    @property
    def band(self) -> tuple[float, float]:
        """Its centre and width, in cycles a sample."""
        rate = self.sample_rate or 1.0
        return self.band_offset / rate, (self.bandwidth or rate) / rate


class Bearing(NamedTuple):
    """Of one source."""

    angle: float  # degrees
    error: float  # its standard error
    flags: tuple[str, ...]


class BearingSolver:
    """The arguments are those of `find_bearings`.

    Attributes
    ----------
    shape
        "line", "circle" or "free".
    calibration
        The one `ArrayCalibration` that both arguments come to; None without either.
    """

    def __init__(
        self,
        array: Any,
        channels: int,
        *,
        array_calibration: Any = None,
        phase_calibration: ArrayLike | None = None,
        points: int = DEFAULT_POINTS,
    ) -> None:
        self.array = as_array(array, channels)
        if len(set(self.array.positions)) < 2:
            raise ValueError("the array's antennas are all in one place: give their positions")
        self.calibration = as_array_calibration(array_calibration, phase_calibration, channels)
        self.points = whole_number("points", points, 2, _MOST_POINTS)
        self.shape = shape_of(self.array)
        self._warned: set[str] = set()

    def bearing_of(
        self, signature: Complex, snr: float, snapshots: float, tuning: Tuning
    ) -> Bearing:
        """The bearing of one source.

        Parameters
        ----------
        signature
            (P,): its complex amplitude on each channel, at any scale; 0 on a channel left out.
        snr
            Its power at one antenna over the noise, linear, in the snapshots that gave it.
        snapshots
            How many independent ones did.
        tuning
            With the source's own centre as `band_offset`.
        """
        channels = np.count_nonzero(signature)
        if channels < 2 or not np.isfinite(signature).all():
            return Bearing(np.nan, np.nan, ("poor_fit",))
        scale = np.sqrt(max(snr, LEAST_SNR) * channels) / np.linalg.norm(signature)
        centres = np.array([tuning.band[0]])
        [bearing] = self.bearings_of(
            scale * signature[None], centres, np.array([max(snapshots, 1)]), tuning
        )
        return bearing

    def bearings_of(
        self, signals: Complex, centres: Real, snapshots: Real, tuning: Tuning
    ) -> list[Bearing]:
        """The bearings of S separate sources, at once.

        Parameters
        ----------
        signals
            (S, P): each one's amplitude on each channel, over the noise's; 0 on a channel that
            is left out.
        centres
            (S,): where each lies, in cycles a sample from the receiver's centre.
        snapshots
            (S,): how many independent ones gave each.
        tuning
            Its carrier sets the wavelength for all.
        """
        one_each = np.ones(len(signals), np.int64)
        sources = Signals(
            vectors=(signals / self._response(centres, tuning).T)[:, :, None],
            noise_power=np.ones(len(signals)),
            working=signals != 0,
            counts=one_each,
            ranks=one_each,
        )
        found = search(sources, snapshots, self._manifold(tuning), with_spectra=False).bearings
        angles = found.angles[:, 0].tolist()
        errors = found.errors[:, 0].tolist()
        flags = map(flag_names, found.flags[:, 0].tolist())
        return list(map(Bearing, angles, errors, flags))

    def plane_waves(self, span: Complex, tuning: Tuning) -> Complex:
        """The raw signatures (P, K) of MUSIC's K directions in `span` (P, K), on the horizon."""
        manifold = self._manifold(tuning)
        response = self._response(tuning.band[0], tuning)[:, None]
        return manifold.array.steering(horizon_angles(span / response, manifold)) * response

    def count(
        self, windows: Complex, settings: Settings, tuning: Tuning, past: Past | None = None
    ) -> tuple[Estimates, Complex]:
        """The estimates and signatures of (W, P, N) windows.

        The calibration is applied later, to the signatures, so that the count is that of any
        other counter. Only smoothing, which needs a true line, has the samples corrected.
        """
        if self.calibration is not None and settings.decorrelates:
            correction = 1 / self._response(tuning.band[0], tuning)
            if (noise := settings.calibration) is not None:
                corrected = noise.covariance * np.outer(correction, correction.conj())
                settings = replace(settings, calibration=Calibration(corrected, noise.snapshots))
            with np.errstate(invalid="ignore"):
                windows = windows * correction[:, None].astype(windows.dtype)
        return count_with_signatures(windows, settings, past=past)

    def bearings(
        self,
        windows: Complex,
        estimates: Estimates,
        signatures: Complex,
        settings: Settings,
        tuning: Tuning,
    ) -> Bearings:
        """The bearings of (W, P, N) windows, given what `count` made of them."""
        if estimates.frequency != tuning.frequency:
            estimates = replace(estimates, frequency=tuning.frequency)
        signals = signals_of(
            estimates.count, estimates.eigenvalues, estimates.noise_power, signatures
        )
        if self.calibration is not None and not settings.decorrelates:
            self._correct(signals, signatures, windows, tuning)
        manifold = self._manifold(tuning)
        found, spectra = search(signals, estimates.effective_snapshots, manifold)

        window_flags, bearing_flags = [], []
        for row, count in zip(found.flags.tolist(), signals.counts.tolist(), strict=True):
            window_flags.append(flag_names(reduce(or_, row, 0)))
            bearing_flags.append(tuple(map(flag_names, row[:count])))
        return Bearings(
            angles=found.angles,
            spectrum=spectra,
            grid=manifold.shown_angles.copy(),
            estimate=estimates,
            snr_db=found.snr_db,
            errors=found.errors,
            flags=tuples(window_flags),
            bearing_flags=tuples(bearing_flags),
            elevations=found.elevations,
        )

    def _correct(
        self, signals: Signals, signatures: Complex, windows: Complex, tuning: Tuning
    ) -> None:
        """Take the channels' response out of the signals, in place."""
        assert self.calibration is not None
        centre, width = tuning.band
        if not self.calibration.delays.any():
            signals.vectors[...] /= self._response(centre, tuning)[:, None]
            return
        # A delay turns each source by a phase that depends on the source's own frequency.
        for rank in set(signals.ranks.tolist()) - {0}:
            rows = signals.ranks == rank
            mixed = signals.vectors[rows, :, :rank]
            sources = unmix_by_frequency(
                mixed, signatures[rows], rows_of(windows, rows), centre, width
            )
            response = self._response(sources.centroids, tuning).swapaxes(0, 1)
            signals.vectors[rows, :, :rank] = (sources.signatures / response) @ sources.mixing

    def _response(self, offsets: Any, tuning: Tuning) -> Complex:
        """The channels' (P, ...), at `offsets` cycles a sample from the receiver's centre."""
        if self.calibration is None:
            return np.ones((self.array.channels, *np.shape(offsets)))
        measured = self.calibration.frequency
        if measured and tuning.frequency and abs(tuning.frequency / measured - 1) > _RETUNED:
            self._warn(
                "retuned",
                f"the array was calibrated at {measured / 1e6:g} MHz, and is used at "
                f"{tuning.frequency / 1e6:g} MHz: calibrate it there",
            )
        return self.calibration.response(offsets, tuning.sample_rate)

    def _manifold(self, tuning: Tuning) -> Manifold:
        frequency = tuning.carrier if self.array.in_metres else None
        if frequency is not None and frequency <= 0:
            raise ValueError(
                f"with a frequency of {tuning.frequency:g} Hz, the band reaches below 0 Hz: "
                "the frequency is in Hz, so 433.92 MHz is 433.92e6"
            )
        manifold = manifold_of(self.array, frequency, self.points)
        if manifold.ambiguity:
            where = f"at {frequency / 1e6:g} MHz " if frequency else ""
            self._warn(manifold.ambiguity, where + manifold.ambiguity)
        return manifold

    def _warn(self, topic: str, text: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            log.warning(text)


def bearing_solver_of(
    array: Any, channels: int, array_calibration: Any, phase_calibration: ArrayLike | None
) -> BearingSolver | None:
    """None if no array is given, for the jobs that can do without one."""
    if array is not None and not (isinstance(array, str) and not array):
        return BearingSolver(
            array,
            channels,
            array_calibration=array_calibration,
            phase_calibration=phase_calibration,
        )
    if array_calibration or phase_calibration is not None:
        raise ValueError("an array's calibration needs the array: give the antennas' positions too")
    return None

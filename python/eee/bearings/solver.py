"""From signatures to bearings, for one array at any frequency."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..conditioning.calibration import Calibration
from ..core.estimate import Estimates, tuples
from ..core.geometry import as_array
from ..core.hermitian import DOUBLE_ROUNDING
from ..core.limits import whole_number
from ..core.numeric import Complex, Integer, Mask, Real, adjoint
from ..counting.memory import Past
from ..counting.pipeline import count_with_signatures
from ..counting.settings import Settings
from .array_calibration import as_array_calibration
from .centroids import separate
from .elevation import can_fit, lifted
from .manifold import SEARCH_POINTS, Manifold, ambiguity
from .music import DEFAULT_POINTS, find_peaks, null_spectrum, pseudo_spectrum
from .quality import Judged, Subspace, judge
from .result import BEARING_BIT, Bearings, flag_names

_SEARCH_VALUES = 2**18  # windows times sources times angles, searched at once
_LEAST_SNR = 1e-6  # of a source that is only held, and has left the samples
_RETUNED = 0.01  # cables of unequal length turn the phases by degrees over this share of f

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

    angle: float
    error: float
    flags: tuple[str, ...]


class BearingSolver:
    """The arguments are those of `find_bearings`."""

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
        self.points = whole_number("points", points, 2, 36000)
        self.shape = _shape_of(np.array(self.array.positions), self.array.is_line)
        self._latest: tuple[float | None, Manifold] | None = None
        self._warned: set[str] = set()

    def bearing_of(
        self, signature: Complex, snr: float, snapshots: float, tuning: Tuning
    ) -> Bearing:
        """The bearing of one source.

        Parameters
        ----------
        signature
            Its complex amplitude on each channel, at any scale; 0 on a channel left out.
        snr
            Its power at one antenna over the noise, linear, in the snapshots that gave it.
        snapshots
            How many independent ones did.
        tuning
            With the source's own centre as `band_offset`.
        """
        channels = signature != 0
        if channels.sum() < 2 or not np.isfinite(signature).all():
            return Bearing(np.nan, np.nan, ("poor_fit",))
        scale = np.sqrt(max(snr, _LEAST_SNR) * channels.sum()) / np.linalg.norm(signature)
        signals = self._corrected(scale * signature[None, :, None], tuning.band[0], tuning)
        found, _ = self._search(signals, np.array([max(snapshots, 1)]), channels, tuning)
        return Bearing(found.angles.item(), found.errors.item(), flag_names(found.flags.item()))

    def bearings_of(
        self, signals: Complex, centres: Real, snapshots: Real, tuning: Tuning
    ) -> list[Bearing]:
        """The bearings of S separate sources, at once.

        Parameters
        ----------
        signals
            (S, P): each one's amplitude on each channel, over the noise's. A channel that is
            left out is 0 for all of them.
        centres
            (S,): where each lies, in cycles a sample from the receiver's centre.
        snapshots
            (S,): how many independent ones gave each.
        tuning
            Its carrier sets the wavelength for all.
        """
        corrected = self._corrected(signals[:, :, None], centres[:, None], tuning)
        found, _ = self._search(corrected, snapshots, signals[0] != 0, tuning)
        angles, errors, flags = found.angles[:, 0], found.errors[:, 0], found.flags[:, 0]
        return [
            Bearing(angle, error, flag_names(bits))
            for angle, error, bits in zip(
                angles.tolist(), errors.tolist(), flags.tolist(), strict=True
            )
        ]

    def plane_waves(self, span: Complex, tuning: Tuning) -> Complex:
        """The raw signatures (P, K) of MUSIC's K directions in `span` (P, K), on the horizon."""
        manifold, channels = self._manifold(tuning), span.any(axis=1)
        factors = self._corrected(np.ones((1, len(span), 1)), tuning.band[0], tuning)[0]
        basis = np.linalg.qr((span * factors)[channels])[0]
        nulls = null_spectrum(basis[None], manifold.search_steering[channels])
        angles = find_peaks(nulls, span.shape[1], manifold).angles[0]
        return manifold.array.steering(angles) / factors

    def count(
        self, windows: Complex, settings: Settings, tuning: Tuning, past: Past | None = None
    ) -> tuple[Estimates, Complex]:
        """The estimates and signatures of (W, P, N) windows.

        The calibration is applied later, to the signatures, so that the count is that of any
        other counter. Only smoothing, which needs a true line, has the samples corrected.
        """
        if self.calibration is not None and settings.decorrelates:
            ones = np.ones((1, self.array.channels, 1))
            factors = self._corrected(ones, tuning.band[0], tuning)[0]
            if (noise := settings.calibration) is not None:
                turned = noise.covariance * (factors @ adjoint(factors))
                settings = replace(settings, calibration=Calibration(turned, noise.snapshots))
            with np.errstate(invalid="ignore"):
                windows = windows * factors.astype(windows.dtype)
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
        estimates = replace(estimates, frequency=tuning.frequency)
        counts = np.maximum(estimates.count, 0)
        angles, snr_db, errors, elevations = np.full(
            (4, len(counts), counts.max(initial=0)), np.nan
        )
        bits, spectra = np.zeros(angles.shape, int), np.zeros((len(counts), self.points))
        grid = self._manifold(tuning).grid
        for rows, channels in _groups(counts, np.any(signatures, axis=2)):
            count = counts[rows[0]]
            sources = min(count, channels.sum() - 1)
            signals, noise = _signals(estimates, signatures, rows, sources)
            if self.calibration is not None and not settings.decorrelates:
                centres: Any = tuning.band[0]
                if self.calibration.delays.any():
                    samples = windows if len(rows) == len(windows) else windows[rows]
                    signals, centres = separate(signals, samples, *tuning.band)
                signals = self._corrected(signals, centres, tuning)
            snapshots = estimates.effective_snapshots[rows]
            found, nulls = self._search(signals / noise, snapshots, channels, tuning)
            spectra[rows] = pseudo_spectrum(nulls)
            # More sources than the channels can hold leave only repeats to give.
            columns = np.arange(count) % sources
            order = columns[np.argsort(found.angles[:, columns], axis=1)]
            for whole, part in zip((angles, snr_db, errors, bits, elevations), found, strict=True):
                whole[rows, :count] = np.take_along_axis(part, order, axis=1)
            bits[rows] |= BEARING_BIT["unresolved"] * (count > sources)
        each = [
            tuple(map(flag_names, row[:n])) for row, n in zip(bits.tolist(), counts, strict=True)
        ]
        flags = [flag_names(row) for row in np.bitwise_or.reduce(bits, axis=1).tolist()]
        return Bearings(
            angles,
            spectra,
            grid,
            estimates,
            snr_db,
            errors,
            tuples(flags),
            tuples(each),
            elevations,
        )

    def _search(
        self, signals: Complex, snapshots: Real, channels: Mask, tuning: Tuning
    ) -> tuple[Judged, Real]:
        """`signals` (W, P, K) are in units of the noise. Returns the shown null spectrum too."""
        manifold = self._manifold(tuning)
        basis, amplitudes, _ = np.linalg.svd(signals[:, channels], full_matrices=False)
        nulls = null_spectrum(basis, manifold.search_steering[channels])
        peaks = find_peaks(nulls, basis.shape[2], manifold)
        snr = np.maximum(amplitudes**2, _LEAST_SNR)
        subspace = Subspace(basis, snr, snapshots, channels)
        if has_elevations := can_fit(subspace, manifold):
            peaks, nulls = lifted(peaks, nulls, subspace, manifold)
        found = judge(peaks, subspace, manifold)
        is_known = has_elevations & (found.flags & BEARING_BIT["poor_fit"] == 0)
        found = found._replace(elevations=np.where(is_known, found.elevations, np.nan))
        if not manifold.is_line:
            found = found._replace(angles=found.angles % 360 % 360)  # -1e-17 gives 360 at first
        if SEARCH_POINTS % self.points:
            shown = null_spectrum(basis, manifold.grid_steering[channels])
            raised = (found.elevations > 0).any(axis=1)
            nearest = np.arange(self.points) * SEARCH_POINTS // self.points
            shown[raised] = nulls[raised][:, nearest]
            return found, shown
        return found, nulls[:, : SEARCH_POINTS : SEARCH_POINTS // self.points]

    def _corrected(self, signals: Complex, centres: Any, tuning: Tuning) -> Complex:
        """Signatures (W, P, K) without the channels' response at their centres, cycles a sample."""
        if self.calibration is None:
            return signals
        measured = self.calibration.frequency
        if measured and tuning.frequency and abs(tuning.frequency / measured - 1) > _RETUNED:
            self._warn(
                "retuned",
                f"the array was calibrated at {measured / 1e6:g} MHz, and is used at "
                f"{tuning.frequency / 1e6:g} MHz: calibrate it there",
            )
        centres = np.broadcast_to(centres, signals[:, 0].shape)
        return signals / self.calibration.response(centres, tuning.sample_rate).swapaxes(0, 1)

    def _manifold(self, tuning: Tuning) -> Manifold:
        frequency = tuning.carrier if self.array.in_metres else None
        if self._latest is None or self._latest[0] != frequency:
            array = self.array.at(frequency)
            self._latest = frequency, Manifold(array, self.shape == "line", self.points)
            if warning := ambiguity(array):
                where = f"at {frequency / 1e6:g} MHz " if frequency else ""
                self._warn(warning, where + warning)
        return self._latest[1]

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


def _groups(counts: Integer, working: Mask) -> Iterator[tuple[Integer, Mask]]:
    """The windows with sources, grouped by their count and by which channels work in them."""
    left = (counts > 0) & (working.sum(axis=1) > 1)
    while left.any():
        first = left.argmax()
        alike = left & (counts == counts[first]) & (working == working[first]).all(axis=1)
        rows = np.flatnonzero(alike)[: max(1, _SEARCH_VALUES // (counts[first] * SEARCH_POINTS))]
        left[rows] = False
        yield rows, working[first]


def _signals(
    estimates: Estimates, signatures: Complex, rows: Integer, sources: int
) -> tuple[Complex, Real]:
    """A square root (W, P, K) of the sources' covariance, and the noise's amplitude (W, 1, 1)."""
    values = estimates.eigenvalues[rows]
    # A held count may differ from the window's own, and so may its noise.
    noise = np.fmin(estimates.noise_power[rows], values[:, sources])[:, None]
    noise = np.maximum(noise, DOUBLE_ROUNDING * values[:, :1])
    powers = np.maximum(values[:, :sources] - noise, _LEAST_SNR * noise)
    return signatures[rows, :, :sources] * np.sqrt(powers)[:, None], np.sqrt(noise)[:, None]


def _shape_of(positions: Real, is_line: bool) -> str:
    if is_line:
        return "line"
    radii = np.linalg.norm(positions - positions.mean(axis=0), axis=1)
    steps = np.linalg.norm(positions - np.roll(positions, 1, axis=0), axis=1)
    return (
        "circle"
        if np.allclose(radii, radii[0], 0.02, 0) and np.allclose(steps, steps[0], 0.02, 0)
        else "free"
    )

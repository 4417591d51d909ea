"""A tenth of a second of samples, cut into windows that each get combiners of their own.

Neighbouring windows share one cell of samples, across which their outputs are faded. The windows
are as long as the signatures stay put: from two cells to the whole segment.
"""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.numeric import Complex, Integer, Real, adjoint, energy, power, rows_of
from ..kernels.fourier import fast_length, fft
from .bursts import Burst
from .combiners import LEAST_SAMPLES, find_combiners, is_only_drift, least_snr
from .tracking import FollowedSource, HeardSources, OutputTracker

_CELL = 1.7e-3  # empirical: seconds; two follow a Doppler shift of 80 Hz
_MOST_SAMPLES = 256  # speed: of a cell, from which combiners are found
_RUN = 32  # speed: those are runs of this many, since a plain stride could alias two carriers
_MOST_FILL = 0.9  # derived: of its rate; a band's skirts add a sixteenth on each side
_MOST_DRIFT = 1.5  # empirical: how far drift within a window may raise the noise
_LEAST_NOISE = 1e-6  # derived: of the samples' power, in single precision


class Cell(NamedTuple):
    """The unit of time, about 1.7 ms. Windows and segments are whole numbers of cells."""

    length: int  # samples
    stride: int  # every so many samples hold all of the band
    kept: Integer  # the samples of a cell from which combiners are found

    @classmethod
    def of(cls, sample_rate: float, fill: float, longest: float) -> "Cell":
        """For a band that takes the share `fill` of the sample rate."""
        stride = max(1, int(_MOST_FILL / fill))
        wanted = round(min(_CELL * sample_rate, longest) / stride)
        samples = fast_length(max(LEAST_SAMPLES, wanted))
        kept = np.arange(samples)
        if samples > _MOST_SAMPLES:
            runs = _MOST_SAMPLES // _RUN
            firsts = np.arange(runs) * (samples // runs)
            kept = np.add.outer(firsts, np.arange(_RUN)).ravel()
        return cls(samples * stride, stride, kept * stride)

    def thinned(self, windows: Complex) -> Complex:
        """The kept samples of windows (W, P, cells times length)."""
        if len(self.kept) == self.length:
            return np.ascontiguousarray(windows)
        count, channels, _ = windows.shape
        cells = windows.reshape(count, channels, -1, self.length)
        return cells.take(self.kept, axis=3).reshape(count, channels, -1)


class SourceOutput(NamedTuple):
    """One source's share of a segment."""

    signal: Complex  # with the cell that the next segment shares, across which it fades out
    noise: Real  # the noise's power in each of the segment's own samples


class SteadyWindows(NamedTuple):
    """A segment, cut where its signatures have drifted."""

    windows: Complex  # (W, P, n), in noise of unit power
    noise_amplitude: float  # which they were divided by
    sources: int  # that get a combiner


@dataclass
class CountedSegment:
    """`length` samples from `start` on and, unless it `is_last`, a cell of the next segment."""

    start: int
    length: int
    is_last: bool
    cell: Cell
    count: int  # -1 if the samples are unusable
    windows: Complex  # (W, P, n), in white noise of unit power
    colouring: Complex  # carries a signature in `windows` to the receiver's channels
    # Each source that was heard has weights (P,) for the windows in which it is on.
    weights: dict[FollowedSource, dict[int, Complex]] = field(default_factory=dict)
    # What a source sent in bursts is not in the windows. These signals have its level and phase.
    bursts: dict[FollowedSource, list[Burst]] = field(default_factory=dict)
    is_ambiguous: bool = False  # two sources could not be told apart blindly

    def listen(self, tracker: OutputTracker, expected: Complex | None, bursts: list[Burst]) -> None:
        """Find the combiners, and give each, and each of the bursts, to its source.

        `expected` (P, count) are signatures on the receiver's channels, as for `find_combiners`.
        """
        tracker.begin(self.count, is_moving=len(self.windows) > 1)
        if self.count:
            self._follow_windows(tracker, expected)
        for burst in bursts:
            source = tracker.recognise(burst.signature, burst.snr)
            self.count += source not in self.weights
            self.weights.setdefault(source, {})
            levelled = burst._replace(signal=source.gain * burst.signal)
            self.bursts.setdefault(source, []).append(levelled)

    def output(self, source: FollowedSource) -> SourceOutput:
        """Its signal, faded across the cells that neighbouring windows and segments share."""
        cell = self.cell.length
        weights = self._weights_of(source)
        pieces = (weights[:, None] @ self.windows)[:, 0]
        rising, falling = _fade(cell), _fade(cell)[::-1]
        pieces[1:, :cell] = pieces[1:, :cell] * rising + pieces[:-1, -cell:] * falling
        signal = np.concatenate([pieces[:, :-cell].ravel(), pieces[-1, -cell:]])
        for burst in self.bursts.get(source, []):
            signal[burst.start : burst.start + len(burst.signal)] += burst.signal

        signal = signal[: self.length if self.is_last else self.length + cell]
        if self.start:
            signal[:cell] *= rising[: len(signal)]
        if not self.is_last:
            signal[-cell:] *= falling
        hop = pieces.shape[1] - cell
        noise = np.pad(np.repeat(energy(weights), hop), (0, cell), "edge")
        return SourceOutput(signal, noise[: self.length])

    def _follow_windows(self, tracker: OutputTracker, expected: Complex | None) -> None:
        x = self.cell.thinned(self.windows)
        if expected is not None:
            expected = np.linalg.pinv(self.colouring) @ expected
        found = find_combiners(x, self.count, expected)
        outputs = found.weights @ x
        signatures = found.signatures.swapaxes(1, 2) @ self.colouring.T
        spectra = _spectra(outputs, len(self.cell.kept))
        is_on = found.snr > least_snr(x)
        is_mixed = ~found.resolved & (is_on.sum(axis=1) > 1)
        self.is_ambiguous = bool(is_mixed.mean() > 0.5)
        for w, on in enumerate(is_on):
            heard = HeardSources(
                outputs=outputs[w, on],
                signatures=signatures[w, on],
                spectra=spectra[w, on],
                snr=found.snr[w, on],
            )
            for source, weights in zip(tracker.follow(heard), found.weights[w, on], strict=True):
                self.weights.setdefault(source, {})[w] = source.gain * weights

    def _weights_of(self, source: FollowedSource) -> Complex:
        """Its combiner (W, P) in every window."""
        heard = self.weights.get(source, {})
        weights = np.empty(self.windows.shape[:2], np.complex64)
        if off := [w for w in range(len(weights)) if w not in heard]:
            weights[off] = self._waiting(source, off)
        for w, row in heard.items():
            weights[w] = row
        return weights

    def _waiting(self, source: FollowedSource, rows: list[int]) -> Complex:
        """The Wiener combiners that would serve if it came back as it was: (R + aaᴴ + I)⁻¹a."""
        windows = self.cell.thinned(rows_of(self.windows, np.array(rows)))
        signature = np.linalg.pinv(self.colouring) @ source.signature
        covariances = windows @ adjoint(windows) / windows.shape[2]
        covariances = covariances + np.outer(signature, signature.conj()) + np.eye(len(signature))
        return source.gain * (np.linalg.inv(covariances) @ signature).conj()


def steady_windows(samples: Complex, cell: Cell, count: int) -> SteadyWindows:
    """The longest windows of samples (P, N) in which `count` signatures stay put.

    Drift shows as power outside the `count` strongest dimensions, which shorter windows lack. It
    could also hide in a dimension that was counted for it, so that gets no combiner.
    """
    cells = -(-samples.shape[1] // cell.length)
    hops = max(cells - 1, 1)
    shortest = cell.thinned(_cut(samples, cell.length, 1, hops))
    covariances = shortest.astype(complex) @ adjoint(shortest) / shortest.shape[2]
    noise_dimensions = max(len(samples) - count, 1)

    def power_outside(hop: int) -> float:
        """In each noise dimension, if a window starts every `hop` cells."""
        summed = np.add.reduceat(covariances, np.arange(0, hops, hop))
        weakest = np.linalg.eigvalsh(summed)[:, :noise_dimensions]
        return float(weakest.mean(axis=1).sum() / hops)

    noise = max(power_outside(1), _LEAST_NOISE * float(power(shortest).mean()))
    hop = hops
    while count > 0 and hop > 1 and power_outside(hop) > _MOST_DRIFT * noise:
        hop = -(-hop // 2)
    amplitude = noise**0.5 or 1.0
    windows = _cut(samples, cell.length, hop, hops) / np.float32(amplitude)
    if count > 1 and is_only_drift(cell.thinned(windows), count):
        return steady_windows(samples, cell, count - 1)
    return SteadyWindows(windows, amplitude, count)


def _cut(samples: Complex, cell: int, hop: int, hops: int) -> Complex:
    """Windows of `hop` + 1 cells. The last one is filled up with the samples' mirror image."""
    windows = -(-hops // hop)
    if missing := (windows * hop + 1) * cell - samples.shape[1]:
        samples = np.pad(samples, ((0, 0), (0, missing)), "symmetric")
    return sliding_window_view(samples, (hop + 1) * cell, axis=1)[:, :: hop * cell].swapaxes(0, 1)


@lru_cache(maxsize=16)
def _fade(length: int) -> Real:
    """A raised cosine from 0 to 1. With its mirror image it sums to 1."""
    return np.sin(np.pi / 2 * (np.arange(length, dtype=np.float32) + 0.5) / length) ** 2


def _spectra(outputs: Complex, cell: int) -> Real:
    """Welch's estimate, of unit sum, from frames of two cells."""
    frames = sliding_window_view(outputs, 2 * cell, axis=-1)[..., ::cell, :]
    spectra = power(fft(frames * np.hanning(2 * cell).astype(np.float32))).sum(axis=-2)
    return spectra / (spectra.sum(axis=-1, keepdims=True) + np.finfo(np.float32).tiny)

"""A tenth of a second of samples, cut into windows that each get combiners of their own.

Neighbouring windows share one cell of samples, across which their outputs are faded. The windows
are as long as the signatures stay put: from two cells to the whole segment.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..core.numeric import Complex, Integer, Real, adjoint, energy, power
from .combiners import find_combiners, is_only_drift, least_snr
from .tracking import FollowedSource, HeardSources, SourceTracker

_CELL = 1.7e-3  # empirical: seconds; two follow a Doppler shift of 80 Hz
_LEAST_SAMPLES = 32  # empirical: of a cell; fewer give poor combiners
_MOST_SAMPLES = 256  # speed: of a cell, from which combiners are found
_RUN = 32  # speed: those are runs of this many, since a plain stride could alias two carriers
_MOST_DRIFT = 1.5  # empirical: how far drift within a window may raise the noise
_LEAST_NOISE = 1e-6  # derived: of the samples' power, in single precision


class Cell(NamedTuple):
    """The unit of time. Every `stride`th sample holds all of the band, and `kept` are used."""

    length: int
    stride: int
    kept: Integer

    @classmethod
    def of(cls, sample_rate: float, fill: float, longest: float) -> "Cell":
        """For a band that takes the share `fill` of the sample rate."""
        stride = max(1, int(0.9 / fill))
        wanted = round(min(_CELL * sample_rate, longest) / stride)
        samples = fft.next_fast_len(max(_LEAST_SAMPLES, wanted))
        kept = np.arange(samples)
        if samples > _MOST_SAMPLES:
            runs = np.arange(_MOST_SAMPLES // _RUN) * (samples * _RUN // _MOST_SAMPLES)
            kept = np.add.outer(runs, np.arange(_RUN)).ravel()
        return cls(samples * stride, stride, kept * stride)

    def thinned(self, windows: Complex) -> Complex:
        """The kept samples of windows (W, P, cells times length)."""
        if len(self.kept) == self.length:
            return np.ascontiguousarray(windows)
        cells = windows.reshape(*windows.shape[:2], -1, self.length)
        return cells.take(self.kept, axis=3).reshape(*windows.shape[:2], -1)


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
    # Each source that was heard has weights for the windows in which it is on.
    weights: dict[FollowedSource, dict[int, Complex]] = field(default_factory=dict)
    is_ambiguous: bool = False  # two sources could not be told apart blindly

    def listen(self, tracker: SourceTracker, expected: Complex | None) -> None:
        """Find the combiners, and give each to its source.

        `expected` (P, count) are signatures on the receiver's channels, as for `find_combiners`.
        """
        tracker.begin(self.count, is_moving=len(self.windows) > 1)
        x = self.cell.thinned(self.windows)
        if expected is not None:
            expected = np.linalg.pinv(self.colouring) @ expected
        found = find_combiners(x, self.count, expected)
        outputs, signatures = found.weights @ x, found.signatures.swapaxes(1, 2) @ self.colouring.T
        spectra = _spectra(outputs, len(self.cell.kept))
        is_on = found.snr > least_snr(x)
        self.is_ambiguous = bool(np.mean(~found.resolved & (is_on.sum(axis=1) > 1)) > 0.5)
        for i, on in enumerate(is_on):
            heard = HeardSources(
                outputs[i, on], signatures[i, on], spectra[i, on], found.snr[i, on]
            )
            for source, weights in zip(tracker.follow(heard), found.weights[i, on], strict=True):
                self.weights.setdefault(source, {})[i] = source.gain * weights

    def output(self, source: FollowedSource) -> tuple[Complex, Real]:
        """Its signal, faded across the cells that neighbours share, and the noise's power in it."""
        heard, cell = self.weights.get(source, {}), self.cell.length
        weights = np.empty(self.windows.shape[:2], np.complex64)
        if off := [i for i in range(len(weights)) if i not in heard]:
            weights[off] = self._waiting(source, off)
        if heard:
            weights[list(heard)] = list(heard.values())
        pieces = (weights[:, None] @ self.windows)[:, 0]
        fade = np.sin(np.pi / 2 * (np.arange(cell, dtype=np.float32) + 0.5) / cell) ** 2
        pieces[0 if self.start else 1 :, :cell] *= fade
        pieces[: len(pieces) - self.is_last, -cell:] *= fade[::-1]
        pieces[1:, :cell] += pieces[:-1, -cell:]
        signal = np.concatenate([pieces[:, :-cell].ravel(), pieces[-1, -cell:]])
        noise = np.pad(np.repeat(energy(weights), pieces.shape[1] - cell), (0, cell), "edge")
        return signal[: self.length + cell * (not self.is_last)], noise[: self.length]

    def _waiting(self, source: FollowedSource, rows: list[int]) -> Complex:
        """The Wiener combiners that would serve if it came back as it was: (R + aaᴴ)⁻¹a."""
        windows = self.cell.thinned(self.windows[rows])
        signature = np.linalg.pinv(self.colouring) @ source.signature
        covariances = windows @ adjoint(windows) / windows.shape[2]
        covariances = covariances + np.outer(signature, signature.conj()) + np.eye(len(signature))
        return source.gain * (np.linalg.inv(covariances) @ signature).conj()


def steady_windows(samples: Complex, cell: Cell, count: int) -> tuple[Complex, float, int]:
    """The longest windows (W, P, n) in which `count` signatures stay put, in unit noise.

    Drift shows as power outside the `count` strongest dimensions, which shorter windows lack. It
    could also hide in a dimension that was counted for it, so that gets no combiner. Returns the
    noise's amplitude and the number of combiners too.
    """
    hops = max(-(-samples.shape[1] // cell.length) - 1, 1)
    shortest = cell.thinned(_cut(samples, cell.length, 1, hops))
    covariances = shortest.astype(complex) @ adjoint(shortest) / shortest.shape[2]
    spare = max(len(samples) - count, 1)

    def outside(hop: int) -> float:
        summed = np.add.reduceat(covariances, np.arange(0, hops, hop))
        return float(np.linalg.eigvalsh(summed)[:, :spare].mean(axis=1).sum() / hops)

    noise, hop = max(outside(1), _LEAST_NOISE * float(power(shortest).mean())), hops
    while count > 0 and hop > 1 and outside(hop) > _MOST_DRIFT * noise:
        hop = -(-hop // 2)
    amplitude = noise**0.5 or 1.0
    windows = _cut(samples, cell.length, hop, hops) / np.float32(amplitude)
    if count > 1 and is_only_drift(cell.thinned(windows), count):
        return steady_windows(samples, cell, count - 1)
    return windows, amplitude, count


def _cut(samples: Complex, cell: int, hop: int, hops: int) -> Complex:
    """Windows of `hop` + 1 cells. The last one is filled up with the samples' mirror image."""
    if missing := (-(-hops // hop) * hop + 1) * cell - samples.shape[1]:
        samples = np.pad(samples, ((0, 0), (0, missing)), "symmetric")
    return sliding_window_view(samples, (hop + 1) * cell, axis=1)[:, :: hop * cell].swapaxes(0, 1)


def _spectra(outputs: Complex, cell: int) -> Real:
    """Welch's estimate, of unit sum, from frames of two cells."""
    frames = sliding_window_view(outputs, 2 * cell, axis=-1)[..., ::cell, :]
    spectra = power(fft.fft(frames * np.hanning(2 * cell).astype(np.float32))).sum(axis=-2)
    return spectra / (spectra.sum(axis=-1, keepdims=True) + np.finfo(np.float32).tiny)

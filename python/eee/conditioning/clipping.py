"""Restoring the values that an overdriven converter has clipped.

Clipping spreads each source over every eigenvalue, and mixes the sources. But the clipped I and Q
values are known, the others are still linear, and transmitters fill few directions and few
frequencies. So two steps alternate, with Nesterov's momentum: a filter P² / (P² + τ²) on the
spectrum P of each eigen-signal, and putting back all that is known of the samples. τ falls from
round to round, so that the strong sources are restored first, and their harmonics never pass.
"""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.fft import next_fast_len

from ..core.numeric import Complex, Mask, Real, adjoint, energy, median, power
from ..kernels.clipping import clipped_sides, square_angles
from ..kernels.fourier import fft, inverse_fft
from ..kernels.tiles import BINS

_LEAST_PILE = 8  # derived: fewer equal peaks happen by chance in rounded samples
_NOTABLE_SHARE = 0.002  # derived: less makes distortion over 40 dB down
_TURNED_ROUNDING = 1e-4  # derived: of a limit, in single-precision samples that were turned back

_FRAME = 4096  # speed: samples restored at a time
_MARGIN = 1 / 8  # derived: of a frame; free samples in which its two ends can meet
_MOST_SIGNALS = 10  # speed: eigen-signals that are filtered
_ROUNDS = 4, 16  # speed: for the least clipping, and when half of the values are clipped
_FIRST, _LAST = 0.15, 1e-3  # empirical: τ over the spectrum's mean peak
_MOMENTUM = 0.85  # derived: for a condition number of about 150
_LEFT = 0.02  # empirical: of the restored power, which is added as noise, as no fit is exact


def clipped_share(windows: Complex) -> Real:
    """The share (W, P) of each channel's I and Q values that clip."""
    return np.array([_share(_clipped(each)[1]) for each in windows])


def is_clipped(windows: Complex, at_peak: Real) -> Mask:
    """Whether some channel clips, given how many of its values (W, P) reach its peak."""
    length, shares = windows.shape[2], np.zeros(at_peak.shape)
    if (piled := at_peak >= max(_LEAST_PILE, _NOTABLE_SHARE * length / 4)).any():
        shares[piled] = _share(clipped_sides(windows[piled], 0.0))
    if (turned := ~np.isnan(square_angles(windows)).all(axis=1)).any():
        shares[turned] = clipped_share(windows[turned])
    return shares.max(axis=1) >= max(_NOTABLE_SHARE, _LEAST_PILE / (2 * length))


def _share(sides: Real) -> Real:
    return np.array([np.count_nonzero(row) for row in sides]) / sides.shape[1]


def restore_clipped(windows: Complex) -> Complex:
    """The windows (W, P, N), with their clipped values estimated from the rest."""
    restored = np.array(windows, order="C")
    for window in restored:
        turns, sides = _clipped(window)
        parts = max(1, round(window.shape[1] / _FRAME))
        edges = np.linspace(0, window.shape[1], parts + 1).astype(int)
        for start, stop in pairwise(edges):
            frame, beyond = window[:, start:stop], sides[:, 2 * start : 2 * stop]
            if beyond.any() and not _are_impulses(frame, beyond):
                frame[:] = _restored(frame * turns, beyond) * turns.conj()
    return restored


def _clipped(window: Complex) -> tuple[Complex, Real]:
    """What turns each channel (P, 1) back to its converter's phase, and each I and Q (P, 2 N):
    1 at the upper limit, -1 at the lower, else 0. Receivers correct phase after the converter.
    """
    window, turns = np.ascontiguousarray(window), np.ones((len(window), 1), window.dtype)
    sides, angles = clipped_sides(window, 0.0), square_angles(window[None])[0]
    for channel in np.flatnonzero(~np.isnan(angles) & ~sides.any(axis=1)):
        turned = window[channel, :_FRAME] * np.exp(-1j * angles[channel])
        # The samples furthest to the right lie exactly on one side of the square.
        steps = np.diff(
            turned[np.argpartition(-turned.real, len(turned) // 32)[: len(turned) // 32]]
        )
        if steps.any():
            tilt = median(np.angle(np.exp(4j * np.angle(steps[steps != 0])))) / 4
            turns[channel] = np.exp(-1j * (angles[channel] + tilt))
            sides[channel] = clipped_sides(window[None, channel] * turns[channel], _TURNED_ROUNDING)
    return turns, sides


def _are_impulses(frame: Complex, sides: Real) -> bool:
    """Whether the clipped snapshots tower over those two later: `impulses` then mends them."""
    hit = np.flatnonzero(sides.any(axis=0))[:: 1 + np.count_nonzero(sides) // 256] // 2
    later = np.minimum(hit + 2, frame.shape[1] - 1)
    return bool(
        median(power(frame[:, later]).sum(axis=0) / power(frame[:, hit]).sum(axis=0)) < 0.05
    )


def _restored(frame: Complex, sides: Real) -> Complex:
    """One frame (P, L), whose I and Q values (P, 2 L) are clipped where `sides` are not 0."""
    channels, length = frame.shape
    size = BINS * next_fast_len(int(np.ceil(length * (1 + _MARGIN) / BINS)), real=True)
    given = np.zeros((channels, size), np.complex64)
    given[:, :length] = frame
    known = given.view(np.float32)
    least, most = np.full_like(known, -np.inf), np.full_like(known, np.inf)
    np.copyto(least[:, : 2 * length], known[:, : 2 * length], where=sides >= 0)
    np.copyto(most[:, : 2 * length], known[:, : 2 * length], where=sides <= 0)

    rounds = round(float(np.interp(np.count_nonzero(sides) / sides.size, (0, 0.5), _ROUNDS)))
    x = ahead = given
    for turn, share in enumerate(np.geomspace(_FIRST, _LAST, rounds)):
        if turn % _ROUNDS[0] == 0:
            basis = np.linalg.eigh(x @ adjoint(x))[1][:, -_MOST_SIGNALS:]
        spectra = fft(adjoint(basis) @ ahead)
        powers = _tile_powers(spectra)
        if not turn:
            peak = (powers**2).sum() / powers.sum()
        _weigh(spectra, powers**2 / (powers**2 + (share * peak) ** 2) / size)
        filtered = basis @ inverse_fft(spectra)
        parts = filtered.view(np.float32)
        np.minimum(np.maximum(parts, least, out=parts), most, out=parts)
        ahead = filtered - x
        ahead.view(np.float32)[:] *= np.float32(_MOMENTUM)
        ahead += filtered
        x = filtered

    # Restoring strengthens a source. A slice that it has all but cancelled is a harmonic's remnant.
    spectra, added = fft(x), x - given
    powers, changes = (_tile_powers(each).sum(axis=0) for each in (spectra, fft(added)))
    _weigh(spectra, np.where(powers < changes, np.minimum(median(powers) / powers, 1), 1) / size)
    spread = np.sqrt(_LEFT * power(added[:, :length]).mean())
    return inverse_fft(spectra)[:, :length] + spread * _draws(channels, length)


def _tile_powers(spectra: Complex) -> Real:
    return energy(spectra.reshape(len(spectra), -1, BINS)).astype(float) + np.finfo(float).tiny


def _weigh(spectra: Complex, gains: Real) -> None:
    tiles = spectra.view(np.float32).reshape(len(spectra), -1, 2 * BINS)
    tiles *= gains[..., None].astype(np.float32)


@lru_cache(maxsize=4)
def _draws(channels: int, length: int) -> Complex:
    """Unit white noise. It is the same in every frame, so that a count is repeatable."""
    parts = np.random.default_rng(0).standard_normal((channels, 2 * length), np.float32)
    return parts.view(np.complex64) * np.float32(0.5**0.5)

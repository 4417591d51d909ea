"""Removing the extra eigenvalues that one wideband source makes in an imperfect array.

Skew, unequal filters and echoes make a source's signature (its complex amplitude at each
antenna) turn smoothly with frequency, so that over the whole band it spans several
dimensions. Transmitters on different frequencies span several too, but from one to the next
the signature jumps, or there is a gap, or both are heard at once.

So we follow the signal subspace from each slice of the band to the next, and undo its turn
wherever that is small. The slices are only rotated: noise stays white, and sources that share
a slice stay apart.
"""

import numpy as np
from scipy import ndimage

from ..numeric import Complex, Mask, Real, adjoint
from .sample import eigen_signals
from .subbands import are_related, flat_covariances, slices, subband_count

_MOST_DELAY = 3.0  # samples, RMS over channels and paths; it sets the turn from slice to slice
_MOST_TURN = 0.6  # radians; signatures further apart are two transmitters in any window

# A dimension is followed from where it stands clear of the noise until it sinks into it.
# With one threshold it would flicker, and each return would count anew.
_CLEAR, _FADED = 2.0, 1.2


def refocus(
    windows: Complex, values: Real, vectors: Complex, sources: int
) -> tuple[Mask, Complex]:
    """Which windows may hold ghosts among their `sources`, and their covariances without."""
    size = min(sources + 1, windows.shape[1])  # one more, to measure the noise in each slice
    subbands = subband_count(windows.shape[2], size)
    if not subbands:
        return np.zeros(len(windows), bool), vectors[:0]
    unit = values[:, :1]
    spectra = slices(eigen_signals(windows, vectors[:, :, :size], unit), subbands)
    suspect = are_related(spectra[:, :, :sources])
    if not suspect.any():
        return suspect, vectors[:0]

    most_turn = min(_MOST_TURN, 2 * np.pi * _MOST_DELAY / subbands)
    local = flat_covariances(spectra[suspect], most_turn)
    focused = _focused_sum(local, _signal_subspaces(local, spectra.shape[3]), most_turn)
    return suspect, _embed(focused * unit[suspect, None], values[suspect], vectors[suspect])


def _signal_subspaces(local: Complex, bins: int) -> Complex:
    """Each slice's eigenvectors, with those of the noise set to zero."""
    values, vectors = np.linalg.eigh(local)
    # The mean keeps a filter's stop band, where leakage outweighs the noise, from being followed.
    noise = np.maximum(values[:, :, :1], values[:, :, :1].mean(axis=1, keepdims=True))
    aspect = np.sqrt(values.shape[2] / bins)
    above = values / noise / ((1 + aspect) / (1 - aspect)) ** 2  # the Marchenko-Pastur edges
    along_frequency = np.zeros((3, 3, 3), bool)
    along_frequency[1, :, 1] = True
    runs, total = ndimage.label(above > _FADED, along_frequency)
    is_signal = np.zeros(total + 1, bool)
    is_signal[runs[above > _CLEAR]] = True
    followed = is_signal[runs]
    most = max(1, followed.sum(axis=2).max())
    return (vectors * followed[:, :, None, :])[:, :, :, -most:]


def _steps(subspaces: Complex, most_turn: float) -> Complex:
    """The least rotations that carry each slice's signals onto those of the slice before."""
    before, after = subspaces[:, :-1], subspaces[:, 1:]
    overlap = adjoint(before) @ after
    squares, pairs = np.linalg.eigh(adjoint(overlap) @ overlap)
    cosines = np.sqrt(np.maximum(squares, np.cos(most_turn) ** 2))[:, :, None, :]
    pairs = pairs * (squares > np.cos(most_turn) ** 2)[:, :, None, :]
    start, end = after @ pairs, before @ (overlap @ pairs) / cosines
    middle = start + end
    turn = 2 * end @ adjoint(start) - middle / (1 + cosines) @ adjoint(middle)
    return np.eye(subspaces.shape[2]) + turn


def _focused_sum(local: Complex, subspaces: Complex, most_turn: float) -> Complex:
    frames = np.empty_like(local)
    frames[:, 0] = np.eye(local.shape[2])
    frames[:, 1:] = _steps(subspaces, most_turn)
    for i in range(2, frames.shape[1]):
        frames[:, i] = frames[:, i - 1] @ frames[:, i]
    turned = frames @ local
    # Turn the sum back onto the mean signatures, which are the ones that give bearings.
    left, _, right = np.linalg.svd(turned.sum(axis=1))
    back = adjoint(left @ right)
    return back @ (turned @ adjoint(frames)).sum(axis=1) @ adjoint(back)


def _embed(focused: Complex, values: Real, vectors: Complex) -> Complex:
    """The covariance with its strongest dimensions replaced by `focused`."""
    size = focused.shape[1]
    head, rotation = np.linalg.eigh(focused)
    if size < values.shape[1]:
        # The fit absorbs a little noise; it must not make the untouched rest look like sources.
        head = np.maximum(head, values[:, size:].mean(axis=1, keepdims=True))
    basis = np.concatenate([vectors[:, :, :size] @ rotation, vectors[:, :, size:]], axis=2)
    return (basis * np.hstack([head, values[:, size:]])[:, None, :]) @ adjoint(basis)

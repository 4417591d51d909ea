"""Removing the extra eigenvalues that one wideband source makes in an imperfect array.

Skew, unequal filters and echoes make a source's signature (its complex amplitude at each
antenna) turn smoothly with frequency, so that over the whole band it spans several
dimensions. Transmitters on different frequencies span several too, but from one to the next
the signature jumps, or there is a gap, or both are heard at once.

So we follow the signal subspace from each slice of the band to the next, and undo its turn
wherever that is small. The slices are only rotated: noise stays white, and sources that share
a slice stay apart.
"""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from ..core.hermitian import decompose, noise_spread
from ..core.numeric import Complex, Integer, Mask, Real, adjoint, from_db, power, rows_of
from ..kernels.covariance import covariance, eigen_signals
from .batch import Batch, Proposal
from .slices import decompose_slices, may_hold_ghosts, slices, subband_count

_MOST_DELAY = 3.0  # samples, RMS over channels and paths; it sets the turn from slice to slice
_MOST_TURN = 0.3  # radians, in any window: sources a fifth of a beam apart differ by 0.35

# A dimension is followed from where it stands clear of the noise until it sinks into it.
# With one threshold it would flicker, and each return would count anew.
_CLEAR, _FADED = 2.0, 1.2
_WIDEST_NULL = 0.1  # of the band: guard bands, and the nulls between a signal's lobes
_FAINT = from_db(-15)  # so far down, a second signal hardly moves the first one's eigenvector
_ALIAS = from_db(-25)  # more than the taper lets across the edge of the band
_DOUBT = 2.0  # standard errors of a measured turn
_UNEVEN = 4.0  # in power: echoes may turn a signature twice as fast elsewhere as at the peaks
_MIN_KEPT_POWER = 0.9  # a real source keeps this share of its eigenvalue when refocused


def propose_refocused(batch: Batch) -> Iterator[Proposal]:
    """Refocus the signal subspace of each window that counts two or more."""
    if not batch.has_samples:
        return
    counts, values, vectors = (
        batch.count.copy(),
        batch.eigenvalues.copy(),
        batch.eigenvectors.copy(),
    )
    for sources in set(counts[counts > 1].tolist()):
        chosen = counts == sources
        samples = rows_of(batch.samples, chosen)
        suspect, focused = refocus(samples, values[chosen], vectors[chosen], sources)
        if not suspect.any():
            continue
        rows = np.flatnonzero(chosen)[suspect]
        yield _proposal(batch, rows, focused)

        # Impulses are hard to mend along a ghost, and what is left there can pass for a source.
        # A true one that stands above the impulses shows in the unmended samples too.
        weakest = batch.count[rows] - 1
        after = decompose(focused)[0]
        remnant = after[np.arange(len(rows)), weakest]
        again = batch.flagged("impulses")[rows] & (
            remnant < _MIN_KEPT_POWER * values[rows, weakest]
        )
        if again.any() and batch.unmended_samples.size:
            rows, excess = rows[again], (remnant - after[:, -1])[again]
            samples = batch.unmended_samples[rows]
            plain_values, plain_vectors = decompose(covariance(samples)[0])
            suspect, focused = refocus(samples, plain_values, plain_vectors, sources)
            clear = excess > np.abs(plain_values[:, -1] - values[rows, -1])
            if (suspect & clear).any():
                yield _proposal(batch, rows[suspect & clear], focused[clear[suspect]])


def _proposal(batch: Batch, rows: Integer, focused: Complex) -> Proposal:
    before = batch.count[rows]
    return Proposal(
        rows,
        batch.with_covariances(rows, focused),
        "ghosts",
        lambda after: (after.count < before) & (after.count > 0),
    )


def refocus(windows: Complex, values: Real, vectors: Complex, sources: int) -> tuple[Mask, Complex]:
    """Which windows may hold ghosts among their `sources`, and their covariances without."""
    size = min(sources + 1, windows.shape[1])  # one more, to measure the noise in each slice
    subbands = subband_count(windows.shape[2], size)
    if not subbands:
        return np.zeros(len(windows), bool), vectors[:0]
    unit = values[:, :1]
    suspect = may_hold_ghosts(windows, vectors[:, :, :sources], unit)
    if not suspect.any():
        return suspect, vectors[:0]

    most_turn = min(_MOST_TURN, 2 * np.pi * _MOST_DELAY / subbands)
    chosen = rows_of(windows, suspect)
    spectra = slices(eigen_signals(chosen, vectors[suspect, :, :size], unit[suspect]), subbands)
    bins = spectra.shape[3]
    local, levels, directions = decompose_slices(spectra, most_turn)
    _drop_aliases(local, levels, directions)
    heights = _heights(levels, bins)
    tracked, followed = _across_nulls(directions, heights)
    steps = _steps(levels, tracked, followed, most_turn)
    focused = _focused_sum(local, steps)
    gathered = 1 - local[:, :, 0, 0].real.sum(axis=1) / np.linalg.eigvalsh(focused)[:, -1]
    credible = ~_turns_only_between_peaks(levels, directions[..., -1], followed, gathered, bins)
    suspect[suspect] = credible
    focused = focused[credible] * unit[suspect, None]
    return suspect, _embed(focused, values[suspect], vectors[suspect])


def _drop_aliases(local: Complex, levels: Real, directions: Complex) -> None:
    """Each end of the band leaks into the other, with the signature that it has over there."""
    for end in (0, -1):
        values, vectors = levels[:, end], directions[:, end]
        leaked = np.maximum(values - 2 * values[:, :1], 0) * (values < _ALIAS * values[:, -1:])
        local[:, end] -= (vectors * leaked[:, None, :]) @ adjoint(vectors)
        values -= leaked


def _heights(values: Real, bins: int) -> Real:
    """Each slice's ascending eigenvalues, over the most that its noise could reach."""
    # The mean keeps a filter's stop band, where leakage outweighs the noise, from being followed.
    noise = np.maximum(values[:, :, :1], values[:, :, :1].mean(axis=1, keepdims=True))
    return values / noise / noise_spread(values.shape[2], bins)


def _signal_dimensions(heights: Real) -> Mask:
    along_frequency = np.zeros((3, 3, 3), bool)
    along_frequency[1, :, 1] = True
    runs, total = ndimage.label(heights > _FADED, along_frequency)
    is_signal = np.zeros(total + 1, bool)
    is_signal[runs[heights > _CLEAR]] = True
    return is_signal[runs]


def _across_nulls(vectors: Complex, heights: Real) -> tuple[Complex, Mask]:
    """The eigenvectors, and which to follow. In a narrow null they keep their last clear value."""
    subbands = heights.shape[1]
    places = np.arange(subbands)[:, None]
    clear = heights > _CLEAR
    last = np.maximum.accumulate(np.where(clear, places, -subbands), axis=1)
    following = np.minimum.accumulate(np.where(clear, places, 2 * subbands)[:, ::-1], axis=1)
    in_null = ~clear & (following[:, ::-1] - last - 1 <= _WIDEST_NULL * subbands)
    window, i = np.nonzero(in_null.any(axis=2))
    if len(window):
        source = np.where(in_null, last, places)[window, i]
        kept = np.take_along_axis(vectors[window], source[:, None, None, :], axis=1)[:, 0]
        vectors = vectors.copy()
        vectors[window, i] = [np.linalg.qr(each[:, ::-1])[0][:, ::-1] for each in kept]
    return vectors, _signal_dimensions(heights) | in_null


def _steps(values: Real, vectors: Complex, followed: Mask, most_turn: float) -> Complex:
    """The rotations that carry each slice's signals onto those of the slice before."""
    count, subbands, size = values.shape
    steps = np.tile(np.eye(size, dtype=complex), (count, subbands - 1, 1, 1))
    window, i = np.nonzero(followed[:, :-1, -1] & followed[:, 1:, -1])
    # Within the subspace a strong source could drift into the place of a faint dimension, and
    # be left there when that fades. So the strong ones are then lined up on their own.
    strong = followed & (values > _FAINT * values[:, :, -1:])
    for chosen in (followed, strong):
        most = max(1, chosen.sum(axis=2).max())
        before, after = (
            vectors[window, j, :, -most:] * chosen[window, j, None, -most:] for j in (i, i + 1)
        )
        so_far = steps[window, i]
        steps[window, i] = _least_rotation(before, so_far @ after, most_turn) @ so_far
    return steps


def _least_rotation(before: Complex, after: Complex, most_turn: float) -> Complex:
    """Turns each principal vector of `after` onto its partner, if that is near enough."""
    overlap = adjoint(before) @ after
    squares, pairs = np.linalg.eigh(adjoint(overlap) @ overlap)
    cosines = np.sqrt(np.maximum(squares, np.cos(most_turn) ** 2))[:, None, :]
    pairs = pairs * (squares > np.cos(most_turn) ** 2)[:, None, :]
    start, end = after @ pairs, before @ (overlap @ pairs) / cosines
    middle = start + end
    turn = 2 * end @ adjoint(start) - middle / (1 + cosines) @ adjoint(middle)
    return np.eye(before.shape[1]) + turn


def _focused_sum(local: Complex, steps: Complex) -> Complex:
    frames = np.empty_like(local)
    frames[:, 0] = np.eye(local.shape[2])
    frames[:, 1:] = steps
    for i in range(2, frames.shape[1]):
        frames[:, i] = frames[:, i - 1] @ frames[:, i]
    turned = frames @ local
    # Turn the sum back onto the mean signatures, which are the ones that give bearings.
    left, _, right = np.linalg.svd(turned.sum(axis=1))
    back = adjoint(left @ right)
    return back @ (turned @ adjoint(frames)).sum(axis=1) @ adjoint(back)


def _turns_only_between_peaks(
    values: Real, signatures: Complex, followed: Mask, gathered: Real, bins: int
) -> Mask:
    """Whether the signature stands still at the spectrum's peaks, and moves in a valley.

    Then the skirts of two transmitters meet there, too weakly for both to show. A delay would
    turn the signature at the peaks as well, fast enough to account for the power gathered.
    """
    levels = values[:, :, -1]
    left = np.maximum.accumulate(levels, axis=1)
    right = np.maximum.accumulate(levels[:, ::-1], axis=1)[:, ::-1]
    has_valley = (levels < _FAINT * np.minimum(left, right)).any(axis=1)

    shares = levels / levels.sum(axis=1, keepdims=True)
    turns = 1 - power((signatures[:, 1:].conj() * signatures[:, :-1]).sum(axis=2))
    error = values[:, :, :-1].sum(axis=2) / (bins * levels)  # of each signature, squared
    turns -= error[:, 1:] + error[:, :-1]
    heard = np.any(signatures, axis=2)
    turns *= heard[:, 1:] & heard[:, :-1]  # an empty slice shows no turn
    weights = shares[:, 1:] * shares[:, :-1]
    weights /= weights.sum(axis=1, keepdims=True)
    # A second signal in the same slices shakes the signature, and a slow turn cannot be ruled out.
    shaking = (values * followed)[:, :, :-1].sum(axis=2) / (bins * levels)
    doubt = _DOUBT * np.linalg.norm(weights * (shaking[:, 1:] + shaking[:, :-1]), axis=1)
    turn_at_peaks = (weights * turns).sum(axis=1) + doubt
    places = np.arange(levels.shape[1])
    spread = shares @ places**2 - (shares @ places) ** 2
    return has_valley & (gathered > _UNEVEN * turn_at_peaks * spread)


def _embed(focused: Complex, values: Real, vectors: Complex) -> Complex:
    """The covariance with its strongest dimensions replaced by `focused`."""
    size = focused.shape[1]
    head, rotation = np.linalg.eigh(focused)
    if size < values.shape[1]:
        # The fit absorbs a little noise; it must not make the untouched rest look like sources.
        head = np.maximum(head, values[:, size:].mean(axis=1, keepdims=True))
    basis = np.concatenate([vectors[:, :, :size] @ rotation, vectors[:, :, size:]], axis=2)
    return (basis * np.hstack([head, values[:, size:]])[:, None, :]) @ adjoint(basis)

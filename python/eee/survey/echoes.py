"""Signals in a probe that are no transmitter's own, but a stronger one's, delayed or moving.

Signals are shaped (K, frames, bins), and `noise` is the power of the noise in one cell.
"""

import numpy as np

from ..core.numeric import Complex, Integer, Mask, Real, adjoint, from_db, power
from .keying import keyed_power
from .separation import stokes

_GHOST = from_db(-9)  # empirical: within a few bins, a delay moves no more to another dimension
_RIDGE = 0.01  # empirical: of a regressor's power; a ghost is never a faint part of it, magnified
_UNEXPLAINED = 0.15  # empirical: share of a ghost's power that the regression may leave

# A receiver distorts a strong signal into a slope of weak eigenvalues. A source among them must
# stand further above the next than that slope explains.
_DISTORTION = from_db(-15)  # empirical: the slope's top, over the first eigenvalue
_LEAST_GAP, _CLEAR_GAP = from_db(1.5), from_db(8)  # empirical: the gap's range
_SLOPE = 1.5  # empirical: the exponent of the slope's spread, in that gap

_KEYED = 0.1  # empirical: of a signal's power while it is on
_TOGETHER = 0.15  # empirical: share of the briefer signal's frames
_JUMP = 0.5  # empirical: between unit Stokes vectors two frames apart
_LEAST_FRAMES = 8  # derived: more than the longest lag
_SLIVER = from_db(-20)  # empirical: like signatures with so weak a difference are one
_SAME_SIGNATURE, _SAME_PHASES = 0.85, 0.97  # empirical: squared cosines
_OWN_WAVEFORM = 0.4  # empirical: of the residual that an unrelated signal of the same kind leaves
_ABOVE_NOISE = 0.5  # empirical: a smaller residual, over the noise, proves nothing
_WITHIN_FRAME = 0.03  # empirical: of an echo's power is left by its gain's change within a frame
_ECHO = from_db(-6)  # empirical: the strongest echo of a bare carrier
_LAGS, _SLOW = (1, 3, 6), 0.55  # empirical: frames, and a correlation; about 120 Hz


def without_delayed(signals: Complex, values: Real, noise: float) -> int:
    """How many of the counted `values` are not ghosts, given all the eigen-signals.

    A delay mixes each cell with its neighbours in frequency, so the outer bins only predict.
    """
    count, (_, frames, bins) = len(values), signals.shape
    while count > 1 and values[count - 1] < _GHOST * values[0] and bins > 2:
        kept = count - 1
        shifted = [signals[:kept, :, step : bins - 2 + step] for step in range(3)]
        regressors = np.concatenate(shifted).transpose(2, 0, 1).astype(complex, order="C")
        if frames < 4 * regressors.shape[1]:
            break
        targets = signals[kept:, :, 1:-1].transpose(2, 0, 1).astype(complex, order="C")
        cross = regressors @ adjoint(targets)
        gram = regressors @ adjoint(regressors)
        gram += _RIDGE * frames * np.diag(np.tile(values[:kept], 3))
        scatter = targets @ adjoint(targets) - adjoint(cross) @ np.linalg.solve(gram, cross)
        left = np.linalg.eigvalsh(scatter.mean(axis=0) / frames)[::-1].clip(1e-3 * noise)
        gap = min(_LEAST_GAP * (left[1] / left[-1]) ** _SLOPE, _CLEAR_GAP)
        is_distortion = left[0] < min(_DISTORTION * values[0], gap * left[1])
        if not is_distortion and left[0] - noise > _UNEXPLAINED * values[kept]:
            break
        count = kept
    return count


def transmitters_of(signals: Complex, mixing: Complex, noise: float) -> Integer:
    """A label for each separated signal, the same for paths of one transmitter.

    `mixing` (P, K) carries the signals to the whitened channels.
    """
    labels = np.arange(len(signals))
    energies = power(signals).sum(axis=2)
    unmixing = np.linalg.solve(adjoint(mixing) @ mixing, adjoint(mixing))
    unmixed_noise = noise * signals.shape[2] * power(unmixing).sum(axis=1)[:, None]
    levels = keyed_power(energies)
    keyed = energies > np.minimum(_KEYED * levels + unmixed_noise, levels / 2)
    for second in range(1, len(signals)):
        for first in range(second):
            pair = [first, second]
            if labels[first] == labels[second]:
                continue
            _, amplitudes, turn = np.linalg.svd(mixing[:, pair], full_matrices=False)
            to_eigen = amplitudes[:, None] * turn
            eigen = np.tensordot(to_eigen.astype(signals.dtype), signals[pair], 1)
            frames = _telling_frames(keyed[pair], mixing[:, pair], eigen)
            if frames.sum() < _LEAST_FRAMES:
                continue
            is_sliver = amplitudes[1] ** 2 < _SLIVER * amplitudes[0] ** 2
            # Nulling a third signal magnifies the noise.
            if (is_sliver and _are_alike(mixing[:, pair])) or _is_one_waveform(
                eigen[:, frames], noise * power(to_eigen @ unmixing[pair]).sum(axis=1)
            ):
                labels[labels == labels[second]] = labels[first]
    return labels


def _telling_frames(keyed: Mask, pair: Complex, eigen: Complex) -> Mask:
    """Two that take turns look like one whose gains jump, so only their overlap can tell.

    If their signatures hardly differ, or only in amplitude, then the gains did jump. If one
    glides into the other, they are the halves of a burst whose echoes move.
    """
    either, both, briefer = keyed.any(axis=0), keyed.all(axis=0), keyed.sum(axis=1).min()
    take_turns = both.sum() < (1 - _TOGETHER) * briefer
    if _are_alike(pair) or (take_turns and _glides(eigen[:, either])):
        return np.asarray(either)
    return both & (both.sum() > _TOGETHER * briefer)


def _glides(pair: Complex) -> bool:
    """Whether the frames' Stokes vectors, over their powers, move without a jump."""
    path = stokes(*pair).sum(axis=2) / power(pair).sum(axis=(0, 2))
    return bool((np.linalg.norm(path[:, 2:] - path[:, :-2], axis=0) < _JUMP).all())


def _are_alike(pair: Complex) -> bool:
    one, other = (pair / np.linalg.norm(pair, axis=0)).T
    phases = np.exp(1j * np.angle(one * other.conj()))
    return bool(power(np.vdot(one, other)) > _SAME_SIGNATURE or power(phases.mean()) > _SAME_PHASES)


def _is_one_waveform(pair: Complex, noise: Real) -> bool:
    """Whether the second eigen-signal is the first times a gain that changes with each frame.

    Any two carriers are so related. An echo fits better than the first does at other times.
    """
    energies = power(pair).sum(axis=2) + np.finfo(np.float32).tiny
    reference = pair[0].conj() / np.sqrt(energies[0])[:, None]
    # In a fade the gain is large, and would magnify the first one's noise.
    weights = energies[0] / energies.sum(axis=0)
    # The fit takes one of each frame's cells, and with it the noise of nearly two bins.
    allowed = float(np.interp(weights.mean(), [0, 1], noise)) * max(pair.shape[2] - 1.8, 0.5)

    def unexplained(shift: int) -> float:
        fitted = power((pair[1] * np.roll(reference, shift, axis=0)).sum(axis=1))
        return float((weights * (energies[1] - fitted)).mean() - allowed)

    own, unrelated = unexplained(0), unexplained(len(reference) // 3)
    unclear = _ABOVE_NOISE * allowed + _WITHIN_FRAME * energies[1].mean()
    if unrelated > unclear and own < _OWN_WAVEFORM * unrelated:
        return True
    if own > unclear:
        return False
    # Little shows but carriers. The second is an echo if it is weaker, and within Doppler's reach.
    gain = (pair[1] * reference).sum(axis=1)
    slowest = min(_autocorrelation(gain, lag).real for lag in _LAGS)
    is_slow = slowest > _SLOW * abs(_autocorrelation(gain, 2))
    return bool(is_slow and energies[1].sum() < _ECHO * energies[0].sum())


def _autocorrelation(values: Complex, lag: int) -> complex:
    """Normalised over the overlap alone, so that a short series is not made to look fast."""
    early, late = values[:-lag], values[lag:]
    scale = np.linalg.norm(early) * np.linalg.norm(late)
    return complex(np.vdot(early, late)) / float(scale + np.finfo(np.float32).tiny)

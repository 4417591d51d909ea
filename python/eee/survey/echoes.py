"""Signals in a probe that are no transmitter's own, but a stronger one's, delayed or moving.

Both tests take signals shaped (K, frames, bins), in which the noise has a known power.
"""

import numpy as np

from ..core.numeric import Complex, Integer, Real, adjoint, from_db, power

_GHOST = from_db(-9)  # within a few bins, a delay moves no more than this to another dimension
_RIDGE = 0.01  # of a regressor's power: a ghost is never a faint part of it, magnified
_UNEXPLAINED = 0.2  # share of a ghost's power
_TOGETHER = 0.1  # share of the weaker signal that comes while the stronger is on
_OWN_WAVEFORM = 0.35  # of what an unrelated signal of the same kind leaves unexplained
_ABOVE_NOISE = 0.5


def without_delayed(signals: Complex, values: Real, noise: float) -> int:
    """How many eigen-signals are left without the last ones, if stronger ones predict those.

    A delay mixes each cell with its neighbours in frequency, so the outer bins only predict.
    """
    count, frames, bins = signals.shape
    while count > 1 and values[count - 1] < _GHOST * values[0] and bins > 2:
        stronger = signals[: count - 1]
        shifted = [stronger[:, :, step : bins - 2 + step] for step in range(3)]
        regressors = np.concatenate(shifted).transpose(2, 0, 1).astype(complex)
        if frames < 4 * regressors.shape[1]:
            break
        target = signals[count - 1, :, 1:-1].T[:, :, None]
        gram, cross = regressors.conj() @ regressors.swapaxes(1, 2), regressors.conj() @ target
        ridge = _RIDGE * frames * np.diag(np.tile(values[: count - 1], 3))
        explained = (adjoint(cross) @ np.linalg.solve(gram + ridge, cross)).real.sum() / target.size
        total = power(target).mean()
        if total - explained - noise > _UNEXPLAINED * (total - noise):
            break
        count -= 1
    return count


def transmitters_of(signals: Complex, noise: Real) -> Integer:
    """A label for each separated signal, the same for paths of one transmitter.

    The signals have unit power besides their `noise` (K,), and the strongest comes first.
    """
    labels = np.arange(len(signals))
    energies = power(signals).sum(axis=2)
    for weaker in range(1, len(signals)):
        for stronger in range(weaker):
            pair = [stronger, weaker]
            if _is_moving_echo(signals[pair], energies[pair], noise[pair] * signals.shape[2]):
                labels[labels == labels[weaker]] = labels[stronger]
                break
    return labels


def _is_moving_echo(pair: Complex, energies: Real, noise: Real) -> bool:
    """Whether the second is the first times a gain that changes from frame to frame.

    Any two carriers are so related. An echo fits better than the first does at other times.
    """
    on = energies[0] > np.maximum(0.05 * energies[0].mean(), 2 * noise[0])
    own = energies[1] - noise[1]
    if on.sum() < 8 or own[on].sum() < max(_TOGETHER, 0.5) * own.sum():
        return False
    first, second = pair[0, on] / np.sqrt(energies[0, on])[:, None], pair[1, on]
    bins = first.shape[1]
    # The fit takes one of each frame's cells, and with it much of the noise.
    allowed = (noise[1] + noise[0]) * max(0.4, 1 - 2 / bins)

    def left(reference: Complex) -> float:
        fitted = power((second * reference.conj()).sum(axis=1))
        return float((energies[1, on] - fitted).mean() - allowed)

    unrelated = left(np.roll(first, len(first) // 3, axis=0))
    return unrelated > _ABOVE_NOISE * allowed and left(first) < _OWN_WAVEFORM * unrelated

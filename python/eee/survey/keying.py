"""How alike two pieces are in time: whether they switch together, or take turns."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from ..core.numeric import Mask, Real, median
from .pieces import STEPS

_IN_TURN = 0.2  # empirical: of the briefer one's time, for which both may seem to be on
_HALF_FRAME = STEPS // 2


class Correlation(NamedTuple):
    """Of each two pieces (K, K): from 0 to 1, and that in standard deviations of chance."""

    strength: Real
    sigmas: Real


def are_in_turn(keyed: Mask, others: Mask) -> Mask:
    """(K, L): which of `keyed` (K, steps) are hardly ever on at once with which of the `others`."""
    both_on = keyed.astype(np.float32) @ others.T.astype(np.float32)
    briefer = np.minimum(keyed.sum(axis=1)[:, None], others.sum(axis=1))
    return both_on < _IN_TURN * briefer


def edge_coincidence(keyed: Mask) -> Real:
    """(K, K): how often each two of `keyed` (K, steps) switch together, in standard deviations.

    One transmitter's parts come on together, or one as another goes off. For c such edges where
    chance gives e, the Poisson log-likelihood ratio is c ln(c / e) - c + e.
    """
    widened = maximum_filter1d(keyed, _HALF_FRAME, axis=1)
    bursts = minimum_filter1d(widened, _HALF_FRAME, axis=1)  # with the short pauses closed
    edges = np.diff(bursts).astype(np.float32)
    counts = edges.sum(axis=1)
    ratios = []
    for span in (3, _HALF_FRAME):  # steps; a burst's second tone may start some symbols late
        chance = span * np.outer(counts, counts) / edges.shape[1] + 1e-9
        common = np.maximum(edges @ maximum_filter1d(edges, span, axis=1).T, chance)
        ratios.append(np.abs(common * np.log(common / chance) - common + chance))
    return np.sqrt(2 * np.maximum(*ratios))


def envelope_correlation(envelopes: Real) -> Correlation:
    """How the quick changes of each two `envelopes` (K, steps) go together, in either sense.

    Side lobes rise together at each symbol's edge, and two tones rise in turn. Fading is slower,
    and drops out. Chance is judged from the products over each half frame, so that one common
    edge counts as one event however steep it is. So `sigmas` is at most the root of the number of
    half frames, and a very short block shows no correlation.
    """
    count = len(envelopes)
    amplitudes = np.sqrt(envelopes)
    changes = (amplitudes - np.roll(amplitudes, 2, axis=1)).reshape(count, -1, STEPS)
    if changes.shape[1] > 4:  # what repeats in every frame is the taper's doing
        changes -= median(changes.swapaxes(1, 2))[:, None]
    changes = np.copysign(np.sqrt(np.abs(changes)), changes)  # so that no one edge outweighs all
    changes /= np.sqrt(np.abs(changes**2).sum(axis=(1, 2), keepdims=True)) + 1e-20

    halves = changes.reshape(count, -1, _HALF_FRAME).swapaxes(0, 1)
    products = halves @ halves.swapaxes(1, 2)  # (half frames, K, K)
    strength = np.abs(products.sum(axis=0))
    variance = np.einsum("hij,hij->ij", products, products)
    return Correlation(strength, strength / np.sqrt(variance + 1e-20))

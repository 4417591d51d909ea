"""The rules by which a piece may be part of a stronger one, its host.

One signature is not enough, because channels that only share a mast have one signature too. But
those are keyed independently, are of like strength, and have empty bins between them. So each rule
asks for a like signature and for one more reason.

Every rule returns a mask (K, K), in which row i is the piece and column j is the host.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..core.numeric import Integer, Mask, Real
from .keying import Correlation, are_in_turn, edge_coincidence, envelope_correlation
from .pieces import BINS_A_SLICE, MAST_RANGE, Pieces
from .signatures import ALIKE, SAME, Signatures

FAINT = 4.0  # empirical: the SNR under which a side lobe's keying does not show

_CERTAIN = 4.5  # rate: standard deviations, which a correlation passes once in 100,000 times
_LIKELY = 2.7  # rate: the same for two that are close; once in 150 times
_STRONG = 0.4  # empirical: a correlation of envelopes that says much
_RELATED = ALIKE**3  # empirical: the fit of two signatures, of which one was badly measured
_REACH = 128  # physical: bins, about 150 kHz, from one tone of a transmitter to the next
_NEAR = 0.4  # empirical: a gap between two main lobes, over the wider of them
_NOTCH = 0.1  # empirical: the same over the narrower; channels have wider guard bands
_COVERED = 0.25  # empirical: a host's density at a piece's peak, over the piece's own
_STEADY = 0.75  # empirical: the share of the block for which a spur is on


class Pairs:
    """What the rules ask about each piece (a row) and each possible host (a column)."""

    def __init__(self, pieces: Pieces) -> None:
        self.pieces = pieces
        self.signatures = Signatures.of(pieces)
        self.fit = self.signatures.fit(self.signatures)
        self.drift = self.signatures.drifts[:, None] + self.signatures.drifts
        self.are_alike = self.fit > ALIKE
        self.may_be_alike = self.fit + self.drift > ALIKE

        low, high = pieces.lobes
        self.peaks = pieces.densities.argmax(axis=1)
        self.widths = high - low
        self.gaps = np.maximum(low - high[:, None], low[:, None] - high)  # < 0 where they overlap
        self.are_near = self.gaps < _NEAR * np.maximum(self.widths, self.widths[:, None])
        self.are_in_reach = self.gaps < _REACH
        self.level_ratios = pieces.heights[:, None] / pieces.heights

    @cached_property
    def is_covered(self) -> Mask:
        """Whether the host has much power of its own at the piece's peak."""
        return self.reaches(self.pieces.densities[:, self.peaks].T)

    @cached_property
    def slice_densities(self) -> Real:
        """(K, S): about the highest density in each slice."""
        densities = self.pieces.densities
        return np.maximum(densities[:, 2::BINS_A_SLICE], densities[:, 6::BINS_A_SLICE])

    @cached_property
    def envelopes(self) -> Correlation:
        return envelope_correlation(self.pieces.envelopes)

    @cached_property
    def switch_together(self) -> Mask:
        """Whether their edges and their envelopes, taken together, are more alike than chance."""
        envelope_sigmas = self.envelopes.sigmas * (self.envelopes.strength > _STRONG / 2)
        return np.hypot(edge_coincidence(self.pieces.keyed), envelope_sigmas) > _LIKELY

    @cached_property
    def is_like_a_side_lobe(self) -> Mask:
        """Side lobes fall at least as 1 / f², and have a twin unless they are too faint for one."""
        distances = (self.peaks[:, None] - self.peaks) / self.widths
        is_low_enough = self.level_ratios * (1 + distances**2) < 1
        low, high = self.pieces.lobes
        mirrored: Integer = (low + high - 1 - self.peaks[:, None]) // BINS_A_SLICE
        hosts, slices = np.arange(len(low)), self.slice_densities.shape[1]
        has_twin = self.reaches(self.slice_densities[hosts, mirrored % slices])
        return is_low_enough & (has_twin | (self.pieces.snr < FAINT)[:, None])

    def reaches(self, host_densities: Real) -> Mask:
        """Whether these densities (K, K) of the hosts come near the height of the pieces."""
        return host_densities > _COVERED * self.pieces.heights[:, None]


def lies_under_it(pairs: Pairs) -> Mask:
    """The host's own spectrum covers the piece, whose signature may have drifted from it."""
    return pairs.may_be_alike & pairs.is_covered


def overlaps_it(pairs: Pairs) -> Mask:
    """Their main lobes overlap. A piece that others hide need fit only roughly."""
    least_fit = np.where(pairs.pieces.is_hidden, _RELATED, ALIKE)[:, None]
    return pairs.may_be_alike & (pairs.gaps < 0) & (pairs.fit > least_fit)


def is_across_a_notch(pairs: Pairs) -> Mask:
    """The gap is too narrow for a guard band: it is a fade, or an empty carrier of OFDM."""
    narrower = np.minimum(pairs.widths, pairs.widths[:, None])
    return pairs.may_be_alike & (np.abs(pairs.gaps) < _NOTCH * narrower)


def alternates_beside_it(pairs: Pairs) -> Mask:
    """They are close together and take turns, as the tones of slow FSK do."""
    in_turn = are_in_turn(pairs.pieces.keyed, pairs.pieces.keyed)
    return pairs.may_be_alike & pairs.are_near & pairs.are_in_reach & in_turn


def is_hidden_beside_it(pairs: Pairs) -> Mask:
    """They are close together under another transmitter, where neither is measured well."""
    are_hidden = pairs.pieces.is_hidden & pairs.pieces.is_hidden[:, None]
    return pairs.may_be_alike & pairs.are_near & pairs.are_in_reach & are_hidden


def is_its_other_tone(pairs: Pairs) -> Mask:
    """They are within reach, and their envelopes go strongly together, as those of FSK do."""
    strength, sigmas = pairs.envelopes
    return pairs.may_be_alike & pairs.are_in_reach & (strength > _STRONG) & (sigmas > _LIKELY)


def is_surely_its_other_tone(pairs: Pairs) -> Mask:
    """The same beyond doubt, so that echoes may have given the two tones different signatures."""
    strength, sigmas = pairs.envelopes
    is_certain = (strength > _STRONG) & (sigmas > _CERTAIN)
    return (pairs.fit > _RELATED) & pairs.are_in_reach & is_certain


def is_modulated_with_it(pairs: Pairs) -> Mask:
    """However far apart they are, their envelopes go together beyond doubt."""
    strength, sigmas = pairs.envelopes
    return pairs.are_alike & (strength > _STRONG) & (sigmas > _CERTAIN)


def switches_with_it(pairs: Pairs) -> Mask:
    """They come on and go off together. From far away, the piece must be much the weaker."""
    is_plausible = pairs.are_in_reach | (pairs.level_ratios < MAST_RANGE**0.5)
    return pairs.are_alike & pairs.switch_together & is_plausible


def is_its_side_lobe(pairs: Pairs) -> Mask:
    """It is placed like a side lobe, and has the host's signature."""
    return pairs.are_alike & pairs.is_like_a_side_lobe


def is_its_near_side_lobe(pairs: Pairs) -> Mask:
    """It is placed like a side lobe, and so near that its signature may have drifted."""
    return pairs.may_be_alike & pairs.are_near & pairs.is_like_a_side_lobe


def is_its_spur(pairs: Pairs) -> Mask:
    """It is steady, has the very same signature, and is too weak for another channel of a mast."""
    pieces = pairs.pieces
    is_far_weaker = pieces.energy[:, None] < MAST_RANGE * pieces.energy
    is_steady = pieces.keyed.mean(axis=1) > _STEADY
    return is_far_weaker & is_steady[:, None] & (pairs.fit - pairs.signatures.drifts > SAME)


def is_its_ghost(pairs: Pairs) -> Mask:
    """It is faint, and on exactly when a far stronger one is. The receiver made it of that one,
    as an image or an alias, so its signature may be anything.
    """
    pieces = pairs.pieces
    is_dwarfed = (pieces.snr < 2 * FAINT)[:, None] & (pairs.level_ratios < MAST_RANGE)
    is_never_on_alone = are_in_turn(pieces.keyed, ~pieces.keyed)
    return is_dwarfed & is_never_on_alone & pairs.switch_together


def is_in_its_skirt(pairs: Pairs) -> Mask:
    """It lies in the skirts of far stronger ones, and its signature is a blend of theirs."""
    low, high = pairs.pieces.lobes
    peaks = pairs.peaks[:, None]
    is_outside_main_lobes = (peaks < low) | (peaks >= high)
    span = _REACH // (2 * BINS_A_SLICE) + 1
    skirts = maximum_filter1d(pairs.slice_densities, span, axis=1, mode="wrap")
    is_reached = pairs.reaches(skirts[:, pairs.peaks // BINS_A_SLICE].T)
    parents = (pairs.level_ratios < MAST_RANGE) & is_outside_main_lobes & is_reached
    if not parents.any():
        return parents
    return parents & pairs.signatures.are_mixtures(parents)[:, None]


RULES: list[Callable[[Pairs], Mask]] = [
    lies_under_it,
    overlaps_it,
    is_across_a_notch,
    alternates_beside_it,
    is_hidden_beside_it,
    is_its_other_tone,
    is_surely_its_other_tone,
    is_modulated_with_it,
    switches_with_it,
    is_its_side_lobe,
    is_its_near_side_lobe,
    is_its_spur,
    is_its_ghost,
    is_in_its_skirt,
]

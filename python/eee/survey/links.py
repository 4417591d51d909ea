"""The rules by which a piece may be part of a stronger one, its host.

One signature is not enough, because channels that only share a mast have one signature too. But
those are keyed independently, are of like strength, and have empty bins between them. So each rule
but `is_its_ghost` asks for a like signature and for one more reason. Two signatures `may_be_alike`
if their drifts could explain the misfit, which they always could where one is only a guess.

Every rule returns a mask (K, K), in which row i is the piece and column j is the host.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..core.numeric import Integer, Mask, Real
from .keying import Correlation, are_in_turn, edge_coincidence, envelope_correlation
from .pieces import BINS_A_SLICE, LEAST_MAST_RATIO, Pieces
from .signatures import ALIKE, SAME, Signatures

FAINT = 4.0  # empirical: the SNR under which a side lobe's keying does not show
COVERED = 0.25  # empirical: another's density at a piece's peak, over the piece's own

_CERTAIN = 4.5  # rate: standard deviations, which a correlation passes once in 100,000 times
_LIKELY = 2.7  # rate: the same, for two measures together; once in 40 times
_STRONG = 0.4  # empirical: a correlation of envelopes that says much
_RELATED = ALIKE**3  # empirical: the fit of two signatures, of which one was badly measured
_REACH = 128  # physical: bins, about 150 kHz, from one tone of a transmitter to the next
_NEAR = 0.4  # empirical: a gap between two main lobes, over the wider of them
_NOTCH = 0.1  # empirical: the same over the narrower; channels have wider guard bands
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
        self.is_faint = (pieces.snr < FAINT)[:, None]
        self.level_ratios = pieces.heights[:, None] / pieces.heights

    @cached_property
    def is_covered(self) -> Mask:
        """Whether the host has much power of its own at the piece's peak."""
        return self.reaches(self.pieces.densities[:, self.peaks].T)

    @cached_property
    def slice_densities(self) -> Real:
        """(K, S): about the highest density in each slice."""
        densities = self.pieces.densities  # each is a mean of four bins, so two cover a slice
        return np.maximum(densities[:, 2::BINS_A_SLICE], densities[:, 6::BINS_A_SLICE])

    @cached_property
    def envelopes(self) -> Correlation:
        return envelope_correlation(self.pieces.envelopes)

    @cached_property
    def envelopes_go_together(self) -> Mask:
        """Strongly, and beyond doubt."""
        return (self.envelopes.strength > _STRONG) & (self.envelopes.sigmas > _CERTAIN)

    @cached_property
    def switch_together(self) -> Mask:
        """Whether their edges and their envelopes, taken together, are more alike than chance."""
        envelope_sigmas = self.envelopes.sigmas * (self.envelopes.strength > _STRONG / 2)
        return np.hypot(edge_coincidence(self.pieces.keyed), envelope_sigmas) > _LIKELY

    @cached_property
    def is_as_low_as_a_side_lobe(self) -> Mask:
        """Side lobes fall at least as 1 / f²."""
        distances = (self.peaks[:, None] - self.peaks) / self.widths
        return self.level_ratios * (1 + distances**2) < 1

    @cached_property
    def is_like_a_side_lobe(self) -> Mask:
        """Side lobes are low, and have a twin unless they are too faint for one."""
        hosts, slices = np.arange(len(self.pieces)), self.slice_densities.shape[1]
        has_twin = self.reaches(self.slice_densities[hosts, self.mirrored_slices % slices])
        return self.is_as_low_as_a_side_lobe & (has_twin | self.is_faint)

    @cached_property
    def has_a_faint_twin(self) -> Mask:
        """Whether another faint piece lies as far away on the host's other side."""
        faint_densities = (self.slice_densities * self.is_faint).max(axis=0)
        is_in_band = (self.mirrored_slices >= 0) & (self.mirrored_slices < len(faint_densities))
        return is_in_band & self.reaches(faint_densities.take(self.mirrored_slices, mode="clip"))

    @cached_property
    def mirrored_slices(self) -> Integer:
        """(K, K): the slice of the piece's peak, mirrored about the host's centre. It may lie
        outside the band.
        """
        low, high = self.pieces.lobes
        bins = low + high - 1 - self.peaks[:, None]
        return np.asarray(bins // BINS_A_SLICE)

    def reaches(self, host_densities: Real) -> Mask:
        """Whether these densities (K, K) of the hosts come near the height of the pieces."""
        return host_densities > COVERED * self.pieces.heights[:, None]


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


def is_its_other_tone(pairs: Pairs) -> Mask:
    """Their envelopes go together, as those of FSK do. Echoes may give each tone a signature."""
    return (pairs.fit > _RELATED) & pairs.are_in_reach & pairs.envelopes_go_together


def is_modulated_with_it(pairs: Pairs) -> Mask:
    """Their envelopes go together, and with one signature they may be any distance apart."""
    return pairs.are_alike & pairs.envelopes_go_together


def switches_with_it(pairs: Pairs) -> Mask:
    """They come on and go off together. From far away, the piece must be much the weaker."""
    is_plausible = pairs.are_in_reach | (pairs.level_ratios < LEAST_MAST_RATIO**0.5)
    return pairs.are_alike & pairs.switch_together & is_plausible


def is_its_side_lobe(pairs: Pairs) -> Mask:
    """It is placed like a side lobe, and has the host's signature."""
    return pairs.are_alike & pairs.is_like_a_side_lobe


def is_its_drifted_side_lobe(pairs: Pairs) -> Mask:
    """The same with a signature that may have drifted, if it is near or one of a faint pair."""
    is_in_place = pairs.are_near | (pairs.is_faint & pairs.has_a_faint_twin)
    return pairs.may_be_alike & pairs.is_like_a_side_lobe & is_in_place


def is_the_skirt_of_its_collision(pairs: Pairs) -> Mask:
    """It is weak, lies beside a host that collides with another, and is a blend of those two.

    Their skirts are too faint to be told apart, so such a piece need fit neither signature. Its
    twin may have gone to the other of the two.
    """
    pieces = pairs.pieces
    is_weak = (pieces.snr < 2 * FAINT)[:, None]
    lies_like_a_skirt = pairs.are_near & pairs.is_as_low_as_a_side_lobe
    host_collides = pieces.is_hidden
    links = is_weak & lies_like_a_skirt & host_collides
    for host in np.flatnonzero(links.any(axis=0)):
        shared = np.where(np.arange(len(pieces)) == host, 0, pieces.shared[host])
        other = int(shared.argmax())
        links[:, host] &= shared.any() & (pairs.signatures.share_in_span([host, other]) > SAME)
        links[other, host] = False
    return links


def is_its_spur(pairs: Pairs) -> Mask:
    """It is steady, has the very same signature, and is too weak for another channel of a mast."""
    pieces = pairs.pieces
    is_far_weaker = pieces.energy[:, None] < LEAST_MAST_RATIO * pieces.energy
    is_steady = pieces.keyed.mean(axis=1) > _STEADY
    host_drifts = pairs.signatures.drifts  # a host whose signature wanders proves nothing by a fit
    return is_far_weaker & is_steady[:, None] & (pairs.fit - host_drifts > SAME)


def is_its_ghost(pairs: Pairs) -> Mask:
    """It is faint, and on exactly when a far stronger one is. The receiver made it of that one,
    as an image or an alias, so its signature may be anything.
    """
    pieces = pairs.pieces
    is_dwarfed = (pieces.snr < 2 * FAINT)[:, None] & (pairs.level_ratios < LEAST_MAST_RATIO)
    is_never_on_alone = are_in_turn(pieces.keyed, ~pieces.keyed)
    return is_dwarfed & is_never_on_alone & pairs.switch_together


RULES: list[Callable[[Pairs], Mask]] = [
    lies_under_it,
    overlaps_it,
    is_across_a_notch,
    alternates_beside_it,
    is_its_other_tone,
    is_modulated_with_it,
    switches_with_it,
    is_its_side_lobe,
    is_its_drifted_side_lobe,
    is_the_skirt_of_its_collision,
    is_its_spur,
    is_its_ghost,
]

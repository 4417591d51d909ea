"""Which pieces are one transmitter. Each rule has a case that needs it, and a near miss.

The pieces are made up, so that exactly one thing differs between the two.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import pytest

from eee.survey.joining import Grouping, are_glitches, join
from eee.survey.pieces import BINS_A_SLICE, CELLS_A_BIN, STEPS, Pieces
from eee.survey.signatures import DRIFT_A_SPREAD

FRAMES, BINS = 32, 2048
TIME = np.arange(FRAMES * STEPS) / STEPS  # in frames


def during(*stretches):
    """On in these stretches of frames."""
    return sum((start <= TIME) & (stop > TIME) for start, stop in stretches)


def symbols(seed):
    return np.random.default_rng(seed).integers(2, size=len(TIME) // 4).repeat(4)


PACKETS = during((1, 4), (7, 9), (13, 17), (20, 22), (26, 30))


@dataclass
class Piece:
    """Its spectrum is flat lobes of (centre, width, dB). `fit` is with the signature (1, 0, …)."""

    lobes: list
    fit: float = 1.0
    envelope: np.ndarray = field(default_factory=lambda: np.ones(len(TIME)))
    drift: float = 0.0
    is_hidden: bool = False
    outside: float = 0.0  # the share of its power on a third channel


def measured(made_up, shared_tiles=()):
    """`shared_tiles` are the pairs that were counted apart, in all the tiles of the smaller."""
    rng, rows = np.random.default_rng(0), []
    for each in made_up:
        is_on = each.envelope.reshape(FRAMES, STEPS).any(axis=1)
        spectrum = np.zeros(BINS)
        for centre, width, level_db in each.lobes:
            spectrum[centre - width // 2 : centre + width // 2] += 10 ** (level_db / 10)
        slices = np.count_nonzero(spectrum) / BINS_A_SLICE
        power = spectrum.sum() / BINS_A_SLICE * each.envelope * rng.uniform(0.7, 1.3, len(TIME))
        spectrum *= CELLS_A_BIN * is_on.sum()
        signature = np.sqrt([each.fit, 1 - each.fit - each.outside, each.outside, 0, 0]) + 0j
        covariance, tiles = spectrum.sum() * np.outer(signature, signature).ravel(), slices * is_on
        rows.append(
            {
                "spectra": spectrum.astype(np.float32),
                "envelopes": (power + tiles.repeat(STEPS)).astype(np.float32),
                "noise": tiles.astype(np.float32),
                "covariances": covariance,
                "timed_covariances": covariance,
                "squared_times": spectrum.sum(),
                "covariance_noise": 0.0,
                "spread_energy": each.drift * spectrum.sum() / (2 * DRIFT_A_SPREAD),
                "lone_energy": spectrum.sum() * (0.3 if each.is_hidden else 1),
                "frequency_moments": 0.0,
                "tiles": tiles.sum(),
                "ranks": tiles.sum() * (2 if each.is_hidden else 1),
            }
        )
    sums = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    shared = np.zeros((len(rows), len(rows)))
    for one, other in shared_tiles:
        shared[one, other] = shared[other, one] = sums["tiles"][[one, other]].min()
    return Pieces(**sums, shared=shared)


def transmitters(made_up, shared_tiles=()):
    pieces = measured(made_up, shared_tiles)
    return len(join(Grouping(pieces, np.arange(len(pieces)))).pieces)


MAIN = (1000, 20, 40)
HOST = Piece([MAIN])
FSK = Piece([MAIN], envelope=symbols(1))
FAINT_LOBES = [Piece([(centre, 10, 3)], 0.7, drift=0.3) for centre in (900, 1100)]
# The pieces of one transmitter, and then much the same of two.
CASES = {
    "under its skirt": (
        [Piece([MAIN, (1060, 100, 20)]), Piece([(1070, 10, 20)], 0.95)],
        [HOST, Piece([(1070, 10, 20)], 0.95)],
    ),
    "overlapping": (
        [HOST, Piece([(985, 20, 35)], 0.95)],
        [HOST, Piece([(985, 20, 35)], 0.8)],
    ),
    "across a notch": (
        [Piece([(1000, 200, 30)]), Piece([(1215, 200, 29)])],
        [Piece([(1000, 200, 30)]), Piece([(1240, 200, 29)])],
    ),
    "slow FSK": (
        [Piece([MAIN], 1, during((0, 14))), Piece([(1029, 20, 39)], 1, during((18, 32)))],
        [HOST, Piece([(1029, 20, 39)], 1, during((18, 32)))],
    ),
    "two tones through echoes": (
        [FSK, Piece([(1080, 20, 39)], 0.75, 1 - symbols(1))],
        [FSK, Piece([(1080, 20, 39)], 0.75, symbols(2))],
    ),
    "two tones far apart": (
        [FSK, Piece([(1600, 20, 39)], 0.95, 1 - symbols(1))],
        [FSK, Piece([(1600, 20, 39)], 0.95, symbols(2))],
    ),
    "keyed together": (
        [Piece([MAIN], 1, PACKETS), Piece([(1080, 20, 39)], 0.95, PACKETS)],
        [Piece([MAIN], 1, PACKETS), Piece([(1080, 20, 39)], 0.95, during((5, 11), (15, 24)))],
    ),
    "a side lobe with a twin": (
        [Piece([MAIN, (900, 10, 15)]), Piece([(1100, 10, 15)], 0.95)],
        [HOST, Piece([(1100, 10, 15)], 0.95)],
    ),
    "a near side lobe that has drifted": (
        [HOST, Piece([(1021, 6, 5)], 0.7, drift=0.3)],
        [HOST, Piece([(1021, 6, 5)], 0.7)],
    ),
    "a faint pair of side lobes that have drifted": ([HOST, *FAINT_LOBES], [HOST, FAINT_LOBES[1]]),
    "a spur": (
        [HOST, Piece([(1500, 4, 8)])],
        [HOST, Piece([(1500, 4, 8)], 1, during((5, 18)))],
    ),
    "a ghost": (
        [Piece([MAIN], 1, PACKETS), Piece([(400, 20, 7)], 0.1, PACKETS)],
        [Piece([MAIN], 1, PACKETS), Piece([(400, 20, 7)], 0.1)],
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_pieces_are_joined_for_a_reason_and_not_without_it(name):
    of_one, of_two = CASES[name]
    assert (transmitters(of_one), transmitters(of_two)) == (1, 2)


def test_a_faint_channel_is_no_side_lobe_for_lying_opposite_a_strong_one_or_itself():
    assert transmitters([HOST, Piece([(900, 10, 30)], 0.1), FAINT_LOBES[1]]) == 3
    half_the_band_away = replace(FAINT_LOBES[1], lobes=[(1000 + BINS // 2, 16, 0)])
    assert transmitters([HOST, half_the_band_away]) == 2


def test_two_that_their_tiles_count_as_two_stay_apart_unless_one_is_very_brief():
    lasting = Piece([(1000, 20, 25)], 0.9, is_hidden=True)
    brief = replace(lasting, envelope=during((5, 7)))
    assert transmitters([HOST, lasting]) == 1
    assert transmitters([HOST, lasting], shared_tiles=[(0, 1)]) == 2
    assert transmitters([HOST, brief], shared_tiles=[(0, 1)]) == 1


def test_one_signature_that_its_tiles_count_twice_is_one_transmitter():
    assert transmitters([HOST, Piece([(1000, 20, 15)], drift=1)], shared_tiles=[(0, 1)]) == 1


@pytest.mark.parametrize(("level_db", "expected"), [(8, 1), (25, 2)])
def test_a_signal_from_several_masts_takes_in_scraps_but_no_transmitter(level_db, expected):
    copies = Piece([(1000, 800, 30)], drift=9, is_hidden=True)
    under_it = Piece([(1100, 20, level_db)], 0.5, is_hidden=True)
    assert transmitters([copies, under_it], shared_tiles=[(0, 1)]) == 2
    assert transmitters([copies, under_it], shared_tiles=[(0, 0), (0, 1)]) == expected


@pytest.mark.parametrize(("level_db", "frames", "expected"), [(3, 12, 1), (8, 12, 2), (3, 32, 2)])
def test_a_faint_scrap_under_a_moving_signal_is_part_of_it(level_db, frames, expected):
    under_it = Piece([(1000, 20, level_db)], 0.1, during((0, frames)), drift=1, is_hidden=True)
    assert transmitters([HOST, under_it], shared_tiles=[(0, 1)]) == expected


def test_tiles_that_hold_two_transmitters_do_not_make_three():
    other = Piece([(1000, 20, 35)], 0.1)
    badly_measured = Piece([(1000, 20, 25)], 0.5, drift=1, is_hidden=True)
    assert transmitters([HOST, other, badly_measured], [(0, 1), (0, 2), (1, 2)]) == 2


@pytest.mark.parametrize(("level_db", "outside", "expected"), [(8, 0, 2), (8, 0.2, 3), (13, 0, 3)])
def test_a_weak_blend_beside_a_collision_is_its_skirt(level_db, outside, expected):
    colliding = [Piece([(1000, 100, 35 - fit)], fit, drift=1, is_hidden=True) for fit in (1, 0)]
    beside = Piece([(1070, 10, level_db)], 0.5, outside=outside)
    assert transmitters([*colliding, beside], shared_tiles=[(0, 1)]) == expected


def test_what_is_faint_and_brief_is_a_glitch_only_beside_a_far_stronger_one():
    blip = Piece([(400, 20, 5)], 0.1, during((5, 7)))
    assert are_glitches(measured([HOST, blip])).tolist() == [False, True]
    assert not are_glitches(measured([replace(HOST, envelope=during((10, 30))), blip])).any()

"""Each rule of the tracks, on sources that are given and not measured."""

from typing import NamedTuple

import numpy as np

from eee.tiles.sources import MOST_SOURCES, Sources
from eee.tracks.tracker import SourceTracker

CHANNELS, SLICES, DURATION = 5, 32, 4096 / 2.4e6
NOISE = np.eye(CHANNELS, dtype=complex)


class Shown(NamedTuple):
    """One source in one window. Its signature is one channel's unit vector."""

    level: float  # over its tiles' edge
    slices: range = range(4, 6)
    channel: int = 0
    is_covered: bool = False
    snr: float | None = None  # None: as five antennas give it


def sources_of(shown):
    found = {name: np.zeros((1, MOST_SOURCES)) for name in ("leading", "covered", "snr")}
    signatures, levels = np.zeros((1, MOST_SOURCES, CHANNELS)), np.zeros((1, MOST_SOURCES, SLICES))
    for m, each in enumerate(shown):
        signatures[0, m, each.channel] = 1
        levels[0, m, each.slices] = each.level
        found["covered" if each.is_covered else "leading"][0, m] = each.level
        found["snr"][0, m] = each.snr or each.level / 2
    occupancy, counts = np.log1p(levels).sum(axis=1), np.array([len(shown)])
    return Sources(None, None, occupancy, counts, signatures, levels=levels, **found)


def follow(windows, residuals=None):
    """What is heard in each of these lists of `Shown`."""
    tracker = SourceTracker(CHANNELS, SLICES)
    residuals = residuals or [NOISE] * len(windows)
    return [
        tracker.follow(
            sources_of(shown), residual[None], np.array([w * DURATION]), DURATION, [False]
        )
        for w, (shown, residual) in enumerate(zip(windows, residuals, strict=True))
    ]


def counts(windows):
    return [int(heard.certain.sum()) for heard in follow(windows)]


STRONG, WEAK = Shown(1000), Shown(1.3)


def test_a_weak_source_is_counted_after_20_ms_and_for_60_more():
    found = np.array(counts([[WEAK]] * 20 + [[]] * 50))
    first, last = np.flatnonzero(found)[[0, -1]] * DURATION
    assert 0.018 < first < 0.021
    assert 0.055 < last - 19 * DURATION < 0.061


def test_a_source_that_falls_in_two_for_a_few_windows_stays_one():
    whole, halves = Shown(300, range(4, 12)), [Shown(300, range(4, 8)), Shown(300, range(8, 12), 1)]
    assert set(counts([[whole]] * 20 + [halves] * 4 + [[whole]] * 20)) == {1}


def test_two_sources_that_merge_for_a_few_windows_stay_two():
    whole, halves = Shown(300, range(4, 12)), [Shown(300, range(4, 8)), Shown(300, range(8, 12), 1)]
    assert set(counts([halves] * 20 + [[whole]] * 4 + [halves] * 20)) == {2}


def test_a_piece_of_a_source_does_not_take_over_its_track():
    whole, piece = Shown(300, range(4, 12)), Shown(300, range(4, 8), 1)
    rest = Shown(300, range(8, 12))
    assert set(counts([[whole]] * 20 + [[rest, piece]] * 2 + [[piece]] * 30)) == {1}


def test_a_counted_track_chooses_before_a_newer_one():
    """Otherwise the piece's track would be confirmed before the old one has faded."""
    whole, piece, rest = (
        Shown(1.4, range(4, 12)),
        Shown(1.4, range(4, 8), 1),
        Shown(1.4, range(8, 12)),
    )
    assert set(counts([[whole]] * 20 + [[rest, piece]] * 2 + [[piece]] * 40)[15:]) == {1}


def test_a_burst_of_middling_strength_is_not_drawn_out():
    assert sum(counts([[]] * 5 + [[Shown(2.6)]] * 2 + [[]] * 20)) <= 4


def test_a_transmitter_that_comes_straight_back_is_heard_at_once():
    assert counts(([[STRONG]] * 15 + [[]] * 2) * 3) == ([1] * 15 + [0] * 2) * 3


def test_a_weak_hopper_is_followed_by_its_signature():
    hops = [[WEAK._replace(slices=range(2 * (w // 4), 2 * (w // 4) + 1))] for w in range(60)]
    assert set(counts(hops)[15:]) == {1}


def test_a_source_whose_spectrum_swings_keeps_one_track():
    """As the two tones of a slow FSK do, which echoes give different signatures."""
    low, high = Shown(1.4, range(4, 5)), Shown(1.4, range(6, 7), 1)
    both = Shown(1.4, range(4, 7))
    assert set(counts([[both]] * 15 + [[low], [low], [high], [high], [both]] * 30)[15:]) == {1}


def test_a_faint_line_is_never_certain_but_a_faded_source_stays_so():
    faint = WEAK._replace(snr=0.4)
    assert set(counts([[faint]] * 100)) == {0}
    assert set(counts([[WEAK]] * 20 + [[faint]] * 100)[15:]) == {1}


def test_what_lies_30_db_under_a_source_is_certain_only_well_over_the_edge():
    """A recorded USRP has such a line under Wi-Fi."""
    host, line = Shown(1200, range(20), snr=4500), Shown(3, range(4, 5), 1, is_covered=True)
    assert set(counts([[host, line]] * 40)) == {1}
    assert set(counts([[host, line._replace(level=8)]] * 40)) == {2}
    assert set(counts([[host, line._replace(slices=range(25, 26), is_covered=False)]] * 40)) == {2}


def test_a_source_on_the_verge_of_certain_does_not_flicker():
    host = Shown(1200, range(20), snr=4500)
    levels = 5 * np.exp(0.3 * np.random.default_rng(0).standard_normal(60))
    found = counts([[host, Shown(level, range(4, 5), 1, True)] for level in levels])
    assert len(set(found[10:])) == 1


def test_one_odd_residual_hardly_moves_the_background():
    odd = NOISE + np.diag([5, 0, 0, 0, 0])
    values = np.linalg.eigvalsh(follow([[]] * 41, [NOISE] * 40 + [odd])[-1].background[0])
    assert values[-1] / values[0] < 1.3

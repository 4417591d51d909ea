"""The model of tiles: their ranks, their linking, and the counts that rest on them."""

import numpy as np
import pytest

import eee
from eee.tiles.grid import grid_for
from eee.tiles.ranks import analyse
from support import share_right, simulate, trials

RATE = 2.4e6
KRAKEN = {"array": "kraken", "sample_rate": RATE}


def source(angle, snr_db, bandwidth, band_offset=2e5, **more):
    return dict(angle=angle, snr_db=snr_db, bandwidth=bandwidth, band_offset=band_offset, **more)


def tiles_of(x, false_alarm=1e-5):
    grid = grid_for(x.shape[2], RATE)
    return analyse(grid.spectra(x), grid, false_alarm)


@pytest.mark.parametrize("channels", [3, 5, 8])
def test_empty_tiles_keep_under_the_false_alarm_rate(channels):
    ranks = tiles_of(trials([], 16384, 40, channels=channels), 0.01).ranks
    assert 0.0005 < np.mean(ranks > 0) < 0.01


def test_a_tile_has_the_rank_of_its_transmitters_whatever_their_echoes():
    echoes = [(130, 0.5j, 12), (250, -0.4, 21)]
    sources = [source(40, 30, 6e5, 3e5, echoes=echoes), source(200, 20, 2e5, 4.5e5)]
    tiles = tiles_of(simulate(sources, 16384, doppler=80, **KRAKEN)[None])
    centres = (np.arange(tiles.grid.slices) + 0.5) * tiles.grid.slice_width
    for low, high, rank in ((5e4, 3e5, 1), (4e5, 5e5, 2), (9e5, 2e6, 0)):
        assert np.mean(tiles.ranks[..., (low < centres) & (centres < high)] == rank) > 0.95


def test_focusing_gathers_a_skewed_source_and_keeps_its_power():
    x = simulate([source(10, 30, 7e5)], 16384, skew=0.5, sample_rate=RATE)
    estimate = eee.count_sources(x, sample_rate=RATE)
    before, after = estimate.raw_eigenvalues, estimate.eigenvalues
    assert "ghosts" in estimate.flags and before[1] > 10
    assert after[0] == pytest.approx(before.sum() - 4, rel=0.05)
    assert after[1] < 1.3 * after[-1]


def test_each_channels_noise_is_measured_under_a_signal():
    gains = np.array([1, 2, 0.5, 1, 1.4])
    x = simulate([source(10, 30, 2e6, 0)], 16384, sample_rate=RATE) * gains[:, None]
    assert tiles_of(x[None]).gains[0] == pytest.approx(1 / gains, rel=0.1)


@pytest.mark.parametrize("louder_db", [10, 20, 30])
@pytest.mark.parametrize("bandwidth", [15e3, 2e6])
def test_one_antenna_that_hears_a_source_louder(louder_db, bandwidth):
    heard = 1e-4 * trials([source(40, 90, bandwidth, 1e5)], 16384, 10, **KRAKEN)
    heard[:, 1] *= 10 ** (louder_db / 20)
    assert share_right(heard + trials([], 16384, 20)[10:], 1, sample_rate=RATE) == 1


@pytest.mark.parametrize("neighbours", [[], [source(200, 35, 2e5, -4e5)]])
def test_a_voice_channel_13_db_over_its_own_noise(neighbours):
    voice = source(40, 13 + 10 * np.log10(12.5e3 / RATE), 12.5e3, waveform="nfm")
    x = trials([voice, *neighbours], 16384, 10, **KRAKEN)
    assert share_right(x, 1 + len(neighbours), sample_rate=RATE) == 1


def test_a_line_as_faint_as_a_receivers_own_is_not_counted():
    line = source(40, 3 + 10 * np.log10(19e3 / RATE), None, waveform="tone")
    assert share_right(trials([line], 16384, 10, **KRAKEN), 0, sample_rate=RATE) == 1


def test_two_sources_on_two_antennas_are_a_ceiling():
    sources = [source(-30, 20, 1e5, -3e5), source(30, 20, 1e5, 3e5)]
    estimates = eee.count_sources(trials(sources, 16384, 10, channels=2, sample_rate=RATE))
    assert (estimates.count == 1).all()
    assert all("ceiling" in flags for flags in estimates.flags)


def test_a_gain_ramp_is_no_impulse():
    x = trials([source(40, 25, 15e3)], 16384, 10, gain_ramp_db=3, gain_period=0.005, **KRAKEN)
    assert not any("impulses" in flags for flags in eee.count_sources(x).flags)


@pytest.mark.parametrize("channels", [16, 64])
def test_a_large_array_is_tiled_on_its_strongest_eigen_signals(channels):
    x = trials(
        [source(-20, 25, 6e5), source(30, 10, 1e5)],
        4096,
        4,
        channels=channels,
        **{"skew": 0.5, "sample_rate": RATE},
    )
    assert (share_right(x, 2, "mdl"), share_right(x, 2)) == (0, 1)


def test_a_carrier_inside_a_stronger_fm_signal_is_not_its_ghost():
    sources = [eee.Source(40, 25, "fm"), eee.Source(150, 8, "qpsk"), eee.Source(265, 14)]
    scene = eee.Scene([*sources, eee.Source(320, 10, "tone")], array="kraken")
    windows = eee.Simulator(scene).read(40 * 4096).reshape(5, 40, 4096).swapaxes(0, 1)
    assert np.mean(eee.count_sources(windows).count == 4) >= 0.95

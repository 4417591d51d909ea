"""From tiles to sources: spurs, late echoes, and a scene for each rule that links or joins."""

import numpy as np
import pytest

import eee
from eee.tiles.grid import grid_for
from eee.tiles.linking import NO_REGION, link
from eee.tiles.ranks import analyse
from eee.tiles.sources import find_sources
from eee.tiles.spurs import NO_SPUR
from support import share_right, simulate, trials

RATE = 2.4e6
KRAKEN = {"array": "kraken", "sample_rate": RATE}


def sources_with_one_channels(signal):
    """How many the tiles show in ten windows, in which only channel 2 has this signal."""
    x = trials([], len(signal), 10)
    x[:, 2] += signal
    grid = grid_for(len(signal), RATE)
    spectra = grid.spectra(x)
    return set(find_sources(spectra, analyse(spectra, grid, 1e-5)).counts)


def line(power_db):
    return 10 ** (power_db / 20) * np.exp(0.7j * np.arange(4096))


def test_a_line_on_one_channel_is_a_spur_unless_no_tuner_makes_one_so_strong():
    assert sources_with_one_channels(line(3)) == {0}
    assert sources_with_one_channels(line(20)) == {1}


def test_a_modulated_signal_on_one_channel_is_no_spur():
    voice = 3e-4 * simulate([eee.Source(0, 60, "gaussian", 2.9e5, 18e3)], **KRAKEN)[0]
    assert sources_with_one_channels(voice) == {1}


def test_a_comb_that_fills_many_slices_is_no_spur():
    comb = sum(np.exp(2j * np.pi * (0.1 + k / 128) * np.arange(4096)) for k in range(8))
    assert sources_with_one_channels(0.7 * comb) == {1}


@pytest.mark.parametrize("microseconds", [40, 80])
def test_a_late_echo_is_not_a_second_source(microseconds):
    echoes = [(170, 0.2, microseconds * 1e-6 * RATE)]
    x = trials([eee.Source(40, 20, "ofdm", 2e5, 4e5, echoes=echoes)], 4096, 10, **KRAKEN)
    assert share_right(x, 1, sample_rate=RATE) >= 0.9


def test_two_carriers_nearby_are_two():
    """Their skirts blend in the tiles between them."""
    rng, counts = np.random.default_rng(0), []
    for seed, (angle, apart, offset) in enumerate(
        rng.uniform([0, 40, -7e4], [360, 320, 1e4], (200, 3))
    ):
        first = eee.Source(angle, 20, "nfm", offset, 4e3)
        second = eee.Source(angle + apart, 14, "nfm", offset + 25e3, 4e3)
        x = simulate([first, second], seed=seed, array="kraken", sample_rate=250e3)
        counts.append(eee.count_sources(x, sample_rate=250e3).count)
    assert set(counts) == {2}


S = eee.Source
PULSES = {"start": 0.001, "stop": 0.004, "period": 0.005}
IMPULSES = {"epsilon": 0.01, "eta": 1000}

# Without the rule that it is named after, each of these scenes fails its test.
SCENES = {
    "a steady signature may turn a little": (
        [S(180, 24, "ofdm", 638e3, 600e3), S(330, 28, "qpsk", -678e3, 350e3)],
        16384,
        {"terrain": "urban"},
    ),
    "noise turns a signature": (
        [S(30, 16, "lora", 319e3, 310e3), S(0, 31, "qpsk", 367e3, 200e3)],
        4096,
        IMPULSES,
    ),
    "no path leads up out of weak tiles": (
        [
            S(30, 34, "fsk", 710e3, 64e3, **PULSES),
            S(0, 20, "nfm", -1030e3, 18e3),
            S(90, 16, "ook", -73e3, 47e3, **PULSES),
        ],
        16384,
        {"skew": 0.5, "doppler": 60},
    ),
    "a dominant signature is measured anew": (
        [
            S(240, -1, "qpsk", -182e3, 190e3),
            S(120, 21, "ofdm", -948e3, 240e3),
            S(330, 31, "qpsk", 256e3, 430e3),
        ],
        16384,
        {"terrain": "vehicular"},
    ),
    "a weak layer's part along the others is shrunk": (
        [
            S(300, -6, "fsk", -24e3, 24e3, **PULSES),
            S(60, 9, "qpsk", -27e3, 160e3),
            S(240, 8, "ook", -30e3, 36e3),
        ],
        16384,
        {"drift": 15},
    ),
    "near signatures join across a gap": (
        [S(90, 21, "fsk", -178e3, 22e3), S(240, 33, "tone", -179e3)],
        16384,
        {"terrain": "hilly"},
    ),
    "a turning signature joins across a narrow gap": (
        [S(90, 25, "fsk", 553e3, 32e3)],
        4096,
        {"skew": 0.5, "terrain": "hilly"},
    ),
    "but not across a wide gap or a valley": (
        [S(30, 35, "fsk", -919e3, 190e3), S(150, 24, "nfm", -652e3, 10e3)],
        4096,
        {"drift": 15, "terrain": "hilly"},
    ),
    "weak sidelobes join across their nulls": (
        [S(60, 15, "qpsk", 304e3, 420e3)],
        4096,
        {"image_db": -27, "terrain": "rural"},
    ),
    "a weak region's fringe does not speak for it": (
        [S(60, -8, "nfm", 1047e3, 16e3), S(30, -6, "ofdm", 955e3, 250e3)],
        4096,
        {"terrain": "pedestrian"},
    ),
    "nor does a skirt": (
        [
            S(240, 18, "am", 225e3, 6400),
            S(120, 26, "ofdm", 226e3, 210e3),
            S(0, 32, "nfm", 184e3, 16e3),
        ],
        4096,
        {"noise_spread_db": 3, "terrain": "hilly"},
    ),
    "pulses join across their pauses": (
        [S(210, 21, "ofdm", 414e3, 540e3, **PULSES), S(90, 0, "tone", 417e3)],
        16384,
        {**IMPULSES, "terrain": "urban", "doppler": 60},
    ),
    "one spectrum joins across a stronger signal": (
        [S(270, -1, "qpsk", -679e3, 510e3), S(300, 26, "ofdm", -708e3, 280e3)],
        4096,
        {**IMPULSES, "terrain": "pedestrian", "doppler": 30},
    ),
    "two that share a tile are two": (
        [S(30, 36, "lora", -676e3, 290e3), S(330, 17, "ook", -734e3, 23e3)],
        4096,
        {"drift": 15, "terrain": "hilly"},
    ),
    "a region in the span of others joins them": (
        [
            S(0, 20, "qpsk", -150e3, 310e3),
            S(90, 14, "nfm", -230e3, 20e3),
            S(240, 30, "fsk", -764e3, 47e3),
        ],
        4096,
        {"terrain": "urban"},
    ),
    "a copy of like power is no echo": (
        [S(330, 22, "nfm", -769e3, 19e3, **PULSES), S(210, 24, "fsk", -772e3, 65e3, **PULSES)],
        16384,
        {"skew": 0.5, "terrain": "hilly"},
    ),
    "what the fit of ghosts leaves is covered with noise": (
        [S(120, 27, "am", -1043e3, 7200), S(300, 37, "fsk", -1040e3, 79e3)],
        4096,
        {"terrain": "hilly"},
    ),
    "a chance coherence is no echo": (
        [
            S(300, 11, "tone", -99e3),
            S(270, 15, "fsk", -133e3, 70e3),
            S(150, 14, "lora", 372e3, 190e3),
        ],
        4096,
        {"terrain": "rural"},
    ),
}


@pytest.mark.parametrize("rule", SCENES)
def test_each_rule_has_a_scene_that_needs_it(rule):
    sources, length, faults = SCENES[rule]
    x = simulate(sources, 10 * length, **KRAKEN, **faults)
    windows = x.reshape(5, 10, length).swapaxes(0, 1)
    assert share_right(windows, len(sources), sample_rate=RATE) >= 0.9


def linked(covariances, ranks):
    """The regions of one frame, from its tiles' exact covariances (S, P, P)."""
    values, vectors = np.linalg.eigh(covariances[None, None])
    rows = vectors[..., ::-1].swapaxes(3, 4)
    return link(ranks[None, None], values[..., ::-1], rows, np.ones((1, 1, len(ranks))))


def test_a_region_does_not_climb_out_of_a_valley():
    """In the middle tile two skirts blend, so its signature is only a small step from each."""
    angles, powers = np.array([0, 0.18, 0.36, 0, 0]), np.array([3000, 60, 1000, 0, 0])
    signatures = np.zeros((5, 5))
    signatures[:, 0], signatures[:, 1] = np.cos(angles), np.sin(angles)
    covariances = np.eye(5) + np.einsum("s,sp,sq->spq", powers, signatures, signatures)
    covariances[1, 1, 1] += 3  # as it holds more than one signature
    labels = linked(covariances, 1 * (powers > 0)).labels[0, 0, :, 0]
    assert labels.tolist() == [0, 0, 1, NO_REGION, NO_REGION]


def test_however_noisy_two_tiles_are_a_jump_is_no_step():
    angles, powers = np.array([0, 0.65, 0, 0]), np.array([2, 1.9, 0, 0])
    signatures = np.zeros((4, 5))
    signatures[:, 0], signatures[:, 1] = np.cos(angles), np.sin(angles)
    covariances = np.eye(5) + np.einsum("s,sp,sq->spq", powers, signatures, signatures)
    regions = linked(covariances, 1 * (powers > 0))
    assert regions.errors[0, 0, :2].sum() > np.sin(0.65) ** 2
    assert regions.labels[0, 0, :2, 0].tolist() == [0, 1]


def test_a_signature_is_followed_as_it_turns_under_another():
    """It turns towards the other's, so the tiles' signal subspace stays as it is."""
    slices, (steady, own) = 64, np.eye(5)[:2]
    angles = np.linspace(-0.7, 0.7, slices)
    turning = np.outer(np.cos(angles), own) + np.outer(np.sin(angles), steady)
    is_on = np.arange(slices) >= 4
    covariances = np.eye(5) + 100 * np.outer(steady, steady)
    covariances = covariances + 200 * np.einsum("s,sp,sq->spq", is_on, turning, turning)
    regions = linked(covariances, 1 + is_on)
    assert set(regions.labels[0, 0, 4:, 1]) == {1}
    fits = np.abs(np.sum(regions.signatures[0, 0, :, 1] * turning, axis=1))
    assert fits[is_on].min() > 0.95


def test_a_source_meets_its_own_alias_at_the_edge_of_the_band():
    """Skew gives the two sides of the edge different signatures, so those tiles hold two."""
    x = trials([S(40, 25)], 256, 30, skew=1.0, **KRAKEN)
    assert share_right(x, 1, sample_rate=RATE) >= 0.9


def test_a_narrow_burst_is_not_lost_in_a_long_window():
    burst = S(40, 3, "nfm", 3e5, 15e3, start=0.01, stop=0.012)
    assert share_right(trials([burst], 2**18, 3, **KRAKEN), 1, sample_rate=RATE) == 1


def test_on_three_channels_a_carrier_under_a_signal_is_no_spur():
    """In the two dimensions that the other leaves, it may lie near a channel by chance."""
    x = [
        simulate(
            [S(-40, 15, "ofdm", 2e5, 4e5), S(angle, -16, "tone", 2.1e5)],
            channels=3,
            sample_rate=RATE,
        )
        for angle in range(-10, 80, 2)
    ]
    grid = grid_for(4096, RATE)
    spectra = grid.spectra(np.array(x))
    assert (find_sources(spectra, analyse(spectra, grid, 1e-5)).spurs == NO_SPUR).all()


def test_a_region_runs_on_into_tiles_that_are_too_faint_for_a_rank():
    grid = grid_for(4096, RATE)
    spectra = grid.spectra(trials([S(40, -11, "gaussian", 0.1, 0.3)], count=3))
    tiles = analyse(spectra, grid, 1e-5)
    regions = link(tiles.ranks, tiles.values, tiles.vectors, tiles.floor)
    assert np.mean(tiles.ranks > 0) < 0.15
    assert 0.22 < np.mean(regions.labels[..., 0] != NO_REGION) < 0.33

"""Finding and restoring clipped values, also where a receiver has corrected each phase since."""

import numpy as np
import pytest

import eee
from eee.conditioning.clipping import clipped_share, restore_clipped
from support import simulate

SOURCES = [
    {"angle": 10, "snr_db": 35, "bandwidth": 0.1, "band_offset": 0.2},
    {"angle": -40, "snr_db": 28, "waveform": "fm", "bandwidth": 0.05, "band_offset": -0.1},
]
TURNS = np.exp(1j * np.array([0, 0.3, -2, 1, np.pi / 4]))[:, None].astype(np.complex64)


def overdriven(x, share, steps=None):
    """With that share of its I and Q values at the limits, and so many steps up to them."""
    limit = np.quantile(np.abs(x.real), 1 - share).astype(np.float32)
    values = x.view(np.float32).clip(-limit, limit)
    if steps:
        values = np.round(values / limit * steps) * (limit / steps)
    return values.astype(np.float32).view(np.complex64)


@pytest.mark.parametrize("turns", [1, TURNS], ids=["upright", "turned"])
@pytest.mark.parametrize("steps", [None, 127])
@pytest.mark.parametrize("share", [0.02, 0.2, 0.5])
def test_clipping_is_measured_and_undone(share, steps, turns):
    x = simulate(SOURCES)
    cut = overdriven(x, share, steps) * turns
    assert clipped_share(cut[None]).mean() == pytest.approx(share, abs=0.01)
    assert np.var(restore_clipped(cut[None])[0] - x * turns) < np.var(cut - x * turns) / 8
    estimate = eee.count_sources(cut)
    assert (estimate.count, "clipped" in estimate.flags) == (2, True)


@pytest.mark.parametrize("steps", [2, 8, 127])
@pytest.mark.parametrize("waveform", ["gaussian", "tone", "qpsk"])
def test_turned_and_rounded_samples_are_not_taken_for_clipped(waveform, steps):
    x = simulate([{"angle": 10, "snr_db": 25, "waveform": waveform}])
    rounded = np.round(x * (steps / np.abs(x).max())) * TURNS
    assert "clipped" not in eee.count_sources(rounded).flags


def test_what_restoring_leaves_wrong_is_no_source():
    source = eee.Source(40, 30, "fm", 3e5, 15e3)
    scene = {"array": "kraken", "sample_rate": 2.4e6, "terrain": "urban", "full_scale": 14}
    windows = np.array([simulate([source], seed=seed, **scene) for seed in range(12)])
    assert np.mean(eee.count_sources(windows).count == 1) > 0.9


def test_a_window_is_restored_alike_in_any_batch():
    windows = np.array([overdriven(simulate(SOURCES, seed=seed), 0.3) for seed in range(3)])
    assert np.array_equal(restore_clipped(windows)[1], restore_clipped(windows[1:2])[0])

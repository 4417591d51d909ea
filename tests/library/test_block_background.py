"""The rules by which a long block's tiles are judged over their background."""

import numpy as np
import pytest

from eee.tiles.background import over_the_background
from eee.tiles.grid import grid_for
from eee.tiles.mixing import channel_mixer
from eee.tiles.ranks import analyse

GRID = grid_for(4096, 2.4e6)
FRAMES = 24


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def ranks_of(*powers, is_clipped=False):
    """Of sources in orthogonal directions, each with its `powers` (F, S) over the noise."""
    rng = np.random.default_rng(0)
    spectra = gaussian(rng, FRAMES, 5, 4096)
    for k, each in enumerate(powers):
        signal = np.sqrt(each).repeat(32, axis=1) * gaussian(rng, FRAMES, 4096)
        spectra += signal[:, None] * np.exp(2j * np.pi * k * np.arange(5) / 5)[:, None] / np.sqrt(5)
    tiles = analyse(spectra[None], GRID, 1e-7, np.ones((1, 5)))
    return over_the_background(tiles, np.median(tiles.noise), is_clipped).ranks


def patch(power, frames=np.s_[:], slices=np.s_[:]):
    powers = np.zeros((FRAMES, GRID.slices))
    powers[frames, slices] = power
    return powers


@pytest.mark.parametrize(
    ("power", "frames", "is_signal"), [(8, 2, False), (8, 6, True), (40, 2, True)]
)
def test_a_rise_of_the_whole_band_is_a_signal_if_it_lasts_or_is_high(power, frames, is_signal):
    during = np.s_[10 : 10 + frames]
    assert ranks_of(patch(power, during))[during].mean() == pytest.approx(int(is_signal), abs=0.05)


@pytest.mark.parametrize("is_clipped", [False, True])
def test_clipping_hides_what_is_25_db_under_a_tiles_strongest(is_clipped):
    ranks = ranks_of(patch(1e4, slices=40), patch(30, slices=40), is_clipped=is_clipped)
    assert np.median(ranks[:, 40]) == (1 if is_clipped else 2)


@pytest.mark.parametrize("is_clipped", [False, True])
def test_clipping_raises_the_background_of_the_whole_band(is_clipped):
    ranks = ranks_of(patch(1e4, slices=40), patch(20), is_clipped=is_clipped)
    assert np.median(ranks[:, 60:]) == (0 if is_clipped else 1)


def test_a_source_at_the_limit_is_kept_between_frames_that_show_it():
    strong = patch(2e4, slices=np.s_[40:60])
    faint = patch(90, slices=np.s_[40:60])  # 23.5 dB down, where clipping hides it
    shown = faint + patch(1000, np.s_[::4], np.s_[40:60])
    gaps = np.s_[1:20:4, 40:60]
    assert ranks_of(strong, faint, is_clipped=True)[gaps].mean() < 1.3
    assert ranks_of(strong, shown, is_clipped=True)[gaps].mean() > 1.7


def test_the_mixture_of_a_large_array_keeps_a_weak_transmitters_direction():
    rng = np.random.default_rng(1)
    spectra = gaussian(rng, 4, 24, 4096)
    directions = np.exp(2j * np.pi * np.outer(np.arange(12), np.arange(24)) / 24) / np.sqrt(24)
    for k, direction in enumerate(directions[:11]):  # strong ones, each in one slice
        spectra[..., 32 * k : 32 * (k + 1)] += 300 * direction[:, None] * gaussian(rng, 4, 1, 32)
    spectra[..., 1000:1500] += 5 * directions[11][:, None] * gaussian(rng, 4, 1, 500)
    mixer = channel_mixer(spectra, None, np.ones(24, bool))
    assert mixer.shape == (10, 24)
    assert np.linalg.norm(mixer @ directions[11]) > 0.9 * np.linalg.norm(mixer, 2)

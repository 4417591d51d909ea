"""The compiled analysis of tiles and removal of images, against their formulas in plain numpy."""

import numpy as np
import pytest

import oracles.images
import oracles.ranks
import oracles.tiles
from eee.conditioning.images import ImageMemory, remove_images
from eee.kernels.tiles import tile_covariances, tile_inverses
from eee.tiles.grid import grid_for
from eee.tiles.ranks import analyse
from support import simulate

RATE = 2.4e6
GRID = grid_for(4096, RATE)


def crowded(length, channels):
    """Spectra of a moving source with an echo, at 0 Hz, which up to three others overlap."""
    sources = [
        {"angle": 10, "snr_db": 30, "bandwidth": 0.5, "echoes": [(50, 0.5, 3)]},
        {"angle": -40, "snr_db": 15, "bandwidth": 0.3, "band_offset": 0.15},
        {"angle": 35, "snr_db": 12, "bandwidth": 0.15, "band_offset": 0.17},
        {"angle": -10, "snr_db": 10, "bandwidth": 0.05, "band_offset": 0.2},
    ]
    x = simulate(sources, length, channels=channels, doppler=3e-5, image_db=-28)
    return (x * np.linspace(1, 2, channels)[:, None])[None]


def received(rng, windows, image, tone=0.0):
    """Spectra of noise and a carrier of amplitude `tone`, through a receiver with an image."""
    x = rng.standard_normal((windows, 5, 8192), np.float32).view(np.complex64)
    x += tone * np.exp(0.7j * np.arange(4096))
    return GRID.spectra(x + np.complex64(image) * x.conj())


@pytest.mark.parametrize(
    ("channels", "length", "frame"),
    [
        (2, 4096, None),
        (5, 4096, None),
        (10, 4096, None),
        (5, 64, None),
        (4, 2000, 160),
        (5, 16384, None),
        (5, 32768, 32768),
    ],
)
def test_the_analysis_follows_its_formulas(channels, length, frame):
    grid = grid_for(length, RATE, frame=frame)
    spectra = grid.spectra(crowded(length, channels))
    found = analyse(spectra, grid, 1e-5)
    expected = oracles.ranks.analyse(spectra[0], grid, 1e-5)

    alike = found.ranks[0] == expected.ranks
    assert expected.ranks.max() >= min(channels - 1, 2)
    assert alike.mean() > 0.995
    for name in ("noise", "floor", "edge", "ghost_free"):  # rounding may tip a rare tile
        assert np.isclose(getattr(found, name)[0], getattr(expected, name), 0.02, 0).mean() > 0.995
    for name in ("gains", "values", "quiet"):
        assert np.allclose(getattr(found, name)[0], getattr(expected, name), 0.02, 0, True), name
    assert np.allclose(found.turns[0][alike], expected.turns[alike], 0, 0.01)
    assert np.allclose(found.residual[0], expected.residual, 0, 0.01 * expected.noise.mean())
    overlaps = np.abs((found.vectors[0] * expected.vectors.conj()).sum(axis=3))[..., 0]
    assert np.allclose(overlaps[expected.values[..., 0] > 2 * expected.values[..., 1]], 1, 1e-3)


def test_a_window_is_analysed_alike_in_any_batch():
    spectra = received(np.random.default_rng(0), 4, 0.03, tone=3)
    spectra[1] = GRID.spectra(crowded(4096, 5))[0]
    spectra[2, 0, 3, 100] = np.nan
    alone = [each[None].copy() for each in spectra]
    images = remove_images(spectra)
    together = analyse(spectra, GRID, 1e-5)
    for w, window in enumerate(alone):
        assert np.array_equal(remove_images(window)[0], images[w])
        for one, batch in zip(analyse(window, GRID, 1e-5)[1:], together[1:], strict=True):
            assert np.array_equal(one[0], batch[w], equal_nan=True)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_scale_of_the_samples_does_not_matter(scale):
    spectra = GRID.spectra(crowded(4096, 5))
    scaled = spectra * np.float32(scale)
    assert remove_images(scaled) == pytest.approx(remove_images(spectra), rel=1e-3)
    assert np.array_equal(analyse(scaled, GRID, 1e-5).ranks, analyse(spectra, GRID, 1e-5).ranks)


def test_one_tuners_line_near_0_hz_is_not_taken_for_its_noise_in_a_long_window():
    x = np.random.default_rng(6).standard_normal((1, 3, 2**19), np.float32).view(np.complex64)
    x[0, 1] += 0.5 * np.exp(2j * np.pi * 5e3 / RATE * np.arange(2**18))
    grid = grid_for(2**18, RATE)
    assert analyse(grid.spectra(x), grid, 1e-5).gains[0] == pytest.approx(1, abs=0.1)


def test_silence_has_no_image_and_no_rank():
    spectra = np.zeros((1, 1, 5, 4096), np.complex64)
    assert not remove_images(spectra).any()
    tiles = analyse(spectra, GRID, 1e-5)
    assert not tiles.ranks.any()
    assert all(np.isfinite(each).all() for each in tiles[1:])


def test_covariances_and_their_inverses():
    spectra = grid_for(2000, RATE, frame=640).spectra(crowded(2000, 5))[0]
    matrices = tile_covariances(spectra)
    assert np.allclose(matrices, oracles.tiles.tile_covariances(spectra), 1e-3, 1e-3)
    gains = np.tile(np.linspace(1, 2, 5), (len(spectra), 1))
    expected = oracles.tiles.tile_inverses(matrices, gains)
    assert np.allclose(tile_inverses(matrices, gains), expected, 0, 0.01 * np.abs(expected).max())


@pytest.mark.parametrize(("channels", "length"), [(2, 4096), (5, 16384), (12, 3000)])
def test_the_removal_of_images_follows_its_formulas(channels, length):
    spectra = grid_for(length, RATE).spectra(crowded(length, channels))
    cleaned, images = oracles.images.without_images(spectra)
    assert images.all()
    assert remove_images(spectra) == pytest.approx(images, rel=1e-3)
    assert np.allclose(spectra, cleaned, 0, 0.01)


def test_a_memory_learns_an_image_that_no_one_window_shows():
    spectra, memory = received(np.random.default_rng(1), 100, 0.007j), ImageMemory(RATE)
    assert not remove_images(spectra.copy()).any()
    assert remove_images(spectra, memory)[50:].all()
    assert memory.images == pytest.approx(0.007j, abs=0.003)


def test_a_memory_finds_no_image_in_a_receiver_that_has_none():
    spectra = received(np.random.default_rng(2), 100, 0, tone=3)
    assert not remove_images(spectra, ImageMemory(RATE)).any()


def test_a_memory_does_not_depend_on_how_the_stream_is_cut():
    whole = received(np.random.default_rng(3), 20, 0.02)
    cut, memory = whole.copy(), ImageMemory(RATE)
    pieces = [remove_images(piece, memory) for piece in np.split(cut, [1, 1, 8])]
    assert np.array_equal(np.concatenate(pieces), remove_images(whole, ImageMemory(RATE)))
    assert np.array_equal(cut, whole)


def test_a_memory_follows_a_change_of_the_image_at_once():
    rng, memory = np.random.default_rng(4), ImageMemory(RATE)
    remove_images(received(rng, 50, 0.03, tone=10), memory)
    remove_images(received(rng, 1, -0.03j, tone=10), memory)
    assert memory.images == pytest.approx(-0.03j, abs=0.005)


def test_a_memory_outlives_silence_and_nan():
    rng, memory = np.random.default_rng(5), ImageMemory(RATE)
    remove_images(received(rng, 30, 0.03), memory)
    learnt = memory.images
    for value in (0, np.nan, np.inf):
        remove_images(np.full((1, 1, 5, 4096), value, np.complex64), memory)
    assert learnt.all() and memory.images == pytest.approx(learnt)

"""Each compiled kernel gives what its numpy form specifies."""

import os
import shutil
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eee.core.hermitian import decompose
from eee.estimators.entropy import entropy_criterion, entropy_steps
from eee.kernels import form_in_use
from eee.kernels.clipping import clipped_sides, peaks, square_angles
from eee.kernels.covariance import covariance, mahalanobis
from eee.kernels.entropy import tail_entropies
from eee.kernels.focusing import gather, top_up
from eee.kernels.images import mirror_correlations, subtract_mirrors
from eee.kernels.impulses import mend_outliers
from eee.kernels.linking import link
from eee.kernels.products import mix, scatter, shifted, squared_norms
from eee.kernels.ranks import fit_ranks
from eee.kernels.tiles import tile_covariances, tile_eigenpairs, tile_inverses
from eee.tiles.focusing import focus
from eee.tiles.grid import grid_for
from eee.tiles.ranks import analyse
from support import ROOT, run, simulate

compiled = pytest.mark.skipif(form_in_use() == "numpy", reason="numba is not in use")


def gaussian(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


@st.composite
def windows(draw, poisons=(None, None, np.nan, np.inf)):
    """Strided views, perhaps with a source 80 dB up, perhaps with one value that is not finite."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    count, channels, length = (draw(st.integers(*span)) for span in ((1, 3), (2, 7), (2, 1200)))
    x = gaussian(rng, channels, count * length)
    x += draw(st.sampled_from([0, 1e4])) * gaussian(rng, channels, 1) * gaussian(rng, x.shape[1])
    if (poison := draw(st.sampled_from(poisons))) is not None:
        x.flat[rng.integers(x.size)] = poison
    return x.astype(np.complex64).reshape(channels, count, length).swapaxes(0, 1), rng


def assert_alike(found, expected, tolerance=1e-5):
    finite = np.isfinite(expected)
    assert np.array_equal(np.isfinite(found), finite)
    scale = np.abs(expected[finite]).max(initial=0)
    assert np.abs(found[finite] - expected[finite]).max(initial=0) <= tolerance * scale


@compiled
@given(windows(), st.integers(1, 1500))
def test_scatter(drawn, span):
    x, _ = drawn
    for found, expected in zip(scatter(x, span), scatter.plain(x, span), strict=True):
        assert_alike(found, expected)


@compiled
@given(windows(), st.integers(1, 1500), st.integers(1, 4))
def test_mix(drawn, span, outputs):
    x, rng = drawn
    weights = gaussian(rng, len(x), -(-x.shape[2] // span), outputs, x.shape[1])
    assert_alike(mix(x, weights, span), mix.plain(x, weights, span))


@compiled
@given(windows(), st.integers(1, 4))
def test_squared_norms(drawn, outputs):
    x, rng = drawn
    weights = gaussian(rng, len(x), outputs, x.shape[1])
    assert_alike(squared_norms(x, weights), squared_norms.plain(x, weights))


@compiled
@given(windows())
def test_shifted(drawn):
    x, rng = drawn
    offsets = gaussian(rng, *x.shape[:2])
    assert_alike(shifted(x, offsets), shifted.plain(x, offsets))


@compiled
@given(windows(), st.booleans())
def test_peaks(drawn, rounded):
    x = np.round(drawn[0]) if rounded else drawn[0]
    for found, expected in zip(peaks(x), peaks.plain(x), strict=True):
        assert np.array_equal(found, expected, equal_nan=True)


@compiled
@pytest.mark.parametrize("turn", [0, 0.3])
@pytest.mark.parametrize("bits", [None, 8])
def test_the_sides_and_angles_of_clipping(turn, bits):
    x = simulate(snr_db=25, full_scale=20, bits=bits)
    turned = (x * np.exp(1j * turn)).astype(np.complex64)[None]
    assert clipped_sides(x, 0.0).any()
    assert np.array_equal(clipped_sides(x, 0.0), clipped_sides.plain(x, 0.0))
    assert_alike(square_angles(turned), square_angles.plain(turned), 1e-2)


@compiled
@pytest.mark.parametrize("joint", [False, True])
def test_mend_outliers(joint):
    burst = {"angle": 20, "snr_db": 30, "start": 2000, "stop": 2060}
    x = simulate([10, burst], epsilon=0.01, eta=1000, joint_impulses=joint)[None]
    values, vectors = decompose(covariance(simulate([10])[None])[0])
    arguments = mahalanobis(x, values, vectors), np.array([25.0]), values, vectors
    found, expected = x.copy(), x.copy()
    spared = mend_outliers(found, *arguments)
    assert spared.any() and (found != x).any()
    assert np.array_equal(spared, mend_outliers.plain(expected, *arguments))
    assert_alike(found, expected)


@pytest.fixture(params=[2, 5, 10])
def spectra(request):
    """Of a moving source with echoes and an image, which a second overlaps."""
    moving = {"angle": 10, "snr_db": 30, "bandwidth": 0.3, "echoes": [(50, 0.5, 3)]}
    other = {"angle": -40, "snr_db": 15, "bandwidth": 0.2, "band_offset": 0.15}
    x = simulate([moving, other], channels=request.param, doppler=3e-5, image_db=-28)
    return grid_for(4096, None).spectra(x[None])[0]


@compiled
def test_the_mirror_kernels(spectra):
    for pair in zip(mirror_correlations(spectra), mirror_correlations.plain(spectra), strict=True):
        assert_alike(*pair, 1e-3)
    gains, expected = np.full(spectra.shape[:2], 0.1j), spectra.copy()
    subtract_mirrors(spectra, gains)
    subtract_mirrors.plain(expected, gains)
    assert_alike(spectra, expected)


@compiled
def test_the_algebra_of_tiles(spectra):
    matrices = tile_covariances(spectra)
    gains = np.linspace(1, 2, spectra.shape[1], dtype=np.float32)[None]
    assert_alike(matrices, tile_covariances.plain(spectra))
    assert_alike(tile_inverses(matrices, gains), tile_inverses.plain(matrices, gains), 1e-2)
    (values, vectors), expected = (
        form(matrices, gains) for form in (tile_eigenpairs, tile_eigenpairs.plain)
    )
    assert values == pytest.approx(expected[0], rel=0.02)
    overlaps = np.abs((vectors * expected[1].conj()).sum(axis=3))[..., 0]
    assert overlaps[values[..., 0] > 2 * values[..., 1]] == pytest.approx(1, abs=1e-3)


@compiled
def test_ranks_links_and_sums(spectra, monkeypatch):
    def focused():
        tiles = analyse(spectra[None], grid_for(4096, None), 1e-5)
        plain = tiles.covariances.mean(axis=(1, 4)).astype(complex)
        return tiles, focus(tiles, plain, np.ones(1, bool))

    tiles, found = focused()
    for each in (fit_ranks, link, gather, top_up):
        monkeypatch.setattr(each, "_compiled", each.plain)
    plain_tiles, expected = focused()
    assert tiles.ranks.any()
    assert np.array_equal(tiles.ranks, plain_tiles.ranks)
    assert np.array_equal(found.sources, expected.sources)
    assert_alike(found.covariances, expected.covariances, 1e-3)


@given(st.lists(st.sampled_from([1, 1.5, 1e8]) | st.floats(1e-3, 1e3), min_size=2, max_size=12))
def test_tail_entropies_give_the_papers_criterion(values):
    spectrum = -np.sort(-np.array([values], float))
    assert tail_entropies(spectrum) == pytest.approx(tail_entropies.plain(spectrum), abs=1e-5)
    assert entropy_steps(spectrum) == pytest.approx(
        entropy_criterion(spectrum), abs=1e-5, nan_ok=True
    )


def test_the_noise_under_a_source_80_db_up_is_exact():
    x = simulate([{"angle": 10, "snr_db": 80}])
    exact = np.linalg.eigvalsh(x.astype(complex) @ x.astype(complex).conj().T / 4096)[::-1]
    assert covariance(x[None])[1][0] == pytest.approx(exact, rel=1e-5)


def test_the_numpy_forms_pass_the_counting_tests_too():
    files = [f"tests/library/test_{name}.py" for name in ("robust", "cleaning_steps")]
    env = {**os.environ, "EEE_KERNELS": "numpy"}
    assert "numpy" in run(sys.executable, "-m", "eee", "--version", env=env).stdout
    run(sys.executable, "-m", "pytest", "-q", "-k", "not false_alarm", *files, cwd=ROOT, env=env)


@compiled
def test_an_install_with_nowhere_to_keep_compiled_code(tmp_path):
    shutil.copytree(ROOT / "python/eee", tmp_path / "eee", ignore=lambda *_: ["__pycache__"])
    blocked = tmp_path / "eee/kernels/__pycache__"
    blocked.touch()  # a file in the folder's place stops even root
    folders = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    code = "import numpy, eee.kernels.products as p; print(p.__file__)\n"
    code += "print(p.scatter(numpy.ones((1, 2, 8), 'complex64'), 8)[0].sum().real)"
    env = {**os.environ, **folders, "PYTHONPATH": str(tmp_path)}
    printed = run(sys.executable, "-c", code, env=env).stdout.split()
    assert printed == [str(tmp_path / "eee/kernels/products.py"), "32.0"]

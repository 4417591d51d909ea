"""Each compiled kernel gives what its formula in plain numpy gives."""

import os
import shutil
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import oracles.clipping
import oracles.entropy
import oracles.impulses
import oracles.products
from eee.core.hermitian import decompose
from eee.estimators.entropy import entropy_criterion, entropy_steps
from eee.kernels.clipping import peaks
from eee.kernels.covariance import covariance, mahalanobis
from eee.kernels.entropy import tail_entropies
from eee.kernels.impulses import mend_outliers
from eee.kernels.products import mix, scatter, squared_norms
from support import ROOT, run, simulate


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


@given(windows(), st.integers(1, 1500))
def test_scatter(drawn, span):
    x, _ = drawn
    for found, expected in zip(scatter(x, span), oracles.products.scatter(x, span), strict=True):
        assert_alike(found, expected)


@given(windows(), st.integers(1, 1500), st.integers(1, 4))
def test_mix(drawn, span, outputs):
    x, rng = drawn
    weights = gaussian(rng, len(x), -(-x.shape[2] // span), outputs, x.shape[1])
    assert_alike(mix(x, weights, span), oracles.products.mix(x, weights, span))


@given(windows(), st.integers(1, 4))
def test_squared_norms(drawn, outputs):
    x, rng = drawn
    weights = gaussian(rng, len(x), outputs, x.shape[1])
    assert_alike(squared_norms(x, weights), oracles.products.squared_norms(x, weights))


@given(windows(), st.booleans())
def test_peaks(drawn, rounded):
    x = np.round(drawn[0]) if rounded else drawn[0]
    for found, expected in zip(peaks(x), oracles.clipping.peaks(x), strict=True):
        assert np.array_equal(found, expected, equal_nan=True)


@pytest.mark.parametrize("joint", [False, True])
def test_mend_outliers(joint):
    burst = {"angle": 20, "snr_db": 30, "start": 2000, "stop": 2060}
    x = simulate([10, burst], epsilon=0.01, eta=1000, joint_impulses=joint)[None]
    values, vectors = decompose(covariance(simulate([10])[None])[0])
    arguments = mahalanobis(x, values, vectors), np.array([25.0]), values, vectors
    found, expected = x.copy(), x.copy()
    spared = mend_outliers(found[0], *(each[0] for each in arguments))[None]
    assert spared.any() and (found != x).any()
    assert np.array_equal(spared, oracles.impulses.mend_outliers(expected, *arguments))
    assert_alike(found, expected)


@given(st.lists(st.sampled_from([1, 1.5, 1e8]) | st.floats(1e-3, 1e3), min_size=2, max_size=12))
def test_tail_entropies_give_the_papers_criterion(values):
    spectrum = -np.sort(-np.array([values], float))
    assert tail_entropies(spectrum) == pytest.approx(
        oracles.entropy.tail_entropies(spectrum), abs=1e-5
    )
    assert entropy_steps(spectrum) == pytest.approx(
        entropy_criterion(spectrum), abs=1e-5, nan_ok=True
    )


def test_the_noise_under_a_source_80_db_up_is_exact():
    x = simulate([{"angle": 10, "snr_db": 80}])
    exact = np.linalg.eigvalsh(x.astype(complex) @ x.astype(complex).conj().T / 4096)[::-1]
    assert covariance(x[None])[1][0] == pytest.approx(exact, rel=1e-5)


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

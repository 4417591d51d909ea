"""Each compiled kernel gives what its numpy form specifies."""

import os
import shutil
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eee.estimators.entropy import entropy_criterion, entropy_steps
from eee.kernels import form_in_use
from eee.kernels.clipping import fill_missing, peaks
from eee.kernels.covariance import covariance
from eee.kernels.entropy import tail_entropies
from eee.kernels.products import mix, scatter, shifted, squared_norms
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
@given(windows(poisons=[None]), st.floats(0, 1))
def test_fill_missing(drawn, share):
    x, rng = drawn
    values = np.ascontiguousarray(x.real.swapaxes(1, 2), float)
    roots = rng.standard_normal((len(x), x.shape[1], 2 * x.shape[1]))
    missing = np.sort(rng.random(values.shape) < share, axis=1)
    arguments = values, missing, roots @ roots.swapaxes(1, 2), rng.standard_normal(values.shape[1:])
    for pair in zip(fill_missing(*arguments), fill_missing.plain(*arguments), strict=True):
        assert_alike(*pair, 1e-9)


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

"""Dimensions that hold nothing, not even noise."""

import numpy as np
import pytest

import eee


def interpolated(x):
    return np.vstack([x[:3], (x[2] + x[4]) / 2, x[4:]])


def averaged(x):
    return x - x.mean(axis=0)


def nulled(x):
    direction = np.exp(1j * np.c_[:8] ** 2) if np.iscomplexobj(x) else np.sin(np.c_[:8])
    return x - direction @ np.linalg.pinv(direction) @ x


EMPTIED = [averaged, interpolated, nulled, lambda x: averaged(interpolated(x))]


def windows(sources, real):
    return eee.Simulator(eee.Scene([-40, 25][:sources], 8, real=real)).read(4096)


@pytest.mark.parametrize("emptied", EMPTIED)
@pytest.mark.parametrize("method", ["robust", "mdl"])
@pytest.mark.parametrize("real", [True, False])
def test_they_are_left_out(emptied, method, real):
    batch = np.array([emptied(windows(0, real)), windows(1, real), emptied(windows(2, real))])
    estimates = eee.count_sources(batch, method)
    assert estimates.count.tolist() == [0, 1, 2]
    assert ["empty_dimensions" in flags for flags in estimates.flags] == [True, False, True]
    assert estimates.eigenvalues[0, -1] == 0
    assert estimates.noise_power == pytest.approx([1, 1, 1], abs=0.1)


@pytest.mark.parametrize("real", [True, False])
def test_without_samples_and_in_a_stream(real):
    x = averaged(windows(2, real))
    assert eee.count_from_covariance(np.cov(x), 4096).count == 2
    assert eee.count_from_eigenvalues(np.linalg.eigvalsh(np.cov(x)), 4096, real=real).count == 2
    assert [each.count for each in eee.Counter(8, 1024).push(x)] == [2] * 4
    assert "empty dimensions" in [step.name for step in eee.explain(x).steps if step.found]


@pytest.mark.parametrize("emptied", [averaged, interpolated])
@pytest.mark.parametrize("rounded", [np.rint, np.trunc])
@pytest.mark.parametrize("sources", [0, 2])
def test_real_samples_that_were_then_saved_as_integers(emptied, rounded, sources):
    estimate = eee.count_sources(rounded(20 * emptied(windows(sources, real=True))).astype("i2"))
    assert (estimate.count, estimate.flags) == (sources, ("empty_dimensions",))


@pytest.mark.parametrize("sources", [2, 5, 6, 7])
def test_noise_as_faint_as_a_converters_step_is_not_empty(sources):
    rng = np.random.default_rng(sources)
    signals = rng.standard_normal((20, 8, sources)) @ rng.standard_normal((sources, 1000))
    x = np.rint(50 * signals + 0.5 * rng.standard_normal(signals.shape))
    assert np.mean(eee.count_sources(x, "mdl").count == sources) >= 0.9


def test_an_interpolated_channel_keeps_its_place_for_bearings():
    x = eee.Simulator(eee.Scene([10], 8, "line:0.05", 30)).read(4096)
    assert eee.find_bearings(interpolated(x), "line:0.05").angles == pytest.approx([10], abs=0.5)


@pytest.mark.parametrize("sources", [1, 2, 3, 4])
def test_sources_without_noise_are_still_sources(sources):
    rng = np.random.default_rng(sources)
    gains = rng.standard_normal((20, 5, 2 * sources)).view(complex)
    x = gains @ rng.standard_normal((sources, 1000)).view(complex)
    assert (eee.count_sources(x, "mdl").count == sources).all()


def test_three_equal_eigenvalues_and_an_empty_one_are_sources_without_noise():
    assert eee.count_from_eigenvalues([1, 1, 1, 0], 4096, "mdl").count == 3


def test_the_weakest_eigenvalue_of_a_short_window_is_not_rounding():
    x = np.random.default_rng(0).standard_normal((500, 10, 12))
    assert not any("empty_dimensions" in flags for flags in eee.count_sources(x, "mdl").flags)

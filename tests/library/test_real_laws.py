"""The estimators' forms for real samples."""

import math

import numpy as np
import pytest
from scipy.stats import multivariate_normal, wishart

import eee
from eee.estimators import tracy_widom


def noise_spectra(channels, snapshots, trials):
    return np.linalg.eigvalsh(wishart(snapshots, np.eye(channels)).rvs(trials, random_state=7))


@pytest.mark.parametrize(("tail", "value"), [(0.5, -1.2686), (0.05, 0.9793), (0.01, 2.0234)])
def test_published_quantiles(tail, value):
    assert tracy_widom.quantile(tail, beta=1) == pytest.approx(value, abs=2e-4)


@pytest.mark.parametrize(("channels", "snapshots"), [(2, 50), (4, 4096), (10, 12), (10, 500)])
def test_the_false_alarm_rate_holds(channels, snapshots):
    spectra, options = noise_spectra(channels, snapshots, 5000), {"tolerance_db": 0}

    def rate(real):
        estimate = eee.count_from_eigenvalues(
            spectra, snapshots, false_alarm=0.02, real=real, **options
        )
        return np.mean(estimate.count > 0)

    assert 0.008 < rate(real=True) < 0.024
    assert rate(real=False) > 0.06


def test_rmt_errs_as_often_on_real_noise_as_on_complex():
    """Its authors' threshold is asymptotic, and too low for a small array of either kind."""
    x = np.random.default_rng(0).standard_normal((2000, 10, 200)).view(complex)
    on_complex = np.mean(eee.count_sources(x, "rmt", false_alarm=0.01).count > 0)
    spectra = noise_spectra(10, 100, 2000)
    on_real = eee.count_from_eigenvalues(spectra, 100, "rmt", false_alarm=0.01, real=True)
    assert np.mean(on_real.count > 0) == pytest.approx(on_complex, rel=0.4)


def test_mdl_is_the_real_gaussian_likelihood_and_its_free_parameters():
    x = np.random.default_rng(1).standard_normal((4, 50)) * np.c_[[3, 2, 1, 1]]
    values, vectors = np.linalg.eigh(x @ x.T / 50)
    lengths = []
    for k, parameters in enumerate([0, 4, 7, 9]):
        model = np.r_[[values[: 4 - k].mean()] * (4 - k), values[4 - k :]]
        fitted = multivariate_normal(cov=vectors * model @ vectors.T)
        lengths.append(-fitted.logpdf(x.T).sum() + parameters / 2 * math.log(50))
    scores = eee.count_from_covariance(x @ x.T / 50, 50, "mdl").scores
    np.testing.assert_allclose(np.diff(scores), np.diff(lengths))


def test_nadakuditi_edelman_by_hand():
    # P = 3, N = 6, so NE(k) = t² + 2 (k + 1), with t = 3 (m Σλ² / (Σλ)² - 3 / 2) - 1 / 2.
    estimate = eee.count_from_eigenvalues([10, 1, 1], 6, "ne", real=True)
    np.testing.assert_allclose(estimate.scores, [1.375**2 + 2, 8, 10])

import math
from statistics import pstdev

import numpy as np
import pytest

import eee
from eee.estimators import STREAMING_METHODS, TABLE, tracy_widom
from eee.studies.study import spread_angles
from support import share_right, simulate, trials

WAX_KAILATH = [21.2359, 2.1717, 1.4279, 1.0979, 1.0544, 0.9432, 0.7324]


def literal_equation_25(values):
    def entropy(subset):
        n = len(subset)
        h = 1.06 * pstdev(subset if n > 1 else values) * n ** (-1 / 5)
        total = 0
        for a in subset:
            kernels = [
                math.exp(-(((a - b) / h) ** 2) / 2) / math.sqrt(2 * math.pi) / h for b in subset
            ]
            total -= math.log(sum(kernels) / n) / n
        return total

    return [entropy(values[i:]) - entropy(values[i - 1 :]) for i in range(1, len(values))]


@pytest.mark.parametrize("size", [2, 3, 7, 16])
def test_criterion_is_equation_25(size):
    values = np.random.default_rng(size).lognormal(0, 2, size)
    expected = literal_equation_25(sorted(values, reverse=True))
    np.testing.assert_allclose(eee.entropy_criterion(values)[1:], expected, atol=1e-9)
    assert eee.count_from_eigenvalues(values, 100, "eee").count == 1 + np.argmin(expected)


def test_equation_21_on_the_reversed_spectrum_mirrors_equation_20():
    values = np.array(WAX_KAILATH)
    mirrored = eee.entropy_criterion(30 - values, equation=21)
    np.testing.assert_allclose(mirrored[1:], -eee.entropy_criterion(values)[:0:-1])


def test_kernel_and_bandwidth_can_be_replaced():
    scores = eee.entropy_criterion(
        [10, 1, 1],
        kernel=lambda u: 0.5 * (abs(u) < 1),
        bandwidth_rule=lambda subset, spectrum: np.ones(subset.shape[:-1]),
    )
    whole = -(math.log(1 / 6) + 2 * math.log(1 / 3)) / 3
    np.testing.assert_allclose(scores[1:], [math.log(2) - whole, 0])


@pytest.mark.parametrize(
    ("method", "published"),
    [
        ("aic", [1180.8, 100.5, 71.4, 75.5, 86.8, 93.2, 96.0]),
        ("mdl", [590.4, 67.2, 66.9, 80.7, 95.5, 105.2, 110.5]),
    ],
)
def test_published_scores(method, published):
    estimate = eee.count_from_eigenvalues(WAX_KAILATH, 100, method)
    np.testing.assert_allclose(estimate.scores, published, atol=0.06)
    assert estimate.count == 2


@pytest.mark.parametrize("method", ["rmt", "robust"])
def test_published_spectrum_has_two_sources(method):
    assert eee.count_from_eigenvalues(WAX_KAILATH[::-1], 100, method, tolerance_db=0).count == 2


@pytest.mark.parametrize(("tail", "value"), [(0.1, -0.5969), (1e-3, 1.3144), (1e-6, 3.2786)])
def test_tracy_widom_quantiles(tail, value):
    assert tracy_widom.quantile(tail) == pytest.approx(value, abs=2e-4)


@pytest.mark.parametrize("method", ["robust", "eee", "aic", "mdl", "sorte"])
def test_exactly_equal_eigenvalues(method):
    spectra = [[1.0] * k + [0.1] * (20 - k) for k in range(1, 11)]
    assert eee.count_from_eigenvalues(spectra, 10000, method).count.tolist() == list(range(1, 11))


@pytest.mark.parametrize("sources", range(1, 7))
def test_eee_is_dependable_up_to_two_below_the_channels(sources):
    assert share_right(trials(spread_angles(sources), 1024, channels=8), sources, "eee") >= 0.9


def test_rmt_reaches_zero_and_the_ceiling():
    assert eee.count_from_eigenvalues([[1, 1, 1], [90, 40, 1]], 500, "rmt").count.tolist() == [0, 2]


def test_kraken_rule_misses_what_is_twelve_db_down():
    spectra = [[100, 7, 1, 1, 1], [100, 6, 1, 1, 1], [3.9, 1, 1, 1, 1], [4.1, 1, 1, 1, 1]]
    assert eee.count_from_eigenvalues(spectra, 8000, "kraken").count.tolist() == [2, 1, 0, 1]


@pytest.mark.parametrize("method", TABLE)
def test_every_method_counts_an_easy_scene(method):
    assert share_right(trials([-30, 20], 200, 20, channels=8), 2, method) >= 0.8


@pytest.mark.parametrize("method", STREAMING_METHODS)
def test_samples_covariance_and_eigenvalues_agree(method):
    x = simulate(channels=6, length=500).astype(complex)
    matrix = x @ x.conj().T / 500
    direct = eee.count_sources(x, method, remove_mean=False)
    for other in (
        eee.count_from_covariance(matrix, 500, method),
        eee.count_from_eigenvalues(np.linalg.eigvalsh(matrix), 500, method),
    ):
        assert other.count == direct.count
        # Samples are cleaned in single precision.
        rounding = 1e-4 if method == "robust" else 0
        np.testing.assert_allclose(other.scores, direct.scores, rtol=1e-6, atol=rounding)


def test_nadakuditi_edelman_by_hand():
    # P = 3, N = 6, so NE(k) = 2 t² + 2 (k + 1), with t = 3 (m Σλ² / (Σλ)² - 3 / 2).
    t = [3 * (3 * 102 / 144 - 1.5), 3 * (2 * 2 / 4 - 1.5), 3 * (1 - 1.5)]
    assert [2 * t[k] ** 2 + 2 * (k + 1) for k in range(3)] == [9.03125, 8.5, 10.5]
    estimate = eee.count_from_eigenvalues([10, 1, 1], 6, "ne")
    np.testing.assert_allclose(estimate.scores, [9.03125, 8.5, 10.5])
    assert estimate.count == 1


def test_gbic1_by_hand():
    # λ = 8, 2, 1/2 and N = 10: 4 L + 2 Σ ln c - 2 Σ ln j! + k (2 P - k) ln N.
    ln = math.log
    expected = [
        4 * 30 * ln(3.5 / 2),
        4 * 20 * ln(1.25) + 2 * ln(40.5 * 50.625) - 2 * ln(2) + 5 * ln(10),
        2 * ln(22.5 * 140.625 * 22.5) - 2 * ln(2) + 8 * ln(10),
    ]
    estimate = eee.count_from_eigenvalues([8, 2, 0.5], 10, "gbic1")
    np.testing.assert_allclose(estimate.scores, expected)
    assert estimate.count == 2


def test_pdl_is_the_cost_of_predicting_each_snapshot():
    x = simulate([20], 300, channels=3).astype(complex)
    lengths = np.zeros(3)
    for t in range(3, 300):
        values, vectors = np.linalg.eigh(x[:, :t] @ x[:, :t].conj().T / t)
        for k in range(3):
            model = np.r_[[values[: 3 - k].mean()] * (3 - k), values[3 - k :]]
            fitted = vectors @ np.diag(model) @ vectors.conj().T
            cost = np.log(np.linalg.eigvalsh(fitted)).sum()
            cost += (x[:, t].conj() @ np.linalg.solve(fitted, x[:, t])).real
            lengths[k] += cost.real
    estimate = eee.count_sources(x, "pdl")
    # The samples' unit adds the same to every length.
    np.testing.assert_allclose(np.diff(estimate.scores), np.diff(lengths), rtol=1e-6)
    assert estimate.count == lengths.argmin() == 1


@pytest.mark.parametrize("deviations", [0.5, 1, 1.5, 2, 4])
def test_bootstrap_p_values_follow_the_central_limit(deviations):
    # With one channel on in each snapshot, R is diagonal. Its eigenvalues' gap is the mean of a
    # variable that is a or -1, so in resamples it is Gaussian, and folded by the sorting.
    n = 20000
    a = (1 + deviations / n**0.5) / (1 - deviations / n**0.5)
    x = np.zeros((2, n), complex)
    x[0, ::2], x[1, 1::2] = a**0.5, 1j
    # Lawley's correction takes 1 / (2 g) from a gap of g deviations.
    z = np.random.default_rng(0).standard_normal(10**6)
    gap, resampled = (np.abs(g) - 1 / (2 * np.abs(g)) for g in (deviations, deviations + z))
    expected = np.mean(np.abs(resampled - gap) >= abs(gap))
    estimate = eee.count_sources(x, "bootstrap")
    spread = (expected * (1 - expected) / 200) ** 0.5  # of 200 resamples
    assert estimate.scores[0] == pytest.approx(expected, abs=3 * spread + 0.005)
    assert estimate.count == (deviations == 4)


def test_methods_say_what_they_lack():
    with pytest.raises(ValueError, match="needs the samples"):
        eee.count_from_eigenvalues([3, 1, 1], 100, "bootstrap")
    with pytest.raises(ValueError, match="at least 5 snapshots"):
        eee.count_sources(simulate(length=4), "mdl")
    with pytest.raises(ValueError, match="more snapshots than channels"):
        eee.count_sources(simulate(length=5), "pdl")
    with pytest.raises(ValueError, match="at least 4 channels"):
        eee.count_sources(simulate(channels=3), "sorte")


def test_the_papers_main_claims():
    def windows(length, **scene):
        x = simulate(spread_angles(5), 2000 * length, channels=10, **scene)
        return x.reshape(10, -1, length).swapaxes(0, 1)

    short, impulsive = windows(12, snr_db=8), windows(100, snr_db=20, epsilon=0.01, eta=1000)
    assert share_right(short, 5, "eee") >= 0.93
    assert share_right(impulsive, 5, "eee") >= 0.93
    for rival in ("aic", "mdl", "rmt"):
        assert share_right(short, 5, rival) < share_right(short, 5, "eee")
        assert share_right(impulsive, 5, rival) < 0.2

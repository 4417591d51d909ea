"""Counting from a covariance or its eigenvalues, where ghosts cannot be fitted."""

import numpy as np
import pytest

import eee
from support import outside


def covariance(sources, **faults):
    return np.cov(eee.Simulator(eee.Scene(sources, **faults), 3).read(8192))


def test_what_a_receiver_leaks_is_no_source_unless_it_is_said_to_be_ideal():
    matrix = covariance([20], snr_db=40, skew=0.05, image_db=-30)
    for count, given in (
        (eee.count_from_covariance, matrix),
        (eee.count_from_eigenvalues, np.linalg.eigvalsh(matrix)),
    ):
        estimate = count(given, 8192)
        assert (estimate.count, estimate.flags) == (1, ("ghosts",))
        assert estimate.eigenvalues[1] < estimate.threshold < estimate.eigenvalues[0] / 50
        assert count(given, 8192, tolerance_db=0).count > 1
        assert count(given, 8192, "mdl").count > 1


@pytest.mark.parametrize(
    ("weaker_db", "options", "expected"),
    [(23, {}, 2), (15, {}, 1), (15, {"tolerance_db": 0}, 2), (15, {"dynamic_range_db": 30}, 2)],
)
def test_the_range_is_20_db_unless_the_user_knows_better(weaker_db, options, expected):
    matrix = covariance([eee.Source(-30, 40), eee.Source(20, weaker_db)])
    assert eee.count_from_covariance(matrix, 8192, **options).count == expected


def test_weak_sources_alone_are_not_taken_for_leakage():
    matrix = covariance([-30, 20], snr_db=-3)
    assert eee.count_from_covariance(matrix, 8192).count == 2


def test_recorded_kerberos_covariances():
    rows = np.loadtxt(outside("EEE_RECORDINGS", "kerberos4/deg_0_excerpt.csv"), delimiter=",")
    matrices = rows[:, 2:].copy().view(complex).reshape(-1, 4, 4)
    is_on = np.isin(rows[:, 0], (4, 5, 6, 7, 14))
    assert (eee.count_from_covariance(matrices, 32768).count == is_on).all()

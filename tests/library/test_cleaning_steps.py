"""Each cleaning step alone, against theory."""

import re

import numpy as np
import pytest
from scipy import signal

import eee
from eee.conditioning import ghosts
from eee.conditioning.channels import working_channels
from eee.conditioning.colour import independent_snapshots
from eee.conditioning.decorrelation import decorrelate, longest_run
from eee.conditioning.focusing import direct_rotation
from eee.conditioning.impulses import has_impulses, without_impulses
from eee.conditioning.noise_floors import noise_floors
from eee.core.hermitian import DOUBLE_ROUNDING, decompose
from eee.core.numeric import adjoint
from eee.kernels.covariance import covariance
from support import ROOT, simulate, trials

STEERING = eee.Array.line(8).steering([-20, 35])


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def eigenpairs(windows):
    return decompose(covariance(windows)[0])


@pytest.mark.parametrize("angle", [0.05, 0.25, 0.5])
def test_the_direct_rotation_is_unitary_and_keeps_to_its_largest_angle(angle):
    basis = np.linalg.qr(gaussian(np.random.default_rng(0), 4, 4))[0]
    target = basis[None, :, :1]
    moved = 1j * (np.cos(angle) * target + np.sin(angle) * basis[None, :, 1:2])
    rotation = direct_rotation(target, moved, 0.3)
    assert rotation[0] @ adjoint(rotation[0]) == pytest.approx(np.eye(4), abs=1e-12)
    overlap = abs(adjoint(target) @ rotation @ moved).item()
    assert overlap == pytest.approx(1 if angle < 0.3 else np.cos(angle))
    assert rotation[0] @ basis[:, 2:] == pytest.approx(basis[:, 2:])


def test_refocusing_gathers_a_skewed_source_and_keeps_its_power():
    x = simulate([{"angle": 10, "snr_db": 30, "bandwidth": 0.3}], 16384, skew=0.5)[None]
    values, vectors = eigenpairs(x)
    suspect, focused = ghosts.refocus(x, values, vectors, 2)
    after = decompose(focused)[0][0]
    assert suspect.all() and values[0, 1] > 10
    assert after[0] == pytest.approx(5001, rel=0.05)
    assert after[1:] == pytest.approx(1, rel=0.3)


@pytest.mark.parametrize("sources", [0, 1, 2])
def test_planted_noise_floors_are_recovered(sources):
    planted = np.array([1, 2, 0.5, 1, 3, 1, 0.7, 1.5])
    signals = 1000 * STEERING[:, :sources] @ adjoint(STEERING[:, :sources])
    floors, credible = noise_floors(*decompose((signals + np.diag(planted))[None]), sources)
    assert credible.all()
    assert floors[0] == pytest.approx(planted, rel=0.01)


def test_planted_impulses_are_found_and_mended():
    clean = trials([10], count=10)
    hit = clean.copy()
    places = np.arange(50, 4096, 100)
    hit[:, places % 3, places] += 60
    assert not has_impulses(clean, *eigenpairs(clean)).any()
    assert has_impulses(hit, *eigenpairs(hit)).all()
    mended, matrices = without_impulses(hit.copy(), *eigenpairs(hit), recentre=False)
    assert np.abs(mended - clean)[:, :, places].max() < 5  # the noise that cannot be predicted
    assert np.mean(mended == clean) > 0.99
    assert decompose(matrices)[0] == pytest.approx(eigenpairs(clean)[0], rel=0.03)


@pytest.mark.parametrize("taps", [[1], [1, 1], [1] * 8, signal.firwin(65, 0.25)])
def test_effective_snapshots_of_known_filters(taps):
    autocorrelation = np.correlate(taps, taps, "full")
    expected = 8192 * autocorrelation.max() ** 2 / (autocorrelation**2).sum()
    x = np.ascontiguousarray(signal.lfilter(taps, 1, trials([], 8192, 10)))
    found = independent_snapshots(x, *eigenpairs(x), 8192)
    assert np.median(found) == pytest.approx(expected, rel=0.15)


def test_dead_and_copied_channels_of_an_ideal_covariance():
    mixing = np.eye(8, dtype=complex)
    mixing[2], mixing[6] = 0, 2j * mixing[1]
    matrix = mixing @ (10 * STEERING @ adjoint(STEERING) + np.eye(8)) @ adjoint(mixing)
    assert np.flatnonzero(~working_channels(matrix[None], 4096, DOUBLE_ROUNDING)).tolist() == [2, 6]


@pytest.mark.parametrize(("forward_backward", "smoothing"), [(True, 1), (False, 2)])
def test_decorrelation_restores_the_rank_of_two_coherent_paths(forward_backward, smoothing):
    paths = STEERING @ [[1], [0.7j]]
    averaged = decorrelate((paths @ adjoint(paths))[None], forward_backward, smoothing)
    assert np.linalg.matrix_rank(averaged[0]) == 2


def test_the_longest_run_of_working_neighbours():
    assert np.flatnonzero(longest_run(np.array([1, 0, 1, 1, 1, 0], bool))).tolist() == [2, 3, 4]


def test_unequal_noise_is_flagged_only_where_it_was_levelled():
    x = simulate([])
    assert eee.count_sources(x).flags == ()
    estimate = eee.count_sources(x * np.array([[1], [1.4], [1], [0.7], [1]]))
    assert (estimate.count, estimate.flags) == (0, ("unequal_noise",))


@pytest.mark.parametrize(("length", "flagged"), [(12, True), (64, False)])
def test_few_snapshots_is_flagged(length, flagged):
    assert (
        "few_snapshots" in eee.count_sources(simulate([10], length, channels=16)).flags
    ) == flagged


def test_every_constant_says_what_kind_it_is():
    folder = ROOT / "python/eee"
    paths = [*folder.glob("conditioning/*.py"), folder / "estimators/robust_eee.py"]
    lines = [line for path in paths for line in path.read_text().splitlines()]
    constants = [line for line in lines if re.match(r"[A-Z_]+ = (from_db|[-(\d])", line)]
    assert len(constants) > 50
    assert [each for each in constants if not re.search("# (derived|empirical|speed)", each)] == []

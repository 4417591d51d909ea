"""Each cleaning step alone, against theory."""

import re

import numpy as np
import pytest
from scipy import signal

import eee
from eee.conditioning.channels import working_channels
from eee.conditioning.clipping import clipped_share, restore_clipped
from eee.conditioning.colour import colour
from eee.conditioning.decorrelation import decorrelate, longest_run
from eee.conditioning.gain_steps import without_gain_steps
from eee.conditioning.images import remove_images
from eee.conditioning.impulses import has_impulses, without_impulses
from eee.conditioning.noise_floors import noise_floors
from eee.core.hermitian import DOUBLE_ROUNDING, decompose
from eee.core.numeric import adjoint
from eee.kernels.covariance import covariance
from eee.tiles.grid import grid_for
from support import ROOT, simulate, trials

STEERING = eee.Array.line(8).steering([-20, 35])


def eigenpairs(windows):
    return decompose(covariance(windows)[0])


@pytest.mark.parametrize("clipped", [0.05, 0.3])
def test_clipped_values_are_restored(clipped):
    x = simulate([{"angle": 10, "snr_db": 35, "bandwidth": 0.1, "band_offset": 0.2}])[None]
    limit = np.quantile(np.abs(x.real), 1 - clipped)
    cut = x.view(np.float32).clip(-limit, limit).view(np.complex64)
    assert clipped_share(cut).mean() == pytest.approx(clipped, abs=0.01)
    assert np.var(restore_clipped(cut) - x) < np.var(cut - x) / 8


@pytest.mark.parametrize("step_db", [-3, 1, 6])
def test_a_step_in_one_gain_is_undone_to_the_sample(step_db):
    x = simulate([{"angle": 10, "snr_db": 35}])[None]
    stepped = x.copy()
    stepped[0, 2, 1500:] *= 10 ** (step_db / 20)
    mended, found = without_gain_steps(stepped, *eigenpairs(stepped))
    gains = np.abs(mended / x)[0]
    assert found.all()
    assert np.ptp(gains, axis=1) == pytest.approx(0, abs=0.02)


def test_a_second_source_that_starts_is_no_gain_step():
    x = trials([{"angle": 10, "snr_db": 35}, {"angle": 14, "snr_db": 30, "start": 1500}])
    assert not without_gain_steps(x, *eigenpairs(x))[1].any()


@pytest.mark.parametrize("planted", [0, 0.04j, -0.02])
def test_a_planted_image_is_measured_and_removed(planted):
    x = simulate([{"angle": 10, "snr_db": 35, "bandwidth": 0.1, "band_offset": 0.2}])[None]
    grid = grid_for(4096, None)
    spectra = grid.spectra(x + np.complex64(planted) * x.conj())
    assert remove_images(spectra)[0] == pytest.approx(planted, abs=2e-3)
    assert np.var(spectra - grid.spectra(x)) < 0.02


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
    found = without_impulses(hit, *eigenpairs(hit), recentre=np.zeros(len(hit), bool))
    mended, matrices = found.windows, found.covariances
    assert np.abs(mended - clean)[:, :, places].max() < 5  # the noise that cannot be predicted
    assert np.mean(mended == clean) > 0.99
    assert decompose(matrices)[0] == pytest.approx(eigenpairs(clean)[0], rel=0.03)


@pytest.mark.parametrize("taps", [[1], [1, 1], [1] * 8, signal.firwin(65, 0.25)])
def test_effective_snapshots_of_known_filters(taps):
    autocorrelation = np.correlate(taps, taps, "full")
    expected = 8192 * autocorrelation.max() ** 2 / (autocorrelation**2).sum()
    x = np.ascontiguousarray(signal.lfilter(taps, 1, trials([], 8192, 10)))
    found = colour(x, *eigenpairs(x), 8192).snapshots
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
    root, folders = ROOT / "python/eee", ("conditioning", "tiles", "counting", "survey")
    paths = [path for name in folders for path in root.glob(f"{name}/*.py")]
    paths.append(root / "estimators/robust_eee.py")
    lines = [line for path in paths for line in path.read_text().splitlines()]
    constants = [line for line in lines if re.match(r"_[A-Z_]+ = (from_db|[-(\d])", line)]
    kinds = "# (derived|physical|rate|empirical|speed)"
    assert len(constants) > 50
    assert [each for each in constants if not re.search(kinds, each)] == []

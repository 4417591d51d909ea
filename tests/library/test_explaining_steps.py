"""The steps that explain eigenvalues away, each alone against a planted truth."""

from functools import partial

import numpy as np
import pytest

import eee
from eee.conditioning.clipping import restore_clipped
from eee.conditioning.regression import search, solve
from eee.counting import method
from eee.kernels.products import scatter
from support import simulate, trials

RNG = np.random.default_rng(0)
TIME = np.arange(4096) / 4096
Z, NOISE = (RNG.standard_normal((2, 4096, 2)) @ [1, 1j] / np.sqrt(2)) * [[30], [1]]


def test_fixed_gains_are_recovered():
    rows = np.array([Z, np.roll(Z, 1), 0.5 * Z - 0.2j * np.roll(Z, 1) + NOISE])
    weights, residual = solve((rows @ rows.conj().T / 4096)[None], 1)
    assert weights[0, 0] == pytest.approx([-0.5, 0.2j, 1], abs=0.002)
    assert residual.item() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    "gain", [0.2 * (TIME - 0.5), 0.1 * np.exp(5j * np.pi * TIME), 0.2 * (TIME >= 0.25)]
)
def test_a_ramp_a_doppler_shift_and_a_step_are_recovered(gain):
    products = scatter(np.array([[Z, gain * Z + NOISE]]), 64)[0] / 64
    fitted = search(products, None, varying=1, targets=1, samples=4096).fit
    assert fitted.residual.item() == pytest.approx(1, abs=0.1)
    error = fitted.gains[0, :, 0, 0] - gain.reshape(64, 64).mean(axis=1)
    assert np.abs(error[fitted.kept[0]]).max() < 0.01


def test_an_independent_signal_is_not_explained():
    products = scatter(np.array([[Z, 5 * NOISE]]), 64)[0] / 64
    assert search(products, None, 1, 1, 4096).fit.residual.item() == pytest.approx(25, rel=0.05)


@pytest.mark.parametrize("samples", [512, 1024, 2048])
def test_a_short_windows_noise_is_not_fitted_away(samples):
    rows = np.random.default_rng(1).standard_normal((8, 13, samples, 2)) @ [1, 1j] / np.sqrt(2)
    rows[:, 10:] *= [[1.5], [1], [1]]  # uneven targets, so that the search goes on
    span = samples // 64
    found = search(scatter(rows, span)[0] / span, None, varying=10, targets=3, samples=samples)
    assert found.fit.residual[:, -1, -1].real.mean() > 0.9


def test_skewed_channels_are_counted_in_short_windows():
    counts = eee.count_sources(trials([-20, 35], 1024, skew=0.3, snr_db=20)).count
    assert np.mean(counts == 2) >= 0.9


def test_restoring_clipped_values_gives_back_the_eigenvalues():
    linear = simulate([{"angle": 10, "snr_db": 25}], 8192)
    clipped = np.clip(linear.view(np.float32), -22, 22).view(np.complex64)
    before, bent, after = (
        np.linalg.eigvalsh(np.cov(x)) for x in (linear, clipped, restore_clipped(clipped[None])[0])
    )
    assert bent[-2] > 3 * before[-2]
    assert after == pytest.approx(before, rel=0.15)


@pytest.mark.parametrize(
    ("family", "waveform", "fault"),
    [
        (method.propose_without_echoes, "ofdm", {"skew": 1.5}),
        (method.propose_without_echoes, "ofdm", {"skew": 0.4}),
        (method.propose_without_drift, "fm", {"drift": 2e-5}),
        (method.propose_without_drift, "fsk", {"image_db": -22}),
        (method.propose_without_harmonics, "fm", {"full_scale": 12}),
    ],
)
def test_each_family_of_copies_explains_its_own_fault(monkeypatch, family, waveform, fault):
    sent = {"angle": 10, "snr_db": 30, "waveform": waveform, "bandwidth": 0.2, "band_offset": 0.1}
    x = simulate([sent], 8192, **fault)
    counts = []
    for families in ((), (family,)):
        explain = (partial(method.propose_without_copies, families),)
        monkeypatch.setattr(method, "CLEANING", method.CLEANING._replace(explain=explain))
        counts.append(eee.count_sources(x).count)
    assert counts[0] > counts[1] == 1

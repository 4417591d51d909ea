from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats

import eee
from eee.simulate.scene import WAVEFORMS
from eee.simulate.waveforms import MODULATIONS
from support import simulate

LONG = 200_000
BUSY = eee.Scene(
    [{"angle": 20 * i, "waveform": kind, "start": 900 * i} for i, kind in enumerate(WAVEFORMS)],
    epsilon=0.01,
    skew=0.5,
    bits=8,
)
FAULTS = {"doppler": 1e-4, "turn_rate": 1e-3, "drift": 1e-5, "gain_step_db": 2, "gain_ramp_db": 1}


@settings(max_examples=15)
@given(st.lists(st.integers(0, 9000), min_size=1, max_size=5), st.sampled_from([{}, FAULTS]))
def test_samples_do_not_depend_on_how_they_are_read(sizes, faults):
    scene = replace(BUSY, **faults)
    simulator = eee.Simulator(scene, 3)
    pieces = np.hstack([simulator.read(size) for size in sizes])
    np.testing.assert_array_equal(pieces, eee.Simulator(scene, 3).read(sum(sizes)))


def test_background_noise_is_unit_gaussian_and_seeded():
    x = simulate([], LONG)
    assert stats.kstest(x.real.ravel() * np.sqrt(2), "norm").pvalue > 0.01
    assert abs(np.mean(x**2)) < 0.01
    assert not np.allclose(x[:, :100], simulate([], 100, seed=1))


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_covariance_is_that_of_the_model(waveform):
    width = 0.1 if waveform == "am" else None  # a narrow message's power varies more
    x = simulate([{"angle": 30, "waveform": waveform, "bandwidth": width}], LONG, snr_db=3)
    steering = 1j ** np.arange(5)
    expected = 10**0.3 * np.outer(steering, steering.conj()) + np.eye(5)
    np.testing.assert_allclose(x @ x.conj().T / LONG, expected, atol=0.04)


@pytest.mark.parametrize("joint", [False, True])
def test_mixture_moments(joint):
    powers = abs(simulate([], LONG, epsilon=0.1, eta=20, joint_impulses=joint)) ** 2
    assert powers.mean() == pytest.approx(0.9 + 0.1 * 20, rel=0.02)
    assert (powers**2).mean() == pytest.approx(2 * (0.9 + 0.1 * 400), rel=0.05)
    assert (np.corrcoef(powers)[0, 1] > 0.3) == joint


@pytest.mark.parametrize("waveform", sorted(set(WAVEFORMS) - {"qpsk"}))
def test_a_source_keeps_to_its_band(waveform):
    source = {"angle": 0, "waveform": waveform, "band_offset": 200, "bandwidth": 100}
    x = simulate([source], LONG, snr_db=40, sample_rate=1000)[0]
    frequencies, density = signal.welch(x, 1000, nperseg=1024, return_onesided=False)
    assert density[abs(frequencies - 200) < 55].sum() > 0.99 * density.sum()


@pytest.mark.parametrize(
    "waveform", [name for name, kind in MODULATIONS.items() if kind.is_interpolated]
)
@pytest.mark.parametrize("bandwidth", [0.03, 0.3, 1])
def test_a_waveform_has_its_power_at_any_width(waveform, bandwidth):
    source = {"angle": 0, "waveform": waveform, "bandwidth": bandwidth}
    x = simulate([source], LONG, snr_db=40, channels=2)
    assert np.mean(abs(x) ** 2) == pytest.approx(1e4, rel=0.03)


def test_a_seed_keeps_its_samples():
    sources = [10, {"angle": 3, "waveform": "fm", "start": 9000, "echoes": [(4, 0.5j, 2.5)]}]
    x = simulate(sources, 20_000, seed=4, skew=0.5, epsilon=0.01, dc_db=3, gain_spread_db=2)
    np.testing.assert_allclose(x[:2, -1], [-0.8602 - 0.7667j, 3.3862 - 2.6698j], atol=1e-3)


def test_on_and_off_times():
    scene = eee.Scene([eee.Source(0, 60, "tone", start=1, stop=2, period=4)], sample_rate=100)
    x, truth = eee.Simulator(scene).read_with_truth(800)
    assert truth.tolist() == ([0] * 100 + [1] * 100 + [0] * 200) * 2
    assert ((abs(x[0]) > 100) == truth).all()


def test_receiver_faults():
    gains_db = 10 * np.log10(np.var(simulate([], LONG, gain_spread_db=3), axis=1))
    assert 1 < np.ptp(gains_db) < 6.1
    np.testing.assert_allclose(abs(simulate([], LONG, dc_db=20).mean(axis=1)), 10, rtol=0.01)
    assert len(np.unique(simulate(bits=3, full_scale=2).real)) == 8
    assert abs(simulate(full_scale=2).real).max() == 2
    tone = simulate([{"angle": 0, "waveform": "tone", "band_offset": 0.1}], snr_db=60, skew=0.5)
    assert 0.1 < np.ptp(np.angle(tone @ tone[0].conj())) / (2 * np.pi * 0.1) <= 1


def test_arrays():
    kraken = eee.Simulator(eee.Scene(array="kraken"))
    assert (kraken.channels, eee.Simulator(eee.Scene(array="kerberos")).channels) == (5, 4)
    ring = np.array(eee.Array.circle(4, spacing=2**0.5).positions)
    np.testing.assert_allclose(ring, [(0, 1), (1, 0), (0, -1), (-1, 0)], atol=1e-12)
    assert len(simulate(array="0,0; 0.4,0; 0,0.3")) == 3
    with pytest.raises(ValueError, match="line"):
        eee.Scene(array="square")

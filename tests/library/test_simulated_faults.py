"""The simulator's motion and faults, against their formulas."""

import numpy as np
import pytest

import eee
from eee.simulate.scene import antennas
from support import simulate

LENGTH = 30_000
N = np.arange(LENGTH)
CARRIER = {"angle": 30, "waveform": "tone", "band_offset": 0.01, "snr_db": 120}


def gains(source=CARRIER, **scene):
    """What each channel does to a carrier, with the phase of the first sample taken out."""
    x = simulate([source], LENGTH, **scene) / 1e6 * np.exp(-2j * np.pi * 0.01 * N)
    return x * np.exp(-1j * np.angle(x[0, 0]))


@pytest.mark.parametrize("doppler", [2e-5, 3e-3, 0.05])
def test_each_path_has_the_doppler_shift_of_its_angle(doppler):
    heard = gains({**CARRIER, "echoes": [(140, 0.5, 0)]}, doppler=doppler)
    shifts = np.exp(2j * np.pi * doppler * np.outer(np.cos(np.radians([30, 140])), N))
    expected = eee.Array.line(5).steering([30, 140]) * [1, 0.5] @ shifts
    np.testing.assert_allclose(heard, expected, atol=1e-3)


def test_a_turning_array_sees_the_angle_fall_and_the_doppler_shift_follow():
    angles = 30 - 0.004 * N
    approach = np.cumsum(1e-4 * np.cos(np.radians(angles)))
    expected = eee.Array.line(5).steering(angles) * np.exp(2j * np.pi * approach)
    np.testing.assert_allclose(gains(turn_rate=0.004, doppler=1e-4), expected, atol=2e-3)


def test_a_change_of_speed_keeps_the_heading():
    simulator = eee.Simulator(eee.Scene([CARRIER], turn_rate=0.004))
    before = simulator.read(8000)[:, -1]
    simulator.change(turn_rate=-0.001, doppler=1e-5)
    after = simulator.read(1)[:, 0]
    np.testing.assert_allclose(after / before, np.exp(2j * np.pi * 0.01), atol=5e-3)


def test_moving_slowly_has_the_echoes_skew_and_times_of_standing_still():
    source = {"angle": 10, "snr_db": 60, "bandwidth": 0.5, "echoes": [(70, 0.5j, 3.3)]}
    scenes = [{"skew": 2}, {"skew": 2, "doppler": 1e-12}]
    still, moving = (np.cov(simulate([source], 200_000, **scene)) / 1e6 for scene in scenes)
    np.testing.assert_allclose(moving, still, atol=0.01)
    x = simulate([{**CARRIER, "start": 9000, "stop": 9500}], LENGTH, doppler=1e-5, skew=0.2)
    assert np.flatnonzero(abs(x[0]) > 5e5)[[0, -1]].tolist() == [9000, 9499]


def test_each_oscillator_drifts_at_its_own_rate():
    rates = np.diff(np.unwrap(np.angle(gains(drift=1e-3)))) / (2 * np.pi)
    assert rates.std(axis=1).max() < 1e-6
    assert abs(rates).max() < 1e-3
    assert np.diff(np.sort(rates[:, 0])).min() > 1e-6


def test_gains_step_at_moments_of_their_own():
    levels = 20 * np.log10(abs(gains(gain_step_db=3, gain_period=1000)))
    channels, moments = np.nonzero(abs(np.diff(levels)) > 1e-3)
    assert 2.5 < abs(levels).max() < 3.001
    assert np.bincount(channels) == pytest.approx([30] * 5, abs=1)
    assert len(set(moments)) > 140


def test_gains_ramp_without_a_jump():
    levels = 20 * np.log10(abs(gains(gain_ramp_db=3, gain_period=3000)))
    assert 2.5 < abs(levels).max() < 3.001
    assert abs(np.diff(levels)).max() < 6 / 300
    assert np.ptp(levels, axis=1).min() > 2


def test_the_image_lies_opposite():
    spectra = abs(np.fft.fft(simulate([CARRIER], 1000, image_db=-25)))
    ratios = 20 * np.log10(spectra[:, -10] / spectra[:, 10])
    assert abs(ratios + 25).max() <= 3
    assert np.ptp(ratios) > 1


def test_noise_floors_differ_and_signals_do_not():
    floors = 10 * np.log10(np.var(simulate([], LENGTH, noise_spread_db=6), axis=1))
    assert np.ptp(floors) > 3
    assert abs(floors).max() < 6.1
    np.testing.assert_allclose(abs(gains(noise_spread_db=6)), 1, atol=1e-4)


def test_the_busy_band_brings_its_ring_and_rate_and_has_collisions():
    scene = eee.Scene("busy433")
    assert (antennas(scene), scene.sample_rate) == (eee.Array.circle(5), 2.4e6)
    assert antennas(eee.Scene("busy433", array="kerberos")).channels == 4
    assert len({source.waveform for source in scene.sources}) == 6
    with pytest.raises(ValueError, match="busy433"):
        eee.Scene("busy")


@pytest.mark.parametrize(
    "fault",
    [{"doppler": 43}, {"drift": -1}, {"gain_period": 0}, {"image_db": 25}, {"turn_rate": np.nan}],
)
def test_impossible_faults_are_refused(fault):
    with pytest.raises(ValueError, match=next(iter(fault))):
        eee.Scene(**fault)

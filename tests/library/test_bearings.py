import numpy as np
import pytest

import eee
from support import simulate


@pytest.mark.parametrize(
    ("array", "angles"),
    [
        ("line", [-60, -5, 35]),
        ("kraken", [0.3, 120, 250]),
        ("0,0; 0.4,0.1; 0.1,0.45; -0.3,0.2; -0.2,-0.3", [40, 300]),
        ("line", []),
    ],
)
@pytest.mark.parametrize("skew", [0, 0.5])
def test_one_bearing_a_source(array, angles, skew):
    sources = [{"angle": angle, "bandwidth": 0.2} for angle in angles]
    found = eee.find_bearings(simulate(sources, array=array, snr_db=25, skew=skew), array)
    np.testing.assert_allclose(found.angles, angles, atol=1)
    assert found.spectrum.shape == found.grid.shape == (360,)
    assert found.spectrum.max() == 0
    if angles:
        assert np.abs(found.grid[found.spectrum.argmax()] - np.array(angles)).min() <= 1


def test_phase_and_noise_calibration_together():
    errors = np.array([0, 40, -70, 110, -25])
    turn = np.exp(1j * np.radians(errors))[:, None]
    phases = eee.measure_phases(turn * simulate([20]), "line", 20)
    np.testing.assert_allclose(phases, errors, atol=1)
    spur = {"angle": 70, "waveform": "tone"}
    noise = eee.calibrate(turn * simulate([spur], 2**17))
    x = turn * simulate([spur, -40, 10])
    found = eee.find_bearings(x, "line", phase_calibration=phases, calibration=noise)
    np.testing.assert_allclose(found.angles, [-40, 10], atol=1)


def test_bearings_with_a_dead_channel_and_with_smoothing():
    x = simulate([{"angle": -10, "echoes": [(30, 0.7, 0)]}], channels=8)
    x[0] = 0
    np.testing.assert_allclose(eee.find_bearings(x, "line", smoothing=3).angles, [-10, 30], atol=1)


def test_a_bad_window_has_no_bearings():
    found = eee.find_bearings(np.full((4, 100), np.nan, complex), "line")
    assert (found.estimate.count, len(found.angles)) == (-1, 0)

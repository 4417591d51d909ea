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


def ring(radius, frequency):
    """The simulator's description of a ring of five, worked out by hand."""
    return f"circle:{2 * radius * np.sin(np.pi / 5) * frequency / 299792458}"


@pytest.mark.parametrize("frequency", [145e6, 433.92e6, 868e6])
def test_a_ring_in_metres_follows_the_frequency(frequency, caplog):
    x = simulate([20], array=ring(0.2, frequency), snr_db=20)
    found = eee.find_bearings(x, "circle:radius=0.2m", frequency=frequency)
    assert found.angles == pytest.approx([20], abs=0.3)
    assert (found.flags, found.estimate.frequency) == ((), frequency)
    assert ("ambiguous" in caplog.text) == (frequency == 868e6)


def test_the_wavelength_is_that_of_the_band_of_interest():
    source = {"angle": 50, "band_offset": 900e3, "bandwidth": 100e3}
    x = simulate([source], array=f"line:{10 * 10.9e6 / 299792458}", sample_rate=2.4e6)
    band = {"sample_rate": 2.4e6, "band_offset": 900e3, "bandwidth": 200e3}
    found = eee.find_bearings(x, "line:10m", frequency=10e6, **band)
    assert found.angles == pytest.approx([50], abs=0.3)


def test_metres_need_a_frequency_even_with_no_source():
    with pytest.raises(ValueError, match="give frequency"):
        eee.find_bearings(simulate([]), "line:0.15m")


@pytest.mark.parametrize(
    ("array", "angles", "levels"),
    [("kraken", [77.7], [-5]), ("line", [65.1], [50]), ("kraken", [30, 140], [25, 0])],
)
def test_errors_and_snrs_hold(array, angles, levels):
    sources = [{"angle": a, "snr_db": db} for a, db in zip(angles, levels, strict=True)]
    x = simulate(sources, 400 * 512, array=array).reshape(5, 400, 512).swapaxes(0, 1)
    found = eee.find_bearings(x, array)
    right = found.estimate.count == len(angles)
    misses = np.abs(found.angles[right, : len(angles)] - angles)
    within = np.mean(misses < 2 * found.errors[right, : len(angles)], axis=0)
    assert right.mean() > 0.98
    assert within == pytest.approx(0.955, abs=0.03)
    assert np.nanmean(found.snr_db[right, : len(angles)], axis=0) == pytest.approx(levels, abs=0.3)


def test_ordinary_arrays_are_not_flagged_and_their_errors_allow_for_them():
    rng = np.random.default_rng(0)
    x = simulate([20], 200 * 256, array="kraken", snr_db=25).reshape(5, 200, 256).swapaxes(0, 1)
    coupling = 0.1 * np.exp(2j * np.pi * rng.random((200, 1, 1)))
    x = x + coupling * (np.roll(x, 1, axis=1) + np.roll(x, -1, axis=1))
    x *= np.exp(1j * np.radians(rng.normal(0, 3, (200, 5, 1))))
    found = eee.find_bearings(x * 10 ** (rng.uniform(-1.5, 1.5, (200, 5, 1)) / 20), "kraken")
    assert not any(found.flags)
    assert np.mean(np.abs(found.angles[:, 0] - 20) < 2 * found.errors[:, 0]) > 0.93


def test_miswired_channels_fit_poorly():
    found = eee.find_bearings(simulate([20], array="kraken")[[2, 3, 0, 1, 4]], "kraken")
    assert (found.flags, found.bearing_flags) == (("poor_fit",), (("poor_fit",),))
    assert found.errors[0] > 10


@pytest.mark.parametrize(("array", "half"), [("kraken", 1.5), ("line", 0.75)])
def test_merged_sources_give_a_flagged_repeat_and_no_side_lobe(array, half):
    found = eee.find_bearings(simulate([20 - half, 20 + half], 256, array=array, snr_db=22), array)
    assert found.bearing_flags == (("unresolved",),) * 2
    assert found.angles[0] == found.angles[1] == pytest.approx(20, abs=0.5)
    assert found.errors[0] == pytest.approx(half, rel=0.2)
    assert found.snr_db == pytest.approx([22, 22], abs=1)


def test_a_grating_lobe_is_flagged(caplog):
    assert eee.find_bearings(simulate([30], array="line:0.9"), "line:0.9").flags == ("ambiguous",)
    assert "0.90 wavelengths apart" in caplog.text
    assert eee.find_bearings(simulate([3], array="line:0.9"), "line:0.9").flags == ()


def test_a_batch_is_its_windows_padded():
    x = np.array([simulate(angles, 512) for angles in ([], [10], [-30, 40], [5])])
    x[3] = np.nan
    found = eee.find_bearings(x.reshape(2, 2, 5, 512), "line", points=100)
    assert (found.angles.shape, found.spectrum.shape) == ((2, 2, 2), (2, 2, 100))
    assert np.isnan(found.angles).sum(axis=2).tolist() == [[2, 1], [0, 2]]
    assert found[1, 0].angles == pytest.approx([-30, 40], abs=0.5)
    for window, each in zip(x, [each for row in found for each in row], strict=True):
        alone = eee.find_bearings(window, "line", points=100)
        for name in ("angles", "errors", "snr_db", "spectrum"):
            np.testing.assert_allclose(getattr(each, name), getattr(alone, name), atol=1e-3)
        assert (each.flags, each.estimate.count) == (alone.flags, alone.estimate.count)
    assert len(eee.find_bearings(x[:0], "line")) == 0


def test_a_method_of_ones_own():
    mine = eee.Method("mine", lambda values, _: (values > 3 * values[-1]).sum(), clean=True)
    found = eee.find_bearings(simulate(), "line", mine)
    assert (found.angles.round().tolist(), found.estimate.method) == ([-20, 35], "mine")


@pytest.mark.parametrize("method", ["robust", "eee", "mdl"])
def test_samples_without_noise(method):
    tone = np.exp(0.3j * np.arange(512))
    found = eee.find_bearings(eee.Array.circle(5).steering(359.99) * tone, "kraken", method)
    assert (found.angles, found.flags) == (pytest.approx([359.99], abs=1e-4), ())

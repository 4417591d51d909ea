import json

import numpy as np
import pytest

import eee
from support import ROOT, simulate

RATE = 2.4e6
GAINS_DB = np.array([0, 2, -3, 1, -1.5])
PHASES = np.array([0, 40, -70, 110, -25])
DELAYS = np.array([0, 0.4, -0.4, 0.2, -0.3])
STORED = ROOT / "tests" / "release" / "stored" / "array_calibration_1.json"


def received(sources, length=4096, array="kraken", delays=DELAYS, **scene):
    x = simulate(sources, length + 2048, array=array, sample_rate=RATE, **{"snr_db": 20, **scene})
    turns = np.radians(PHASES)[:, None] - 2 * np.pi * np.outer(delays, np.fft.fftfreq(x.shape[1]))
    response = 10 ** (GAINS_DB[:, None] / 20) * np.exp(1j * turns)
    return np.fft.ifft(np.fft.fft(x) * response)[:, 1024:-1024].astype(np.complex64)


def narrow(angle, band_offset, **more):
    return {"angle": angle, "band_offset": band_offset, "bandwidth": 50e3, **more}


@pytest.fixture(scope="module")
def calibration():
    return eee.calibrate_array(received([30], 2**15), "kraken", 30, sample_rate=RATE)


@pytest.mark.parametrize(
    ("source", "delays", "scene"),
    [
        ({}, DELAYS, {}),
        ({}, 10 * DELAYS, {"snr_db": 0}),
        ({"band_offset": -500e3, "bandwidth": 200e3}, DELAYS, {"dc_db": 10, "epsilon": 0.01}),
        ({"waveform": "fm", "bandwidth": 300e3, "start": 0.01}, DELAYS, {}),
    ],
)
def test_gain_phase_and_delay_are_measured(source, delays, scene):
    x = received([{"angle": 30, **source}], 2**16, delays=delays, **scene)
    measured = eee.calibrate_array(x, "kraken", 30)
    np.testing.assert_allclose(measured.gains_db, GAINS_DB, atol=0.4)
    np.testing.assert_allclose(measured.phases, PHASES, atol=1.5)
    np.testing.assert_allclose(measured.delays, delays, atol=0.02)


@pytest.mark.parametrize(
    "sources",
    [
        [narrow(200, 900e3)],
        [narrow(70, -900e3), narrow(200, 900e3, snr_db=15)],
        [
            narrow(70, 700e3),
            narrow(200, 700e3),
            {"angle": 300, "waveform": "tone", "band_offset": -1e6},
        ],
        [{"angle": 123}],
    ],
)
def test_it_holds_across_the_band_with_no_band_chosen(sources, calibration):
    found = eee.find_bearings(received(sources), "kraken", array_calibration=calibration)
    assert found.angles == pytest.approx([each["angle"] for each in sources], abs=0.4)
    assert found.flags == ()


@pytest.mark.parametrize(
    ("sources", "scene", "miss"),
    [
        ([narrow(70, -600e3, snr_db=0), narrow(200, 900e3, snr_db=35)], {}, 1),
        ([narrow(70, -600e3), narrow(200, 900e3)], {"snr_db": 5, "epsilon": 0.01, "eta": 1e3}, 1.5),
    ],
)
def test_it_holds_beside_a_strong_source_and_in_impulses(sources, scene, miss, calibration):
    windows = np.array([received(sources, seed=seed, **scene) for seed in range(5)])
    found = eee.find_bearings(windows, "kraken", array_calibration=calibration)
    np.testing.assert_allclose(found.angles, [[70, 200]] * 5, atol=miss)


def test_delays_of_several_samples_leave_a_narrow_source_steady():
    delays = np.array([0, 3.3, -2.2, 0.6, 5.1])
    measured = eee.calibrate_array(received([30], 2**15, delays=delays), "kraken", 30)
    windows = [received([narrow(200, 900e3)], delays=delays, seed=seed) for seed in range(5)]
    found = eee.find_bearings(np.array(windows), "kraken", array_calibration=measured)
    np.testing.assert_allclose(found.angles, 200, atol=0.5)


def test_it_holds_in_a_band_and_at_another_sample_rate(calibration):
    x = received([narrow(200, 900e3), narrow(10, 0)])
    band = {"sample_rate": RATE, "band_offset": 800e3, "bandwidth": 400e3}
    found = eee.find_bearings(x, "kraken", array_calibration=calibration, **band)
    assert found.angles == pytest.approx([200], abs=0.1)
    slower = received([narrow(200, 900e3)], delays=DELAYS / 2)
    found = eee.find_bearings(slower, "kraken", array_calibration=calibration, sample_rate=RATE / 2)
    assert found.angles == pytest.approx([200], abs=0.1)


def test_it_holds_with_smoothing(calibration):
    x = received([narrow(-10, 0, echoes=[(30, 0.7, 0)], snr_db=10)], array="line")
    found = eee.find_bearings(x, "line", array_calibration=calibration, smoothing=2)
    assert found.angles == pytest.approx([-10, 30], abs=1)


def test_a_tone_shows_no_delays_and_calibrates_its_own_frequency(caplog):
    tone = {"waveform": "tone", "band_offset": 300e3}
    measured = eee.calibrate_array(received([{"angle": 30, **tone}], 2**15), "kraken", 30)
    assert not measured.delays.any()
    assert "too narrow" in caplog.text
    x = received([{"angle": 250, **tone}])
    found = eee.find_bearings(x, "kraken", array_calibration=measured)
    assert found.angles == pytest.approx([250], abs=0.2)


def test_a_band_picks_the_transmitter_out():
    x = received([{"angle": 30, "band_offset": 600e3, "bandwidth": 400e3}, narrow(99, -5e5)], 2**15)
    with pytest.raises(ValueError, match="exactly one source"):
        eee.calibrate_array(x, "kraken", 30)
    band = {"sample_rate": RATE, "band_offset": 600e3, "bandwidth": 500e3}
    measured = eee.calibrate_array(x, "kraken", 30, **band)
    np.testing.assert_allclose(measured.delays, DELAYS, atol=0.02)


@pytest.mark.parametrize(
    ("sources", "factors", "cause"),
    [
        ([], 1, "found 0 sources"),
        ([30], 0, "found no count"),
        ([30], np.nan, "NaN"),
        ([30], [[1], [1], [0], [1], [1]], "channel 2 is dead"),
        ([30], [[0], [1], [1], [1], [1]], "channel 0 is dead"),
    ],
)
def test_no_calibration_is_made_from_bad_samples(sources, factors, cause):
    with pytest.raises(ValueError, match=cause):
        eee.calibrate_array(simulate(sources, 8192) * factors, "line", 30)


def test_the_stored_file_opens_and_warns_of_a_retune(caplog):
    x = received([narrow(200, 900e3)])
    found = eee.find_bearings(x, "kraken", array_calibration=STORED, frequency=433.92e6)
    assert (found.angles, caplog.text) == (pytest.approx([200], abs=0.1), "")
    eee.find_bearings(x, "kraken", array_calibration=STORED, frequency=868e6)
    assert "calibrated at 433.92 MHz" in caplog.text


def test_saving(calibration, tmp_path):
    calibration.save(tmp_path / "a.json")
    loaded = eee.ArrayCalibration.load(tmp_path / "a.json")
    assert (loaded.delays.tolist(), loaded.sample_rate) == (calibration.delays.tolist(), RATE)
    with pytest.raises(ValueError, match="exists"):
        calibration.save(tmp_path / "a.json")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "upgrade"),
        ({"format": "gr-eee calibration"}, "not an array calibration"),
        ({"delays": [0, 1]}, "damaged"),
        ({"phases": "none"}, "damaged"),
        ({"frequency": -1}, "damaged"),
        ({"delays": [0] * 4, "phases": [0] * 4, "gains_db": [0] * 4}, "for 4 channels"),
    ],
)
def test_bad_files(change, cause, tmp_path):
    (tmp_path / "a.json").write_text(json.dumps({**json.loads(STORED.read_text()), **change}))
    with pytest.raises(ValueError, match=cause):
        eee.find_bearings(simulate(), "line", array_calibration=tmp_path / "a.json")

"""Which emitters a survey finds in a band."""

import numpy as np
import pytest
from scipy.io import loadmat
from scipy.ndimage import median_filter
from scipy.signal import stft

import eee
from eee.conditioning.front_end import BlockOptions, condition
from eee.core.estimate import BIT
from eee.stream.spur_learning import SpurLearner
from support import outside
from survey_scenes import RATE, heard, source, voice

ECHOES = [(70, 0.35, 1), (200, 0.25, 2)]
SCENES = {
    "faint": (
        [voice(10, 3e5, 0), source(100, "lora", -5e5, 125e3, 0), source(200, "tone", 7e5, 2e3, 1)],
        {},
    ),
    "fills the band": ([eee.Source(20, 0)], {}),
    "three fill the band": ([eee.Source(angle, 10) for angle in (10, 100, 220)], {}),
    "adjacent": (
        [voice(90 * i + 5, 3e5 + 12.5e3 * i, snr) for i, snr in enumerate([30, 15, 35, 20])],
        {},
    ),
    "one mast": ([voice(40, 3e5 + 25e3 * i, snr) for i, snr in enumerate([35, 30, 15])], {}),
    "adjacent on one mast": ([voice(40, 3e5 + 12.5e3 * i, 30 - 5 * (i % 2)) for i in range(3)], {}),
    "like sidebands": (
        [source(40, "am", 3e5 + 25e3 * i + 70 * i**2, 8e3, 20 + 20 * (i % 2)) for i in range(3)],
        {},
    ),
    "30 dB under": ([voice(10, 3e5, 45), voice(120, 3e5 + 200, 15)], {}),
    "three in a channel": ([voice(10, 3e5, 30), voice(100, 3e5, 22), voice(230, 3e5, 15)], {}),
    "close carriers": ([source(10, "am", 2e5, 8e3, 35), source(100, "am", 2e5 + 30, 8e3, 20)], {}),
    "carriers 5 Hz apart": (
        [source(10, "am", 2e5, 8e3, 35), source(100, "am", 2e5 + 5, 8e3, 25)],
        {},
    ),
    "under a wide one": ([source(10, "ofdm", 0, 1e6, 20), voice(120, 2e5, 15)], {}),
    "skirts": ([source(10, "fsk", 3e5, 1e5, 60), source(99, "ook", -5e5, 2e4, 60)], {}),
    "80 dB": ([voice(10, 3e5, 80), voice(100, 3.5e5, 15)], {}),
    "2 ms": (
        [
            source(10, "fsk", 3e5, 1e5, 3, start=0.02, stop=0.022),
            voice(99, -3e5, 3, start=0.05, stop=0.052),
        ],
        {},
    ),
    "images": ([voice(10, 3e5, 50), source(100, "ofdm", 1e5, 3e5, 35)], {"image_db": -25}),
    "clipping": (
        [voice(10, 3e5, 50), voice(100, -1.7e5, 45), voice(200, 8.3e5, 25)],
        {"full_scale": 20, "bits": 8},
    ),
    "clipped bursts": (
        [
            source(10, "fsk", -1.2e5, 1.2e5, 50, start=0.04, stop=0.06),
            source(75, "ook", 3.1e5, 2e4, 50, start=0.03, stop=0.05),
        ],
        {"full_scale": 40, "bits": 8},
    ),
    "driving, a pulse": (
        [source(10, "tone", 1e5, 2e3, 30, start=0.03, stop=0.045, echoes=[(190, 0.45, 1)])],
        {"doppler": 36},
    ),
    "driving": (
        [voice(10, 3e5, 35, echoes=ECHOES), source(150, "lora", 7e5, 125e3, 25, echoes=ECHOES)],
        {"doppler": 36},
    ),
    "late echo": ([source(10, "ofdm", 0, 1e6, 30, echoes=[(100, 0.5, 12)])], {}),
    "gain steps": ([voice(10, 3e5, 35)], {"gain_step_db": 3, "gain_period": 0.03}),
    "impulses": ([voice(10, 3e5, 10)], {"epsilon": 2e-4, "eta": 1e4, "joint_impulses": True}),
    "three channels": ([voice(10, 3e5, 20), voice(100, 3e5, 15)], {"channels": 3}),
    "four channels": (
        [voice(10, 3e5, 20), voice(100, 3e5, 15)],
        {"channels": 4, "noise_spread_db": 2},
    ),
    "eight channels": (
        [voice(10, 3e5, 20), voice(100, 3e5, 15)],
        {"channels": 8, "gain_spread_db": 3},
    ),
    "sixteen channels": (
        [voice(10, 3e5, 20), voice(100, 3e5, 15), voice(200, -3e5, 5)],
        {"channels": 16, "gain_spread_db": 3},
    ),
    "adjacent FSK with one clock": (
        [source(100 * i + 5, "fsk", 3e5 + 25e3 * i, 16e3, 30, echoes=ECHOES) for i in range(3)],
        {"doppler": 36},
    ),
    "square symbols": ([source(40, "qpsk", 2e5, 1e4, 45)], {}),
    "empty": ([], {"dc_db": 10, "epsilon": 0.002, "eta": 300, "noise_spread_db": 2}),
}


@pytest.mark.parametrize("name", SCENES)
def test_each_transmitter_is_one_emitter(name):
    sources, receiver = SCENES[name]
    emitters = eee.find_emitters(heard(sources, **receiver), RATE, "circle")
    assert len(emitters) == len(sources)
    for each in sources:
        assert any(
            abs(found.band_offset - (each.band_offset or 0)) < max(3e3, (each.bandwidth or 2e4) / 4)
            and abs((found.bearing - each.angle + 180) % 360 - 180) < (15 if each.echoes else 8)
            for found in emitters
        )


def test_the_manuals_band_has_no_emitter_but_its_own_while_two_nodes_collide():
    x = eee.Simulator(eee.Scene("busy433")).read(round(1.4 * RATE))
    bearings = [each.bearing for each in eee.find_emitters(x, RATE, "kraken")]
    assert sorted(bearings) == pytest.approx([20, 40, 55, 95, 120, 255, 310], abs=1)


@pytest.mark.parametrize("snr_db", [25, 33])
def test_the_skirts_of_two_that_collide_are_no_emitter(snr_db):
    nodes = [source(angle, "lora", -6.2e5, 125e3, snr_db) for angle in (120, 255)]
    found = eee.find_emitters(heard(nodes, seconds=1), RATE, "circle")
    assert sorted(each.bearing for each in found) == pytest.approx([120, 255], abs=2)


def test_it_needs_no_geometry_and_no_phase_calibration():
    x = heard(SCENES["three in a channel"][0], skew=0.5)
    emitters = eee.find_emitters(x * np.exp(1j * np.array([[0], [2], [5], [1], [3]])))
    assert [each.band_offset for each in emitters] == pytest.approx([0.125] * 3, abs=1e-3)
    assert {(each.bearing, each.frequency) for each in emitters} == {(None, None)}


def test_a_burst_at_0_hz_is_no_part_of_the_dc_offset():
    x = heard([source(10, "am", 0, 8e3, 45, start=0.02, stop=0.025)], dc_db=0)
    [found] = eee.find_emitters(x, RATE)
    assert found.airtime == pytest.approx(0.005, abs=0.001)


@pytest.mark.parametrize("offset", [0, 6e5], ids=["over it", "beside it"])
def test_what_a_strong_signal_adds_to_the_dc_offset_is_no_emitter(offset):
    x = heard([source(10, "ofdm", offset, 3e5, 15, start=0.03, stop=0.06)])
    x[:, round(0.03 * RATE) : round(0.06 * RATE)] += 0.05 * np.c_[[1, 1j, -1, 1, -1j]]
    [found] = eee.find_emitters(x, RATE)
    assert found.bandwidth == pytest.approx(3e5, rel=0.1)


def test_a_subcarriers_sidebands_are_not_channels_on_a_mast():
    carrier = heard([source(40, "tone", 3e5, 2e3, 50)])
    subcarrier = np.cos(2 * np.pi * 25e3 / RATE * np.arange(carrier.shape[1]))
    [found] = eee.find_emitters(carrier * (1 + 0.25 * subcarrier), RATE)
    assert found.bandwidth == pytest.approx(5e4, rel=0.1)


@pytest.mark.parametrize(("rate", "length"), [(2.4e6, 512), (48e3, 20000), (20e6, 2**17)])
def test_any_sample_rate_and_a_short_input(rate, length):
    sources = [
        eee.Source(a, 5, "gaussian", f * rate, rate / 10) for a, f in [(10, -0.2), (99, 0.3)]
    ]
    x = eee.Simulator(eee.Scene(sources, array="circle", sample_rate=rate), seed=1).read(length)
    found = [
        (each.band_offset / rate, each.bearing) for each in eee.find_emitters(x, rate, "circle")
    ]
    assert found == [pytest.approx((-0.2, 10), rel=0.2), pytest.approx((0.3, 99), rel=0.05)]


def test_an_emitters_figures():
    x = heard([source(70, "gaussian", -4e5, 1e5, 20)])
    [found] = eee.find_emitters(x, RATE, "circle:radius=0.235m", frequency=433.92e6)
    assert found.frequency == pytest.approx(433.52e6, abs=2e3)
    assert found.bandwidth == pytest.approx(1e5, rel=0.1)
    assert found.snr_db == pytest.approx(20, abs=0.7)
    assert found.bearing == pytest.approx(70, abs=0.5)
    assert 0 < found.bearing_error < 1


@pytest.mark.parametrize("fault", ["dead", "copy", "stuck", "all nan", "nan", "tiny", "huge"])
def test_a_bad_channel_sample_or_scale_costs_no_emitter(fault):
    x = heard([voice(10, 3e5, 20), voice(100, 3e5, 15)])
    if fault == "nan":
        x[1, 5000], x[2, 90000] = np.nan, np.inf
    elif fault in ("tiny", "huge"):
        x *= np.float32(1e-25 if fault == "tiny" else 1e25)
    else:
        x[2] = {"dead": 0, "copy": x[1], "stuck": 1 + 1j, "all nan": np.nan}[fault]
    bearings = sorted(each.bearing for each in eee.find_emitters(x, RATE, "circle"))
    assert bearings == pytest.approx([10, 100], abs=4)


def test_listed_spurs_are_hidden_but_not_a_voice_on_one():
    lines = [source(10, "tone", 1.5e5, 2e3, 15), source(99, "tone", -6.01e5, 2e3, 15)]
    x = heard([*lines, source(200, "fsk", 8e5, 2e4, 20)])
    assert len(eee.find_emitters(x, RATE)) == 3
    [left] = eee.find_emitters(x, RATE, frequency=433e6, spurs=[433.15e6, -6.01e5, 8e5])
    assert left.band_offset == pytest.approx(8e5, abs=2e3)


def test_steady_lines_are_learnt():
    learner = SpurLearner(5)
    learner.add(heard([source(10, "tone", 1.51e5, 2e3, 0), source(99, "tone", -6e5, 2e3, 40)]))
    assert np.multiply(learner.spurs(), RATE) == pytest.approx([-6e5, 1.51e5], abs=300)


@pytest.mark.parametrize(
    ("x", "options", "words"),
    [
        (np.ones((5, 50), complex), {}, "at least 136"),
        (np.full((5, 5000), np.nan, complex), {}, "NaN"),
        (np.zeros((5, 5000), complex), {}, "zero"),
        (np.ones((5, 5000), complex), {}, "constant"),
        (np.ones((5, 5000)), {}, "complex"),
        (np.ones((5, 5000), complex), {"hang": -1}, "hang"),
        (np.ones((5, 5000), complex), {"false_alarm": 2}, "false_alarm"),
        (np.ones((5, 5000), complex), {"spurs": ["a"]}, "spurs"),
        (np.ones((5, 5000), complex), {"sample_rate": 0}, "sample_rate"),
        (np.ones((5, 5000), complex), {"array": "circle:radius=0.2m"}, "frequency"),
        (np.ones((5, 5000), complex), {"phase_calibration": [0] * 5}, "needs the array"),
    ],
)
def test_bad_input_is_refused(x, options, words):
    with pytest.raises(ValueError, match=words):
        eee.find_emitters(x, **options)


def test_real_receivers():
    """Beside their one transmitter they hear steady lines, which the bins' eigenvalues show too."""
    for path in sorted(outside("EEE_RECORDINGS", "rtlsdr9").glob("*.mat")):
        x = loadmat(path)["X"].T
        wide, *lines = sorted(eee.find_emitters(x), key=lambda each: -each.bandwidth)
        assert wide.bandwidth > 0.05, path.name
        assert "out_of_sync" not in wide.flags
        if path.stem == "signal33":  # three of its channels are hundreds of samples early
            assert lines == []
            continue
        cells = np.fft.fftshift(stft(x, nperseg=1024, return_onesided=False)[2], 1).swapaxes(0, 1)
        spectra = np.linalg.svd(cells, compute_uv=False)[:, :2] ** 2
        rise = (spectra / median_filter(spectra, (31, 1))).max(axis=1)
        places = [round((each.band_offset + 0.5) * 1024) for each in lines]
        assert len(set(places)) == len(places), path.name
        for place, each in zip(places, lines, strict=True):
            assert each.bandwidth < 0.01, path.name
            assert rise[place - 1 : place + 2].max() > 1.25, path.name
    for path in sorted(outside("EEE_RECORDINGS", "renew8").glob("*.mat")):
        [x] = (value for key, value in loadmat(path).items() if key[0] != "_")
        assert len(eee.find_emitters(x)) == 2, path.name
    packets = loadmat(outside("EEE_RECORDINGS", "wifi4") / "samples.mat")["samples"].T
    assert sum(len(eee.find_emitters(x)) == 1 for x in packets) >= 28


def test_a_channel_that_is_mostly_nan_is_left_out_and_costs_the_others_nothing():
    x = heard([voice(10, 3e5, 20)], 0.01)
    x[2, 1000:] = x[0, 7] = np.nan
    mended = condition(x, BlockOptions(removes_mean=False))
    assert mended.working.tolist() == [True, True, False, True, True]
    assert np.flatnonzero(~mended.samples.any(axis=0)).tolist() == [7]
    assert mended.flags == BIT["non_finite"] | BIT["bad_channels"]

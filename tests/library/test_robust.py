import numpy as np
import pytest
from scipy import signal

import eee
from eee.studies.study import spread_angles
from support import outside, share_right, simulate, trials


def at(angle, snr_db, **more):
    return {"angle": angle, "snr_db": snr_db, **more}


NARROW = {"bandwidth": 0.2}
SCENES = {
    "35 dB apart": ([at(-20, 40), at(30, 5)], {}),
    "80 dB over the noise": ([at(10, 80)], {}),
    "a fifth of a beam apart": ([at(0, 15), at(4.6, 15)], {}),
    "on for a tenth": ([at(-20, 10), at(30, 15, start=2000, stop=2410)], {}),
    "a burst on two channels": ([at(30, 15, stop=410)], {"channels": 2}),
    "sparse impulses": ([at(-20, 10), at(30, 5)], {"epsilon": 0.01, "eta": 1000}),
    "dense impulses": ([at(-20, 25), at(30, 22)], {"epsilon": 0.1, "eta": 1000}),
    "dense impulses in a short window": (
        [at(angle, 20) for angle in spread_angles(5)],
        {"channels": 10, "length": 100, "epsilon": 0.05, "eta": 300},
    ),
    "only joint impulses": ([], {"epsilon": 0.1, "eta": 1000, "joint_impulses": True}),
    "unequal gains": ([at(-20, 15), at(30, 5)], {"gain_spread_db": 4}),
    "only unequal gains": ([], {"gain_spread_db": 4}),
    "DC and 8 bits": ([at(10, 10)], {"dc_db": 15, "bits": 8}),
    "skew": ([at(-20, 30, **NARROW), at(30, 10, **NARROW)], {"skew": 0.5}),
    "skew and impulses": (
        [at(-20, 30, **NARROW), at(30, 12, **NARROW)],
        {"skew": 0.5, "epsilon": 0.01},
    ),
    "skew on a strong narrow source": (
        [at(10, 50, bandwidth=0.01, band_offset=0.1)],
        {"skew": 0.5},
    ),
    "delayed echoes": ([at(10, 25, bandwidth=0.8, echoes=[(50, 0.5, 2), (-40, 0.3j, 4.5)])], {}),
    "four tones in 25 dB": (
        [
            at(a, snr, waveform="tone")
            for a, snr in zip(spread_angles(4), (30, 20, 10, 5), strict=True)
        ],
        {"length": 1024},
    ),
    "close tones": ([at(0, 20, waveform="tone"), at(5, 20, waveform="tone")], {"skew": 0.1}),
    "close tones in a short window": (
        [at(a, 20, waveform="tone", band_offset=f) for a, f in ((0, 0.1), (4.6, 0.16))],
        {"length": 512},
    ),
    "skew across the nulls of two signals": (
        [at(-20, 25, waveform="qpsk"), at(30, 15, waveform="qpsk")],
        {"skew": 0.4, "length": 1024},
    ),
    "sharp symbols that skew makes look like impulses": (
        [at(-20, 28, waveform="qpsk"), at(30, 15, waveform="qpsk")],
        {"skew": 0.4, "epsilon": 0.01},
    ),
    "adjacent channels": (
        [at(a, 20, bandwidth=0.1, band_offset=f) for a, f in ((-40, -0.1), (0, 0), (40, 0.1))],
        {"skew": 0.3},
    ),
    "fewer snapshots than channels": ([at(-20, 10), at(30, 10)], {"channels": 32, "length": 16}),
    "as many snapshots as channels": ([at(-20, 15), at(30, 15)], {"channels": 10, "length": 10}),
}


@pytest.mark.parametrize("name", SCENES)
def test_hard_scenes(name):
    sources, scene = SCENES[name]
    assert share_right(trials(sources, **scene), len(sources)) >= 0.9


@pytest.mark.parametrize("sources", range(5))
def test_every_count_with_a_flag_at_the_ceiling(sources):
    estimate = eee.count_sources(simulate(spread_angles(sources)))
    assert (estimate.count, "ceiling" in estimate.flags) == (sources, sources == 4)
    assert estimate.noise_power == pytest.approx(1, rel=0.06)


@pytest.mark.parametrize("channels", [4, 8, 16])
@pytest.mark.parametrize("snapshots", [32, 4096])
def test_false_alarm_rate(channels, snapshots):
    # The singular values of this bidiagonal matrix are those of a window of white noise.
    rng, index, count = np.random.default_rng(1), np.arange(channels), 60_000
    matrices = np.zeros((count, channels, channels))
    matrices[:, index, index] = rng.gamma(snapshots - index, size=(count, channels))
    matrices[:, index[1:], index[:-1]] = rng.gamma(index[:0:-1], size=(count, channels - 1))
    spectra = np.linalg.svd(np.sqrt(matrices), compute_uv=False) ** 2
    for asked in (1e-2, 1e-3):
        counts = eee.count_from_eigenvalues(spectra, snapshots, false_alarm=asked, tolerance_db=0)
        assert asked / 3 <= np.mean(counts.count > 0) <= asked


def test_filtered_noise_is_worth_fewer_snapshots():
    estimate = eee.count_sources(signal.lfilter(signal.firwin(129, 0.1), 1, trials([])))
    assert (estimate.count == 0).all()
    assert np.median(estimate.effective_snapshots) == pytest.approx(410, rel=0.2)


def test_unequal_filters_make_no_ghost():
    x = simulate([at(10, 30, bandwidth=0.5)])
    x = np.array(
        [signal.lfilter(*signal.butter(2, 0.8 + 0.03 * i), row) for i, row in enumerate(x)]
    )
    estimate = eee.count_sources(x)
    assert (estimate.count, "ghosts" in estimate.flags) == (1, True)
    assert estimate.raw_eigenvalues[1] > 3 * estimate.eigenvalues[1]


def test_impulses_that_ring_on_skewed_channels():
    x = trials([at(-20, 28, waveform="qpsk"), at(30, 15, waveform="qpsk")], epsilon=0.01)
    delays = np.random.default_rng(0).uniform(-0.4, 0.4, (len(x), 5, 1))
    skewed = np.fft.ifft(np.fft.fft(x) * np.exp(-2j * np.pi * delays * np.fft.fftfreq(4096)))
    assert share_right(skewed, 2) >= 0.9


@pytest.mark.parametrize("channels", [4, 16])
@pytest.mark.parametrize("amplitude", [40, 300, 1e4])
def test_one_late_impulse_is_no_source(channels, amplitude):
    x = trials([at(10, 10)], channels=channels)
    x[:, 2, 3000] += amplitude
    assert share_right(x, 1, tolerance_db=0) == 1


def test_a_faint_late_impulse_is_no_source_without_a_tolerance_either():
    x = trials([10])
    x[:, 2, 3000] += 28
    assert share_right(x, 1, tolerance_db=0) == 1


def test_fitted_floors_do_not_swallow_a_weak_source():
    x = simulate([40, 160], 64 * 400, array="kraken", snr_db=0)
    assert share_right(x.reshape(5, -1, 64).swapaxes(0, 1), 2) >= 0.97


def test_cleaning_plants_no_carrier():
    # A mean taken from every fourth snapshot would mistake this tone for a DC offset.
    x = simulate([at(10, 20, waveform="tone", band_offset=0.25)], epsilon=0.01)
    estimate = eee.count_sources(x)
    assert (estimate.count, estimate.flags) == (1, ("impulses",))
    assert estimate.eigenvalues[0] == pytest.approx(500, rel=0.05)


def test_unequal_noise_floors_under_a_strong_source():
    floors = np.array([[2.0], [1], [0.6], [1], [1.5]])
    signal_alone = simulate([at(10, 120)]) * 1e-5
    assert eee.count_sources(signal_alone + floors * simulate([], seed=1)).count == 1


@pytest.mark.parametrize("fault", ["dead", "quiet", "duplicate"])
def test_a_bad_channel_is_left_out_and_named(fault):
    x = simulate()
    x[3] = {"dead": 0, "quiet": 0.05 * simulate([], seed=1)[0], "duplicate": 1j * x[1]}[fault]
    estimate = eee.count_sources(x)
    assert (estimate.count, estimate.bad_channels, estimate.flags) == (2, (3,), ("bad_channels",))
    assert len(estimate.eigenvalues) == 5


def test_one_working_channel_gives_no_count():
    x = simulate()
    x[1:] = 0
    estimate = eee.count_sources(x)
    assert (estimate.count, "too_few_channels" in estimate.flags) == (-1, True)


def test_clipping_is_flagged_and_coarse_rounding_is_not():
    assert "clipped" in eee.count_sources(simulate(full_scale=4, bits=8)).flags
    assert "clipped" not in eee.count_sources(simulate(full_scale=200, bits=8)).flags


def test_mean_removal_can_be_turned_off():
    x = simulate([at(10, 10, waveform="tone", band_offset=0)])
    assert [eee.count_sources(x, remove_mean=on).count for on in (None, False)] == [0, 1]


def test_dynamic_range():
    x = simulate([at(-20, 40), at(30, 10)])
    assert [eee.count_sources(x, dynamic_range_db=db).count for db in (35, 25)] == [2, 1]


@pytest.mark.parametrize("option", [{"forward_backward": True}, {"smoothing": 3}])
def test_coherent_paths(option):
    x = trials([at(0, 10, echoes=[(10, 0.5, 0)])], 300, channels=10)
    assert share_right(x, 1) == 1
    assert share_right(x, 2, array="line", **option) == 1
    with pytest.raises(ValueError, match="on a circle"):
        eee.count_sources(x, array="circle", **option)


def test_band_of_interest():
    sources = [
        at(-20, 60, bandwidth=5e4, band_offset=-2e5),
        at(0, 0, waveform="tone", band_offset=1e5),
    ]
    x = simulate([*sources, at(40, 0, bandwidth=2e4, band_offset=1.1e5)], 16384, sample_rate=1e6)
    counts = [
        eee.count_sources(x, sample_rate=1e6, band_offset=offset, bandwidth=1e5).count
        for offset in (-2e5, -1e5, 1e5, 3e5)
    ]
    assert counts == [1, 0, 2, 0]
    with pytest.raises(ValueError, match="give sample_rate"):
        eee.count_sources(x, bandwidth=1e5)


def test_calibration_regains_sensitivity_and_hides_a_spur(tmp_path):
    spur, receiver = at(50, 5, waveform="tone"), {"gain_spread_db": 2}
    eee.calibrate(simulate([spur], 2**19, **receiver)).save(tmp_path / "noise.json")
    options = {"calibration": tmp_path / "noise.json"}
    quiet, weak = (
        simulate(sources, 2**20, **receiver)[:, 2**19 :].reshape(5, -1, 16384).swapaxes(0, 1)
        for sources in ([spur], [spur, at(-20, -13)])
    )
    assert (share_right(quiet, 1), share_right(quiet, 0, **options)) == (1, 1)
    assert (share_right(weak, 2), share_right(weak, 1, **options)) == (0, 1)
    with pytest.raises(ValueError, match="for 5 channels, but there are 4"):
        eee.count_sources(quiet[:, :4], **options)


def test_real_singular_lofar_matrix():
    path = outside("EEE_RECORDINGS", "lofar96/20170621_072634_sb350_xst.dat")
    estimate = eee.count_from_covariance(np.fromfile(path, "<c16").reshape(96, 96), 200_000)
    assert estimate.bad_channels == (92, 93)
    assert 0 <= estimate.count < 94


@pytest.mark.parametrize("length", [1440, 2880])
def test_real_wifi_multipath(length):
    packets = eee.open_recording(outside("EEE_RECORDINGS", "wifi4/samples.mat"), channel_axis=1)
    assert share_right([chunk.samples[:, :length] for chunk in packets], 1) >= 0.9

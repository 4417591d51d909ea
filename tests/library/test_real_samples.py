"""Counting real-valued sensors: mixtures, wide sounds and rooms."""

import runpy

import numpy as np
import pytest
from scipy import fft, signal
from scipy.io import wavfile

import eee
from support import ROOT, outside

RATE = 16000


def mixture(sources, length=2000, channels=8, seed=0):
    rng = np.random.default_rng(seed)
    signals = rng.standard_normal((channels, sources)) @ rng.standard_normal((sources, length))
    return 3 * signals + rng.standard_normal((channels, length))


def sounds(sources, length=RATE, channels=8, radius=0.1, snr_db=20, **more):
    array = f"circle:radius={radius}m"
    scene = eee.Scene(
        sources, channels, array, snr_db, sample_rate=RATE, real=True, wave_speed=343, **more
    )
    return eee.Simulator(scene, 1).read(length)


def band(angle, centre, width, **more):
    return eee.Source(angle, band_offset=centre, bandwidth=width, **more)


def room(sources, length):
    """Four microphones, at which the echoes are as strong as the sound, and die in 0.3 s."""
    rng = np.random.default_rng(sources)
    decay = 10 ** (-3 * np.arange(RATE // 4) / (0.3 * RATE))
    responses = rng.standard_normal((sources, 4, len(decay))) * decay / np.linalg.norm(decay)
    responses[..., :8] += np.eye(8)[rng.integers(8, size=(sources, 4))]
    heard = signal.fftconvolve(rng.standard_normal((sources, 1, length)), responses, axes=2)
    return 10 * heard.sum(axis=0)[:, :length] + rng.standard_normal((4, length))


@pytest.mark.parametrize("method", eee.METHODS)
def test_every_method_counts_the_papers_model(method):
    scene = eee.Scene([-30, 20], 8, real=True)
    result = eee.compare_methods(scene, [method], window=200, trials=20, jobs=1)
    assert result.share(method)[0] >= 0.75


@pytest.mark.parametrize("method", eee.METHODS)
def test_a_stream_and_explain_take_every_method(method):
    x = mixture(2, 256)
    [streamed] = eee.Counter(8, 256, method=method).push(x)
    assert streamed.count == eee.explain(x, method=method).estimate.count == 2


@pytest.mark.parametrize("length", [20, 101, 1024])
def test_the_false_alarm_rate_holds_through_the_cleaning(length):
    x = np.random.default_rng(length).standard_normal((1000, 5, length), np.float32)
    counts = eee.count_sources(x, tolerance_db=0, false_alarm=0.03).count
    assert 0.008 < np.mean(counts > 0) < 0.04


@pytest.mark.parametrize("method", ["robust", "mdl"])
def test_samples_and_their_covariance_agree(method):
    x = mixture(3, 100)
    direct = eee.count_sources(x, method, remove_mean=False)
    indirect = eee.count_from_covariance(x @ x.T / 100, 100, method)
    np.testing.assert_allclose(direct.eigenvalues, np.linalg.eigvalsh(x @ x.T / 100)[::-1], 1e-3)
    np.testing.assert_allclose(direct.scores, indirect.scores, rtol=1e-3, atol=1e-3)


def with_impulses(x):
    rng = np.random.default_rng(1)
    return x + 100 * rng.standard_normal(x.shape) * (rng.random(x.shape) < 0.002)


FAULTS = {
    "none": lambda x: x,
    "integers": lambda x: (100 * x).astype("i2"),
    "tiny": lambda x: 1e-30 * x,
    "an offset": lambda x: x + 50 * np.arange(8)[:, None],
    "impulses": with_impulses,
    "a dead channel": lambda x: x * np.c_[[1, 1, 0, 1, 1, 1, 1, 1]],
    "unequal gains": lambda x: x * np.c_[[1, 2, 1, 0.5, 1, 1, 1.5, 1]],
    "an inverted channel": lambda x: x * np.c_[[1, 1, -1, 1, 1, 1, 1, 1]],
    "pink noise": lambda x: signal.lfilter([1], [1, -0.95], x),
    "a pause": lambda x: x * (np.arange(x.shape[1]) < x.shape[1] // 2),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("sources", [0, 2])
def test_the_cleaning_applies(sources, fault):
    for x in (mixture(sources, 8191), sounds([70, 200][:sources], 8191)):
        assert eee.count_sources(FAULTS[fault](x)).count == sources


@pytest.mark.parametrize(
    ("sources", "options"),
    [
        ([70], {"snr_db": 50}),
        ([70], {"snr_db": -3}),
        ([70, 200], {"channels": 3}),
        ([70, 200], {"channels": 24}),
        ([70, 200], {"radius": 2}),
        ([70, eee.Source(200, 0)], {}),
        ([0, 70, 150, 220, 290], {"length": 4096, "radius": 0.3, "snr_db": 30}),
        ([band(70, 700, 800), band(200, 3000, 2000)], {}),
        ([eee.Source(70, 10, "tone", 900), eee.Source(200, 10, "tone", 2100)], {}),
        ([70, eee.Source(200, -10, "tone", 2100)], {}),
        ([0, 70, 150, 220], {"length": 4096, "radius": 0.5}),
        ([eee.Source(70, echoes=[(160, 0.5, 40)])], {}),
    ],
)
def test_a_wide_source_is_one(sources, options):
    x = sounds(sources, **options)
    assert (
        eee.count_sources(x).count == eee.count_sources(x, sample_rate=RATE).count == len(sources)
    )


@pytest.mark.parametrize("channels", [2, 8])
@pytest.mark.parametrize("options", [{}, {"band_offset": 3000, "bandwidth": 4000}])
def test_one_source_may_take_a_tenth_of_the_window_to_cross_the_array(channels, options):
    x = sounds([20], 4096, channels, radius=4.4)
    assert eee.count_sources(x, sample_rate=RATE, **options).count == 1


def test_bands_and_lines_from_one_direction_are_one_source():
    lines = [eee.Source(70, 10, "tone", 410 * harmonic) for harmonic in range(1, 7)]
    assert eee.count_sources(sounds(lines, radius=1)).count == 1
    assert eee.count_sources(sounds([band(70, 700, 800), band(70, 3000, 2000)])).count == 1
    far_apart = [band(262, 2400, 300), band(262, 7200, 400)]
    assert eee.count_sources(sounds(far_apart, 4096, radius=0.3)).count == 1


def test_tones_that_fill_every_dimension_are_heard():
    tones = [eee.Source(66, 25, "tone", 790), eee.Source(132, 25, "tone", 3240)]
    assert eee.count_sources(sounds(tones, 4096, channels=4, radius=0.3)).count > 0


def test_mixed_sources_that_share_no_frequency():
    bins = np.arange(2049)
    spectra = fft.rfft(np.random.default_rng(0).standard_normal((3, 4096)))
    signals = fft.irfft(spectra * (bins // 600 == np.c_[:3]))
    x = 5 * np.random.default_rng(1).standard_normal((8, 3)) @ signals + mixture(0, 4096)
    assert eee.count_sources(x).count == 3


def test_a_band_of_interest():
    x = sounds([band(70, 700, 800), band(200, 3000, 2000), band(300, 3000, 2000)])
    bands = [(0, 3000), (3000, 2000), (-3000, 2000), (6000, 2000)]
    counts = [
        eee.count_sources(x, sample_rate=RATE, band_offset=centre, bandwidth=width).count
        for centre, width in bands
    ]
    assert counts == [1, 2, 2, 0]


@pytest.mark.parametrize("sources", [1, 2])
def test_a_stream_learns_that_it_is_in_a_room(sources):
    x = room(sources, 24 * 4096)
    assert eee.count_sources(x[:, -4096:]).count != sources
    assert eee.count_sources(x).count == sources
    counts = [each.count for each in eee.Counter(4, sample_rate=RATE).push(x)]
    assert counts[12:] == [sources] * 12
    counter = eee.Counter(4, sample_rate=RATE)
    assert [e.count for part in np.array_split(x, 7, axis=1) for e in counter.push(part)] == counts


@pytest.mark.parametrize("trial", [9, 12])
def test_a_source_that_blends_with_anothers_echoes_is_still_counted(trial):
    office = runpy.run_path(ROOT / "benchmarks/real.py")["KINDS"]["office"]
    take = office(np.random.default_rng([0, trial]))
    assert eee.count_sources(take.samples).count == take.sources


def test_without_echoes_a_stream_follows_each_window():
    x = sounds([70, eee.Source(200, start=1.024, stop=1.536), eee.Source(300, start=1.28)], 2**15)
    assert [each.count for each in eee.Counter(8).push(x)] == [1, 1, 1, 1, 2, 3, 2, 2]


@pytest.mark.filterwarnings("ignore::scipy.io.wavfile.WavFileWarning")
def test_two_recorded_talkers():
    paths = [outside("EEE_RECORDINGS", f"talkers4/track-{k}.wav") for k in (1, 2, 3, 4)]
    assert eee.count_sources([wavfile.read(path)[1] for path in paths]).count == 2
    assert np.mean(eee.count_recording(paths).count == 2) > 0.75


def test_refusals():
    x, counter = mixture(1), eee.Counter(8)
    counter.push(x + 1j)
    for call, cause in (
        (lambda: eee.count_sources(x + 1j, real=True), "samples are complex"),
        (lambda: eee.count_sources(x, real=False), "I or Q is missing"),
        (lambda: eee.count_sources(x, array="line", smoothing=2), "leave them out"),
        (lambda: counter.push(x), "as before"),
        (lambda: eee.find_bearings(x, "line"), "only be counted"),
        (lambda: eee.separate(x), "only be counted"),
        (lambda: eee.Survey(8).push(x), "only be counted"),
        (lambda: eee.align_channels(x), "only be counted"),
    ):
        with pytest.raises(ValueError, match=cause):
            call()
    assert eee.count_sources(x + 0j).flags == ("not_complex",)
    assert eee.count_sources(x * np.nan).flags == ("non_finite",)
    assert eee.count_sources(0 * x).flags == ("no_signal",)

"""Channels that slip: the flag, the aligner and the check."""

import numpy as np
import pytest

import eee
from eee import Chunk
from eee.conditioning import sync
from eee.stream.aligner import aligned
from support import outside, simulate, trials


def slipped(x, delays, start=0):
    x = x.copy()
    for channel, delay in delays.items():
        x[channel, start:] = np.roll(x[channel], delay)[start:]
    return x


def flagged(estimates):
    return ["out_of_sync" in each.flags for each in estimates]


@pytest.mark.parametrize("delays", [{2: 37}, {0: -700, 3: -700}, {1: 90, 4: -300}])
@pytest.mark.parametrize(
    ("sources", "snr_db"),
    [([10], 0), ([10], 40), ([-20, 35], 10), ([{"angle": 5, "bandwidth": 0.02}], 20)],
)
def test_a_slip_that_is_left_is_flagged_from_the_next_window_on(sources, snr_db, delays):
    x = slipped(simulate(sources, 6 * 4096, snr_db=snr_db), delays, 2 * 4096)
    assert flagged(eee.Counter(align=False).push(x))[:5] == [False, False, True, True, True]


def test_a_real_loss_of_sync_is_flagged_and_mended():
    x = eee.open_recording(outside("EEE_RECORDINGS", "rtlsdr9/signal33.mat")).read()
    assert all(flagged(eee.Counter(9, align=False).push(x)))
    assert {each.count for each in eee.Counter(9).push(x)[-8:]} == {1}
    mended = eee.Counter(9).push(eee.align_channels(x))
    assert not any(flagged(mended))
    assert {each.count for each in mended} == {1}


@pytest.mark.parametrize(
    "sources",
    [
        [-30, 30],  # on a half-wave line, odd and even channels form two groups
        [{"angle": a, "waveform": "tone"} for a in (-30, 30)],
        [{"angle": -30, "echoes": [(30, 1, 20)]}],
        [{"angle": 0, "bandwidth": 0.01, "echoes": [(30, -1, 10)]}],  # a deep fade
    ],
)
def test_groups_of_channels_that_are_in_sync_are_not_flagged(sources):
    assert not any(flagged(eee.count_sources(trials(sources, count=6, snr_db=20))))
    assert not eee.check_channels(simulate(sources, 30000, snr_db=20)).problems


def test_two_narrow_sources_that_a_short_delay_would_merge_are_not_flagged():
    sources = [{"angle": a, "band_offset": a / 300, "bandwidth": 0.05} for a in (-30, 30)]
    assert not any(flagged(eee.count_sources(trials(sources, count=6, snr_db=20))))


def test_healthy_windows_are_not_correlated(monkeypatch):
    tried = []
    monkeypatch.setattr(sync, "_has_slipped", lambda *window: tried.append(window))
    for sources in ([], [10], [-20, 35]):
        eee.count_sources(trials(sources, count=5))
    assert not tried
    eee.count_sources(slipped(simulate([10]), {2: 37}))
    assert len(tried) == 1


@pytest.mark.parametrize("start", [10_000, 31_000, 60_000, 150_000])
@pytest.mark.parametrize(("channels", "delay"), [(5, 37), (5, -5000), (5, 1), (3, 37)])
def test_the_aligner_relocks_within_a_few_windows(start, channels, delay):
    x = slipped(simulate([10], 200_000, channels=channels), {2: delay}, start)
    out = eee.align_channels(x)
    assert out.shape[1] > 200_000 - 4 * abs(delay) - 1
    counts = [each.count for each in eee.Counter(channels, method="mdl").push(out)]
    assert len(counts) - counts.count(1) <= 3


def test_the_aligner_does_not_depend_on_the_chunks_and_keeps_true_time():
    x = slipped(slipped(simulate([10], 100_000), {1: 90}), {3: 400}, 70_000)
    pieces = [
        Chunk(x[:, i : i + 777], time=i / 1000, sample_rate=1000) for i in range(0, 100_000, 777)
    ]
    chunks = list(aligned(pieces, 16384, lambda *_: None))
    np.testing.assert_array_equal(np.hstack([c.samples for c in chunks]), eee.align_channels(x))
    counter = eee.Counter(5, 1000, "mdl")
    estimates = [each for chunk in chunks for each in counter.push(chunk)]
    assert sum("after_gap" in each.flags for each in estimates) == 1
    assert estimates[-1].lost == 90
    assert estimates[-1].time == pytest.approx((estimates[-1].offset + 90) / 1000)


def test_without_a_common_signal_the_samples_stay_and_a_warning_says_so(caplog):
    x = simulate([], 20000)
    np.testing.assert_array_equal(eee.align_channels(x), x)
    assert "no common signal" in caplog.text


@pytest.mark.parametrize("start", [60_000, 200_000, 290_000])
def test_check_finds_a_late_slip(cli, start):
    np.save("slip.npy", slipped(simulate([10], 300_000), {2: 37}, start))
    said = cli("check", "slip.npy").out
    assert "all 300000 samples" in said
    assert "channel 2 is 37 samples late" in said
    assert int(said.split("from about sample ")[1].split(":")[0]) == pytest.approx(start, abs=4096)
    assert eee.check_channels(eee.open_recording("slip.npy")).delays.tolist() == [0, 0, 37, 0, 0]


def changed(index, value):
    x = simulate([10], 20000)
    x[index] = value(x) if callable(value) else value
    return x


@pytest.mark.parametrize(
    ("x", "problem"),
    [
        (changed(np.s_[:], lambda x: x[0]), "The same samples in channels 0, 1, 2, 3, 4:"),
        (changed(3, lambda x: 2j * x[1]), "The same samples in channels 1, 3:"),
        (changed(np.s_[:], lambda x: x.real), "I or Q never changes in channels 0, 1, 2, 3, 4,"),
        (changed((3, 500), 1e10), "far above all others in channel 3:"),
        (changed((3, 500), 3e38), "far above all others in channel 3:"),
        (changed((1, -1), np.nan), "NaN or infinity in channel 1:"),
        (changed(4, 0), "duplicated: channel 4."),
        (changed(np.s_[:], 0), "duplicated: channels 0, 1, 2, 3, 4."),
    ],
)
def test_check_names_the_fault_and_nothing_else(x, problem):
    [found] = eee.check_channels(x).problems
    assert problem in found


def test_check_passes_healthy_channels_and_measures_them():
    x = simulate([10], 80000, epsilon=0.001, eta=1000) * np.c_[[1, 1, 1, 1, 2]]
    x[0] += 10
    health = eee.check_channels(x)
    assert (health.problems, health.length, health.locked.all()) == ([], 80000, True)
    np.testing.assert_allclose(health.power_db, 10 * np.log10(x.var(axis=1)), atol=0.01)
    assert health.dc_db[0] == pytest.approx(20 - health.power_db[0], abs=0.1)


def test_every_sample_of_a_long_input_is_screened():
    x = np.tile(simulate([10], 2**14, channels=2), 150)
    x[1, 2**14 + 5] = np.inf
    assert "infinity in channel 1" in eee.check_channels(x, 100).problems[0]


@pytest.mark.parametrize("call", [eee.check_channels, eee.align_channels])
def test_malformed_arguments(call):
    for arguments in (["x.npy"], [simulate()[0]], [simulate(), 0]):
        with pytest.raises(ValueError, match=r"expected|must be"):
            call(*arguments)
    call(simulate(length=2))


@pytest.mark.parametrize("seed", [3, 15, 31, 102, 108])
def test_voices_in_adjacent_channels_are_not_taken_for_a_delay(seed):
    rng = np.random.default_rng(seed)
    voices = zip(rng.uniform(0, 360, 4), rng.uniform(-8, 12, 4), strict=True)
    sources = [eee.Source(*voice, "nfm", 3e5 + 12.5e3 * k, 10e3) for k, voice in enumerate(voices)]
    counter = eee.Counter(5, sample_rate=2.4e6)
    counter.push(simulate(sources, 2**17, seed, array="circle", sample_rate=2.4e6))
    assert not counter.receiver.delays.any()

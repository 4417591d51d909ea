from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eee
from eee import Chunk
from eee.conditioning.delays import find_delays
from eee.stream.aligner import aligned
from eee.stream.band_counter import BandCounter
from eee.stream.noise_learning import NoiseLearner
from support import simulate

X = simulate(length=6000, epsilon=0.002, skew=0.3, snr_db=20)


def pushed(chunks, window=1000, **options):
    counter = eee.Counter(5, window, **options)
    return [estimate for chunk in chunks for estimate in counter.push(chunk)]


@cache
def counted_at_once(hop):
    return pushed([X], hop=hop)


@given(st.lists(st.integers(0, 6000), max_size=8), st.sampled_from([300, 1000, 1700]))
def test_chunking_does_not_matter(cuts, hop):
    estimates = pushed(np.split(X, sorted(cuts), axis=1), hop=hop)
    assert [each.offset for each in estimates] == list(range(0, 5001, hop))
    for estimate, whole in zip(estimates, counted_at_once(hop), strict=True):
        assert (estimate.count, estimate.flags) == (whole.count, whole.flags)
        np.testing.assert_allclose(estimate.eigenvalues, whole.eigenvalues, rtol=1e-5)


@pytest.mark.parametrize(
    ("news", "offset", "time"),
    [
        ({}, 1000, 11),
        ({"time": 11.5, "frequency": 1e8}, 1000, 11),
        ({"gap": True, "lost": 500}, 1500, 12),
        ({"gap": True}, 1500, None),
        ({"time": 20}, 1500, 20),
        ({"frequency": 2e8}, 1500, 11.5),
        ({"sample_rate": 2000}, 1500, 11.5),
    ],
)
def test_no_window_spans_a_change(news, offset, time):
    first = Chunk(X[:, :1500], time=10, frequency=1e8, sample_rate=1000)
    estimate = pushed([first, Chunk(X[:, 1500:], **news)])[1]
    assert (estimate.offset, estimate.time) == (offset, time)
    assert estimate.frequency == news.get("frequency", 1e8)


def test_lost_samples_add_up_and_the_window_after_each_gap_is_flagged():
    chunks = [
        Chunk(X[:, :2000], gap=True, lost=9, time=10, sample_rate=1000),
        Chunk(X[:, :2000], gap=True, lost=300),
        Chunk(X[:, :500], time=15),  # 700 samples after it was due
        Chunk(X[:, :1000], gap=True, time=16),  # 500, which only the clock tells
        Chunk(X[:, :1000], gap=True),
        Chunk(X[:, :1000], time=1e300),
        Chunk(X[:, :1000], time=1e308),
    ]
    estimates = pushed(chunks)
    assert [each.lost for each in estimates] == [0, 0, 300, 300, 1500, 1500, 1500, 1500]
    assert [i for i, each in enumerate(estimates) if "after_gap" in each.flags] == [2, 4, 5, 6, 7]


def test_only_windows_that_touch_clipped_samples_are_flagged():
    chunks = [X[:, :1900], Chunk(X[:, 1900:2100], clipped=True), X[:, 2100:4000]]
    assert ["clipped" in each.flags for each in pushed(chunks)] == [False, True, True, False]


def test_hold():
    counts = [1, 2, 1, 2, 2, 2, -1, 1]
    chunks = [simulate([-20, 35][:k], 1000) * (k > 0) for k in counts]
    estimates = pushed(chunks, hold=3, method="mdl")  # which has no memory of its own
    assert [each.count for each in estimates] == [1, 1, 1, 1, 1, 2, -1, 2]
    assert [i for i, each in enumerate(estimates) if "held" in each.flags] == [1, 3, 4, 7]


def test_a_refused_change_changes_nothing():
    counter = eee.Counter(5, 1000)
    with pytest.raises(ValueError, match="hop"):
        counter.change(window=500, method="mdl", hop=0)
    assert {(each.snapshots, each.method) for each in counter.push(X)} == {(1000, "robust")}


def test_eight_transmitters_on_five_channels():
    places = [(20, -6), (80, -4), (230, -4), (140, -1), (300, 2), (170, 4), (340, 4), (110, 6)]
    sources = [
        {"angle": a, "band_offset": band / 16, "bandwidth": 0.03, "snr_db": 60 if band == -1 else 5}
        for a, band in places
    ]
    estimate = eee.count_bands(simulate(sources, 16384, array="kraken"), sample_rate=16)
    found = {int(each.frequency): each.count for each in estimate if each.count}
    assert found == {-6: 1, -4: 2, -1: 1, 2: 1, 4: 2, 6: 1}


def delayed(x, delays):
    return np.array([np.roll(row, delay) for row, delay in zip(x, delays, strict=True)])


def test_delays_are_found_against_the_majority():
    found = find_delays(delayed(simulate([10], 30000, snr_db=-3), [40, 0, -700, 0, 0]), 1000)
    assert found.samples.tolist() == [40, 0, -700, 0, 0]
    assert found.harmful.tolist() == [True, False, True, False, False]


@pytest.mark.parametrize("sources", [[], [{"angle": 0, "waveform": "tone"}]])
def test_noise_and_tones_give_no_lock(sources):
    assert not find_delays(simulate(sources, 30000), 1000).locked.any()


def test_the_aligner_follows_a_slip():
    x = simulate([10], 400_000)
    slipped = np.hstack(
        [delayed(x, [0, 90, 0, 0, 0])[:, :100_000], delayed(x, [0, 90, 0, -300, 0])[:, 100_000:]]
    )
    reports = []
    chunks = aligned(map(Chunk, np.array_split(slipped, 37, 1)), 1000, lambda *r: reports.append(r))
    counts = [each.count for each in pushed(chunks, 4096)]
    assert [found.samples.tolist() for *_, found in reports] == [
        [0, 90, 0, 0, 0],
        [0, 90, 0, -300, 0],
    ]
    assert set(counts[:24] + counts[-50:]) == {1}


@pytest.mark.parametrize("news", [{"frequency": 2e8}, {"time": 500}])
def test_the_aligner_carries_nothing_over_a_retune_or_a_jump(news):
    before, after = (delayed(simulate([a], 20000, seed=a), [0, 900, 0, 0, 0]) for a in (10, 50))
    chunks = [Chunk(before, frequency=1e8, time=0, sample_rate=1e3), Chunk(after, **news)]
    assert {each.count for each in pushed(aligned(chunks, 1000, lambda *_: None))} == {1}


@pytest.mark.parametrize("spoil", ["sparse", "spike", "overflow", "nan", "constant", "lone spike"])
def test_the_noise_is_learnt_past_an_odd_window(spoil):
    x = simulate([], 5 * 4096)
    odd = x[:, 4096:8192]
    if spoil in ("sparse", "lone spike"):
        odd[:, 20:] = 0
    if spoil in ("constant", "overflow"):
        odd[:] = {"constant": 3, "overflow": 3e38}[spoil]
    odd[2, 7] = {"spike": 1e19, "lone spike": 1e19, "nan": np.nan}.get(spoil, odd[2, 7])
    np.testing.assert_allclose(eee.calibrate(x).covariance, np.eye(5), atol=0.05)


@given(
    st.lists(st.sampled_from([0, 1e-44, 1e-40, 1e-20, 1, 1e19, 1e37]), min_size=4, max_size=4),
    st.sampled_from([2, 5, 64, 1000]),
    st.sampled_from([0, 0.5, 1.5]),
)
def test_no_window_makes_the_noise_learner_raise(scales, length, least):
    x = simulate([], length)
    x[np.abs(x) < least] = 0
    x[0] *= np.float32(scales[0])
    x[1:, : length // 2] *= np.float32(scales[1])
    x[1:, length // 2 : -1] *= np.float32(scales[2])
    x[1:, -1] *= np.float32(scales[3])
    learner = NoiseLearner(5, 10**6)
    learner.add(x[None])
    assert learner.samples in (0, length)


def test_a_saved_calibration_hides_the_receivers_spurs_from_a_survey(tmp_path):
    spurs = [eee.Source(10, -5, "tone", offset) for offset in (-0.25, 0.063)]
    voice = eee.Source(-40, 0, "fm", 0.2, 0.005)
    eee.calibrate(simulate(spurs, 2**18)).save(tmp_path / "quiet.json")
    assert eee.Calibration.load(tmp_path / "quiet.json").spurs == pytest.approx(
        [-0.25, 0.063], abs=2e-4
    )
    x = simulate([*spurs, voice], 2**18)
    assert len(eee.find_emitters(x)) == 3
    [left] = eee.find_emitters(x, calibration=tmp_path / "quiet.json")
    assert left.band_offset == pytest.approx(0.2, abs=0.002)


@pytest.mark.parametrize("spurs", [0.1, [0.7], ["a"], [float("nan")]])
def test_a_calibrations_spurs_are_checked(spurs):
    with pytest.raises(ValueError, match="spur"):
        eee.Calibration(np.eye(4), 1000, spurs)


def test_sub_bands_do_not_depend_on_how_many_windows_are_counted_together():
    x = simulate([eee.Source(10, 10, "fm", 0.25, 0.02, start=2048)], 4 * 2048)
    together = list(BandCounter(5, 8, window=2048).each(Chunk(x)))
    assert [each.offset.tolist() for each in together] == [[2048 * i] * 8 for i in range(4)]
    assert [each.count.sum() for each in together] == [0, 1, 1, 1]
    for bands, window in zip(together, np.split(x, 4, axis=1), strict=True):
        assert bands.eigenvalues == pytest.approx(eee.count_bands(window, 8).eigenvalues, rel=1e-5)

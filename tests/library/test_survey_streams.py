"""Transmissions over time."""

from dataclasses import replace

import numpy as np
import pytest

import eee
from eee.core.pacing import Budget
from eee.pictures.survey_plot import SurveyPlot
from eee.survey import emitters as known
from eee.survey import stream, tracker
from survey_scenes import RATE, heard, source, voice


@pytest.fixture(scope="module")
def traffic():
    sources = [
        voice(10, 3e5, 25, start=0.05, stop=0.15, period=0.45),  # returns
        voice(100, 3e5, 20, start=0.17, stop=0.4),  # takes turns with it
        voice(200, -3e5, 20, start=0.1, stop=0.3),
        voice(300, -3e5, 15, start=0.25, stop=0.55),  # collides with the one before
        source(50, "fsk", 7e5, 5e4, 20, start=0.01, stop=0.02, period=0.1),  # pulses
    ]
    return heard(sources, 0.7)


def surveyed(chunks, **options):
    survey = eee.Survey(5, **options)
    return [each for chunk in chunks for each in survey.push(chunk)] + survey.flush(), survey


def test_times_numbers_and_collisions(traffic):
    emitters = {
        round(each.bearing, -1): each for each in eee.find_emitters(traffic, RATE, "circle")
    }
    expected = {
        10: [(0.05, 0.15, False), (0.5, 0.6, False)],
        100: [(0.17, 0.4, False)],
        200: [(0.1, 0.3, True)],
        300: [(0.25, 0.55, True)],
        50: [(0.01, 0.62, False)],
    }
    assert emitters.keys() == expected.keys()
    for angle, emitter in emitters.items():
        found = [(each.start, each.stop, each.collided) for each in emitter.transmissions]
        np.testing.assert_allclose(found, expected[angle], atol=0.003)
        assert {each.emitter for each in emitter.transmissions} == {emitter.number}
    assert (emitters[10].airtime, emitters[200].collisions) == (pytest.approx(0.2, abs=0.005), 1)


def test_a_short_hang_parts_the_pulses(traffic):
    assert len(eee.find_emitters(traffic, RATE, hang=0.05)[-1].transmissions) == 7


def test_chunking_changes_nothing(traffic):
    cuts = np.sort(np.random.default_rng(0).integers(traffic.shape[1], size=40))
    pieces = np.split(traffic, [0, 1, *cuts], axis=1)
    assert surveyed(pieces, sample_rate=RATE)[0] == surveyed([traffic], sample_rate=RATE)[0]


def test_the_number_of_cores_changes_nothing(traffic, monkeypatch):
    found = []
    for threads in (1, 3):
        monkeypatch.setattr(stream, "thread_count", lambda threads=threads: threads)
        found.append(eee.find_emitters(traffic, RATE, "circle"))
    assert found[0] == found[1]


@pytest.mark.parametrize(
    ("speed", "side", "listen", "has_gps"),
    [(1.4, 1e-4, 1, False), (1.4, 1e-4, 1, True), (14, 3e-3, 0.1, True)],
    ids=["a walk", "a walk with a GPS", "a drive"],
)
def test_on_the_move_each_transmitter_keeps_one_number(speed, side, listen, has_gps):
    """Two share a channel, and one of them and the third pause."""
    plan = [
        (0.0012, -0.001, -12.5e3, {}),
        (-0.001, 0.002, -11.7e3, {"start": 1, "stop": 4, "period": 7}),
        (0.002, 0.003, 12.5e3, {"start": 2, "stop": 4, "period": 5}),
    ]
    transmitters = [
        {"latitude": 52 + north, "longitude": east, "band_offset": offset, "snr_db": 30, **keying}
        for north, east, offset, keying in plan
    ]
    route = [(52, 0), (52, 1.6 * side), (52 + side, 1.6 * side), (52 + side, 0)]
    drive = eee.Drive(transmitters, route, speed=speed, listen=listen, sample_rate=50e3)
    chunks = (chunk if has_gps else replace(chunk, station=None) for chunk in drive)
    found, survey = surveyed(chunks, array=drive.array)
    assert len(survey.emitters) == 3
    for _, _, offset, _ in plan:
        assert len({each.emitter for each in found if abs(each.band_offset - offset) < 250}) == 1


def test_a_gap_longer_than_the_hang_cuts_a_transmission_and_its_time_counts():
    x = heard([voice(10, 3e5, 25)], 0.1)
    first = eee.Chunk(x, time=1000.0, frequency=433e6, sample_rate=RATE)
    (before, after), survey = surveyed([first, eee.Chunk(x, gap=True, lost=120000)], hang=0.04)
    assert (before.start, before.stop, after.start, after.time) == pytest.approx(
        (0, 0.1, 0.15, 1000.15), abs=1e-6
    )
    assert (before.emitter, before.flags) == (after.emitter, ("cut",))
    assert (survey.duration, survey.heard, survey.gaps) == pytest.approx((0.25, 0.2, 1))


@pytest.mark.parametrize("lost", [None, 3000, 500_000])
def test_shorter_gaps_make_no_new_row_and_no_collision(lost):
    x = heard([source(10, "tone", 3e5, 2e3, 35), voice(100, -2e5, 20)], 0.2)
    cuts = np.sort(np.random.default_rng(0).integers(x.shape[1], size=20))
    chunks = [eee.Chunk(part, gap=True, lost=lost) for part in np.split(x, cuts, axis=1)]
    found, survey = surveyed(chunks, sample_rate=RATE, hang=1)
    assert [(each.emitter, each.collided) for each in found] == [(1, False), (2, False)]
    assert found[0].stop - found[0].start == pytest.approx(survey.duration, abs=0.01)


def test_the_error_of_one_that_moves_covers_its_travel():
    angles = np.linspace(34, 106, 37)
    chunks = [heard([source(angle, "tone", 2e4, 2e3, 30)], 0.01) for angle in angles]
    survey = eee.Survey(5, sample_rate=RATE / 10, array="circle")
    for chunk in chunks:
        survey.push(chunk)
    [now], [ended], [emitter] = survey.on_air, survey.flush(), survey.emitters
    assert (now.bearing, now.bearing_error) == (pytest.approx(100, abs=6), pytest.approx(1, abs=1))
    for each in (ended, emitter):
        assert (each.bearing, each.bearing_error) == pytest.approx((70, 36), abs=5)


def test_one_that_is_behind_skips_what_is_unchanged_and_says_so():
    x = heard([voice(10, 3e5, 25), voice(100, -3e5, 30, start=0.58, stop=0.6)], 0.75)
    survey, clock = eee.Survey(5, sample_rate=RATE, keep_up=True), [0.0]
    survey._budget = Budget(lambda: clock[0])
    survey.push(x[:, :270_000])
    with survey._budget:
        clock[0] += 0.8
    reports = survey.reports(x[:, 270_000:]) + survey.reports(None)
    rows = [(each.start, each.stop) for report in reports for each in report.ended]
    np.testing.assert_allclose(sorted(rows), [(0, 0.75), (0.58, 0.6)], atol=0.003)
    assert reports[-1].skipped == survey.skipped > 0.2
    assert (survey.heard, survey.gaps) == (pytest.approx(0.75), 0)


def test_after_a_retune_an_emitter_is_known_by_its_frequency():
    here, there = (heard([voice(10, offset, 25)], 0.05) for offset in (3e5, 1e5))
    tunings = [(here, 433e6), (there, 433.2e6), (there, 434e6)]
    found, _ = surveyed([eee.Chunk(x, frequency=f, sample_rate=RATE) for x, f in tunings])
    assert [(each.emitter, round(each.frequency / 1e5)) for each in found] == [
        (1, 4333),
        (1, 4333),
        (2, 4341),
    ]


def test_drifting_oscillators_leave_one_transmission():
    [emitter] = eee.find_emitters(heard([voice(10, 3e5, 35)], 0.4, drift=2), RATE)
    assert len(emitter.transmissions) == 1


def test_a_stream_forgets_the_oldest_emitters(monkeypatch):
    monkeypatch.setattr(tracker, "KEPT_EMITTERS", 3)
    x = heard([voice(10, 3e5, 25)], 0.01)
    _, survey = surveyed(
        [eee.Chunk(x, frequency=1e8 + 1e7 * i, sample_rate=RATE) for i in range(6)]
    )
    assert [each.number for each in survey.emitters] == [4, 5, 6]
    assert survey.forgotten == 3


def test_a_finite_input_loses_no_emitter(monkeypatch):
    monkeypatch.setattr(tracker, "KEPT_EMITTERS", 1)
    bursts = [
        voice(70 * i, 1e5 * (i + 1), 25, start=0.03 * i, stop=0.03 * i + 0.01) for i in range(4)
    ]
    assert len(eee.find_emitters(heard(bursts, 0.15), RATE, hang=0)) == 4


def test_a_stream_keeps_the_latest_transmissions_but_all_the_airtime(traffic, monkeypatch):
    monkeypatch.setattr(known, "KEPT_TRANSMISSIONS", 2)
    pulses = surveyed([traffic], sample_rate=RATE, hang=0.05)[1].emitters[-1]
    assert [each.start for each in pulses.transmissions] == pytest.approx([0.51, 0.61], abs=0.003)
    assert pulses.airtime == pytest.approx(0.07, abs=0.005)


def test_the_plot_shows_as_not_heard_only_what_was_lost():
    x = heard([voice(10, 3e5, 25)], 0.15)
    survey, plot = eee.Survey(5, sample_rate=RATE, hang=0.05), SurveyPlot()
    for chunk in (x, eee.Chunk(x, gap=True, lost=240000), None):
        for report in survey.reports(chunk):
            plot.add(report)
    axes = plot.figure("").axes[0]
    boxes = [(box.get_x(), box.get_width()) for box in axes.patches]
    np.testing.assert_allclose(boxes, [(0, 0.15), (0.25, 0.15)], atol=0.003)
    [image] = axes.images
    blank = np.ma.getmaskarray(image.get_array()).all(axis=0)
    starts = np.linspace(*image.get_extent()[:2], len(blank), endpoint=False)
    lost = starts[blank & (starts < 0.4)]
    assert (lost.min(), lost.max()) == pytest.approx((0.15, 0.24), abs=0.015)

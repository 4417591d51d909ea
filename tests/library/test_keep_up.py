"""Keeping up with real time, on a clock that only the counting moves."""

import numpy as np
import pytest

import eee
from eee.bearings.finder import BearingFinder
from eee.core.chunk import Chunk
from eee.core.pacing import Budget
from eee.io.outputs.recorder import Recorder
from eee.io.outputs.sigmf_writer import SigmfWriter
from eee.pictures.clock import WindowClock
from eee.stream.band_counter import BandCounter
from eee.stream.counter import StreamCounter
from support import simulate

RATE, WINDOW, FRAME, SECONDS = 150_000, 256, 2**16, 7  # a KrakenSDR's times, in fewer samples
BURSTS = np.arange(1.0, 6.8, 0.237)


class Machine:
    """Counting every window would take `load` times as long as the stream lasts."""

    def __init__(self, counter, load):
        self.now, self.delays, self.counter = 0.0, [], counter
        self._cost = load * counter.windower.hop / RATE
        counter.triage.budget = Budget(lambda: self.now)
        counted = counter._counted

        def slowly(windows, count):
            self.now += self._cost * len(windows.samples)
            self.delays += list(self.now - windows.offsets / RATE)
            return counted(windows, count)

        counter._counted = slowly
        # As many windows at once as a KrakenSDR's stream gives.
        self.piece = 51 * counter.windower.hop

    def play(self, x, each=None, frame=FRAME):
        results = []
        for first in range(0, x.shape[1], frame):
            self.now = max(self.now, (first + frame) / RATE)  # a frame comes when it is whole
            whole = x[:, first : first + frame]
            for i in range(0, whole.shape[1], self.piece):
                chunk = Chunk(whole[:, i : i + self.piece], sample_rate=RATE)
                results += (each or self.counter.each)(chunk)
        return results


def with_bursts(steady, burst, seconds=0.005):
    x = simulate(steady, RATE * SECONDS, sample_rate=RATE)
    loud = simulate([{**burst, "snr_db": burst["snr_db"] + 60}], RATE, 1, sample_rate=RATE) / 1000
    for start in (BURSTS * RATE).astype(int):
        x[:, start : start + round(seconds * RATE)] += loud[:, : round(seconds * RATE)]
    return x


def bursts_found(times, seconds=0.005):
    late = np.subtract.outer(times, BURSTS)
    return np.mean(((late > -0.002) & (late < seconds)).any(axis=0))


@pytest.fixture(scope="module")
def band():
    """Weak bursts of 5 ms, which add 1% to a steady signal's power."""
    return with_bursts([{"angle": -20, "snr_db": 20}], {"angle": 35, "snr_db": 0})


def counter(**options):
    return StreamCounter(5, WINDOW, "mdl", **{"keep_up": True, **options})


@pytest.mark.parametrize("frame", [2**10, FRAME, 2**19])
def test_a_machine_that_is_fast_enough_skips_nothing_however_long_the_frames(band, frame):
    estimates = Machine(counter(), 0.75).play(band, frame=frame)
    assert [each.offset for each in estimates] == list(range(0, band.shape[1] - WINDOW, WINDOW))
    assert {each.skipped for each in estimates} == {0}


def test_it_is_off_by_default(band):
    machine = Machine(StreamCounter(5, WINDOW, "mdl"), 3)
    assert len(machine.play(band[:, :RATE])) == RATE // WINDOW
    with pytest.raises(ValueError, match="keep_up must be True or False"):
        eee.Counter(keep_up="no")


@pytest.mark.parametrize(("load", "hold"), [(1.5, 1), (5, 1), (12, 1), (5, 2)])
def test_a_slow_machine_stays_in_time_and_reports_every_burst(band, load, hold):
    machine = Machine(counter(hold=hold), load)
    estimates = machine.play(band)
    times = np.array([each.offset for each in estimates]) / RATE
    assert max(np.array(machine.delays)[times > 2]) < 1  # the first batch finds out the cost
    assert bursts_found(times[[each.count == 2 for each in estimates]]) >= 0.95
    assert min(np.histogram(times, range(2, SECONDS))[0]) >= 25
    assert [each.offset - each.skipped for each in estimates] == [
        WINDOW * i for i in range(len(estimates))
    ]
    clock = WindowClock(RATE)
    moments = [clock.add(each) for each in estimates]
    assert moments[-1].counted == pytest.approx(0.8 / load, abs=0.07)
    share = len(times) * WINDOW / RATE / times[-1]
    assert f"counted {share:.0%} of the stream, to keep up" in str(clock)


def test_a_machine_too_slow_for_25_counts_a_second_still_keeps_time(band):
    machine = Machine(counter(), 40)
    times = np.array([each.offset for each in machine.play(band)]) / RATE
    assert np.diff(times).max() < 1.01
    assert machine.now < SECONDS + 3.5  # its first batch alone took that long


def test_a_stall_is_soon_forgotten(band):
    machine = Machine(counter(), 0.3)
    with machine.counter.triage.budget:
        machine.now += 3600
    skipped = [each.skipped for each in machine.play(band) if each.offset > 3 * RATE]
    assert skipped[0] == skipped[-1] > 0


def test_bad_samples_are_a_change_too(band):
    x = band[:, : 3 * RATE].copy()
    x[2, 1100 * WINDOW + 5], x[:, 1303 * WINDOW : 1304 * WINDOW] = np.nan, 0
    estimates = Machine(counter(), 10).play(x)
    assert [each.offset // WINDOW for each in estimates if each.count < 0] == [1100, 1303]


def test_music_keeps_up(band):
    finder = BearingFinder(5, window=WINDOW, method="mdl", array="line", keep_up=True)
    found = Machine(finder, 8).play(band, finder.each_window)
    heard = [each.estimate.offset for each in found if any(abs(each.angles - 35) < 3)]
    assert bursts_found(np.array(heard) / RATE) >= 0.95
    assert finder.record(found[-1])["skipped"] > 0.8 * band.shape[1]


@pytest.mark.parametrize("kind", ["a band of interest", "sub-bands"])
def test_the_look_is_at_the_band_that_is_counted(kind):
    """A narrow burst beside five wide signals hardly moves the whole band's eigenvalues."""
    wide = [{"angle": a, "band_offset": -3e4, "bandwidth": 5e4} for a in (-60, -30, 0, 30, 60)]
    burst = {"angle": 15, "snr_db": -10, "band_offset": 37500, "bandwidth": 5e3}
    x, options = with_bursts(wide, burst, 0.03), {"window": 2048, "keep_up": True, "method": "mdl"}
    if kind == "sub-bands":
        machine = Machine(BandCounter(5, 8, **options), 2)
    else:
        machine = Machine(StreamCounter(5, band_offset=37500, bandwidth=15e3, **options), 2)
    machine.piece = 6 * 2048
    found = [each[6] if kind == "sub-bands" else each for each in machine.play(x)]
    assert len(found) < 0.5 * x.shape[1] / 2048
    assert bursts_found(np.array([e.offset + 1024 for e in found if e.count]) / RATE, 0.03) == 1


def test_a_recording_keeps_every_sample_and_few_annotations(band, tmp_path):
    machine, writer = Machine(counter(), 8), SigmfWriter(tmp_path / "take", False)
    machine.play(band[:, : 2 * RATE], Recorder(writer, machine.counter).push)
    writer.close()
    assert eee.open_recording(tmp_path / "take").length == 2 * RATE
    assert [each["eee:count"] for each in writer._metadata.annotations] == [1, 2] * 5 + [1]

"""What the suite's flags do not say, servers that fail slowly, and `open_receiver`."""

import socket
import struct
import threading
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

import eee
from eee.core.continuity import Continuity
from eee.io.receivers.kraken import heimdall, links, receiver, suite
from eee.io.receivers.kraken.address import Address
from eee.io.receivers.kraken.controls import SuiteControl
from eee.io.receivers.kraken.frames import Frame, FrameGate
from eee.io.receivers.kraken.suite_offsets import without_offsets
from eee.io.receivers.kraken.suite_timing import Numbering, Settling
from graphs import emulator
from support import wait_until

GOOD = Frame(5, 24_000, True, 1e8, 2.4e6, (20.0,) * 5)  # 10 ms
NOISE = replace(GOOD, usable=False, noise_source=True)
COOLING = replace(GOOD, usable=False)


def withheld(before, after):
    """Seconds for which packets like `after` do not pass."""
    settling = Settling()
    for frame in before:
        settling.judge(frame)
    return [settling.judge(after).usable for _ in range(300)].index(True) / 100


@pytest.mark.parametrize(
    ("before", "change", "seconds"),
    [
        ([GOOD], {}, 0),
        ([NOISE], {}, 0.75),
        ([NOISE, COOLING], {}, 0.75),
        ([GOOD], {"frequency": 2e8}, 2),
        ([GOOD], {"gains": (30.0,) * 5}, 2),
        ([replace(GOOD, frequency=2e8), GOOD, COOLING], {}, 0.1),
        ([GOOD], {"frequency": 2e8, "tuning": 1}, 0.1),
    ],
)
def test_samples_older_than_their_header_are_withheld(before, change, seconds):
    assert withheld(before, replace(GOOD, **change)) == pytest.approx(seconds, abs=0.011)


def test_the_dc_offset_goes_and_a_carrier_beside_the_tuning_stays():
    carrier = np.exp(2j * np.pi * 30 / 2.4e6 * np.arange(100 * GOOD.length)).astype("c8")
    offsets = np.repeat([0.5, -1j], 50 * GOOD.length)
    packets = [(GOOD, np.tile(x, (5, 1))) for x in np.split((carrier + offsets).astype("c8"), 100)]
    packets[50] = COOLING, packets[50][1]  # a retune, with its new offset
    out = np.hstack([samples[0] for _, samples in without_offsets(packets)])
    for late in (np.s_[40 * GOOD.length : 50 * GOOD.length], np.s_[90 * GOOD.length :]):
        assert np.abs(out[late] - carrier[late]).max() < 0.05


def test_a_scanners_hop_warns_of_bearings_until_the_next_calibration():
    settling, hopped = Settling(), replace(GOOD, tuning=1)
    assert "bearings do not" in [settling.judge(each) for each in [GOOD] + [hopped] * 20][-1].note
    last = [settling.judge(each) for each in [replace(NOISE, tuning=1)] + [hopped] * 80][-1]
    assert (last.usable, last.note) == (True, "")


def numbered(arrivals):
    """The packets that a client takes to be lost, and its last note."""
    numbering = Numbering()
    frames = [numbering.number(GOOD, arrival) for arrival in arrivals]
    return frames[-1].index - len(frames), frames[-1].note


def test_dropped_packets_show_by_the_clock_and_a_backlog_does_not():
    sent = np.arange(3000) / 100
    jitter = np.random.default_rng(0).exponential(0.004, len(sent))
    arrivals = np.maximum.accumulate(sent * (1 + 1e-4) + jitter)
    assert numbered(arrivals) == (0, "")
    assert numbered(np.where((sent > 9) & (sent < 9.4), 9.4, sent)) == (0, "")
    assert numbered(np.delete(arrivals, slice(900, 920)))[0] == pytest.approx(20, abs=1)
    assert numbered(np.delete(arrivals, slice(900, 1100))[:901])[0] == pytest.approx(200, abs=2)
    assert numbered(np.delete(arrivals, slice(900, 1900, 4)))[0] == pytest.approx(250, abs=5)
    lost, note = numbered(sent * 2)
    assert lost == 0
    assert "another rate" in note


@pytest.mark.parametrize("seconds", [0.02, 3])
def test_a_gap_has_its_true_length_though_only_part_of_it_was_lost_frames(seconds):
    gate, stream = FrameGate(), Continuity()
    for index, end_time in ((1, 100.0), (4, 100.01 + seconds)):
        frame = replace(GOOD, index=index, end_time=end_time)
        gate.interrupt()
        gate.admits(frame)
        stream.follow(gate.chunk(frame, np.zeros((5, GOOD.length))))
    assert (gate.frames_lost, stream.lost) == (2, round(seconds * 2.4e6))


def parsed(state=4, codes=(100, 150)):
    prefix = b"MCHQ" + struct.pack(">7I", 2, 2, state, 0, 0, 0, 0)
    return suite.parse(prefix, struct.pack("<2f", 1e8, 20) * 2, bytes(codes) * 4, 0)[0]


def test_the_negative_rail_is_code_1():
    assert [parsed(codes=(code, 128)).clipped for code in (1, 2, 254, 255)] == [1, 0, 0, 1]


def test_tuners_that_work_apart_are_not_an_array():
    assert not parsed(4 | 1 << 11).usable
    assert "coherent mode" in parsed(4 | 1 << 10).note


def test_a_truncated_gain_is_the_gain_that_was_asked_for():
    control, frame = SuiteControl("", 0), replace(GOOD, gains=(29.9,) * 5)
    assert [control.shows(frame, "gain", gain) for gain in (29.8, 29.9, 29.97, 30)] == [0, 1, 1, 0]


def test_the_emulators_flags_mislead_as_the_real_ones_do():
    with (
        emulator("kraken", real_time=False) as server,
        socket.create_connection(Address.parse(server.url)[1:3]) as client,
        client.makefile("rb") as stream,
    ):
        counts = []
        while len(counts) < 10:
            prefix = stream.read(suite.PREFIX.size)
            tuners, payload = (stream.read(size) for size in suite.sizes(prefix))
            frame, samples = suite.parse(prefix, tuners, payload, 0)
            counts += [int(eee.count_sources(samples, dynamic_range_db=20).count)] * frame.usable
    assert counts == [1] * 7 + [2] * 3
    assert payload.count(128) > 1.5 * payload.count(127)


def test_the_noise_source_is_never_counted_though_its_flag_is_late():
    with emulator("kraken", real_time=False) as server:
        link = links.SuiteLink(*Address.parse(server.url)[1:3], threading.Event())
        with closing(link):
            passed = (samples for frame, samples in link.frames() if frame.usable)
            next(passed)
            server.recalibrate()
            server_is_done = iter(lambda: not server._server._script, True)
            chunks = [next(passed) for _ in server_is_done] + list(islice(passed, 60))
    assert set(eee.count_sources([x[:, :512] for x in chunks], dynamic_range_db=20).count) == {2}


def test_a_kerberos_is_set_first_and_then_asks_for_recalibrate(caplog):
    def press():
        wait_until(lambda: "press Recalibrate" in caplog.text and server._server._gain == 29.9)
        server.recalibrate()

    with emulator("kraken", 4, kerberos=True) as server:
        threading.Thread(target=press, daemon=True).start()
        with eee.open_receiver(server.url, gain=29.97) as live:
            assert eee.count_sources(next(live).samples).count == 2
    assert "gain 29.9 dB" in caplog.text
    assert "has not taken" not in caplog.text


@pytest.fixture
def impatient(monkeypatch):
    for name, seconds in (("_FIRST_CONTACT", 0.7), ("_ABSENCE", 1.0), ("_RETRY", 0.3)):
        monkeypatch.setattr(receiver, name, seconds)
    monkeypatch.setattr(links, "_UNKNOWN_PERIOD", 0.1)
    monkeypatch.setattr(links, "_DRAIN_MARGIN", 0.3)


@pytest.mark.usefixtures("impatient")
def test_a_short_write_is_recognised_and_the_cures_are_given(cli):
    with emulator("kraken", short_writes=True) as server:
        last_line = cli("count", server.url, status=1).err.splitlines()[-1]
    assert all(words in last_line for words in ("mid-packet", "ssh -L", "tcp_wmem"))


@contextmanager
def failing(protocol, frames, trickle):
    """Sends so many frames on each connection and hangs up, or sends them byte by byte."""
    flags = {"delay_sync_flag": 1, "iq_sync_flag": 1, "sampling_freq": 10**6}
    frame = {
        "heimdall": heimdall.Fields(active_ant_chs=2, cpi_length=64, **flags).pack() + bytes(1024),
        "kraken": suite.PREFIX.pack(suite.MAGIC, 2, 64, 4, 0, 0, 0, 0) + bytes(16 + 256),
    }[protocol]
    done = threading.Event()

    def serve():
        while not done.is_set():
            with suppress(OSError), listener.accept()[0] as client:
                for _ in range(frames):
                    if protocol == "heimdall":
                        client.recv(64)
                    for piece in map(bytes, zip(frame)) if trickle else [frame]:
                        client.sendall(piece)
                        done.wait(0.2 * trickle)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(0.1)
        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        yield f"{protocol}://127.0.0.1:{listener.getsockname()[1]}"
        done.set()
        thread.join()


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize("protocol", ["heimdall", "kraken"])
@pytest.mark.parametrize(("trickle", "words"), [(False, "lost 127"), (True, "too slow")])
def test_a_server_that_only_seems_alive_is_given_up(protocol, trickle, words):
    with failing(protocol, 2, trickle) as url, pytest.raises(ConnectionError, match=words):
        list(islice(eee.open_receiver(url), 1000))


@pytest.mark.parametrize(("protocol", "frequency"), [("heimdall", 433.92e6), ("kraken", 5.8e9)])
def test_a_receiver_from_python(protocol, frequency):
    with emulator(protocol) as server:
        with eee.open_receiver(server.url) as live:
            assert (live.channels, live.frequency) == (5, 700e6)
            live.set(frequency=frequency)
            tuned = (chunk for chunk in live if chunk.frequency == frequency)
            chunks = list(islice(tuned, 10))
            with pytest.raises(ValueError, match="unknown option 'rate'"):
                live.set(rate=1)
        assert list(live) == []
        assert server.abandoned_requests == 0
    assert chunks[0].gap
    assert chunks[0].time is not None
    assert set(eee.count_sources([chunk.samples for chunk in chunks]).count) == {2}

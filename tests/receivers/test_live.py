"""Over real sockets on loopback."""

import signal
import socket
import threading
import time
from contextlib import closing, contextmanager

import numpy as np
import pytest

from eee import blocks
from eee.io.receivers.kraken import heimdall, receiver
from eee.io.receivers.kraken.address import Address
from eee.io.receivers.kraken.controls import HeimdallControl
from eee.io.receivers.kraken.frames import Frame
from eee.io.receivers.kraken.tuner import Tuner
from graphs import Graph, emulator, tags_of
from support import start_command, wait_until

PROTOCOLS = ["heimdall", "kraken"]


def texts(messages):
    return " | ".join(bytes(message["text"]).decode() for message in messages())


@pytest.mark.parametrize(
    ("protocol", "channels"), [("heimdall", 4), ("heimdall", 5), ("kraken", 5)]
)
def test_from_start_up_through_retune_gain_change_and_reconnection(protocol, channels):
    with emulator(protocol, channels) as server:
        graph, source = Graph(), blocks.kraken_source(server.url, channels)
        counter = graph.join(source, blocks.source_counter(channels, 5000), channels)
        estimates, status = graph.listen(counter), graph.listen(source, "status")
        [sink] = graph.keep(source, 1)
        with graph.running():
            wait_until(estimates)
            source.set_frequency(433.92e6)
            wait_until(lambda: counter.last_estimate.frequency == 433.92e6)
            source.set_gain(40.2)
            wait_until(lambda: "gain 40.2 dB" in texts(status))
            server.disconnect()
            wait_until(lambda: len(tags_of(sink, "gap")) >= 3)
    assert {each["count"] for each in estimates()} == {2}
    assert estimates()[0]["frequency"] == 700e6
    assert estimates()[0]["time"] == pytest.approx(time.time(), abs=120)
    for gap, _ in tags_of(sink, "gap"):
        assert not any(each["offset"] < gap < each["offset"] + 5000 for each in estimates())
    assert [each["state"] for each in status()[:3]] == ["connecting", "calibrating", "streaming"]
    assert "default gain of 0" in texts(status)
    assert ("unplug the antennas" in texts(status)) == (channels == 4)


def frame(index, length=64):
    flags = {"delay_sync_flag": 1, "iq_sync_flag": 1, "sampling_freq": 10**6}
    fields = heimdall.Fields(active_ant_chs=2, cpi_length=length, cpi_index=index, **flags)
    return fields.pack() + np.full((2, 64), index, np.complex64).tobytes()


@contextmanager
def scripted(*connections):
    """A Heimdall server that answers each request with the next bytes, a few at a time."""
    requests = []

    def serve():
        for replies in connections:
            with listener.accept()[0] as client:
                for reply in replies:
                    requests.append(client.recv(64))
                    for i in range(0, len(reply), 333):
                        client.sendall(reply[i : i + 333])
                        time.sleep(0.001)
                client.recv(64)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield f"heimdall://127.0.0.1:{listener.getsockname()[1]}", requests


@contextmanager
def receiving(url):
    said = []
    live = receiver.LiveReceiver(Address.parse(url), said.append)
    chunks = live.chunks()
    try:
        yield chunks, said
    finally:
        chunks.close()


@pytest.mark.parametrize("damage", [b"junk" + frame(4)[4:], frame(4, length=2**31)])
def test_stale_lost_and_damaged_frames(damage):
    first = [frame(0), frame(1), frame(5), frame(8), damage]
    with (
        scripted(first, map(frame, (9, 10, 11))) as (url, requests),
        receiving(url) as (chunks, said),
    ):
        got = [next(chunks) for _ in range(3)]
    assert [(c.samples[0, 0], c.gap, c.lost) for c in got] == [
        (5, False, None),
        (8, True, 128),
        (11, True, 128),
    ]
    assert requests[:2] == [b"streaming", b"IQDownload"]
    assert said[-1].frames_lost == 4


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_slow_consumer_costs_frames_and_not_memory(protocol, monkeypatch):
    monkeypatch.setattr(receiver, "_QUEUE_BYTES", 10**6)
    monkeypatch.setattr(receiver, "_LOSS_REPORT", 0)
    # Heimdall drops frames by its clock, and we drop the suite's however slowly they come.
    with emulator(protocol, real_time=protocol == "heimdall") as server:
        said = []
        live = receiver.LiveReceiver(Address.parse(server.url), said.append)
        live.start()

        def has_lost_frames():
            wait_until(lambda: live._queued_bytes >= 10**6)
            time.sleep(0.2)
            assert live._queued_bytes < 2 * 10**6
            return live.take().lost

        with closing(live):
            wait_until(has_lost_frames)
    assert "frames_lost" in [status.state for status in said]


def test_steady_losses_do_not_flood_the_log(monkeypatch):
    monkeypatch.setattr(receiver, "_LOSS_REPORT", 3600)
    with scripted(map(frame, range(0, 44, 2))) as (url, _), receiving(url) as (chunks, said):
        lost = [next(chunks).lost for _ in range(20)]
    assert lost == [None] + [64] * 19
    assert [status.state for status in said[:3]] == ["connecting", "streaming", "frames_lost"]
    assert all(status.state == "connecting" for status in said[3:])


def test_a_refusal_names_the_likely_causes(cli):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        errors = cli("count", f"heimdall://127.0.0.1:{closed.getsockname()[1]}", status=1).err
    assert "out_data_iface_type" in errors
    assert "direction-finding program" in errors


def test_the_wrong_channel_count_ends_the_flowgraph():
    with emulator(channels=4) as server:
        graph, source = Graph(), blocks.kraken_source(server.url, 5)
        graph.keep(source)
        graph.run()
    with pytest.raises(ValueError, match="sends 4 channels, not 5"):
        source.raise_if_failed()


def test_a_flowgraph_stops_before_a_slow_frame_is_drained():
    with emulator(frame=4096, sample_rate=1024) as server:
        graph, source = Graph(), blocks.kraken_source(server.url)
        estimates = graph.listen(graph.join(source, blocks.source_counter()))
        with graph.running():
            wait_until(estimates)
        assert source._receiver._thread.is_alive()
        source._receiver.close()
        assert server.abandoned_requests == 0


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGHUP])
def test_the_process_waits_for_a_slow_frame_and_says_so(stop):
    with emulator(frame=4096, sample_rate=1024) as server:
        with start_command("count", server.url, "--json") as process:
            assert '"count": 2' in process.stdout.readline()
            process.send_signal(stop)
            assert "for the last frame" in process.communicate()[1]
        assert (process.returncode, server.abandoned_requests) == (0, 0)


def test_tuning_back_is_sent_though_a_waiting_frame_shows_that_frequency(monkeypatch):
    sent = []
    control = HeimdallControl("127.0.0.1", 0)
    tuner = Tuner(control, print)
    monkeypatch.setattr(control, "send", lambda name, value, channels: sent.append(value))
    waiting = Frame(5, 64, True, 700e6, 2.4e6, (0,) * 5)
    for frequency in (433e6, 700e6):
        tuner.want(frequency=frequency)
        assert not tuner.is_settled(waiting)
        wait_until(lambda frequency=frequency: frequency in sent)
    assert sent == [433e6, 700e6]


def test_the_emulator_notices_an_abandoned_request():
    with emulator(frame=2**20) as server:
        with socket.create_connection(Address.parse(server.url)[1:3]) as client:
            client.sendall(b"streaming")
        wait_until(lambda: server.abandoned_requests == 1)


def test_an_invalid_gain_is_refused_and_a_callback_only_logs_it(caplog):
    source = blocks.kraken_source()
    with pytest.raises(ValueError, match="nearest valid"):
        source.set_gain(30)
    source.try_set(gain=30)
    assert "29.7 or 32.8" in caplog.text


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_the_command_line_tunes_and_records(protocol, cli):
    with emulator(protocol) as server:
        options = "--frequency", "433.92e6", "--gain", "20.7", "--windows", "10"
        said = cli("record", server.url, "take", *options, "--no-keep-up").out
    assert "2 sources in 10 of 10" in said
    assert cli("count", "take", "--json").out.count('"frequency": 433920000.0') == 10

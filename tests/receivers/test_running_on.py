"""--wait and --duration, as `Input` gives them to every command that runs on."""

import argparse
import threading

import numpy as np
import pytest

from eee.cli.inputs import Input, add_input, add_running
from eee.cli.options import UsageError
from eee.core.chunk import Chunk
from eee.io.outputs.sigmf_writer import SigmfWriter
from eee.io.receivers.kraken import receiver
from graphs import emulator
from support import BURSTS, wait_until


def opened(*words):
    parser = argparse.ArgumentParser()
    add_input(parser)
    add_running(parser)
    return Input(parser.parse_args(list(map(str, words))))


def length_of(*words):
    with opened(*words) as source:
        return sum(chunk.samples.shape[1] for chunk in source.chunks)


@pytest.mark.parametrize(("seconds", "length"), [(0.25, 250), (1.5, 1000), (2.5, 1500), (9, 2000)])
def test_a_duration_counts_the_samples_that_were_lost(tmp_path, seconds, length):
    writer, samples = SigmfWriter(tmp_path / "take", False), np.ones((2, 1000), np.complex64)
    writer.write(Chunk(samples, time=1e9, sample_rate=1000.0))
    writer.write(Chunk(samples, gap=True, lost=1000, time=1e9 + 2))
    writer.close()
    assert length_of(tmp_path / "take", "--duration", seconds) == length


def test_flags_that_cannot_be_obeyed(tmp_path):
    np.save(tmp_path / "x.npy", np.ones((2, 100), complex))
    for words, cause in [
        ((BURSTS, "--wait"), "for a receiver"),
        ((BURSTS, "--duration", 0), "--duration"),
        ((tmp_path / "x.npy", "--duration", 1), "needs --sample-rate"),
    ]:
        with pytest.raises(UsageError, match=cause):
            length_of(*words)


@pytest.mark.parametrize("protocol", ["heimdall", "kraken"])
def test_a_receiver_is_waited_for_at_the_start_and_when_it_goes(protocol, monkeypatch, caplog):
    for patience in ("_FIRST_CONTACT", "_ABSENCE", "_SLOW_RETRY"):
        monkeypatch.setattr(receiver, patience, 0.1)
    with emulator(protocol) as server:
        url, port = server.url, int(server.url.rpartition(":")[2])
    source, heard = opened(url, "--wait"), []

    def listen():
        with source:
            heard.extend(chunk.gap for chunk in source.chunks)

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    for absences in (1, 2):
        wait_until(lambda n=absences: caplog.text.count("waiting, and trying") >= n)
        wait_until(lambda: not source.receiver._queue)
        before = len(heard)
        with emulator(protocol, port=port):
            wait_until(lambda n=before: len(heard) > n + 1)
    source.receiver.close()
    listener.join()
    assert any(heard[before:])


def test_the_emulator_stops_by_itself(cli):
    ports = "--heimdall-port", 0, "--kraken-port", 0
    assert cli("emulate", *ports, "--duration", 0.01).out.count("serving") == 2

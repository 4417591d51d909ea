"""`gr-eee view` with each of its displays."""

import json
from pathlib import Path

import numpy as np
import pytest

import eee
from displays import drawn, times_drawn
from eee.cli.screen import show_until_closed
from eee.io.outputs.mapping_server import MappingServer
from eee.io.receivers.kraken.emulator import Emulator
from eee.qt.toolkit import QtCore, QtWidgets
from eee.qt.waterfall import Waterfall
from graphs import emulator
from polling import fetch
from support import PATIENCE, simulate


@pytest.fixture
def view(cli, qt):
    """Runs it until its labels and its table show all of `texts`, and returns the window."""

    def run(*arguments, texts):
        earlier, found = qt.topLevelWidgets(), []

        def look():
            for window in set(qt.topLevelWidgets()) - set(earlier):
                shown = [label.text() for label in window.findChildren(QtWidgets.QLabel)]
                for table in window.findChildren(QtWidgets.QTableWidget):
                    shown += [
                        cell.text()
                        for cell in table.findItems("*", QtCore.Qt.MatchFlag.MatchWildcard)
                    ]
                if all(text in "\n".join(shown) for text in texts):
                    found.append(window)
                    qt.quit()

        timer, patience = QtCore.QTimer(timeout=look), QtCore.QTimer(timeout=qt.quit)
        timer.start(20)
        patience.start(1000 * PATIENCE)
        try:
            cli("view", *arguments)
        finally:
            timer.stop()
            patience.stop()
        assert found, f"{texts} never showed"
        return found[0]

    return run


def test_the_count_stays_when_the_recording_has_ended(view, cli):
    np.save("two.npy", simulate())
    window = view("two.npy", texts=["no data any more"])
    assert window.findChild(QtWidgets.QLabel, "count").text() == "2"
    assert "does not exist" in cli("view", "missing.npy", status=1).err


def test_bearings(view):
    np.save("ring.npy", simulate([60], 8192, array="kraken", snr_db=30))
    view("ring.npy", "--display", "bearings", "--array", "kraken", texts=["60.0° ± 0.1°", "30 dB"])


@pytest.mark.parametrize("display", ["bearings", "survey"])
def test_with_a_heading_bearings_are_from_north(view, display):
    np.save("ring.npy", simulate([60], 8192, array="kraken", snr_db=30))
    options = "--display", display, "--array", "kraken", "--heading", 100
    view("ring.npy", *options, texts=["160.0° ± 0.1°"])


def test_a_short_recording_fills_the_survey_to_its_end(view):
    voice = eee.Source(40, waveform="nfm", band_offset=300e3, bandwidth=12.5e3)
    np.save("band.npy", simulate([voice], 240_000, sample_rate=2.4e6))
    options = "--display", "survey", "--sample-rate", 2.4e6
    window = view("band.npy", *options, texts=["no data any more", "1 transmission", "0.300"])
    assert np.isfinite(window.findChild(Waterfall).strip.values).all(axis=1).mean() > 0.95


def test_a_slowed_recording_keeps_its_own_time(view):
    np.save("brief.npy", simulate(length=4 * 4096))
    window = view("brief.npy", "--sample-rate", 1e6, texts=["no data any more"])
    assert times_drawn(drawn(window, "counts")).min() == pytest.approx(-3 * 4096e-6, 0.02)


@pytest.mark.parametrize("display", ["eigenvalues", "bearings"])
def test_what_was_learnt_of_the_receiver_is_shown(view, display):
    x = simulate([10], 2**16)
    x[2] = np.roll(x[2], 37)
    np.save("late.npy", x)
    options = "--display", display, "--array", "line"
    view("late.npy", *options, texts=["receiver: channel 2 is 37 samples late (aligned)"])


def test_real_valued_samples_are_counted(view):
    np.save("microphones.npy", simulate(real=True))
    window = view("microphones.npy", "--real", texts=["no data any more"])
    assert window.findChild(QtWidgets.QLabel, "count").text() == "2"


def test_the_compass_and_the_map_at_once(view, monkeypatch):
    served = []
    close = MappingServer.close
    monkeypatch.setattr(
        MappingServer, "close", lambda it: (served.append(fetch(it.port, "/doa.xml")), close(it))
    )
    np.save("ring.npy", simulate([60], 8192, array="kraken", snr_db=30))
    outputs = "--serve", 0, "--log", "a.jsonl"
    view("ring.npy", "--array", "kraken", *outputs, texts=["60.0°", "no data any more"])
    assert "<DOA>300.0</DOA>" in served[0]
    rows = map(json.loads, Path("a.jsonl").read_text().splitlines())
    assert [row["bearings"] for row in rows] == [pytest.approx([60], abs=0.1)] * 2


def test_closing_the_survey_logs_who_was_still_on_the_air(view):
    voice = eee.Source(40, waveform="nfm", band_offset=2e4, bandwidth=12.5e3)
    simulator = eee.Simulator(eee.Scene([voice], sample_rate=1.5e5))
    with Emulator(simulator.read, 5, "heimdall", frame=16384, sample_rate=1.5e5) as server:
        view(server.url, "--display", "survey", "--log", "a.jsonl", texts=["700.0"])
    assert "cut" in json.loads(Path("a.jsonl").read_text().splitlines()[-1])["flags"]


def test_a_receivers_status_is_shown(view):
    """A server that waits for its client loses no frames, which would be the status instead."""
    with emulator(real_time=False) as server:
        view(server.url, texts=["Receiver: streaming 5 channels", "sources"])


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["--display", "bearings"], 2, "give --array"),
        (["--display", "eigenvalues", "--serve", 0], 2, "is for --display bearings or survey"),
        (["--hang", 1], 2, "is for --display survey"),
        (["--display", "survey", "--method", "mdl"], 2, "--method is for --display eigenvalues"),
        (["--display", "survey", "--tolerance-db", 0], 2, "--tolerance-db is for --display"),
        (["--window", 10**6], 1, "shorter --window"),
    ],
)
def test_refusals(cli, qt, arguments, status, message):
    np.save("plain.npy", simulate())
    assert message in cli("view", "plain.npy", *arguments, status=status).err


def test_the_map_of_a_drive_and_of_its_log(view, cli):
    places = ["--transmitters", "52.001,0.002", "--route", "52,0", "52,0.004"]
    cli("simulate", "drive", *places, "--speed", 25)
    shown = ["--display", "map"]
    texts = ["no data any more", "433.932", "52.00"]
    view("drive", *shown, "--map", "a.kml", "--log", "a.csv", texts=texts)
    assert "<name>1: 433.932" in Path("a.kml").read_text("utf-8")
    view("a.csv", *shown, texts=texts)
    assert "--map is for --display map" in cli("view", "drive", "--map", "b.kml", status=2).err


def test_an_error_in_a_tick_closes_the_window_and_is_raised(qt):
    def closed_pipe():
        raise BrokenPipeError

    with pytest.raises(BrokenPipeError):
        show_until_closed(eee.blocks.eigenvalue_display().widget, "demo", closed_pipe)

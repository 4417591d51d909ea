"""Outputs destroy nothing, logs drop nothing, and no failure ends a recording."""

import csv
import json
import os
import threading
from contextlib import closing
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import eee
from eee import Chunk, blocks
from eee.cli.inputs import Input
from eee.io.gps import POSITION
from eee.io.outputs import background_log
from eee.io.outputs.kinds import ESTIMATES
from eee.io.outputs.log_file import LogFile
from eee.io.outputs.sigmf_writer import SigmfWriter
from eee.stream.counter import StreamCounter
from graphs import Graph
from support import BURST_COUNTS, BURSTS, ROOT, simulate

X = simulate(length=16384)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows(name):
    text = Path(name).read_text().splitlines()
    return list(csv.DictReader(text) if str(name).endswith(".csv") else map(json.loads, text))


@pytest.mark.parametrize(
    "command",
    [
        "count x.npy --log x.png --plot ./x.png",
        "count x.npy --calibration noise.json --log noise.json",
        "count x.npy --log noise.json",
        "count x.npy --log hard.npy",
        "count x.npy --plot hard.png",
        "count x.npy --plot soft.png",
        "count x.npy --log e0.sigmf-meta",
        "count --log ch0.cf32 ch1.cf32 ch2.cf32",
        "count x.npy --log north.cu8",
        "calibrate ch0.cf32 ch1.cf32 ch2.cf32",
        "record e0.sigmf-meta e1.sigmf-meta e2.sigmf-meta",
        "record e0 e1 e2",
        "record x.npy hard",
        "record pair0.sigmf-meta pair1.sigmf-meta pair2.sigmf-meta",
    ],
)
def test_overwrite_destroys_no_input_calibration_or_other_output(cli, command):
    np.save("x.npy", X[:, :4096])
    np.rint(127.5 + X[0].view("f4")).astype("u1").tofile("north.cu8")
    eee.calibrate(X).save("noise.json")
    for i in range(3):
        X[i].tofile(f"ch{i}.cf32")
        for name, samples in ((f"e{i}", X[i : i + 1]), (f"pair{i}", X[i : i + 2])):
            with closing(SigmfWriter(name, False)) as writer:
                writer.write(Chunk(samples))
    for name in ("hard.npy", "hard.png", "hard.sigmf-data"):
        os.link("x.npy", name)
    Path("soft.png").symlink_to("x.npy")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    forgotten = command.startswith(("calibrate", "record e"))
    assert cli(*command.split(), "--overwrite", status=2 if forgotten else 1).out == ""
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_overwrite_replaces_an_earlier_output(cli):
    for windows in (3, 2):
        cli("record", BURSTS, "take", "--windows", windows, "--overwrite")
        cli("count", "take", "--log", "take.csv", "--overwrite")
    assert len(rows("take.csv")) == 2


def test_blocks_refuse_each_others_files(cli):
    cli("simulate", "take", "--length", 4096)
    held = [blocks.count_log("a.csv"), blocks.recording_source("take")]
    with pytest.raises(ValueError, match="two outputs"):
        blocks.count_log(Path("a.csv").absolute(), overwrite=True)
    with pytest.raises(ValueError, match="is the input"):
        blocks.recording_sink("take", overwrite=True)
    held.clear()
    held += [blocks.count_log("a.csv"), blocks.recording_sink("take", overwrite=True)]
    with pytest.raises(ValueError, match="is the input"):
        blocks.recording_source("take")


def test_a_log_that_another_program_is_writing_is_left_alone():
    record = eee.count_sources(X).to_dict()
    with closing(LogFile("a.csv", False, ESTIMATES)) as first:
        first.write(record)
        first._claim.release()  # as if it were in another process
        with pytest.raises(ValueError, match="being written"):
            LogFile("a.csv", True, ESTIMATES).write(record)
    assert len(rows("a.csv")) == 1


def test_the_log_has_every_field_and_the_released_columns_in_place():
    released = (ROOT / "tests/release/stored/log_1.csv").read_text().splitlines()[0].split(",")
    assert list(ESTIMATES.columns[: len(released)]) == released
    assert set(ESTIMATES.columns) == {
        "version",
        *POSITION,
        *(each.name for each in fields(eee.Estimate)),
    }


def test_a_healthy_disk_loses_nothing_however_short_the_backlog(monkeypatch):
    monkeypatch.setattr(background_log, "_BACKLOG", 50)
    graph = Graph()
    counter = graph.feed(np.tile(X, 16), blocks.source_counter(5, 64, "mdl"))
    graph.msg_connect(counter, "estimate", blocks.count_log("a.jsonl"), "estimate")
    graph.run()
    assert [row["offset"] for row in rows("a.jsonl")] == list(range(0, 16 * 16384, 64))


def test_a_stalled_disk_drops_lines_says_how_many_and_recovers(monkeypatch, caplog):
    monkeypatch.setattr(background_log, "_BACKLOG", 5)
    monkeypatch.setattr(background_log, "_STALLED", 0.05)
    disk = threading.Event()
    log = background_log.BackgroundLog("a.jsonl", False, lambda action, *given: action(*given))
    write = log._first.write_lines
    log._first.write_lines = lambda lines: disk.wait() and write(lines)
    log.start()
    for offset in range(20):
        log.put(ESTIMATES, {"offset": offset})
    assert log.stop() == 20
    disk.set()
    log._writer.join()
    assert [row["offset"] for row in rows("a.jsonl")] == [0, 1, 2, 3, 4]
    assert "stalled" in caplog.text


@pytest.mark.parametrize("name", ["a.csv", "a.jsonl"])
def test_count_log_takes_bearings_and_band_counts(name):
    graph = Graph()
    music, bands = graph.feed(X, blocks.music()), graph.feed(X, blocks.band_counter(bands=4))
    graph.msg_connect(music, "bearings", blocks.count_log(name), "estimate")
    graph.msg_connect(bands, "counts", blocks.count_log(f"bands_{name}"), "estimate")
    graph.run()

    def column(name, key):
        cells = [row[key] for row in rows(name)]
        return np.array([c.split() if isinstance(c, str) else c for c in cells], float)

    np.testing.assert_allclose(column(name, "bearings"), [[-20, 35]] * 4, atol=1)
    np.testing.assert_array_equal(column(f"bands_{name}", "counts"), [[2] * 4] * 4)


def test_two_kinds_in_one_csv_are_both_kept():
    graph, log = Graph(), blocks.count_log("a.csv")
    music = graph.feed(X, blocks.music())
    for port in ("estimate", "bearings"):
        graph.msg_connect(music, port, log, "estimate")
    graph.run()
    assert [len(rows(path)) for path in Path().iterdir()] == [4, 4]


def fails_on_two(eigenvalues, snapshots):
    return 1 // int(eigenvalues[1] < 2 * eigenvalues[-1])


def test_a_failing_method_does_not_end_a_recording():
    x = np.hstack([simulate([10]), X[:, :4096], simulate([10])])
    graph = Graph()
    graph.feed(x, blocks.recording_sink("take", method=eee.Method("mine", fails_on_two)))
    graph.run()
    np.testing.assert_array_equal(eee.open_recording("take").read(), x)
    annotations = json.loads(Path("take.sigmf-meta").read_text())["annotations"]
    assert [each["eee:count"] for each in annotations] == [1, -1, 1]


def test_a_broken_counter_does_not_end_a_recording(cli, monkeypatch):
    monkeypatch.setattr(StreamCounter, "push", lambda *_: 1 / 0)
    assert "still recorded" in cli("record", BURSTS, "take", "--windows", 5).err
    assert eee.open_recording("take").length == 5 * 4096


def break_after(monkeypatch, length, error):
    def chunks(*_):
        yield Chunk(X[:, :length])
        raise error

    monkeypatch.setattr(Input, "_open", chunks)


@pytest.mark.parametrize("command", [("count", "in", "--plot", "a.png"), ("record", "in", "a")])
def test_what_was_heard_is_reported_when_the_input_dies(cli, monkeypatch, command):
    break_after(monkeypatch, 8192, ConnectionError("the receiver has gone"))
    done = cli(*command, status=1)
    assert ("2 sources in 2 of 2" in done.out, "has gone" in done.err) == (True, True)
    assert list(Path().glob("a.*"))


def test_no_window_is_blamed_on_its_true_cause(cli, monkeypatch):
    np.save("takes.npy", X[:4, :3000].reshape(4, 100, 30).swapaxes(0, 1))
    said = cli("count", "takes.npy", "--channel-axis", 1, status=1).err
    assert "has 100 samples a channel in its longest unbroken stretch" in said
    break_after(monkeypatch, 100, KeyboardInterrupt())
    said = cli("count", "in", status=1).err
    assert ("interrupted" in said, "--window" in said) == (True, False)


def test_count_recording_is_the_counter_in_one_batch():
    found = eee.count_recording(BURSTS, window=512)
    assert (found.count.tolist(), found.eigenvalues.shape) == (BURST_COUNTS, (48, 4))
    with closing(SigmfWriter("take", False)) as writer:
        writer.write(Chunk(X, time=1e9, frequency=1e8, sample_rate=1e3))
        writer.write(Chunk(X, gap=True, frequency=2e8))
    options = {"method": eee.Method("three", lambda *_: 3), "hop": 8192}
    counter = eee.Counter(5, **options)
    singly = [
        each.to_dict() for chunk in eee.open_recording("take") for each in counter.push(chunk)
    ]
    assert [each.to_dict() for each in eee.count_recording("take", **options)] == singly
    assert [(each["count"], each["time"]) for each in singly[::2]] == [(3, 1e9), (3, None)]
    with pytest.raises(ValueError, match=r"16384 samples.*shorter window"):
        eee.count_recording("take", 20000)
    with pytest.raises(ValueError, match="unknown option 'colour'"):
        eee.count_recording("take", colour=1)

"""What was released keeps working. The files in stored/ are never regenerated."""

import csv
import json
import runpy
import sys
from pathlib import Path

import pytest

import eee
from eee import blocks
from eee.io.outputs.log_reader import LogReader
from graphs import Graph
from grc_files import compile_grc
from support import ROOT, run, simulate

STORED = Path(__file__).with_name("stored")


def test_no_public_name_has_gone_or_changed():
    today = {line for line, _ in runpy.run_path(STORED.with_name("surface.py"))["surface"]()}
    released = set((STORED / "surface.txt").read_text().splitlines())
    assert released - today == set()


def test_only_what_the_manual_shows_is_promised():
    shown = runpy.run_path(STORED.with_name("surface.py"))["shown_in_the_manual"]()
    assert set((STORED / "surface.txt").read_text().splitlines()) - shown == set()


def test_the_stored_recording():
    recording = eee.open_recording(STORED / "recording_1")
    assert (recording.channels, recording.length, recording.sample_rate) == (3, 512, 1000)
    counter = eee.Counter(3, 256)
    found = [(e.count, e.time, e.frequency, e.flags) for c in recording for e in counter.push(c)]
    later = pytest.approx(1e9 + 0.3, abs=1e-6)
    assert found == [(1, 1e9, 1e8, ()), (1, later, 2e8, ("clipped", "after_gap"))]


def test_the_stored_calibration():
    x = eee.open_recording(STORED / "recording_1").read()
    assert eee.count_sources(x, calibration=STORED / "calibration_1.json").count == 0


def test_the_stored_logs_read_like_todays(cli):
    for name in ("today.jsonl", "today.csv"):
        cli("count", STORED / "recording_1", "--window", 256, "--log", name)
    old, new = (
        json.loads(p.read_text().splitlines()[0])
        for p in (STORED / "log_1.jsonl", Path("today.jsonl"))
    )
    assert {key: type(new[key]) for key in old} == {key: type(value) for key, value in old.items()}
    assert new["raw_eigenvalues"] == pytest.approx(old["raw_eigenvalues"], rel=1e-4)
    old, new = (
        next(csv.reader(p.read_text().splitlines()))
        for p in (STORED / "log_1.csv", Path("today.csv"))
    )
    assert new[: len(old)] == old


@pytest.mark.parametrize("suffix", ["jsonl", "csv"])
@pytest.mark.parametrize(
    ("kind", "make", "port"),
    [
        ("estimates", blocks.source_counter, "estimate"),
        ("bearings", blocks.music, "bearings"),
        ("bands", blocks.band_counter, "counts"),
        ("transmissions", blocks.emitter_finder, "transmissions"),
    ],
)
def test_every_kind_of_stored_log_reads_like_todays(kind, make, port, suffix, tmp_path):
    today = tmp_path / f"{kind}_1.{suffix}"
    graph = Graph()
    block = graph.feed(simulate(length=2**15), make(sample_rate=1e6, array="line"))
    graph.msg_connect(block, port, blocks.count_log(today), "estimate")
    graph.run()
    old, new = ((folder / today.name).read_text().splitlines() for folder in (STORED, tmp_path))
    if suffix == "csv":
        assert new[0].startswith(old[0])
    else:
        old, new = json.loads(old[0]), json.loads(new[0])
        assert {key: type(new[key]) for key in old} == {key: type(old[key]) for key in old}


def test_the_saved_flowgraph(tmp_path):
    run(sys.executable, compile_grc(STORED / "headless.grc", tmp_path), cwd=tmp_path)
    for log in ("counts.jsonl", "covariance_counts.jsonl"):
        lines = (tmp_path / log).read_text().splitlines()
        assert [json.loads(line)["count"] for line in lines] == [2] * 8
    assert eee.open_recording(tmp_path / "recorded").length == 32768


@pytest.mark.timeout(400)
def test_a_short_soak():
    report = json.loads(run(sys.executable, ROOT / "benchmarks/soak.py", 0).stdout)
    assert report["gaps"] >= 8


@pytest.mark.timeout(400)
def test_the_soak_catches_a_leak_of_one_kilobyte_a_window():
    done = run(sys.executable, ROOT / "benchmarks/soak.py", 0, "--leak", 1000, status=1)
    assert done.stderr.splitlines()[-1] == "memory grew"
    assert json.loads(done.stdout)["growth in bytes a window"] == pytest.approx(1000, abs=500)


@pytest.mark.parametrize("path", sorted(STORED.glob("*_1_gps.*")), ids=lambda path: path.name)
def test_the_stored_logs_with_a_position(path):
    rows = []
    LogReader(path).read(rows.append)
    expected = {"latitude": 60, "longitude": 10, "heading": 90, "version": 1}
    assert (rows[0].items() >= expected.items(), rows[0].get("skipped", 0)) == (True, 0)
    assert rows[0]["time"] == pytest.approx(1_741_554_000, abs=0.01)

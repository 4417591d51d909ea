import csv
import json
import re
import signal
import sys

import numpy as np
import pytest

import eee
from eee.io.outputs.kinds import TRANSMISSIONS
from eee.io.receivers.kraken.emulator import Emulator
from polling import fetch
from support import PATIENCE, ROOT, run, start_command
from survey_scenes import RATE, heard, source, voice

STORED = ROOT / "tests/release/stored"
VOICE = "waveform=nfm,band_offset=3e5,bandwidth=12.5e3,snr_db=0"


def command(*arguments, **options):
    return run(sys.executable, "-m", "eee", *arguments, **options)


@pytest.fixture(scope="module")
def take(tmp_path_factory):
    path = tmp_path_factory.mktemp("survey") / "take.sigmf-meta"
    sources = [f"40,{VOICE},stop=0.1", f"130,{VOICE},start=0.05"]
    scene = ["--array", "circle", "--sample-rate", "2.4e6", "--frequency", "433e6"]
    command("simulate", path, "--length", "360000", *scene, "--sources", *sources)
    return path


def test_the_table_and_every_output(take, tmp_path):
    before = take.read_bytes()
    log, plot, notes = (tmp_path / name for name in ("log.csv", "plot.png", "notes.sigmf-meta"))
    outputs = ["--log", log, "--plot", plot, "--annotations", notes]
    text = command("survey", take, "--array", "circle", *outputs).stdout
    assert "2 emitters; heard 100% of 0.15 s" in text
    assert take.read_bytes() == before
    assert plot.read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader(log.read_text().splitlines()))
    assert sorted(round(float(row["bearing"]), -1) for row in rows) == [40, 130]
    ours = [each for each in json.loads(notes.read_text())["annotations"] if "eee:emitter" in each]
    assert [each["core:sample_start"] for each in ours] == pytest.approx([0, 120000], abs=3000)
    assert all(a["core:freq_lower_edge"] < 433.3e6 < a["core:freq_upper_edge"] for a in ours)


def test_json_is_as_the_stored_log_and_the_input_is_annotated_when_asked(take):
    text = command("survey", take, "--json", "--annotate-input", "--duration", "0.12").stdout
    rows = [json.loads(line) for line in text.splitlines()]
    stored = json.loads((STORED / "transmissions-1.jsonl").read_text().splitlines()[0])
    assert [stored.keys() - row.keys() for row in rows] == [set(), set()]
    assert tuple(stored) == TRANSMISSIONS.columns[: len(stored)]
    assert max(row["stop"] for row in rows) == pytest.approx(0.12)
    assert all(row["collided"] for row in rows)
    assert take.read_text().count("eee:emitter") == 2


def test_annotations_may_not_replace_the_input(take):
    done = command("survey", take, "--annotations", take, "--overwrite", status=1)
    assert "is the input" in done.stderr


def test_a_calibration_hides_the_receivers_spurs(cli):
    spur = source(99, "tone", -6e5, 2e3, 15)
    np.save("quiet.npy", heard([spur]))
    np.save("band.npy", heard([spur, voice(10, 3e5, 20)]))
    cli("calibrate", "quiet.npy", "noise.json")
    survey = "survey", "band.npy", "--sample-rate", RATE
    assert "2 emitters" in cli(*survey).out
    for hidden in (["--calibration", "noise.json"], ["--spurs=-6e5"]):
        [row] = map(json.loads, cli(*survey, "--json", *hidden).out.splitlines())
        assert row["band_offset"] == pytest.approx(3e5, abs=2e3)


def test_a_receivers_rows_come_as_they_end_and_ctrl_c_cuts_the_rest(tmp_path):
    pulses = eee.Source(40, 0, "nfm", 2e4, 12.5e3, stop=0.1, period=0.5)
    scene = eee.Scene([pulses, eee.Source(130, 0, "nfm", -2e4, 12.5e3)], sample_rate=1.5e5)
    log = tmp_path / "log.jsonl"
    with (
        Emulator(eee.Simulator(scene).read, 5, "heimdall", sample_rate=1.5e5) as emulator,
        start_command("survey", emulator.url, "--json", "--log", log) as running,
    ):
        try:
            first = running.stdout.readline()
            assert json.loads(log.read_text().splitlines()[0]) == json.loads(first)
            running.send_signal(signal.SIGINT)
            rows = list(map(json.loads, [first, *running.stdout]))
            assert running.wait(PATIENCE) == 0
        finally:
            running.kill()
    assert "cut" in [row for row in rows if row["band_offset"] < 0][-1]["flags"]


def test_a_served_recording_shows_who_is_on_the_air(take):
    with start_command("survey", take, "--array", "circle", "--serve", 0) as running:
        try:
            port = int(re.search(r"127.0.0.1:(\d+)", running.stderr.readline())[1])
            assert "has ended" in running.stderr.readline()
            lines = fetch(port, "/DOA_value.html").splitlines()
            running.send_signal(signal.SIGINT)
            text = running.communicate(timeout=PATIENCE)[0]
        finally:
            running.kill()
    assert sorted(round(int(line.split(", ")[1]), -1) for line in lines) == [40, 130]
    assert re.search(r"0.1 s: 2 on the air\n.*on for s\n.* 433.30.* collided with [12]", text)

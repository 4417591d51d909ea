import csv
import json
import sys

import pytest

from eee.io.outputs.survey_log import TRANSMISSIONS
from support import ROOT, run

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
    assert [list(row) for row in rows] == [list(stored)] * 2
    assert tuple(stored) == TRANSMISSIONS.columns
    assert max(row["stop"] for row in rows) == pytest.approx(0.12)
    assert all(row["collided"] for row in rows)
    assert take.read_text().count("eee:emitter") == 2


def test_annotations_may_not_replace_the_input(take):
    done = command("survey", take, "--annotations", take, "--overwrite", status=1)
    assert "is the input" in done.stderr

"""A night's watch and a drive, from the command line: restarts, collisions and headings."""

import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import eee
from eee.io.outputs.log_reader import LogReader
from eee.io.outputs.sigmf_writer import SigmfWriter
from support import ROOT

RATE, FREQUENCY = 100e3, 433.92e6
STORED = ROOT / "tests/release/stored"
RING = "--array", "circle"


def talker(angle, offset, start, stop, period=None):
    return eee.Source(angle, 12, "nfm", offset, 8e3, start=start, stop=stop, period=period)


# The first two take turns in a channel, the next two collide, and the last has a channel to itself.
NIGHT = [
    talker(20, -30e3, 0.05, 0.3, 1.0),
    talker(140, -30e3, 0.6, 0.8, 1.0),
    talker(250, 10e3, 0.2, 0.9),
    talker(70, 10.5e3, 0.7, 1.3),
    talker(310, 35e3, 1.0, 1.9),
]


def recorded(path, chunks):
    writer = SigmfWriter(path, overwrite=False)
    for chunk in chunks:
        writer.position = chunk.station or {}
        writer.write(chunk)
    writer.close()
    return writer.meta_path


def simulated(sources, seconds, seed=0):
    scene = eee.Scene(sources, array="circle", sample_rate=RATE)
    return eee.Simulator(scene, seed).read(round(seconds * RATE)) / 100


def tuned(samples, **fields):
    return eee.Chunk(samples, frequency=FREQUENCY, sample_rate=RATE, **fields)


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    return recorded(tmp_path_factory.mktemp("night") / "night", [tuned(simulated(NIGHT, 2))])


@pytest.fixture(scope="module")
def turning(tmp_path_factory):
    """An array that turns once round in six seconds. The transmitter is at 60° from north."""
    headings = np.linspace(0, 360, round(6 * RATE), endpoint=False)
    voice = simulated([replace(talker(0, 20e3, 0, None), snr_db=72)], 6)[0] / 1000
    x = eee.Array.circle(5).steering(60 - headings) * voice + simulated([], 6, seed=1)
    step = round(RATE / 50)
    chunks = [
        tuned(x[:, n : n + step], station={"latitude": 48, "longitude": 11, "heading": heading})
        for n, heading in zip(range(0, len(voice), step), headings[step // 2 :: step], strict=True)
    ]
    return recorded(tmp_path_factory.mktemp("turning") / "turning", chunks)


def rows_of(log):
    rows = []
    LogReader(Path(log)).read(rows.append)
    return rows


def numbers_by_angle(rows):
    return {(round(row["bearing"], -1), int(row["emitter"])) for row in rows}


def column(table, heading):
    """The cells under a heading, to whose right edge they are aligned."""
    lines = table.splitlines()
    [header] = [line for line in lines if line.startswith("emitter")]
    edge = header.index(heading) + len(heading)
    rows = [line.ljust(edge)[:edge] for line in lines if re.match(r" +\d+  ", line)]
    return [re.split(r"  +", row)[-1] for row in rows]


@pytest.mark.parametrize("log", ["log.csv", "log.jsonl"])
@pytest.mark.parametrize("array", [RING, ()])
def test_two_runs_with_append_give_the_same_emitters(cli, night, log, array):
    cli("survey", night, *array, "--log", log, "--append")
    first = [(row["emitter"], row["start"]) for row in rows_of(log)]
    assert "5 emitters" in cli("survey", night, *array, "--log", log, "--append").out
    assert [(row["emitter"], row["start"]) for row in rows_of(log)] == 2 * first
    assert "5 emitters, 14 transmissions" in cli("report", log).out


def test_after_a_restart_each_has_its_own_number_and_a_newcomer_the_next(cli, night):
    cli("survey", night, *RING, "--log", "log.csv")
    before = rows_of("log.csv")
    later = [talker(200, -30e3, 0, 0.3), talker(140, -30e3, 0.7, 1), talker(70, 10.5e3, 0.2, 0.6)]
    path = recorded(Path("later"), [tuned(simulated(later, 1, seed=1))])
    cli("survey", path, *RING, "--log", "log.csv", "--append")
    after = numbers_by_angle(rows_of("log.csv")[len(before) :])
    assert after - numbers_by_angle(before) == {(200, 6)}
    assert len(after) == 3


def test_a_log_without_signatures_is_picked_up_by_channel_and_bearing(cli, night):
    cli("survey", night, *RING, "--log", "new.jsonl")
    old_keys = json.loads((STORED / "transmissions_1.jsonl").read_text().splitlines()[0])
    rows = [{key: row[key] for key in old_keys} for row in rows_of("new.jsonl")]
    Path("old.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
    cli("survey", night, *RING, "--log", "old.jsonl", "--append")
    assert numbers_by_angle(rows_of("old.jsonl")) == numbers_by_angle(rows)


@pytest.mark.parametrize("stored", sorted(STORED.glob("transmissions*")), ids=lambda p: p.name)
def test_an_older_log_can_be_appended_to(cli, night, stored):
    log = shutil.copy(stored, stored.name)
    before = rows_of(log)
    cli("survey", night, *RING, "--log", log, "--append")
    after = rows_of(log)
    assert len(after) == len(before) + 7
    for old, kept in zip(before, after, strict=False):
        assert {key: kept[key] for key in old} == old
    assert f"{len(after)} transmissions" in cli("report", log).out


def test_the_summary_and_the_report_give_widths_and_partners(cli, night):
    summary = cli("survey", night, *RING, "--log", "log.csv").out
    number_at = dict(numbers_by_angle(rows_of("log.csv")))
    for table in (summary, cli("report", "log.csv").out):
        partners = dict(zip(column(table, "emitter"), column(table, "collided with"), strict=True))
        one, other = str(number_at[250]), str(number_at[70])
        assert {n: each for n, each in partners.items() if each} == {one: other, other: one}
        assert all(3 < float(width) < 8 for width in column(table, "width kHz"))


def test_a_long_transmission_is_logged_along_the_way_and_reported_once(cli, turning):
    summary = cli("survey", turning, *RING, "--log", "log.csv", "--plot", "a.svg").out
    legs = rows_of("log.csv")
    assert len(legs) >= 5
    assert [leg["start"] for leg in legs[1:]] == [leg["stop"] for leg in legs[:-1]]
    assert ["continues" in leg["flags"] for leg in legs] == [True] * (len(legs) - 1) + [False]
    for leg in legs:
        assert (leg["emitter"], leg["latitude"]) == (1, pytest.approx(48))
        assert (leg["bearing"] + leg["heading"]) % 360 == pytest.approx(60, abs=4)
        assert leg["true_bearing"] == pytest.approx(60, abs=4)
    report = cli("report", "log.csv").out
    assert "1 emitter, 1 transmission\n" in report
    for table in (summary, report):
        [from_north] = column(table, "from north")
        assert float(from_north.split("°")[0]) == pytest.approx(60, abs=3)
    assert "T: from true north" in Path("a.svg").read_text()


def test_the_bearings_of_a_turning_array_are_one_from_north(cli, turning):
    summary = cli("bearings", turning, *RING, "--log", "log.csv", "--plot", "a.svg").out
    report = cli("report", "log.csv", "--plot", "b.svg").out
    for text, plot in ((summary, "a.svg"), (report, "b.svg")):
        angle, share = re.search(r"bearing from north (\S+)°.* in (\d+) of 146", text).groups()
        assert float(angle) == pytest.approx(60, abs=2)
        assert int(share) > 120
        assert "Bearing from north" in Path(plot).read_text()


def test_a_typed_heading_is_enough_for_bearings_from_north(cli, night):
    table = cli("survey", night, *RING, "--heading", 100).out
    angles = [round(float(cell.split("°")[0]), -1) for cell in column(table, "from north")]
    assert sorted(angles) == [50, 120, 170, 240, 350]


def test_extract_logs_every_transmission_and_keeps_only_the_collided(cli, night):
    cli("survey", night, *RING, "--log", "survey.csv")
    keep = "extract", night, "kept", *RING, "--only-collided", "--log", "kept/log.csv", "--append"
    kept = [json.loads(line) for line in cli(*keep, "--json").out.splitlines()]
    assert rows_of("kept/log.csv") == rows_of("survey.csv")
    assert sorted(round(row["bearing"], -1) for row in kept) == [70, 250]
    assert sorted(map(str, Path("kept").glob("*.sigmf-meta"))) == sorted(r["path"] for r in kept)
    assert len(list(Path("kept").glob("*.sigmf-data"))) == 2
    cli(*keep)
    numbers = [row["emitter"] for row in rows_of("kept/log.csv")]
    assert numbers == 2 * [row["emitter"] for row in rows_of("survey.csv")]


def test_a_full_folder_takes_no_more_and_the_log_goes_on(cli, night):
    def size():
        return sum(path.stat().st_size for path in Path("kept").iterdir())

    keep = "extract", night, "kept", "--max-size", "600k", "--log", "log.csv", "--append"
    done = cli(*keep)
    assert "has reached its most size" in done.err
    assert "no room for all of" in done.out
    full = size()
    assert 600e3 <= full < 900e3
    assert "0 recordings" in cli(*keep).out
    assert (size(), len(rows_of("log.csv"))) == (full, 14)
    assert "such as 500M" in cli("extract", night, "kept", "--max-size", "much", status=2).err


def test_annotations_count_only_the_samples_that_were_recorded(cli):
    x = simulated([talker(20, 20e3, 0.3, 1.0)], 1.5)
    parts = tuned(x[:, :60_000]), eee.Chunk(x[:, 70_000:], gap=True, lost=10_000)
    cli("survey", recorded(Path("broken"), parts), "--annotations", "notes.sigmf-meta")
    notes = json.loads(Path("notes.sigmf-meta").read_text())["annotations"]
    [note] = [each for each in notes if "eee:emitter" in each]
    found = note["core:sample_start"], note["core:sample_count"]
    np.testing.assert_allclose(found, (30_000, 60_000), atol=500)

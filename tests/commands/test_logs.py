"""Adding to a log, reporting on one, and outputs that fail."""

import csv
import json
import re
import shutil
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from eee.cli import build_parser, emitter_log
from eee.cli.emitter_log import EmitterLog, period_of
from eee.io.outputs.kinds import ESTIMATES, TRANSMISSIONS
from eee.io.outputs.log_file import LogFile
from eee.io.outputs.log_reader import LogReader
from eee.pictures import activity
from eee.pictures.style import label_time
from support import BURSTS, ROOT, run, start_command
from survey_scenes import RATE, heard, voice

STORED = ROOT / "tests/release/stored"
LOGS = sorted(p for p in STORED.iterdir() if p.suffix in (".csv", ".jsonl"))
EVENING = 1_741_554_000  # 2025-03-09 21:00:00 UTC
FULL = pytest.mark.skipif(not Path("/dev/full").exists(), reason="no /dev/full")


@pytest.fixture(autouse=True)
def one_hour_east_of_greenwich():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "CET-1")
        time.tzset()
        yield
    time.tzset()


def records(path):
    found = []
    LogReader(Path(path)).read(found.append)
    return found


def transmission(emitter, start, length=0.25, frequency=433.92e6, **others):
    return {
        **{"emitter": emitter, "start": start, "stop": start + length, "time": EVENING + start},
        **{"band_offset": frequency - 434e6, "bandwidth": 12500.0, "frequency": frequency},
        **{"snr_db": 20.5, "bearing": 359.5, "bearing_error": 0.5, "collided": False, "flags": []},
        **others,
    }


def write(path, rows):
    log = LogFile(path, False, TRANSMISSIONS)
    log.write_lines(map(log.line, rows))
    log.close()


def night():
    """A sensor every 47.3 s, of which each fifth is missed, and somebody who talks."""
    sensor = [transmission(1, 10 + 47.3 * i) for i in range(40) if i % 5 != 3]
    talker = [
        transmission(2, start, 8, 434.1e6, bearing=120, collided=start == 700)
        for start in (100, 130, 700, 1500)
    ]
    return sorted(sensor + talker, key=lambda row: row["start"])


NIGHT = """\
emitter       MHz  width kHz  SNR dB  bearing          first heard           last heard  times  airtime s  period s  collisions
      1  433.9200       12.5    20.5       0°  2025-03-09 22:00:10  2025-03-09 22:30:54     32      8.000     47.30           0
      2  434.1000       12.5    20.5     120°  2025-03-09 22:01:40  2025-03-09 22:25:08      4     32.000                     1
2 emitters, 36 transmissions
from 2025-03-09 22:00:10 to 2025-03-09 22:30:54 CET
"""  # noqa: E501


@pytest.mark.parametrize("name", ["night.csv", "night.jsonl"])
def test_the_report_of_a_night(cli, name):
    write(name, night())
    assert cli("report", name, "--plot", "a.svg").out == f"{name}: a log of transmissions\n{NIGHT}"
    assert all(text in Path("a.svg").read_text() for text in ("22:15", "#2", "collided"))


def test_a_csv_that_a_spreadsheet_saved_again(cli):
    write("night.csv", [{**row, "time": round(row["time"])} for row in night()])
    rows = list(csv.reader(Path("night.csv").read_text().splitlines()))
    with Path("saved.csv").open("w", encoding="utf-8-sig", newline="") as file:
        saved = [[cell.upper().replace(".", ",") for cell in ["", *row[::-1]]] for row in rows]
        csv.writer(file, delimiter=";").writerows([["Café"], [], *saved, [""] * 17])
    done = cli("report", "saved.csv")
    assert (done.out.partition("\n")[2], done.err) == (NIGHT, "")
    Path("grouped.csv").write_text(Path("night.csv").read_text().replace("12500.0", '"12,500"'))
    assert "line 2: bandwidth is '12,500'" in cli("report", "grouped.csv", status=1).err
    Path("short.csv").write_text(re.sub(r"1741\d+", "1.74E+09", Path("night.csv").read_text()))
    assert "line 2: time is '1.74E+09'" in cli("report", "short.csv", status=1).err


@pytest.mark.parametrize("name", ["night.csv", "night.jsonl"])
def test_a_torn_line_is_left_out_of_the_report_and_named(cli, name):
    write(name, night())
    with Path(name).open("ab") as file:
        file.write(Path(name).read_bytes().splitlines()[-1][:40] + bytes(99))
    done = cli("report", name)
    assert (done.out.endswith(NIGHT), "it is torn" in done.err) == (True, True)


@pytest.mark.parametrize("path", LOGS, ids=lambda path: path.name)
def test_every_stored_log_is_reported_and_can_be_added_to(cli, path):
    old = records(path)
    summary = cli("report", path, *["--plot", "a.png"] * (path.suffix == ".csv")).out
    assert re.search(rf"of {len(old)} windows|, {len(old)} transmission|no source in", summary)
    kind = LogReader(path).kind
    log = LogFile(shutil.copy(path, path.name), False, kind, append=True)
    log.write({**old[0], "heading": 90})
    log.close()
    *kept, new = records(path.name)
    assert [{key: row[key] for key in old[0]} for row in [*kept, new]] == [*old, old[0]]
    assert new["heading"] == 90


def test_the_report_of_counts_and_bearings_is_the_commands_own_summary(cli):
    for command, flags in (("count", []), ("bearings", ["--array", "line"])):
        said = cli(command, BURSTS, "--window", 512, *flags, "--log", f"{command}.csv").out
        reported = cli("report", f"{command}.csv").out.splitlines()[1:]
        facts = [line for line in said.splitlines()[1:] if not line.startswith(("array", "heard"))]
        assert [line for line in reported if not line.startswith("heard")] == facts


def test_a_period_is_given_to_what_repeats_and_seldom_to_what_does_not():
    rng = np.random.default_rng(0)
    starts = 60 * np.flatnonzero(rng.random(100) < 0.6)
    assert period_of(list(starts + rng.normal(0, 1, len(starts)))) == pytest.approx(60, abs=0.1)
    assert (period_of([0, 30, 60.1]), period_of([0, 30])) == (pytest.approx(30.05), None)
    for size in (3, 5, 30):
        assert np.mean([bool(period_of(list(rng.random(size)))) for _ in range(300)]) < 0.07


def test_a_carrier_that_gaps_cut_has_no_period():
    gathered = EmitterLog(draws=False)
    for i in range(9):
        gathered.add(transmission(1, 3 * i, 2.5, flags=["cut"]))
    assert "3.00" not in str(gathered)


def test_the_report_takes_bounded_memory(monkeypatch):
    monkeypatch.setattr(emitter_log, "_MOST_EMITTERS", 20)
    for name, size in (("_COLUMNS", 20), ("_ROWS", 10), ("_MOST_MARKS", 400)):
        monkeypatch.setattr(activity, name, size)
    gathered, used = EmitterLog(draws=True), []
    tracemalloc.start()
    for i in range(6000):
        gathered.add(transmission(i if i % 2 else 0, i, frequency=433e6 + i % 2 * i))
        if i in (2000, 5999):
            used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert used[1] - used[0] < 60_000
    assert re.search(r" 0  433.0000 .* 3000 +750.000 +2.00 .*left out", str(gathered), re.S)


def test_a_plots_ticks_are_round_clock_times():
    axes = Figure().subplots()
    axes.set_xlim(0, 8 * 3600)
    label_time(axes, EVENING + 600)
    assert (axes.get_xticks()[0], axes.get_xticklabels()[0].get_text()) == (3000, "23:00")
    label_time(axes, 12.5)
    assert axes.get_xlabel() == "Time (s)"


@pytest.mark.parametrize("name", ["a.csv", "a.jsonl"])
@pytest.mark.parametrize(("cut", "kept"), [(0, 6), ("newline", 6), (60, 5), (-7, 0), (-1, 0)])
def test_appending_mends_what_a_power_cut_left(cli, name, cut, kept):
    cli("count", BURSTS, "--log", name, "--append")
    whole, rows = Path(name).read_bytes(), records(name)
    if cut == "newline":
        Path(name).write_bytes(whole.rstrip())
    elif cut:
        Path(name).write_bytes(whole[:-cut] + bytes(30))
    cli("count", BURSTS, "--log", name, "--append")
    assert records(name) == rows[:kept] + rows
    assert len(Path(name).read_text().splitlines()) == kept + 6 + name.endswith("csv")


def test_appending_keeps_a_users_own_column(cli):
    header, row, *_ = (STORED / "log_1.csv").read_text().splitlines()
    Path("a.csv").write_bytes(f'note,{header}\n"café,\nupstairs",{row}\n'.encode("cp1252"))
    cli("count", BURSTS, "--log", "a.csv", "--append")
    with Path("a.csv").open(encoding="cp1252", newline="") as file:
        old, *new = csv.DictReader(file)
    assert (old["note"], old["skipped"], None in old) == ("café,\nupstairs", "", False)
    assert [(row["note"], row["count"], row["skipped"]) for row in new] == [
        ("", count, "0") for count in "012210"
    ]


def test_appending_refuses_and_leaves_alone_what_is_not_its_own(cli):
    Path("notes.csv").write_text("count,the,sheep")
    Path("semi.csv").write_text((STORED / "log_1.csv").read_text().replace(",", ";"))
    shutil.copy(STORED / "log_1.jsonl", "json.csv")
    shutil.copy(STORED / "bearings_1.jsonl", "b.jsonl")
    running = LogFile("running.csv", False, ESTIMATES)
    running.write_lines(["half a li"])
    running._claim.release()
    before = {path: path.read_bytes() for path in Path().iterdir()}
    causes = {"notes.csv": "not a log", "semi.csv": "with commas", "json.csv": "is not CSV"}
    causes.update({"b.jsonl": "a log of bearings", "running.csv": "being written"})
    for name, cause in causes.items():
        assert cause in cli("count", BURSTS, "--log", name, "--append", status=1).err
    running.close()
    assert "give --log" in cli("count", BURSTS, "--append", status=2).err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.fixture
def band(cli):
    np.save("band.npy", heard([voice(10, 3e5, 20)]))
    return "survey", "band.npy", "--sample-rate", RATE


def test_appending_does_not_reuse_an_emitters_number(cli, band):
    write("a.csv", [transmission(7, 0), transmission(3, 1)])
    assert re.search(r"^ +8  ", cli(*band, "--log", "a.csv", "--append").out, re.M)
    assert [row["emitter"] for row in records("a.csv")] == [7, 3, 8]


def test_a_closed_pipe_costs_neither_the_log_nor_the_plot(tmp_path):
    outputs = "--json", "--log", tmp_path / "a.csv", "--plot", tmp_path / "a.png"
    with start_command("count", BURSTS, "--window", 512, *outputs) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 0)
    assert (len(records(tmp_path / "a.csv")), (tmp_path / "a.png").exists()) == (48, True)


@FULL
@pytest.mark.parametrize("command", ["count", "bearings", "survey"])
def test_a_full_disk_under_one_output_costs_no_other(cli, band, command):
    flags = command, *band[1:], "--array", "circle", "--overwrite"
    done = cli(*flags, "--log", "/dev/full", "--plot", "a.png", status=1)
    assert f"{command}: cannot write /dev/full: No space" in done.err
    assert ("heard 100%" in done.out, Path("a.png").exists()) == (True, True)
    Path("full.png").symlink_to("/dev/full")
    done = cli(*flags, "--log", "a.jsonl", "--plot", "full.png", status=1)
    assert "cannot write full.png: No space" in done.err
    assert ("heard 100%" in done.out, len(records("a.jsonl")) > 0) == (True, True)


@FULL
def test_an_endless_run_ends_when_its_only_file_fails():
    command = f"{sys.executable} -m eee count - --channels 2 --datatype cu8 --log /dev/full"
    done = run("sh", "-c", f"{command} --overwrite < /dev/urandom", status=1)
    assert "No space" in done.stderr


@pytest.mark.skipif(not Path("/proc/self").is_dir(), reason="no folder that even root cannot write")
@pytest.mark.parametrize("flag", ["--log", "--plot", "--annotations"])
def test_an_unwritable_folder_is_found_before_the_input_is_opened(cli, flag):
    name = "/proc/a.sigmf-meta" if flag == "--annotations" else "/proc/a.png"
    assert f"cannot write {name}" in cli("survey", "missing.npy", flag, name, status=1).err


def test_annotations_name_no_conforming_dataset(cli, band):
    cli("record", *band[1:], "take")
    cli("survey", "take.sigmf-meta", "--annotations", "notes.sigmf-meta")
    fields = json.loads(Path("notes.sigmf-meta").read_text())["global"]
    assert ("core:dataset" in fields, fields["core:metadata_only"]) == (False, True)


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_the_manuals_systemd_unit(tmp_path):
    [unit] = re.findall(r"```ini\n(.*?)```", (ROOT / "docs/unattended.md").read_text("utf-8"), re.S)
    program, *flags = re.search("ExecStart=(.*)", unit.replace("\\\n", ""))[1].split()
    assert build_parser().parse_args(flags).append
    # By itself, time-sync.target does not wait for the clock to be set.
    assert re.search("^Wants=systemd-time-wait-sync.service\nAfter=.*time-sync.target", unit, re.M)
    (tmp_path / "watch.service").write_text(unit.replace(program, sys.executable))
    assert (
        "watch.service" not in run("systemd-analyze", "verify", tmp_path / "watch.service").stderr
    )

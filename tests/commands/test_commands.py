import csv
import json
import os
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
import sigmf
from matplotlib.image import imread

import eee
from eee.pictures.timeline import Timeline
from support import BURST_COUNTS, BURSTS, ROOT, outside, run, simulate, start_command


def counts(output):
    return [json.loads(line)["count"] for line in output.splitlines()]


def test_count(cli):
    assert counts(cli("count", BURSTS, "--window", 512, "--json").out) == BURST_COUNTS
    assert counts(cli("count", BURSTS, "--hop", 8192, "--windows", 2, "--json").out) == [0, 2]
    assert (
        "2 sources in 2 of 6 windows"
        in cli("count", BURSTS, "--log", "a.csv", "--plot", "a.png").out
    )
    assert [row["count"] for row in csv.DictReader(Path("a.csv").read_text().splitlines())] == list(
        "012210"
    )
    assert imread("a.png").std() > 0.05


def test_a_long_timeline_is_thinned_but_keeps_a_brief_count(tmp_path):
    timeline, (one, two) = Timeline(), (eee.count_sources(simulate(s)) for s in ([5], [5, 40]))
    for i in range(20_000):
        timeline.add(two if i == 1001 else one)
    assert len(timeline._kept) <= 4000
    assert timeline._ranges.count([1, 2]) == 1


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["count", "missing.mat"], 1, "does not exist"),
        (["count", BURSTS, "--window", 10**6], 1, "shorter --window"),
        (["count", BURSTS, "--calibration", BURSTS], 1, "not a noise calibration"),
        (["count", BURSTS, "--log", BURSTS], 1, "exists"),
        (["count", BURSTS, "--method", "best"], 2, "robust"),
        (["count", BURSTS, "--window", 1], 2, "from 2 to"),
        (["count", BURSTS, "--false-alarm", 3], 2, "false_alarm"),
        (["count", BURSTS, "--gain", 3], 2, "for a receiver"),
        (["count", "heimdall://127.0.0.1", "--gain", 3], 2, "nearest valid"),
        (["simulate", "a", "--sources", "snr=3"], 2, "needs an angle"),
        (["evaluate", "--sweep", "colour", 1], 2, "unknown option"),
    ],
)
def test_exit_status_and_message(cli, arguments, status, message):
    done = cli(*arguments, status=status)
    assert (message in done.err, done.out) == (True, "")


def test_no_command_writes_over_its_input(cli):
    cli("simulate", "take")
    for channel in range(3):
        simulate()[channel].tofile(f"ch{channel}.cf32")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    cli("record", "take.sigmf-*", "take", "--overwrite", status=1)
    cli("count", "take", "--log", "take.sigmf-data", "--overwrite", status=1)
    for command in ("calibrate", "record"):
        forgotten = cli(command, "ch0.cf32", "ch1.cf32", "ch2.cf32", "--overwrite", status=2)
        assert "looks like an input" in forgotten.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_recording_of_zeros_fails(cli):
    np.save("zeros.npy", np.zeros((4, 8192), complex))
    assert counts(cli("count", "zeros.npy", "--json", status=1).out) == [-1, -1]


def test_a_closed_pipe_is_no_error():
    with start_command("count", BURSTS, "--window", 16, "--json") as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 0)


def test_simulate_writes_valid_sigmf_with_the_truth(cli):
    cli("simulate", "take", "--length", 200_000, "--sources", -20, "angle=30,start=150000")
    recording = sigmf.sigmffile.fromfile("take")
    recording.validate()
    truth = [(a["core:sample_start"], a["eee:true_count"]) for a in recording.get_annotations()]
    assert truth == [(0, 1), (150_000, 2)]
    assert counts(cli("count", "take", "--window", 50_000, "--json").out) == [1, 1, 1, 2]


def test_calibrate(cli):
    cli("simulate", "spur", "--sources", "angle=20,waveform=tone")
    assert "holds 1 source" in cli("calibrate", "spur", "noise.json").err
    assert set(counts(cli("count", "spur", "--calibration", "noise.json", "--json").out)) == {0}
    assert "for 5 channels" in cli("count", BURSTS, "--calibration", "noise.json", status=1).err


def test_check(cli):
    x = simulate([10], 20000)
    np.save("good.npy", x)
    assert "Verdict: no fault found" in cli("check", "good.npy").out
    x[0], x[2], x[3] = 0, np.roll(x[2], 77), x[3] + 5
    x[4] = np.clip(x[4].view("f4"), -3, 3).view("c8")
    np.save("bad.npy", x)
    verdict = cli("check", "bad.npy").out
    for finding in (
        "duplicated: channel 0",
        "2 is 77 samples late",
        "offset in channel 3",
        "Clipping in channel 4",
    ):
        assert finding in verdict


def test_a_real_loss_of_sync(cli):
    path = outside("EEE_RECORDINGS", "rtlsdr9/signal33.mat")
    assert (
        "channel 1 is 288 samples early, "
        "channel 2 is 413 samples early, channel 4 is 682 samples early." in cli("check", path).out
    )
    assert np.mean(np.equal(counts(cli("count", path, "--align", "--json").out), 1)) >= 0.9


def test_emulate_serves_a_recording_in_both_protocols(cli):
    cli("simulate", "take", "--sources", 10, 50, -40)
    with start_command("emulate", "take", "--heimdall-port", 0, "--kraken-port", 0) as server:
        try:
            for _ in range(2):
                url = server.stdout.readline().split()[-1]
                assert counts(cli("count", url, "--windows", 5, "--json").out) == [3] * 5
        finally:
            server.terminate()
    assert server.returncode == 0


def test_evaluate_answers_the_same_on_any_number_of_cores(cli):
    study = "evaluate", "--array", "kraken", "--sources", 30, 150, "--snr-db", 0, "--trials", 300
    sweep = "--sweep", "window", 4, 256, 512
    one = cli(*study, *sweep, "--jobs", 1, "--csv", "a.csv", "--plot", "a.png").out
    assert one == cli(*study, *sweep, "--jobs", 2).out
    assert "robust is right in 95% of trials at window 256 and beyond" in one
    row = next(
        row
        for row in csv.DictReader(Path("a.csv").read_text().splitlines())
        if row["window"] == "512"
    )
    assert (float(row["right"]), float(row["right_low"])) == (1, pytest.approx(0.9874, abs=1e-4))


def test_paper(cli):
    cli("paper", "--trials", 4, "--jobs", 1)
    assert len(list(Path("paper").glob("figure?.png"))) == 9
    rows = list(csv.DictReader(Path("paper/snapshots.csv").read_text().splitlines()))
    assert {row["method"] for row in rows} == {"aic", "mdl", "rmt", "gbic1", "eee", "robust"}
    assert {row["right"] for row in rows if row["window"] == "100" and "e" in row["method"]} == {
        "1.00000"
    }
    assert "exists" in cli("paper", status=1).err


def without_a_screen():
    names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    return {name: value for name, value in os.environ.items() if name not in names}


def test_the_demo_ends_by_itself_without_a_screen(tmp_path):
    rows = run(ROOT / "run", "demo", env=without_a_screen(), cwd=tmp_path).stdout.splitlines()[2:]
    assert [row.split()[1] for row in rows] == [row.split()[2] for row in rows] == list("01234210")
    assert list(tmp_path.iterdir()) == []


def test_the_demo_on_a_screen_ends_after_its_duration():
    rows = run(sys.executable, "-m", "eee", "demo", "--duration", 1.5).stdout.splitlines()[2:]
    assert [row.split()[:3] for row in rows] == [["0", "0", "0"], ["1", "1", "1"]]


def test_the_demo_on_a_screen_ends_on_ctrl_c():
    with start_command("demo") as process:
        rows = [process.stdout.readline() for _ in range(4)]
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate()[1]
    assert (rows[3].split()[:3], process.returncode) == (["1", "1", "1"], 0)


def test_view_without_a_screen():
    done = run(sys.executable, "-m", "eee", "view", BURSTS, status=1, env=without_a_screen())
    assert "--plot" in done.stderr

import csv
import json
import re
import signal
import time
from pathlib import Path

import numpy as np
import pytest

from graphs import emulator
from polling import fetch
from support import BURST_COUNTS, BURSTS, PATIENCE, simulate, start_command

RING = ("--array", "circle:radius=0.2m", "--frequency", 433.92e6)
SHORT = (BURSTS, "--array", "line", "--window", 512)


def test_a_summary_a_log_and_a_plot(cli):
    out = cli("bearings", *SHORT, "--log", "b.csv", "--plot", "b.png").out
    found = re.findall(r"bearing (\S+)° ± \S+°, SNR (\S+) dB, in 24 of 48 windows", out)
    np.testing.assert_allclose(np.array(found, float), [[-25, 15], [30, 8]], atol=1)
    rows = list(csv.DictReader(Path("b.csv").read_text().splitlines()))
    assert [len(row["bearings"].split()) for row in rows] == BURST_COUNTS
    assert Path("b.png").read_bytes().startswith(b"\x89PNG")
    assert "exists" in cli("bearings", *SHORT, "--plot", "b.png", status=1).err


def test_calibrate_and_then_take_bearings_in_metres(cli):
    cables = np.exp(1j * np.radians([0, 40, -70, 110, -25]))[:, None]
    for name, angle in (("known", 10), ("unknown", 222)):
        np.save(name, cables * simulate([angle], 2**14, array="circle:0.3403"))
    assert "poor_fit" in cli("bearings", "unknown.npy", *RING).out
    assert "110." in cli("calibrate-array", "known.npy", "a.json", *RING, "--angle", 10).out
    out = cli("bearings", "unknown.npy", *RING, "--array-calibration", "a.json", "--json").out
    records = list(map(json.loads, out.splitlines()))
    assert [each["bearings"] for each in records] == [pytest.approx([222], abs=0.4)] * 4
    assert (records[0]["flags"], records[0]["frequency"]) == ([], 433.92e6)
    assert "spectrum" not in records[0]


@pytest.mark.parametrize(
    ("array", "words"),
    [
        ("circle:radius=0.2m", "a ring, radius 0.2 m (0.29 wavelengths), neighbours 0.235 m"),
        ("circle:radius=0.2", "a ring, radius 0.138 m (0.20 wavelengths)"),
        ("line:15cm", "a line, neighbours 0.15 m (0.22 wavelengths) apart"),
        ("-0.1,0;0,0;0.2,0;0,0.2;0.3,0.3m", "free positions, neighbours 0.1 m"),
    ],
)
def test_the_summary_says_how_the_array_was_understood(cli, array, words):
    np.save("x", simulate())
    assert f"array: {words}" in cli("bearings", "x.npy", "--array", array, *RING[2:]).out


def test_a_band_below_the_centre_needs_no_equals_sign(cli):
    voices = [{"angle": a, "waveform": "nfm", "band_offset": a * 1e4} for a in (-30, 20)]
    np.save("x", simulate(voices, sample_rate=2.4e6))
    band = "--sample-rate", "2.4e6", "--band-offset", "-300e3", "--bandwidth", "100e3"
    record = json.loads(cli("bearings", "x.npy", "--array", "line", *band, "--json").out)
    assert record["bearings"] == pytest.approx([-30], abs=0.5)


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        ((), 2, "give --array"),
        (("--array", "ring"), 2, "array must be"),
        (("--array", "missing.json"), 1, "cannot read"),
        (("--array", "line:0.1m"), 1, "give --frequency"),
        (("--array", "kerberos"), 1, "4 antennas"),
        (("--array", "line", "--latitude", 90), 2, "give --serve"),
        (("--array", "line", "--serve", "x"), 2, "HOST:PORT"),
        (("--array", "line", "--serve", 0, "--latitude", 100), 2, "latitude"),
    ],
)
def test_mistakes(cli, flags, status, cause):
    np.save("x", simulate())
    assert cause in cli("bearings", "x.npy", *flags, status=status).err


def test_a_recording_that_states_its_array_needs_no_flag(cli):
    np.save("x", simulate([222], array="circle:0.3403"))
    cli("record", "x.npy", "ring", *RING, "--sample-rate", 1e6)
    first = cli("bearings", "ring.sigmf-meta", "--json").out.splitlines()[0]
    assert json.loads(first)["bearings"] == pytest.approx([222], abs=0.4)


def test_live(cli):
    with emulator() as receiver:
        out = cli("bearings", receiver.url, "--array", "line", "--windows", 8).out
    assert re.match(r"\d\d:\d\d:\d\d.\d{3}: -(20.\d|19.\d)° ± .*; (35.\d|34.\d)° ± ", out)


def test_a_recording_plays_at_its_own_rate_and_is_served_until_ctrl_c():
    flags = ("--serve", 0, "--station", "Hill", "--sample-rate", 16384, "--json")
    began = time.monotonic()
    with start_command("bearings", *SHORT, *flags) as command:
        try:
            port = int(re.search(r"127.0.0.1:(\d+)", command.stderr.readline())[1])
            assert "has ended" in command.stderr.readline()
            assert time.monotonic() - began > 1.5  # its length
            fields = fetch(port, "/DOA_value.html").split(", ")
            assert (abs(int(fields[1]) - 30) <= 1, fields[7], len(fields)) == (True, "Hill", 377)
            command.send_signal(signal.SIGINT)
            assert len(command.communicate(timeout=PATIENCE)[0].splitlines()) == 48
            assert command.returncode == 0
        finally:
            command.kill()

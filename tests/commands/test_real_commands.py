"""The commands on real-valued recordings, several methods side by side, and --start."""

import json

import numpy as np
import pytest
from matplotlib.image import imread
from scipy.io import wavfile

import eee
from support import BURSTS

SCENE = eee.Scene(
    [70, eee.Source(200, start=1.024)],
    8,
    "circle:radius=0.1m",
    sample_rate=16000,
    real=True,
    wave_speed=343,
)


def counts(output):
    return [json.loads(line)["count"] for line in output.splitlines()]


@pytest.fixture
def mics(cli):
    wavfile.write("mics.wav", 16000, (500 * eee.Simulator(SCENE).read(8 * 4096).T).astype("i2"))
    return "mics.wav"


@pytest.mark.parametrize("command", ["count", "check", "explain", "survey"])
def test_microphones_are_not_counted_as_i_and_q(cli, mics, command):
    assert "--real" in cli(command, mics, status=1).err


def test_count_and_start(cli, mics):
    assert counts(cli("count", mics, "--real", "--json").out) == [1] * 4 + [2] * 4
    assert counts(cli("count", mics, "--real", "--json", "--start", 0.768).out) == [1, 2, 2, 2, 2]
    assert "8 real channels" in cli("count", mics, "--real").out
    assert "lasts 2.048 s" in cli("count", mics, "--real", "--start", 3, status=1).err
    assert "--start" in cli("count", mics, "--real", "--start", -1, status=2).err


def test_the_progress_bar_follows_start_and_duration(cli, mics, monkeypatch):
    import tqdm

    totals = []
    bar = tqdm.tqdm
    monkeypatch.setattr(tqdm, "tqdm", lambda **given: totals.append(given["total"]) or bar(**given))
    for flags in ([], ["--start", 1], ["--duration", 0.5], ["--start", 1.5, "--duration", 9]):
        cli("count", mics, "--real", "--method", "mdl", *flags)
    assert totals == [32768, 16768, 8000, 8768]


def test_check(cli, mics):
    told = cli("check", mics, "--real").out
    assert "no fault found" in told
    assert "delay" not in told
    x = eee.Simulator(SCENE).read(20000)
    x[2], x[5] = 0, np.clip(x[5], -4, 4)
    problems = " ".join(eee.check_channels(x).problems)
    assert "duplicated: channel 2" in problems
    assert "Clipping in channel 5" in problems


def test_explain(cli, mics):
    told = cli("explain", mics, "--real", "--at", 1.5, "--plot", "a.png").out
    assert "2 sources by" in told
    assert "at different times" in told


@pytest.mark.parametrize(
    ("command", "more"),
    [
        ("survey", []),
        ("bearings", ["--array", "circle"]),
        ("locate", ["--array", "circle"]),
        ("extract", ["folder"]),
        ("calibrate", ["noise.json"]),
        ("count", ["--align"]),
    ],
)
def test_what_needs_i_and_q_says_so(cli, mics, command, more):
    assert "needs complex (I/Q)" in cli(command, mics, *more, "--real", status=1).err


def test_simulate_record_and_count(cli):
    cli("simulate", "a", "--real", "--channels", 6, "--length", 8192)
    cli("record", "a.sigmf-meta", "b")
    expected = eee.Simulator(eee.Scene([-20, 35], 6, real=True)).read(8192)
    np.testing.assert_array_equal(eee.open_recording("b.sigmf-meta").read(), expected)
    assert counts(cli("count", "b.sigmf-meta", "--json").out) == [2, 2]


def test_methods_side_by_side(cli):
    methods = ("eee", "mdl", "robust")
    alone = [counts(cli("count", BURSTS, "--method", each, "--json").out) for each in methods]
    told = cli("count", BURSTS, "--method", *methods, "--plot", "three.png").out.splitlines()
    assert " ".join(told[1].split()) == "windows with EEE (paper) MDL Robust EEE"
    for line, count in zip(told[2:], np.unique(alone), strict=False):
        number, _, *windows = line.split()
        assert list(map(int, [number, *windows])) == [count, *(each.count(count) for each in alone)]
    cli("count", BURSTS, "--plot", "one.png")
    assert len(imread("three.png")) > 1.3 * len(imread("one.png"))


def test_a_log_of_several_methods_is_reported_side_by_side(cli):
    counted = cli("count", BURSTS, "--method", "mdl", "eee", "--log", "log.csv").out.splitlines()
    reported = cli("report", "log.csv", "--plot", "log.png").out.splitlines()
    assert reported[1].split()[2:] == ["MDL", "EEE", "(paper)"]
    assert reported[1:4] == counted[1:4]


def test_methods_may_stand_before_the_input(cli):
    options = BURSTS, "--window", 512, "--json", "--windows", 20
    both = counts(cli("count", "--method", "mdl", "robust", *options).out)
    assert len(both) == 40
    assert both[::2] == counts(cli("count", "--method", "mdl", *options).out)
    assert both[1::2] == counts(cli("count", *options).out) != both[::2]
    assert "invalid choice: 'best'" in cli("count", BURSTS, "--method", "mdl", "best", status=2).err


def test_a_survey_is_advised_only_for_iq_samples(cli):
    cli("simulate", "two", "--real", "--channels", 2, "--sources", 10)
    assert "take a survey if the samples are I/Q" in cli("count", "two").out

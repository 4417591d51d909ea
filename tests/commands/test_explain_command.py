"""`gr-eee explain`."""

import json

import numpy as np
import pytest

import eee
from support import BURSTS, simulate


@pytest.fixture
def take(cli, tmp_path):
    sources = "40,waveform=ofdm,snr_db=25", "200,waveform=fsk,start=0.01"
    scene = "--array", "kraken", "--sample-rate", 2.4e6, "--terrain", "urban"
    cli("simulate", tmp_path / "take", "--length", 48000, "--sources", *sources, *scene)
    return tmp_path / "take.sigmf-meta"


def test_it_explains_the_window_that_count_took_at_that_moment(cli, take):
    counted = [json.loads(line) for line in cli("count", take, "--json").out.splitlines()]
    for at, window in (([], 0), (["--at", 0.015], 8)):
        told = json.loads(cli("explain", take, "--json", *at).out)
        assert told["offset"] == 4096 * window
        assert told["steps"][0]["count"] > told["count"] == 1 + bool(at)
        for key in ("count", "flags", "time"):
            assert told[key] == counted[window][key]
        assert told["eigenvalues"] == pytest.approx(counted[window]["eigenvalues"], rel=1e-3)


def test_it_takes_the_hop_and_the_hold_that_count_was_given(cli, take):
    flags = "--hop", 1024, "--hold", 4, "--json"
    counted = [json.loads(line) for line in cli("count", take, *flags).out.splitlines()]
    held = next(row for row in counted if "held" in row["flags"])
    told = json.loads(cli("explain", take, *flags, "--at", (held["offset"] + 4095) / 2.4e6).out)
    assert told["steps"][-1]["count"] == 2
    for key in ("offset", "count", "flags"):
        assert told[key] == held[key]


def test_a_strong_signal_over_the_tuning_is_not_reported_as_a_dc_offset(cli):
    for name, faults in (("clean", {}), ("offset", {"dc_db": 25})):
        np.save(name, simulate([eee.Source(40, 30, "fm")], 2**18, **faults))
        assert ("DC offsets" in cli("count", f"{name}.npy").out) == bool(faults)


def test_words_and_picture(cli, take, tmp_path):
    picture = tmp_path / "why.png"
    printed = cli("explain", take, "--at", 0.015, "--plot", picture).out
    assert printed.startswith("take.sigmf-meta at 0.0136533 s: 2 sources")
    assert "echoes" in printed
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert "overwrite" in cli("explain", take, "--plot", picture, status=1).err


def test_moments_that_cannot_be_found(cli, take, tmp_path):
    assert "ends at 0.0187733 s" in cli("explain", take, "--at", 1, status=1).err
    assert "--at" in cli("explain", take, "--at", -1, status=2).err
    assert "shorter --window" in cli("explain", BURSTS, "--window", 2**20, status=1).err
    cli("simulate", tmp_path / "bare", "--length", 8192)
    assert "--sample-rate" in cli("explain", tmp_path / "bare", "--at", 1, status=2).err


def test_it_knows_what_the_stream_had_taught_by_then(cli):
    x = simulate([eee.Source(40, 10, "ofdm", 3e5, 1e6)], 2**17, sample_rate=2.4e6, dc_db=3)
    x[1] = np.roll(x[1], 80)
    np.save("late.npy", x)
    given = "late.npy", "--sample-rate", 2.4e6
    counted = json.loads(cli("count", *given, "--json").out.splitlines()[29])
    told = json.loads(cli("explain", *given, "--json", "--at", 0.05).out)
    assert told["eigenvalues"] == pytest.approx(counted["eigenvalues"], rel=1e-5)
    found = " ".join(words for step in told["steps"] for words in step["found"])
    assert "channel 1 is 80 samples late" in found
    assert "as learnt from the stream" in found
    summary = cli("count", *given).out
    assert summary.count("receiver: channel 1 is 80 samples late (aligned)") == 1
    assert "resynchronise" not in summary
    assert (
        "late" not in cli("count", *given, "--no-align").out.split("warning")[0].split("\n", 1)[1]
    )

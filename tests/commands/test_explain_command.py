"""`gr-eee explain`."""

import json

import pytest

from eee.cli import main
from support import BURSTS


@pytest.fixture
def command(capsys):
    def run(*arguments, status=0):
        assert main(list(map(str, arguments))) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


@pytest.fixture
def take(command, tmp_path):
    sources = "40,waveform=ofdm,snr_db=25", "200,waveform=fsk,start=0.01"
    scene = "--array", "kraken", "--sample-rate", 2.4e6, "--terrain", "urban"
    command("simulate", tmp_path / "take", "--length", 48000, "--sources", *sources, *scene)
    return tmp_path / "take.sigmf-meta"


def test_it_explains_the_window_that_count_took_at_that_moment(command, take):
    counted = [json.loads(line) for line in command("count", take, "--json").splitlines()]
    for at, window in (([], 0), (["--at", 0.015], 8)):
        told = json.loads(command("explain", take, "--json", *at))
        assert told["offset"] == 4096 * window
        assert told["steps"][0]["count"] > told["count"] == 1 + bool(at)
        for key in ("count", "flags", "time"):
            assert told[key] == counted[window][key]
        assert told["eigenvalues"] == pytest.approx(counted[window]["eigenvalues"], rel=1e-3)


def test_words_and_picture(command, take, tmp_path):
    picture = tmp_path / "why.png"
    printed = command("explain", take, "--at", 0.015, "--plot", picture)
    assert printed.startswith("take.sigmf-meta at 0.0136533 s: 2 sources")
    assert "echoes" in printed
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert "overwrite" in command("explain", take, "--plot", picture, status=1)


def test_moments_that_cannot_be_found(command, take, tmp_path):
    assert "ends at 0.0187733 s" in command("explain", take, "--at", 1, status=1)
    assert "--at" in command("explain", take, "--at", -1, status=2)
    assert "shorter --window" in command("explain", BURSTS, "--window", 2**20, status=1)
    command("simulate", tmp_path / "bare", "--length", 8192)
    assert "--sample-rate" in command("explain", tmp_path / "bare", "--at", 1, status=2)

"""A newcomer's slips: each error names the cure, in the words of the command line."""

from pathlib import Path

import pytest

import eee
from graphs import emulator


@pytest.fixture
def band(cli):
    scene = ["--array", "circle:radius=0.2m", "--sample-rate", 1e5, "--frequency", 433.92e6]
    cli("simulate", "band", "--sources", "40,waveform=nfm,band_offset=-25e3", *scene)


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("survey band --log old.csv", 1, "exists: set --append to add to it, choose another name"),
        ("count band --plot old.png", 1, "exists: choose another name, or set --overwrite"),
        ("simulate band", 1, "or set --overwrite"),
        ("count band --channels 4", 1, "set --channels to 5"),
        ("survey band --frequency 433.92", 2, "for 433.92 MHz, give 433.92e6"),
        ("simulate new --frequency 868", 2, "for 868 MHz, give 868e6"),
        ("count band --bandwidth 25", 1, "25 kHz is 25e3"),
        ("count band --band-offset 433.895e6", 2, "from the tuned frequency"),
        ("count band --band-offset 433.895e6 --bandwidth 25e3", 1, "from the tuned frequency"),
        ("extract band kept --band-offset 433e6 --bandwidth 25e3", 2, "from the tuned frequency"),
        ("check 127.0.0.1", 1, "write heimdall://127.0.0.1,"),
        ("count localhost:5000", 1, "write heimdall://localhost:5000,"),
    ],
)
def test_the_cure_is_named(cli, band, line, status, words):
    Path("old.csv").touch()
    Path("old.png").touch()
    assert words in cli(*line.split(), status=status).err


def test_what_only_looks_like_a_slip_is_left_alone(cli, band):
    assert "25e3" not in cli("count", "band", "--bandwidth", 500, status=1).err
    cli("simulate", "127.0.0.1")
    cli("count", "127.0.0.1")
    cli("count", "band", "--frequency", 20e3)


def test_the_library_names_the_unit_of_the_frequency(band):
    with pytest.raises(ValueError, match="the frequency is in Hz"):
        eee.locate("band", frequency=433.92)


def test_the_wrong_scheme_names_the_other(cli):
    with emulator("kraken") as suite:
        address = suite.url.replace("kraken://", "heimdall://")
        assert "write kraken:// in place of" in cli("count", address, status=1).err

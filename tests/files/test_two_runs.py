"""Two runs that write to one place cost each other nothing."""

from pathlib import Path

import numpy as np

import eee
from eee.cli.inputs import Input
from eee.counting.settings import Settings
from eee.io.extraction import Extractor
from eee.io.outputs.sigmf_writer import SigmfWriter
from support import BURSTS
from transmitters import fm, heard

RATE = 250e3


def test_two_extractions_into_one_folder_both_keep_their_recordings(tmp_path):
    burst = np.zeros(60000, complex)
    burst[15000:45000] = 10 * fm(30000, 1)
    samples = heard([burst * np.exp(2j * np.pi * 0.16 * np.arange(60000))]).astype(np.complex64)
    surveys = [eee.Survey(5, sample_rate=RATE) for _ in range(2)]
    runs = [Extractor(survey, tmp_path, Settings(sample_rate=RATE)) for survey in surveys]
    for chunk in (eee.Chunk(samples), None):
        for survey, run in zip(surveys, runs, strict=True):
            run.push(chunk, survey.reports(chunk))
    first, second = (np.fromfile(path, np.complex64) for path in tmp_path.glob("*.sigmf-data"))
    assert first.size > 10000
    assert np.array_equal(first, second)


def test_a_reserved_name_that_is_never_written_leaves_no_file(tmp_path):
    SigmfWriter.reserved(tmp_path / "unused").close()
    assert list(tmp_path.iterdir()) == []


def test_a_plot_that_appears_during_the_run_is_not_replaced(cli, monkeypatch):
    def open_late(*arguments, opened=Input._open):
        Path("a.png").write_text("another run's")
        return opened(*arguments)

    monkeypatch.setattr(Input, "_open", open_late)
    assert "writing a-2.png" in cli("count", BURSTS, "--plot", "a.png").err
    assert Path("a.png").read_text() == "another run's"
    assert Path("a-2.png").read_bytes().startswith(b"\x89PNG")

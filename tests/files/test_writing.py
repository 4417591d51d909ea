import csv
import json
import resource
from contextlib import closing
from functools import partial

import numpy as np
import pytest
import sigmf

import eee
from eee import Chunk
from eee.io.outputs.kinds import ESTIMATES
from eee.io.outputs.log_file import LogFile
from eee.io.outputs.sigmf_writer import SigmfWriter
from support import simulate, start_command, wait_until

X = simulate()


def test_gaps_retunes_and_clipping_survive_a_recording(tmp_path):
    chunks = [
        Chunk(X, time=1e9, frequency=1e8, sample_rate=1e3),
        Chunk(X, gap=True, lost=70, frequency=1e8, sample_rate=1e3),
        Chunk(X, gap=True, frequency=2e8, sample_rate=1e3, clipped=True),
    ]
    with closing(SigmfWriter(tmp_path / "take", overwrite=False)) as writer:
        for chunk in chunks:
            writer.write(chunk)
    sigmf.sigmffile.fromfile(str(tmp_path / "take")).validate()
    for written, read in zip(chunks, eee.open_recording(tmp_path / "take"), strict=True):
        np.testing.assert_array_equal(read.samples, X)
        assert {**vars(read), "samples": 0} == {**vars(written), "samples": 0}
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "take.sigmf-data",
        "take.sigmf-meta",
    ]


def test_a_jump_in_time_is_written_as_a_loss(tmp_path):
    with closing(SigmfWriter(tmp_path / "take", overwrite=False)) as writer:
        writer.write(Chunk(X, time=100, sample_rate=4096))
        writer.write(Chunk(X, time=103))
    assert [chunk.lost for chunk in eee.open_recording(tmp_path / "take")] == [None, 8192]


def test_a_killed_run_is_readable(tmp_path):
    data = tmp_path / "take.sigmf-data"
    with start_command("simulate", tmp_path / "take", "--length", "1e9") as process:
        wait_until(lambda: data.exists() and data.stat().st_size > 2**22)
        process.kill()
    assert eee.count_sources(next(iter(eee.open_recording(data))).samples).count == 2


def test_a_full_disk_leaves_a_valid_recording(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3_000_001, 3_000_001))

    with start_command("simulate", tmp_path / "take", preexec_fn=limit) as process:
        assert "The first 75000 samples are kept" in process.communicate()[1]
    assert process.returncode == 1
    assert sigmf.sigmffile.fromfile(str(tmp_path / "take")).read_samples().shape == (75000, 5)


@pytest.mark.parametrize(
    ("writer", "name"), [(SigmfWriter, "a.sigmf-data"), (partial(LogFile, kind=ESTIMATES), "a.csv")]
)
def test_nothing_is_overwritten_unasked_or_before_there_is_data(writer, name, tmp_path):
    (tmp_path / name).write_text("precious")
    with pytest.raises(ValueError, match="exists"):
        writer(tmp_path / name, overwrite=False)
    writer(tmp_path / name, overwrite=True).close()
    assert (tmp_path / name).read_text() == "precious"


def test_logs_are_flushed_as_they_go(tmp_path):
    record = eee.count_sources(X).to_dict()
    with (
        closing(LogFile(tmp_path / "a.csv", False, ESTIMATES)) as table,
        closing(LogFile(tmp_path / "a.jsonl", False, ESTIMATES)) as lines,
    ):
        table.write(record), lines.write(record)
        [row] = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
        assert json.loads((tmp_path / "a.jsonl").read_text()) == {**record, "version": 1}
    assert (row["count"], row["time"]) == ("2", "")
    assert list(map(float, row["eigenvalues"].split())) == record["eigenvalues"]

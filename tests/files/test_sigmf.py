"""SigMF as other tools write it, and its spatial extension in both directions."""

import json
import zipfile
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pmt
import pytest
import sigmf

import eee
from eee import Chunk, blocks
from eee.io.formats.stored import _Splice
from eee.io.outputs import sigmf_metadata
from eee.io.outputs.sigmf_writer import SigmfWriter
from eee.io.outputs.survey_annotations import Annotations
from eee.survey.results import Report
from graphs import Graph
from support import ROOT, simulate

X = simulate([20], 4000, channels=3)
POINTS = [[0.2, 0.0, 0.0], [0.0, -0.3, 0.0], [-0.1, 0.1, 0.0]]  # forward, left, up
POSITIONS = [[0.0, 0.2], [0.3, 0.0], [-0.1, -0.1]]  # right, forward
GEOMETRY = [{"point": point} for point in POINTS]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name="take", samples=X, captures=(), **info):
    info = {"core:datatype": "cf32_le", "core:num_channels": len(samples), **info}
    info = {key: value for key, value in info.items() if value is not None}
    Path(f"{name}.sigmf-meta").write_text(json.dumps({"global": info, "captures": list(captures)}))
    samples.T.tofile(f"{name}.sigmf-data")
    return f"{name}.sigmf-meta"


def metadata(name="take"):
    return json.loads(Path(f"{name}.sigmf-meta").read_text())


def test_upper_case_suffixes():
    write()
    for path in list(Path().iterdir()):
        path.rename(path.name.upper())
    for name in ("TAKE.SIGMF-META", "TAKE.SIGMF-DATA", "TAKE", "TAKE.*"):
        np.testing.assert_array_equal(eee.open_recording(name).read(), X)


@pytest.mark.parametrize("name", ["a.sigmf.zip", "A.SIGMF", "Archive.zip"])
def test_an_archive_made_on_a_mac(name, caplog):
    write()
    with zipfile.ZipFile(name, "w") as archive:
        for file in ("take.sigmf-meta", "take.sigmf-data"):
            archive.writestr(f"__MACOSX/take/._{file}", b"\0\5\x16\7")
            archive.write(file, f"take/{file}")
    np.testing.assert_array_equal(eee.open_recording(name).read(), X)
    assert caplog.text == ""


def test_channels_stands_in_for_a_missing_count():
    path = write(**{"core:num_channels": None})
    np.testing.assert_array_equal(eee.open_recording(path, channels=3).read(), X)
    with pytest.raises(ValueError, match="one channel only"):
        eee.open_recording(path)


@pytest.mark.parametrize("digits", ["milliseconds", "microseconds"])
def test_rounded_times_are_no_gaps_but_a_true_jump_is_a_loss(digits):
    def capture(start):
        seconds = 0.0004 + (start + 700 * (start >= 3000)) / 70e3
        moment = datetime(2024, 5, 1) + timedelta(seconds=seconds)
        return {"core:sample_start": start, "core:datetime": moment.isoformat("T", digits) + "Z"}

    path = write(captures=map(capture, range(0, 4000, 100)), **{"core:sample_rate": 70e3})
    found = eee.count_recording(path, 1000)
    assert found.offset.tolist() == [0, 1000, 2000, 3000]
    slack = 70 * (digits == "milliseconds")
    assert [chunk.lost for chunk in eee.open_recording(path)] == [
        None,
        pytest.approx(700, abs=slack),
    ]
    assert found.lost.tolist() == [0, 0, 0, pytest.approx(700, abs=slack)]


def test_calibration_segments_are_skipped_and_count_as_lost():
    tone = {"spatial:calibration": {"caltype": "tone"}}
    first = {"core:datetime": "2001-09-09T01:46:40Z", "core:frequency": 1e8, **tone}
    captures = [first, {"core:sample_start": 500}, {"core:sample_start": 2000, **tone}]
    path = write(captures=[*captures, {"core:sample_start": 2300}], **{"core:sample_rate": 1000})
    recording = eee.open_recording(path)
    assert [(c.gap, c.lost, c.time, c.frequency) for c in recording] == [
        (False, None, 1e9 + 0.5, 1e8),
        (True, 300, None, None),
    ]
    np.testing.assert_array_equal(recording.read(), np.hstack([X[:, 500:2000], X[:, 2300:]]))
    assert recording.length == 3200
    with pytest.raises(ValueError, match="only calibration"):
        eee.open_recording(write(captures=[tone]))


def test_each_of_many_headers_costs_one_read(monkeypatch):
    captures = [{"core:sample_start": i, "core:header_bytes": 5} for i in range(4000)]
    path, reads, read = write(captures=captures), [], _Splice.read
    Path("take.sigmf-data").write_bytes(b"".join(b"head:" + each.tobytes() for each in X.T))
    monkeypatch.setattr(_Splice, "read", lambda *given: reads.append(1) or read(*given))
    np.testing.assert_array_equal(eee.open_recording(path).read(), X)
    assert len(reads) == 1


def test_each_retune_is_on_the_disk_at_once_without_a_rewrite(monkeypatch):
    rewrites, replace = [], sigmf_metadata.replace_file
    monkeypatch.setattr(sigmf_metadata, "replace_file", lambda *a: rewrites.append(replace(*a)))
    with closing(SigmfWriter("take", False)) as writer:
        for i in range(1000):
            writer.write(Chunk(X[:, :4], frequency=1e8 + i))
        unfinished = metadata()["captures"]
    assert [each["core:frequency"] for each in unfinished] == [1e8 + i for i in range(1000)]
    assert len(rewrites) < 50


def test_a_devices_own_clock_is_no_date():
    with closing(SigmfWriter("take", False)) as writer:
        writer.write(Chunk(X, time=0.0, sample_rate=1000))
        writer.write(Chunk(X, time=6.5))
    assert "1970" not in Path("take.sigmf-meta").read_text()
    assert [(c.time, c.lost) for c in eee.open_recording("take")] == [(0, None), (6.5, 2500)]


def test_frequency_states_the_centre_and_keeps_the_retunes():
    np.save("x.npy", X)
    assert eee.count_recording("x.npy", 2000, frequency=4e8).frequency.tolist() == [4e8, 4e8]
    path = write(captures=[{"core:frequency": 10}, {"core:sample_start": 9, "core:frequency": 30}])
    assert [c.frequency for c in eee.open_recording(path, frequency=1000)] == [1000, 1020]


def one_recording():
    return write(captures=[{"spatial:element_geometry": GEOMETRY}])


def collection():
    for i in range(3):
        write(f"ch{i}", X[i : i + 1])
    streams = [{"name": f"ch{i}"} for i in range(3)]
    content = {"collection": {"core:streams": streams, "spatial:element_geometry": GEOMETRY}}
    Path("all.sigmf-collection").write_text(json.dumps(content))
    return "all.sigmf-collection"


def shuffled_with_their_own_points_and_phases():
    def capture(i):
        return {"spatial:element_geometry": GEOMETRY[i : i + 1], "spatial:phase_offset": 90 * i}

    return [
        write(f"ch{i}", X[i : i + 1] * 1j**i, [capture(i)], **{"spatial:channel_index": i})
        for i in (2, 0, 1)
    ]


@pytest.mark.parametrize(
    "make", [one_recording, collection, shuffled_with_their_own_points_and_phases]
)
def test_geometry_is_read(make):
    recording = eee.open_recording(make())
    assert recording.array == eee.Array(POSITIONS, in_metres=True)
    np.testing.assert_allclose(recording.read(), X, atol=1e-5)


def test_a_missing_channel_takes_its_antenna_with_it():
    path = collection()
    Path("ch1.sigmf-data").unlink()
    assert eee.open_recording(path).array == eee.Array(POSITIONS[::2], in_metres=True)


@pytest.mark.parametrize(
    ("geometry", "warns"),
    [
        ([{"unknown": True}] * 3, False),
        (GEOMETRY[:2], True),
        (7, True),
        ([{"point": "xyz"}] * 3, True),
    ],
)
def test_an_unknown_or_faulty_geometry_is_none(geometry, warns, caplog):
    assert (
        eee.open_recording(write(captures=[{"spatial:element_geometry": geometry}])).array is None
    )
    assert bool(caplog.text) == warns


def test_record_writes_the_geometry_and_keeps_a_recordings_own(cli):
    np.save("x.npy", X)
    cli("record", "x.npy", "bare", "--array", "line:0.25", "--window", 1000)
    assert "spatial" not in Path("bare.sigmf-meta").read_text()  # wavelengths of what?
    cli("record", "x.npy", "line", "--array", "line:0.25", "--frequency", 299_792_458 / 2)
    assert eee.open_recording("line").array.positions == ((0, 0), (0.5, 0), (1, 0))
    cli("record", one_recording(), "copy", "--window", 1000)
    assert metadata("copy")["captures"][0]["spatial:element_geometry"] == GEOMETRY
    assert metadata("copy")["global"]["spatial:num_elements"] == 3
    sigmf.sigmffile.fromfile("copy").validate()


def test_recording_sink_writes_the_geometry():
    graph, array = Graph(), eee.Array(POSITIONS, in_metres=True)
    sink = blocks.recording_sink("take", 3, 1000, array=array)
    graph.feed(X, sink, [(2000, "rx_freq", pmt.from_double(1e8))])
    graph.run()
    assert [each["spatial:element_geometry"] for each in metadata()["captures"]] == [GEOMETRY] * 2


def test_the_stored_recording_of_version_1_1():
    recording = eee.open_recording(ROOT / "tests/release/stored/recording_1_1")
    assert recording.array == eee.Array(POSITIONS, in_metres=True)
    assert [(c.time, c.lost, c.frequency) for c in recording] == [(2, None, 1e8), (3, 936, 1e8)]


def test_the_extensions_document_names_every_field_that_is_written():
    document = (ROOT / "docs/eee.sigmf-ext.md").read_text()
    with closing(SigmfWriter("take", False)) as writer:
        writer.write(Chunk(X, time=1.0))
        writer.write(Chunk(X, gap=True, clipped=True))
        writer.annotate(0, 9, 1), writer.annotate(0, 9, 1, "eee:true_count")
    survey, heard = Annotations(), eee.Transmission(1, 0, 9, None, 0.1, 0.01, None, 20, 40, 0.5)
    survey.add(Report(0, 9, None, None, None, np.empty((0, 1)), (), (heard,)))
    survey.save(Path("take.sigmf-meta"), Path("take.sigmf-meta"), len(X), None)
    content = metadata()
    written = {key for each in content["captures"] + content["annotations"] for key in each}
    documented = {line.split("`")[1] for line in document.splitlines() if line.startswith("| `")}
    assert {key for key in written if key.startswith("eee:")} == {f"eee:{d}" for d in documented}
    assert f"v{content['global']['core:extensions'][0]['version']}" in document

import codecs
import json
import tarfile
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

import eee
from eee.io.receivers.kraken import heimdall
from support import outside, simulate

X = simulate([-20, {"angle": 35, "start": 2048}], 4096, channels=4) / 32
TYPES = {"cf32": "f4", "cf64": "f8", "ci16": "i2", "ci8": "i1", "cu8": "u1"}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def encode(samples, datatype):
    kind = np.dtype((">" if datatype.endswith("_be") else "<") + TYPES[datatype.split("_")[0]])
    parts = np.ascontiguousarray(samples).view(np.float32)
    if kind.kind != "f":
        parts = np.rint(parts * 2 ** (8 * kind.itemsize - 1) + 127.5 * (kind.kind == "u"))
    return parts.astype(kind).tobytes()


def write_sigmf(name="take", samples=X, datatype="cf32_le", captures=(), **more):
    info = {"core:datatype": datatype, "core:num_channels": len(samples), "core:version": "1.2.0"}
    content = {"global": {**info, **more}, "captures": list(captures), "annotations": []}
    Path(f"{name}.sigmf-meta").write_text(
        json.dumps(content, indent=1, ensure_ascii=False), "utf-8"
    )
    Path(f"{name}.sigmf-data").write_bytes(encode(samples.T, datatype))
    return f"{name}.sigmf-meta"


def write_collection():
    for i in range(4):
        write_sigmf(f"ch{i}", X[i : i + 1])
    streams = [{"name": "ch0"}, {"name": "ch1"}, ["ch2", ""], ["ch3", ""]]
    Path("all.sigmf-collection").write_text(json.dumps({"collection": {"core:streams": streams}}))
    return "all.sigmf-collection"


def write_archive(name, write):
    write()
    files = sorted(Path().glob("*.sigmf-*"))
    zipped = name.endswith("zip")
    mode = "w:gz" if name.endswith("gz") else "w"
    with zipfile.ZipFile(name, "w") if zipped else tarfile.open(name, mode) as archive:
        for file in files:
            (archive.write if zipped else archive.add)(file, f"{file.stem}/{file}")
            file.unlink()
    return name


def frames():
    flags = {"delay_sync_flag": 1, "iq_sync_flag": 1, "sampling_freq": 1000}
    return [
        heimdall.Fields(active_ant_chs=4, cpi_length=256, cpi_index=i, **flags).pack()
        + part.tobytes()
        for i, part in enumerate(np.split(X, 16, axis=1))
    ]


def write_files(contents, pattern):
    for i, content in enumerate(contents):
        Path(pattern.format(i)).write_bytes(content)
    return pattern.format("*")


def write_array(name, samples):
    np.save(name, samples) if name.endswith("npy") else savemat(name, {"gain": 3, "iq": samples})
    return name


WRITERS = {
    **{
        datatype: lambda datatype=datatype: write_sigmf(datatype=datatype)
        for datatype in (
            "cf32_le",
            "cf32_be",
            "cf64_le",
            "cf64_be",
            "ci16_le",
            "ci16_be",
            "ci8",
            "cu8",
        )
    },
    "collection": write_collection,
    "archive": lambda: write_archive("a.sigmf", write_sigmf),
    "gzip": lambda: write_archive("a.sigmf.gz", write_sigmf),
    "zip": lambda: write_archive("a.sigmf.zip", write_sigmf),
    "archived collection": lambda: write_archive("a.sigmf", write_collection),
    "iqf folder": lambda: write_files([f + bytes(262144) for f in frames()], "f_{}.iqf") and ".",
    "frame stream": lambda: write_files([b"".join(frames())], "capture{}.bin"),
    "file sinks": lambda: write_files([encode(row, "cf32") for row in X], "ch{}.cfile"),
    "rtl_sdr": lambda: write_files([encode(row, "cu8") for row in X], "ch{}.cu8"),
    "interleaved": lambda: write_files([encode(X.T, "ci16")], "all{}.cs16"),
    "npy": lambda: write_array("x.npy", X),
    "npy by samples": lambda: write_array("x.npy", X.T.copy().astype(">c16")),
    "npy fortran": lambda: write_array("x.npy", X.T),
    "mat": lambda: write_array("x.mat", X.T),
}


@pytest.mark.parametrize("name", WRITERS)
def test_one_scene_counts_the_same_in_every_format(name, caplog):
    recording = eee.open_recording(WRITERS[name](), channels=4)
    counter = eee.Counter(4, 1024)
    assert [each.count for chunk in recording for each in counter.push(chunk)] == [1, 1, 2, 2]
    np.testing.assert_allclose(recording.read(), X, atol=0.01)
    assert (recording.length, caplog.text) == (4096, "")


def truncate(name, bytes_lost):
    Path(name).write_bytes(Path(name).read_bytes()[:-bytes_lost])


@pytest.mark.parametrize(
    ("name", "file", "lost", "cause", "length"),
    [
        ("cf32_le", "take.sigmf-data", 5, "truncated", 4095),
        ("file sinks", "ch2.cfile", 800, "unequal lengths: ch2.cfile", 3996),
        ("frame stream", "capture0.bin", 100, "truncated", 3840),
        ("frame stream", "capture0.bin", 9000, "truncated", 3840),
        ("npy by samples", "x.npy", 64, "truncated", 4095),
    ],
)
def test_what_is_whole_is_still_read(name, file, lost, cause, length, caplog):
    path = WRITERS[name]()
    truncate(file, lost)
    np.testing.assert_allclose(eee.open_recording(path).read(), X[:, :length])
    assert cause in caplog.text


def test_a_missing_data_file(caplog):
    collection = write_collection()
    Path("ch1.sigmf-data").unlink()
    np.testing.assert_array_equal(eee.open_recording(collection).read(), X[[0, 2, 3]])
    assert "ch1.sigmf-data is missing" in caplog.text
    with pytest.raises(ValueError, match=r"data file ch1\.sigmf-data is missing"):
        eee.open_recording("ch1.sigmf-meta")


def test_frames_cut_short_at_the_start_and_in_the_middle(caplog):
    parts = frames()
    parts[0], parts[3] = parts[0][500:], parts[3][:3001]
    read = eee.open_recording(write_files([b"".join(parts)], "c{}.bin")).read()
    np.testing.assert_array_equal(read, np.hstack([X[:, 256:768], X[:, 1024:]]))
    assert "cut short" in caplog.text


def test_a_truncated_archive_or_array_keeps_what_is_whole(caplog):
    write_sigmf()
    with tarfile.open("a.sigmf", "w") as archive:
        archive.add("take.sigmf-meta"), archive.add("take.sigmf-data")
    truncate("a.sigmf", 50000)
    read = eee.open_recording("a.sigmf").read()
    assert read.shape[1] > 2500
    np.testing.assert_array_equal(read, X[:, : read.shape[1]])
    truncate(write_array("x.npy", X), 50000)
    np.testing.assert_array_equal(eee.open_recording("x.npy").read(), X[:2])
    assert caplog.text.count("within") == 2


def test_a_gap_in_any_channel_of_a_collection_is_a_gap():
    collection = write_collection()
    write_sigmf("ch2", X[2:3], captures=[{}, {"core:sample_start": 600, "core:global_index": 700}])
    assert [(c.samples.shape[1], c.gap) for c in eee.open_recording(collection)] == [
        (600, False),
        (3496, True),
    ]


def test_damage_between_frames_is_a_gap(caplog):
    parts = frames()
    parts[3] = b"junk" + parts[3][4:]
    chunks = list(eee.open_recording(write_files([b"".join(parts)], "c{}.bin")))
    assert [(i, chunk.lost) for i, chunk in enumerate(chunks) if chunk.gap] == [(3, 256)]
    assert "no frame" in caplog.text


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda: write_sigmf(samples=X[:1]), "one channel only"),
        (lambda: write_sigmf(**{"core:num_channels": "four"}), "core:num_channels"),
        (lambda: write_array("x.mat", X[0]), "one channel only"),
        (lambda: write_array("x.npy", X[:, :20]), "ambiguous.*channel_axis"),
        (lambda: savemat("x.mat", {"a": X, "b": X}) or "x.mat", "a and b.*variable"),
        (lambda: write_files([b"12345678"] * 2, "ch{}.bin"), "datatype"),
        (lambda: "nothing.npy", "does not exist"),
    ],
)
def test_refusals_name_the_cause(write, message):
    with pytest.raises(ValueError, match=message):
        eee.open_recording(write())


def test_captures_give_gaps_times_frequencies_and_headers():
    captures = [
        {"core:sample_start": 0, "core:datetime": "1970-01-01T00:00:10.5Z", "core:frequency": 1e8},
        {"core:sample_start": 1000, "core:global_index": 1500, "core:header_bytes": 3},
    ]
    path = write_sigmf(captures=captures, **{"core:sample_rate": 1000, "core:trailing_bytes": 2})
    data = encode(X.T, "cf32")
    Path("take.sigmf-data").write_bytes(data[:32000] + b"abc" + data[32000:] + b"zz")
    first, second = eee.open_recording(path)
    assert (first.time, first.frequency, first.sample_rate, second.lost) == (10.5, 1e8, 1000, 500)
    np.testing.assert_array_equal(second.samples, X[:, 1000:])


@pytest.mark.parametrize(
    "text", ["1970-01-01 00:01:00Z", "1970-01-01T05:31:00+05:30", "1970-01-01T01:01:00+0100"]
)
def test_times_as_people_write_them(text):
    [chunk] = eee.open_recording(write_sigmf(captures=[{"core:datetime": text}]))
    assert chunk.time == 60


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows(encoding):
    calibration = eee.calibrate(X)
    calibration.save("noise.json")
    for path in map(Path, (write_sigmf(**{"core:author": "Zoë"}), "noise.json")):
        path.write_bytes(codecs.encode(path.read_text("utf-8").replace("\n", "\r\n"), encoding))
    np.testing.assert_array_equal(eee.open_recording("take").read(), X)
    np.testing.assert_array_equal(
        eee.Calibration.load("noise.json").covariance, calibration.covariance
    )


def test_metadata_in_a_code_page_is_read_but_never_rewritten(cli):
    path = Path(write_sigmf(**{"core:author": "Zoe"}))
    saved = path.read_text("utf-8").replace("Zoe", "Zoë").encode("cp1252")
    path.write_bytes(saved)
    np.testing.assert_array_equal(eee.open_recording("take").read(), X)
    assert "save it as UTF-8" in cli("survey", path, "--annotate-input", status=1).err
    assert path.read_bytes() == saved


def test_a_calibration_of_a_later_version_is_refused():
    Path("noise.json").write_text('{"format": "gr-eee calibration", "version": 2}')
    with pytest.raises(ValueError, match="version 2"):
        eee.Calibration.load("noise.json")


def test_memory_does_not_grow_with_the_file():
    with Path("long.cf32").open("wb") as file:
        file.truncate(2**29)
    tracemalloc.start()
    total = sum(chunk.samples.size for chunk in eee.open_recording("long.cf32", channels=4))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (total, peak < 2**25) == (2**26, True)


@pytest.mark.parametrize(
    "name", ["ci8", "collection", "archive", "zip", "frame stream", "npy", "mat"]
)
def test_damaged_files_give_samples_or_a_clear_error(name):
    path = WRITERS[name]()
    target = next(Path().glob(path))
    original = target.read_bytes()

    @given(
        st.lists(st.tuples(st.integers(0, 400), st.binary(max_size=6)), max_size=4),
        st.integers(0, 200_000),
    )
    def check(edits, length):
        data = bytearray(original[:length] if length % 2 else original)
        for place, patch in edits:
            data[place : place + len(patch)] = patch
        target.write_bytes(data)
        try:
            recording = eee.open_recording(path)
            assert recording.read().shape == (recording.channels, recording.length)
        except ValueError as error:
            assert len(str(error)) > 20

    check()


def test_other_peoples_sigmf():
    with pytest.raises(ValueError, match="one channel"):
        eee.open_recording(outside("EEE_RECORDINGS", "sigmf/V16-beacon-NB-IoT-uplink.sigmf-meta"))

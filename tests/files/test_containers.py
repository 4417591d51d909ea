"""People's own files: each must give the very samples that were put in, or a clear refusal."""

import gzip
import json
import os
import pickle
import struct
import sys
import threading
import wave
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock
from gnuradio import gr
from scipy.io import savemat, wavfile

import eee
from eee import blocks
from graphs import Graph
from support import BURST_COUNTS, BURSTS, run, simulate, wait_until

X = simulate([-20, 35], 3000, channels=3) / 32
PARTS = np.ascontiguousarray(X.T).view("f4")  # I0 Q0 I1 Q1 I2 Q2
CODES = np.rint(PARTS * 2**15).astype("i2")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def wav(parts, name="a.wav"):
    wavfile.write(name, 48000, parts)
    return name


def wav_24():
    with wave.open("a.wav", "wb") as file:
        file.setparams((6, 3, 48000, 0, "NONE", ""))
        file.writeframes((CODES.astype("<i4") << 16).view("u1").reshape(-1, 4)[:, 1:].tobytes())
    return "a.wav"


def rf64():
    """With an extensible format, a section of odd size, and another after the samples."""
    form = struct.pack("<HHIIHHHHII12x", 0xFFFE, 6, 48000, 0, 12, 16, 22, 16, 0, 1)
    head = b"RF64\xff\xff\xff\xffWAVEds64" + struct.pack("<I3QI", 28, 0, CODES.nbytes, 3000, 0)
    head += b"fmt " + struct.pack("<I", 40) + form + b"note\3\0\0\0abc\0data\xff\xff\xff\xff"
    return written(head + CODES.tobytes() + b"LIST\4\0\0\0INFO")


def written(content, name="a.bin"):
    Path(name).write_bytes(content)
    return name


def npz(**arrays):
    np.savez_compressed("a.npz", note=np.array({}, object), gains=np.ones(3, complex), **arrays)
    return "a.npz"


def mat(**arrays):
    savemat("a.mat", {"fs": 1e6, "note": "text", **arrays})
    return "a.mat"


def compound(samples, names):
    return np.ascontiguousarray(samples).view([(name, "f4") for name in names])


def hdf5(arrays, matlab=False):
    with h5py.File("a.h5", "w", userblock_size=512 * matlab) as file:
        file["note"] = "text"
        for name, value in arrays.items():
            file.create_dataset(name, data=value, compression="gzip")
    if matlab:
        with Path("a.h5").open("r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return Path("a.h5").rename("a.mat" if matlab else "a.h5")


def meta_sink(streams, vector=1, detached=False, tags=(), rate=48000, extras=pmt.PMT_NIL):
    graph, sinks = Graph(), []
    for i, stream in enumerate(streams):
        sink = stock.file_meta_sink(
            8 * vector, f"m{i}.dat", rate, 1, stock.GR_FILE_FLOAT, True, 700, extras, detached
        )
        marks = [gr.python_to_tag([at, pmt.intern(k), v, pmt.PMT_NIL]) for at, k, v in tags]
        graph.connect(stock.vector_source_c(stream, False, vector, marks), sink)
        sinks.append(sink)
    graph.run()
    for sink in sinks:
        sink.close()
    return "m*"


def cells():
    array = np.empty(3, object)
    array[:] = list(X)
    return array


WRITERS = {
    "wav 16": lambda: wav(CODES),
    "wav 24": wav_24,
    "wav 32": lambda: wav(CODES.astype("i4") << 16),
    "wav float": lambda: wav(PARTS),
    "rf64": rf64,
    "stereo wavs": lambda: [wav(CODES[:, i : i + 2].copy(), f"{i}.wav") for i in (0, 2, 4)],
    "npy pair": lambda: np.save("a_real", X.real) or np.save("a_imag", X.imag) or "a_*.npy",
    "npy a channel": lambda: [np.save(n, x) or f"{n}.npy" for n, x in zip("cab", X, strict=True)],
    "npz": lambda: npz(x=X, r=X @ X.conj().T),
    "npz pair": lambda: npz(x_re=X.real, x_im=X.imag),
    "npz vectors": lambda: npz(ch10=X[2], ch2=X[1], ch1=X[0]),
    "mat struct": lambda: mat(rec={"fc": 1e8, "rx": {"iq": X.T}}),
    "mat pair": lambda: mat(Q=X.imag, I=X.real, t=np.arange(3000.0)),
    "mat pair of codes": lambda: mat(rec={"dataI": CODES[:, ::2], "dataQ": CODES[:, 1::2]}),
    "mat cells": lambda: mat(rx=cells()),
    "hdf5": lambda: hdf5({"run/iq": X}),
    "hdf5 compound": lambda: hdf5({"iq": CODES.view([("r", "i2"), ("i", "i2")])}),
    "hdf5 pair": lambda: hdf5({"rx/imag": X.imag, "rx/real": X.real}),
    "matlab 7.3": lambda: hdf5({"s/x": compound(X.T, ("real", "imag"))}, matlab=True),
    "meta sinks": lambda: meta_sink(X),
    "meta sinks, detached": lambda: meta_sink(X, detached=True),
    "meta sink of vectors": lambda: meta_sink([X.T.ravel()], vector=3),
    "meta sink, interleaved": lambda: meta_sink([X.T.ravel()]),
    "ci32": lambda: written((CODES.astype("<i4") << 16).tobytes(), "A.CI32"),
    "cu16": lambda: written((CODES.view("u2") ^ 2**15).tobytes(), "a.cu16"),
    "cu32": lambda: written(((CODES.view("u2") ^ 2**15).astype("u4") << 16).tobytes(), "a.cu32"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_the_samples_come_back_unbroken(name, caplog):
    recording = eee.open_recording(WRITERS[name](), channels=3)
    np.testing.assert_allclose(recording.read(), X, atol=1e-4)
    assert (recording.length, any(chunk.gap for chunk in recording)) == (3000, False)
    assert recording.sample_rate == (48000 if name[:3] in "wav rf6 ste met" else None)
    assert caplog.text == ""


@pytest.mark.parametrize(
    "name", ["wav 16", "npz", "mat pair", "hdf5", "matlab 7.3", "meta sink of vectors"]
)
def test_a_container_is_known_by_content_whatever_its_name_or_datatype(name, caplog):
    next(Path().glob(str(WRITERS[name]()))).rename("samples.cf32")
    read = eee.open_recording("samples.cf32", channels=3, datatype="cu8").read()
    np.testing.assert_allclose(read, X, atol=1e-4)
    assert "datatype is ignored" in caplog.text


@pytest.mark.parametrize("name", ["wav 16", "rf64", "npz", "hdf5", "meta sink of vectors"])
def test_damage_gives_samples_or_a_clear_error(name):
    path = next(Path().glob(str(WRITERS[name]())))
    whole, random = path.read_bytes(), np.random.default_rng(0)
    for trial in range(40):
        data = bytearray(whole[: random.integers(len(whole)) if trial % 2 else None])
        data[(at := random.integers(200)) : at + 2] = random.bytes(2)
        path.write_bytes(data)
        try:
            recording = eee.open_recording(path)
            assert recording.read().shape == (recording.channels, recording.length)
        except ValueError as error:
            assert path.name in str(error)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"i0,q0,i1,q1\n" + b"0.25,-0.5,1e-3,2\n" * 99, "is text"),
        (("Größe;µV\r\n" + "0,25;-0,5\r\n" * 99).encode("utf-16"), "is text"),
        ("Запись пяти антенн\n".encode() * 999, "is text"),
        (b"version https://git-lfs.github.com/spec/v1\nsize 12\n", "git lfs pull"),
        (gzip.compress(X.tobytes()), "gzip"),
        (pickle.dumps(X, 4), "pickle"),
        (b"\x89PNG\r\n\x1a\n" + bytes(999), "picture"),
        (b"fLaC" + bytes(999), "audio"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_samples_is_never_read_as_raw(content, cause):
    with pytest.raises(ValueError, match=cause):
        eee.open_recording(written(content), channels=2, datatype="cu8")


@pytest.mark.parametrize("datatype", ["cu8", "ci8"])
@pytest.mark.parametrize("codes", [0, 0.3, 1, 5, 30, 300])
def test_noise_of_any_level_is_not_mistaken_for_anything(datatype, codes):
    for seed in range(20):
        noise = np.clip(np.random.default_rng(seed).normal(-0.5, codes, 1024).round(), -128, 127)
        written((noise + 128 * (datatype == "cu8")).astype(f"{datatype[1]}1").tobytes())
        assert eee.open_recording("a.bin", channels=2, datatype=datatype).length == 256


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda: wav(CODES[:, :2].copy()), "one channel only"),
        (lambda: npz(a=X, b=X), "a and b .*variable"),
        (lambda: mat(a=X.real, b=X.imag), "real-valued.*'I,Q'"),
        (lambda: [wav(CODES), written(X.tobytes(), "a.cf32")], "different formats"),
        (lambda: written(X.tobytes(), "a.wav"), "no RIFF header"),
    ],
)
def test_refusals_name_the_cause(write, cause):
    with pytest.raises(ValueError, match=cause):
        eee.open_recording(write())


@pytest.mark.parametrize("variable", ["a, b", "s.x", "s", "/s/x", "u,v,w"])
def test_variable_chooses(variable):
    path = mat(a=X.real, b=X.imag, s={"x": X}, other=2 * X, u=X[0], v=X[1], w=X[2])
    np.testing.assert_array_equal(eee.open_recording(path, variable=variable).read(), X)


def test_i_and_q_along_the_last_axis_are_read_with_a_warning(caplog):
    np.save("a.npy", PARTS.reshape(-1, 3, 2))
    np.testing.assert_array_equal(eee.open_recording("a.npy").read(), X)
    assert "taken as I and Q" in caplog.text


def test_axes_of_matlab_7_3_are_numbered_as_in_matlab():
    path = hdf5({"x": compound(X[:, :20].T, ("real", "imag"))}, matlab=True)
    np.testing.assert_array_equal(eee.open_recording(path, channel_axis=0).read(), X[:, :20])


@pytest.mark.parametrize("detached", [False, True])
def test_a_meta_sinks_tags_give_times_losses_and_retunes(detached):
    def clock(fraction):
        return pmt.make_tuple(pmt.from_uint64(10**9), pmt.from_double(fraction))

    tags = [(0, "rx_time", clock(0)), (0, "rx_freq", pmt.from_double(1e8))]
    tags += [(1000, "rx_time", clock(0.5)), (2000, "rx_freq", pmt.from_double(2e8))]
    recording = eee.open_recording(meta_sink(X, detached=detached, tags=tags))
    assert [(c.gap, c.lost, c.time, c.frequency) for c in recording] == [
        (False, None, 1e9, 1e8),
        (True, 23000, 1e9 + 0.5, 1e8),
        (False, None, None, 2e8),
    ]
    np.testing.assert_array_equal(recording.read(), X)


def test_a_killed_meta_sink_keeps_its_last_segment():
    meta_sink([X.T.ravel()], vector=3)
    data = bytearray(Path("m0.dat").read_bytes())
    size = data.rindex(b"\5bytes") + 7
    data[size : size + 8] = bytes(8)
    np.testing.assert_array_equal(eee.open_recording(written(data)).read(), X)


def test_files_in_a_shells_order_are_warned_of(caplog):
    names = [written(X[i % 3].tobytes(), f"run2_ch{i}.cf32") for i in range(1, 13)]
    for meant in (names, names[::-1], "run2_ch*.cf32", [names[1], names[0]]):
        eee.open_recording(meant)
    assert caplog.text == ""
    for shells in (sorted(names), sorted(names, key=lambda name: name.replace(".", "~"))):
        caplog.clear()
        eee.open_recording(shells)
        assert "alphabetical order" in caplog.text


def test_standard_input():
    data = BURSTS.with_suffix(".sigmf-data").read_bytes()
    datatype = json.loads(BURSTS.read_text())["global"]["core:datatype"]
    command = sys.executable, "-m", "eee", "count", "-", "--channels", 4, "--datatype", datatype
    with Path(written(data)).open() as file:
        lines = run(*command, "--window", 512, "--json", stdin=file).stdout.splitlines()
    assert [json.loads(line)["count"] for line in lines] == BURST_COUNTS


def fifos(*contents):
    """One writer fills them in turn, as a reader that waited on any one would not survive."""
    names = [f"pipe{i}.cf32" for i in range(len(contents))]
    for name in names:
        os.mkfifo(name)

    def write():
        for name, content in zip(names, contents, strict=True):
            Path(name).write_bytes(content)

    threading.Thread(target=write, daemon=True).start()
    return names


def test_a_pipe_a_channel():
    long = np.tile(X, 10)
    recording = eee.open_recording(fifos(*(row.tobytes() for row in long)))
    np.testing.assert_array_equal(recording.read(), long)
    with pytest.raises(ValueError, match="only once"):
        recording.read()


def test_a_container_in_a_pipe_is_refused():
    with pytest.raises(ValueError, match="is WAV"):
        eee.open_recording(fifos(Path(wav(CODES)).read_bytes()), channels=3).read()


def test_a_silent_pipe_does_not_hang_a_flowgraph():
    os.mkfifo("pipe.cf32")
    graph = Graph()
    sinks = graph.keep(blocks.recording_source("pipe.cf32", 3), 3)
    with Path("pipe.cf32").open("r+b", 0) as pipe, graph.running():
        pipe.write(X.T[:1000].tobytes())
        wait_until(lambda: len(sinks[2].data()) == 1000)
    np.testing.assert_array_equal(sinks[2].data(), X[2, :1000])


def test_a_zip_of_something_else_is_refused():
    with zipfile.ZipFile("a.bin", "w") as archive:
        archive.writestr("ch0.cf32", X.tobytes())
    with pytest.raises(ValueError, match="unpack it"):
        eee.open_recording("a.bin", datatype="cf32", channels=3)

"""Recordings of real-valued sensors, and beginning a recording some seconds in."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat, wavfile

import eee
from support import outside

RNG = np.random.default_rng(0)
SOUND = np.convolve(RNG.standard_normal(9000), np.ones(3), "same")
HEARD = np.array([np.roll(SOUND, late) for late in (0, 2, 5, 3)]) + RNG.standard_normal((4, 9000))
CODES = np.rint(1000 * HEARD).astype("i2")
X = CODES / np.float32(2**15)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def wav(samples, name="a.wav"):
    wavfile.write(name, 16000, np.ascontiguousarray(samples.T))
    return name


def npy(array, name="a.npy"):
    np.save(name, array)
    return name


def mat(name="a.mat", **arrays):
    savemat(name, arrays)
    return name


def raw(samples, name):
    samples.T.tofile(name)
    return name


def sigmf(samples=CODES, datatype="ri16_le", captures=(), name="a"):
    info = {"core:datatype": datatype, "core:num_channels": len(samples), "core:sample_rate": 1000}
    Path(f"{name}.sigmf-meta").write_text(json.dumps({"global": info, "captures": list(captures)}))
    raw(samples, f"{name}.sigmf-data")
    return f"{name}.sigmf-meta"


def as_pairs(iq):
    return np.stack([iq.real, iq.imag], axis=1).reshape(-1, iq.shape[1])


SAY_SO = {
    "npy": lambda: npy(X),
    "npy by columns": lambda: npy(X.T.astype(">f8")),
    "npy of codes": lambda: npy(CODES),
    "npy a sensor": lambda: [npy(x, f"{name}.npy") for name, x in zip("nwse", X, strict=True)],
    "mat": lambda: mat(x=X.T, t=np.arange(9000.0), fs=16000, positions=np.ones((4, 3))),
    "mat of vectors": lambda: mat(**{f"mic{i}": x for i, x in enumerate(CODES)}),
    "mat a sensor": lambda: [mat(f"{i}.mat", y=x[:, None], Fs=16000) for i, x in enumerate(X)],
    "sigmf": sigmf,
    "sigmf a sensor": lambda: [sigmf(x[None], name=f"mic{i}") for i, x in enumerate(CODES)],
    "raw a sensor": lambda: [raw(x, f"{i}.f32") for i, x in enumerate(X)],
    "wav a sensor": lambda: [wav(x, f"{i}.wav") for i, x in enumerate(CODES)],
}


@pytest.mark.parametrize("real", [None, True])
@pytest.mark.parametrize("name", SAY_SO)
def test_files_that_can_only_be_real(name, real):
    recording = eee.open_recording(SAY_SO[name](), real=real)
    samples = recording.read()
    assert recording.real
    assert samples.dtype.kind == "f"
    np.testing.assert_array_equal(samples, X)


@pytest.mark.parametrize("samples", [X, X + 1j * X[::-1]], ids=["real", "complex"])
def test_mat_files_of_one_channel_and_its_times(samples):
    paths = [mat(f"{i}.mat", y=x, t=np.arange(9000.0)) for i, x in enumerate(samples)]
    np.testing.assert_array_equal(eee.open_recording(paths, variable="y").read(), samples)


@pytest.mark.parametrize("channels", [2, 3, 4])
@pytest.mark.parametrize("samples", [CODES, X], ids=["pcm", "float"])
def test_one_wav_file(samples, channels):
    recording = eee.open_recording(wav(samples[:channels]), real=channels != 3 or None)
    assert recording.sample_rate == 16000
    np.testing.assert_array_equal(recording.read(), X[:channels])


@pytest.mark.parametrize(
    "samples",
    [
        X[:2],
        X,
        np.hstack([np.zeros((4, 90000), "f"), X]),
        X + np.float32(0.12) * RNG.standard_normal(X.shape, "f"),
        RNG.standard_normal((8, 3), "f") @ RNG.standard_normal((3, 9000), "f"),
        np.outer(RNG.standard_normal(8), np.sin(np.arange(1500))).astype("f"),
    ],
    ids=["stereo", "four", "after a silence", "at -7 dB", "a mixture", "a short rhythm"],
)
def test_microphones_are_never_taken_for_i_and_q(samples):
    with pytest.raises(ValueError, match="give --real"):
        eee.open_recording(wav(samples))


def test_the_user_may_insist_on_i_and_q():
    samples = eee.open_recording(wav(X), real=False).read()
    np.testing.assert_array_equal(samples, X[::2] + 1j * X[1::2])


@pytest.mark.parametrize(
    "scene",
    [
        eee.Scene([]),
        eee.Scene([20], snr_db=40, image_db=-20, dc_db=40, skew=1),
        eee.Scene([eee.Source(20, 30, "am"), eee.Source(-30, 30, "ook")], full_scale=20),
        eee.Scene([], epsilon=0.01, eta=1000, joint_impulses=True),
        eee.Scene("busy433"),
    ],
)
def test_i_and_q_are_never_taken_for_microphones(scene):
    iq = eee.Simulator(scene).read(16000)
    np.testing.assert_array_equal(eee.open_recording(wav(as_pairs(iq))).read(), iq)


@pytest.mark.parametrize(
    ("write", "options", "cause"),
    [
        (lambda: npy(X + 1j), {"real": True}, "complex .* leave out --real"),
        (lambda: mat(x=X + 1j), {"real": True}, "complex .* leave out --real"),
        (lambda: npy(X), {"real": False}, "no I and Q"),
        (lambda: npy(X), {"swap_iq": True}, "no I and Q"),
        (lambda: npy(X), {"real": "yes"}, "True or False"),
        (lambda: [raw(X[0], "0.rf32"), raw(X[1], "1.cf32")], {}, "some are I/Q"),
        (lambda: [wav(X[0], "0.wav"), wav(X[1:3], "1.wav")], {}, "odd number .* --real"),
        (lambda: [mat(f"{i}.mat", y=X[i], t=X[3]) for i in (0, 1)], {}, "as variable.* y, t"),
        (lambda: [mat(f"{i}.mat", y=X) for i in (0, 1)], {}, "one file at a time"),
        (lambda: npy(X), {"start": 1}, "start needs sample_rate"),
        (sigmf, {"start": 9}, "lasts 9 s"),
        (sigmf, {"start": -1}, "at least 0"),
    ],
)
def test_refusals(write, options, cause):
    with pytest.raises(ValueError, match=cause):
        eee.open_recording(write(), **options)


@pytest.mark.parametrize("name", ["npy", "mat", "sigmf", "wav a sensor"])
def test_start(name, monkeypatch):
    monkeypatch.setattr("eee.io.formats.tracks.CHUNK_SAMPLES", 4000)
    recording = eee.open_recording(SAY_SO[name](), sample_rate=1000, start=2.5)
    assert recording.length == 6500
    np.testing.assert_array_equal(recording.read(), X[:, 2500:])


@pytest.mark.parametrize(
    ("start", "sample", "time"), [(2, 1000, 3), (3, 1000, 3), (4.5, 2500, 4.5)]
)
def test_lost_samples_count_towards_the_start(start, sample, time):
    captures = [
        {"core:sample_start": 0, "core:datetime": "1970-01-02T00:00:00Z", "core:frequency": 5},
        {"core:sample_start": 1000, "core:datetime": "1970-01-02T00:00:03Z", "core:frequency": 7},
    ]
    recording = eee.open_recording(sigmf(captures=captures), start=start, frequency=100)
    first = next(iter(recording))
    assert (first.time, first.frequency, first.gap) == (86400 + time, 102, False)
    assert (recording.length, recording.frequency) == (9000 - sample, 102)
    np.testing.assert_array_equal(recording.read(), X[:, sample:])


def test_a_real_valued_sigmf_file_from_another_writer():
    recording = eee.open_recording(outside("EEE_RECORDINGS", "sigmf/sigmf_logo.sigmf-meta"))
    assert (recording.real, recording.read().shape) == (True, (2, 288000))

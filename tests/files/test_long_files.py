"""Files that hold more than their header states, and WAV's rarer forms."""

import struct
from datetime import datetime, timezone

import numpy as np
import pytest

import eee

CODES = np.random.default_rng(0).integers(-100, 100, (3000, 6))
SAMPLES = (CODES[:, ::2] + 1j * CODES[:, 1::2]).T / 128


def section(name, content, order="<", size=None):
    return name + struct.pack(order + "I", len(content) if size is None else size) + content


def wav(codes=CODES, width=2, order="<", stated=None, before=b"", extensible=False):
    whole = (codes.astype("i8") << 56).astype(order + "i8").view("u1").reshape(-1, 8)
    data = (whole[:, -width:] if order == "<" else whole[:, :width]).tobytes()
    form = struct.pack(order + "HHIIHH", 0xFFFE if extensible else 1, 6, 48000, 0, 6 * width, 0)
    form += struct.pack(order + "HHIH14x", 22, 0, 0, 1) * extensible
    body = section(b"fmt ", form, order) + before + section(b"data", data, order, stated)
    return section(b"RIFF" if order == "<" else b"RIFX", b"WAVE" + body, order)


@pytest.fixture
def opened(tmp_path):
    def call(content):
        (tmp_path / "take").write_bytes(content)
        return eee.open_recording(tmp_path / "take")

    return call


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("width", "extensible"), [(2, True), (3, False), (4, True), (8, False)])
def test_every_width_and_order_of_pcm(opened, order, width, extensible):
    found = opened(wav(width=width, order=order, extensible=extensible)).read()
    assert np.array_equal(found, SAMPLES)


def test_a_wav_that_was_never_closed(opened, caplog):
    assert np.array_equal(opened(wav(stated=3600)).read(), SAMPLES)
    assert "was not closed" in caplog.text


@pytest.mark.parametrize("tail", [section(b"cue ", bytes(99)) + b"\0", b"TAG" + bytes(125), b"\0"])
def test_what_follows_a_wavs_samples_is_not_read(opened, caplog, tail):
    assert np.array_equal(opened(wav() + tail).read(), SAMPLES)
    assert not caplog.text


def test_wavs_that_were_joined(opened):
    recording = opened(wav(CODES[:1000]) + wav(CODES[1000:]))
    assert np.array_equal(recording.read(), SAMPLES)
    assert [chunk.gap for chunk in recording] == [False, True]


def test_a_wavs_frequency_and_time(opened):
    auxi = section(b"auxi", struct.pack("<8H16xI32x", 2026, 3, 6, 14, 15, 9, 26, 500, 433920000))
    start = datetime(2026, 3, 14, 15, 9, 26, 500000, timezone.utc).timestamp()
    for content in (wav(before=auxi), wav() + auxi):
        [chunk] = recording = opened(content)
        assert (recording.frequency, chunk.time) == (433.92e6, start)
    xml = section(b"auxi", '<?xml version="1.0"?><SDR-XML-Root/>'.encode("utf-16-le"))
    assert opened(wav(before=xml)).frequency is None


def saved(path, *arrays):
    with path.open("wb") as file:
        for array in arrays:
            np.save(file, array)
    return path


@pytest.mark.parametrize(
    "form",
    [np.ascontiguousarray, np.asfortranarray, np.transpose, lambda x: np.dstack([x.real, x.imag])],
)
def test_repeated_saves_are_one_stream(tmp_path, form):
    blocks = map(form, np.split(SAMPLES, [1000, 2000, 2900], axis=1))
    recording = eee.open_recording(saved(tmp_path / "x.npy", *blocks))
    assert np.array_equal(recording.read(), SAMPLES)
    assert not any(chunk.gap for chunk in recording)


def test_repeated_saves_in_one_file_a_channel(tmp_path):
    files = [saved(tmp_path / f"{i}.npy", *np.split(row, 3)) for i, row in enumerate(SAMPLES)]
    assert np.array_equal(eee.open_recording(files).read(), SAMPLES)


@pytest.mark.parametrize("form", [np.ascontiguousarray, np.asfortranarray])
def test_what_a_npy_holds_besides_is_never_left_out_in_silence(tmp_path, caplog, form):
    path = saved(tmp_path / "x.npy", form(SAMPLES), np.arange(7))
    assert np.array_equal(eee.open_recording(path).read(), SAMPLES)
    assert "bytes of" in caplog.text
    caplog.clear()
    path.write_bytes(saved(path, form(SAMPLES), form(SAMPLES)).read_bytes()[:-4800])
    assert np.array_equal(eee.open_recording(path).read()[:, :3000], SAMPLES)
    assert caplog.text


def test_samples_that_were_appended_to_a_npy_with_no_header(tmp_path):
    with saved(tmp_path / "x.npy", SAMPLES.T[:300].copy()).open("ab") as file:
        file.write(SAMPLES.T[300:].tobytes())
    assert np.array_equal(eee.open_recording(tmp_path / "x.npy").read(), SAMPLES)

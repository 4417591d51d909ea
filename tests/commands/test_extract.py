import json
import resource
import shutil
import signal
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import sigmf

import eee
from eee.counting.settings import Settings
from eee.io.extraction import Extractor
from eee.io.outputs.sigmf_writer import SigmfWriter
from support import PATIENCE, ROOT, run, start_command
from transmitters import fine_offset, fm, heard, lacrosse, nexus, sinr_db

RATE, FREQUENCY, TIME = 250e3, 433.92e6, 1.7e9


def on_air(packet, start, offset, length):
    signal, first = np.zeros(length, complex), round(start * RATE)
    signal[first : first + len(packet)] = packet
    return signal * np.exp(2j * np.pi * offset / RATE * np.arange(length))


def record(path, *chunks):
    writer = SigmfWriter(path, overwrite=False)
    for chunk in chunks:
        writer.write(chunk)
    writer.close()
    return writer.meta_path


def tuned(x):
    return eee.Chunk(x / 100, time=TIME, frequency=FREQUENCY, sample_rate=RATE)


def extracted(cli, *arguments):
    return [json.loads(line) for line in cli("extract", *arguments, "--json").out.splitlines()]


@pytest.fixture(scope="module")
def voices(tmp_path_factory):
    """Two that collide at +40 kHz, and one alone at -60 kHz."""
    plan = [(50000, 0.1, 40e3, 10), (40000, 0.16, 41e3, 6), (30000, 0.2, -60e3, 8)]
    signals = [a * on_air(fm(n, k), *at, 100000) for k, (n, *at, a) in enumerate(plan)]
    x = eee.Array.line(5).steering([-20, 35, 5]) @ signals + heard([np.zeros(100000)])
    return record(tmp_path_factory.mktemp("voices") / "voices", tuned(x)), signals


@pytest.mark.skipif(not shutil.which("rtl_433"), reason="rtl_433 is not installed")
@pytest.mark.parametrize(
    ("second", "model"), [(fine_offset, "Fineoffset-WH2"), (lacrosse, "LaCrosse-TX29IT")]
)
def test_the_manuals_recipe_decodes_both_of_two_colliding_sensors(cli, second, model):
    packets = [(12 * nexus(17, 215, RATE), 0.1, 14e3), (9 * second(21, 183, RATE), 0.153, 16e3)]
    x = heard([on_air(*each, 125000) for each in packets])
    cli("extract", record("collision", tuned(x)), "sensors")
    page = (ROOT / "docs/separation.md").read_text("utf-8")
    [recipe] = [line for line in page.splitlines() if line.startswith("for file in sensors/")]
    readings = map(json.loads, run("bash", "-ec", recipe).stdout.splitlines())
    decoded = {(each["model"], each["id"], each["temperature_C"]) for each in readings}
    assert {("Nexus-TH", 17, 21.5), (model, 21, 18.3)} <= decoded
    (x[0] / 50).astype(np.complex64).tofile("antenna_250k.cf32")
    assert model not in run("rtl_433", "-F", "json", "-r", "antenna_250k.cf32").stdout


def test_each_transmission_is_whole_alone_and_described(cli, voices):
    path, signals = voices
    rows = sorted(
        extracted(cli, path, "out", "--array", "line:0.345m"), key=lambda row: row["start"]
    )
    for row, sent, bearing in zip(rows, signals, (-20, 35, 5), strict=True):
        recording = sigmf.sigmffile.fromfile(row["path"])
        recording.validate()
        [capture], [note] = recording.get_captures(), recording.get_annotations()
        samples, step = (
            recording.read_samples(),
            RATE / recording.get_global_field("core:sample_rate"),
        )
        moment = np.datetime64(capture["core:datetime"][:-1], "us").astype(int) / 1e6
        places = round((moment - TIME) * RATE) + round(step) * np.arange(len(samples))
        on = np.flatnonzero(sent)
        assert places[0] < on[0] < on[-1] < places[-1] < places[0] + len(on) + 0.1 * RATE
        shift = np.exp(2j * np.pi * (FREQUENCY - capture["core:frequency"]) / RATE * places)
        assert sinr_db(samples, sent[places] * shift) > 20
        assert step == 2
        assert places[note["core:sample_start"]] == pytest.approx(on[0], abs=0.005 * RATE)
        assert note["eee:emitter"] == row["emitter"]
        assert note["eee:bearing"] == pytest.approx(bearing, abs=2)


def test_a_band_keeps_its_own_and_nothing_is_overwritten(cli, voices):
    arguments = voices[0], "out", "--band-offset", -60e3, "--bandwidth", 25e3
    [first] = extracted(cli, *arguments)
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    [second] = extracted(cli, *arguments)
    assert first["frequency"] == pytest.approx(FREQUENCY - 60e3, abs=3e3)
    assert first["path"] != second["path"]
    assert {path: path.read_bytes() for path in before} == before
    assert len(list(Path("out").iterdir())) == 4


def test_lost_frames_are_marked_and_no_sample_is_made_up(cli):
    x = heard([10 * on_air(fm(100000, 1), 0, 40e3, 100000)])
    path = record("broken", tuned(x[:, :50000]), eee.Chunk(x[:, 52000:] / 100, gap=True, lost=2000))
    recordings = [sigmf.sigmffile.fromfile(row["path"]) for row in extracted(cli, path, "out")]
    assert sum(each.sample_count for each in recordings) == pytest.approx(49000, abs=2)
    assert sum(len(each.get_captures()) for each in recordings) == 2


def test_a_full_disk_keeps_what_was_written(voices, tmp_path):
    def fill_up():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    command = start_command("extract", voices[0], tmp_path, preexec_fn=fill_up)
    _, errors = command.communicate(timeout=PATIENCE)
    assert command.returncode == 1
    assert "samples are kept" in errors
    assert "Traceback" not in errors
    sizes = []
    for path in tmp_path.glob("*.sigmf-meta"):
        recording = sigmf.sigmffile.fromfile(str(path))
        recording.validate()
        sizes.append(len(recording.read_samples()))
    assert max(sizes) == 25000


def test_an_endless_transmission_goes_to_the_disk_and_not_to_memory(tmp_path):
    x = heard([10 * on_air(fm(50000, 1), 0, 40e3, 50000)]).astype(np.complex64)
    survey = eee.Survey(5, sample_rate=RATE)
    extractor = Extractor(survey, tmp_path, Settings(sample_rate=RATE))
    held = []
    tracemalloc.start()
    for _ in range(20):
        chunk = eee.Chunk(x.copy())
        extractor.push(chunk, survey.reports(chunk))
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert max(held[15:]) - max(held[10:15]) < x.nbytes / 2
    [data] = tmp_path.glob("*.sigmf-data")
    assert data.stat().st_size > 3.5 * RATE / 2 * 8
    extractor.close()


def test_wrong_usage_is_named(cli, voices):
    np.save("x.npy", heard([fm(9000, 1)]))
    assert "--sample-rate" in cli("extract", "x.npy", "out", status=2).err
    assert "is a file" in cli("extract", voices[0], "x.npy", status=2).err
    band = "--band-offset", 200e3, "--bandwidth", 25e3
    assert "outside the sampled band" in cli("extract", voices[0], "out", *band, status=2).err
    assert not Path("out").exists()

"""Today's example flowgraphs, and the copies of release 1's, which must work as they did."""

import json
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from graphs import emulator
from grc_files import compile_grc, environment
from support import ROOT, run

EXAMPLES = ROOT / "examples"
RELEASED = ROOT / "tests/release/stored/release_1"
DRIVER = Path(__file__).with_name("drive_example.py")
STEPS = {
    "simulated_array": [
        [{"epsilon": 0}, ["2", "2", "2"]],
        [{"sources": 0, "epsilon": 0.01, "eta": 1000, "snr_db": 20}, ["0", "impulses", "4"]],
    ],
    "gated_recording": [[{"min_sources": 2}, ["2"]], [{}, ["0"]]],
    "bearings": [[{"skew": 0.5}, ["2", "ghosts"]], [{"sources": 3, "angle": 90}, ["3"]]],
    "band_counts": [[{"strongest": 60}, ["8 signals in 6 sub-bands"]], [{}, ["6 signals in 5"]]],
    "own_signals": [[{}, ["3"]], [{"angle": -40}, ["2"]]],
    "survey": [[{}, ["on the air", "433.92 MHz", "collided"]]],
}
SIMULATED = [
    p for each in (EXAMPLES, RELEASED) for p in sorted(each.glob("*.grc")) if p.stem in STEPS
]


@pytest.fixture(params=[EXAMPLES, RELEASED], ids=lambda folder: folder.name)
def examples(request):
    return request.param


def drive(path, folder, steps, **parameters):
    program = compile_grc(path, folder)
    script = json.dumps([parameters, steps])
    done = run(
        sys.executable, DRIVER, program, script, cwd=EXAMPLES, env=environment(folder), timeout=120
    )
    assert done.stdout.endswith("closed\n")
    assert "keeps its settings" not in done.stderr


def test_no_example_is_left_out():
    others = {"kraken_live", "four_receivers", "remote_counter", "remote_display"}
    assert {path.stem for path in EXAMPLES.glob("*.grc")} == {*STEPS, *others}


@pytest.mark.parametrize("path", SIMULATED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_simulated_examples(path, tmp_path):
    drive(path, tmp_path, STEPS[path.stem])


def test_the_example_that_needs_hardware_compiles(examples, tmp_path):
    code = compile_grc(examples / "four_receivers.grc", tmp_path).read_text("utf-8")
    assert code.count("soapy.source(") == 4


def test_the_live_example_against_the_emulator(examples, tmp_path):
    steps = [[{}, ["2", "700 MHz"]], [{"frequency": 433.92e6, "gain": 20.7}, ["2", "433.92 MHz"]]]
    with emulator() as server:
        drive(examples / "kraken_live.grc", tmp_path, steps, url=server.url)


def test_counter_and_display_in_two_processes_and_ctrl_c(examples, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"tcp://127.0.0.1:{free.getsockname()[1]}"
    program = compile_grc(examples / "remote_counter.grc", tmp_path)
    with emulator() as server:
        command = [sys.executable, program, "--url", server.url, "--address", address]
        with subprocess.Popen(command) as counter:
            try:
                drive(
                    examples / "remote_display.grc",
                    tmp_path,
                    [[{}, ["2", "700 MHz"]]],
                    address=address,
                )
                counter.send_signal(signal.SIGINT)
                assert counter.wait(30) == 0
            finally:
                counter.kill()
        assert server.abandoned_requests == 0

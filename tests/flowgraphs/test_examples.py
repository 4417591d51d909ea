"""Today's example flowgraphs, and the copies of earlier releases', which must work as they did."""

import json
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from graphs import emulator
from grc_files import compile_grc, environment
from support import PATIENCE, ROOT, run

EXAMPLES = ROOT / "examples"
RELEASED = sorted((ROOT / "tests/release/stored").glob("release_*/*.grc"))
DRIVER = Path(__file__).with_name("drive_example.py")
STEPS = {
    "simulated_array": [
        [{"epsilon": 0}, ["2", "2", "2"]],
        [{"sources": 0, "epsilon": 0.01, "eta": 1000, "snr_db": 20}, ["0", "impulses", "4"]],
    ],
    "gated_recording": [[{"min_sources": 2}, ["2"]], [{}, ["0"]]],
    "bearings": [[{"skew": 0.5}, ["2", "ghosts"]], [{"sources": 3, "angle": 90}, ["3"]]],
    "band_counts": [
        [{"strongest": 60}, ["8 signals in 6 sub-bands"]],
        [{"snr_db": -40}, ["1 signal in 1 sub-band"]],
    ],
    "own_music": [[{"skew": 0.5}, ["2", "ghosts"]], [{"sources": 3}, ["3"]]],
    "own_signals": [[{}, ["3"]], [{"angle": -40}, ["2"]]],
    "separate": [[{"listen": 2}, ["2 counted"]], [{"angle": 300}, ["1 counted"]]],
    "locate": [[{}, ["3 placed", "GPS: 52.20"]]],
    "survey": [[{}, ["on the air", "433.92 MHz", "collided"]]],
}
pytestmark = pytest.mark.timeout(600)


def versions(*stems):
    """Today's, and each released one that differs from it."""
    today = sorted(EXAMPLES.glob("*.grc"))
    texts = {path.read_bytes() for path in today}
    paths = [*today, *(path for path in RELEASED if path.read_bytes() not in texts)]
    chosen = [path for path in paths if path.stem in stems]
    return pytest.mark.parametrize("path", chosen, ids=lambda p: f"{p.parent.name}/{p.stem}")


def drive(path, folder, steps, **parameters):
    program = compile_grc(path, folder)
    script = json.dumps([parameters, steps])
    done = run(sys.executable, DRIVER, program, script, cwd=EXAMPLES, env=environment(folder))
    assert done.stdout.endswith("closed\n")
    assert "keeps its settings" not in done.stderr


def test_no_example_is_left_out():
    others = {"kraken_live", "four_receivers", "remote_counter", "remote_display"}
    assert {path.stem for path in EXAMPLES.glob("*.grc")} == {*STEPS, *others}


@versions(*STEPS)
def test_simulated_examples(path, tmp_path):
    drive(path, tmp_path, STEPS[path.stem])


@versions("four_receivers")
def test_the_example_that_needs_hardware_compiles(path, tmp_path):
    code = compile_grc(path, tmp_path).read_text("utf-8")
    assert code.count("soapy.source(") == 4


@versions("kraken_live")
def test_the_live_example_against_the_emulator(path, tmp_path):
    steps = [[{}, ["2", "700 MHz"]], [{"frequency": 433.92e6, "gain": 20.7}, ["2", "433.92 MHz"]]]
    with emulator() as server:
        drive(path, tmp_path, steps, url=server.url)


@versions("remote_counter")
def test_counter_and_display_in_two_processes_and_ctrl_c(path, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"tcp://127.0.0.1:{free.getsockname()[1]}"
    program = compile_grc(path, tmp_path)
    with emulator() as server:
        command = [sys.executable, program, "--url", server.url, "--address", address]
        with subprocess.Popen(command) as counter:
            try:
                drive(
                    path.with_name("remote_display.grc"),
                    tmp_path,
                    [[{}, ["2", "700 MHz"]]],
                    address=address,
                )
                counter.send_signal(signal.SIGINT)
                assert counter.wait(PATIENCE) == 0
            finally:
                counter.kill()
        assert server.abandoned_requests == 0

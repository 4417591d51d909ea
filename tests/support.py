"""What tests of every kind share."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import eee

ROOT = Path(__file__).parents[1]
BURSTS = ROOT / "examples" / "bursts.sigmf-meta"
BURST_COUNTS = np.repeat([0, 1, 2, 2, 1, 0], 8).tolist()  # in windows of 512
PATIENCE = 150  # seconds for any one wait: only a failing test, or a very slow machine, uses them


def simulate(sources=(-20, 35), length=4096, seed=0, **scene):
    return eee.Simulator(eee.Scene(sources, **scene), seed).read(length)


def trials(sources, length=4096, count=30, **scene):
    """Windows that each have a receiver of their own."""
    return np.array([simulate(sources, length, seed, **scene) for seed in range(count)])


def share_right(windows, truth, method="robust", **options):
    return np.mean(eee.count_sources(windows, method, **options).count == truth)


def outside(variable, name):
    """A file that is not the project's own, in the folder that the variable names."""
    path = Path(os.environ.get(variable, "")) / name
    if variable not in os.environ or not path.exists():
        pytest.skip(f"{variable} does not name a folder with {name}")
    return path


def wait_until(condition, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition did not come true in time"
        time.sleep(0.01)


def run(*command, status=0, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def start_command(*arguments, **options):
    command = [sys.executable, "-m", "eee", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    options.setdefault("preexec_fn", _hear_signals)
    return subprocess.Popen(command, text=True, **pipes, **options)


def _hear_signals():
    """Tests that run in the background or under nohup would pass their deafness on."""
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)

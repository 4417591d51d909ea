"""The compiled kernels on disk: never stale, and never fatal when damaged."""

import os
import sys

import numpy as np
import pytest

from eee.kernels.channel import amplify
from support import run

HELPER = """
from eee.kernels.compiled import subroutine
import constants

@subroutine
def helper(x):
    return x + {} * constants.STEPS[0]
"""
KERNEL = """
import numpy
from eee.kernels.compiled import kernel
from helper import helper

@kernel("float64[:]")
def first(x):
    return helper(x[0])

print(first(numpy.zeros(1)))
"""


@pytest.fixture
def call(tmp_path):
    (tmp_path / "constants.py").write_text("STEPS = (1, 0)")
    (tmp_path / "own.py").write_text(KERNEL)
    (tmp_path / "helper.py").write_text(HELPER.format(1))

    def call(**folders):
        env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache"), **folders}
        done = run(sys.executable, "-B", "-c", "import own", cwd=tmp_path, env=env)
        return float(done.stdout), done.stderr

    return call


def test_it_says_when_it_compiles_and_follows_subroutines_and_constants_elsewhere(call, tmp_path):
    assert "compiling" in call()[1]
    assert call() == (1, "")
    (tmp_path / "helper.py").write_text(HELPER.format(2))
    assert call()[0] == 2
    (tmp_path / "constants.py").write_text("STEPS = (3, 0)")
    assert call()[0] == 6
    assert len(list(tmp_path.rglob("*.nb?"))) == 2


def test_a_file_that_a_power_cut_has_damaged_is_compiled_again(call, tmp_path):
    call()
    for pattern, size in (("*.nbi", 0), ("*.nbc", 1000)):
        [file] = tmp_path.rglob(pattern)
        os.truncate(file, size)
        assert call()[0] == 1
    assert call() == (1, "")


def test_it_says_when_nothing_can_be_saved(call, tmp_path):
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # a file in the folder's place stops even root
    found, said = call(**dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked)))
    assert found == 1
    assert "NUMBA_CACHE_DIR" in said


def test_a_kernel_converts_its_arguments_and_writes_back():
    samples = np.ones((1, 8), complex)  # in double precision, and every other one is not contiguous
    amplify(samples[:, ::2], moments=[[0, 4]], starts=[[2]], slopes=[[1]])
    assert samples.tolist() == [[2, 1, 3, 1, 4, 1, 5, 1]]


FORKING = """
import os, signal, threading, time
import numpy, eee

x = numpy.random.default_rng(0).standard_normal((3, 512)).view(complex).astype("complex64")
first_count = threading.Thread(target=lambda: eee.count_sources(x))
first_count.start()
children = []
while first_count.is_alive() and len(children) < 3:
    if not (child := os.fork()):
        signal.alarm(100)
        os._exit(eee.count_sources(x).count)
    children.append(child)
    time.sleep(0.03)
print(*{os.waitpid(child, 0)[1] for child in children})
"""


def test_a_fork_during_another_threads_first_count():
    assert run(sys.executable, "-c", FORKING).stdout.split() == ["0"]

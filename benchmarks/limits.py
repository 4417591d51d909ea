"""The stated limits at their edges, on a scene that takes every step: right, how slow, how large.

It needs about 6 GB of memory. Name some cases to run only those.
"""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

import eee
from eee.core.limits import MAX_CHANNELS, MAX_STREAMS, MAX_WINDOW, MAX_WINDOW_SAMPLES
from eee.core.numeric import Complex
from eee.kernels.compiled import compile_all

SOURCE = eee.Source(10, 25, bandwidth=0.3, band_offset=0.2, echoes=[(50, 0.5, 3)])
FAULTS = {"epsilon": 1e-3, "eta": 1e3, "skew": 0.5, "dc_db": 10, "image_db": -28, "full_scale": 45}


class Case(NamedTuple):
    channels: int
    length: int
    sources_found: Callable[[Complex], int]


def counted(x: Complex) -> int:
    return eee.count_sources(x).count


def streamed(x: Complex) -> int:
    return eee.Counter(*x.shape).push(x)[-1].count


def bearings(x: Complex) -> int:
    return len(eee.find_bearings(x, "line", points=36000).angles)


CASES = {
    "window": Case(MAX_WINDOW_SAMPLES // MAX_WINDOW, MAX_WINDOW, counted),
    "channels": Case(MAX_CHANNELS, MAX_WINDOW_SAMPLES // MAX_CHANNELS, counted),
    "stream_window": Case(5, MAX_WINDOW, streamed),
    "stream_channels": Case(MAX_CHANNELS, 4096, streamed),
    "bearings": Case(MAX_CHANNELS, 4096, bearings),
    "survey": Case(MAX_CHANNELS, 2**15, lambda x: len(eee.find_emitters(x))),
    "separate_channels": Case(MAX_STREAMS, 2**17, lambda x: len(eee.separate(x))),
    "separate_rate": Case(5, MAX_WINDOW, lambda x: len(eee.separate(x, 60e6))),
}


def measure(name: str) -> None:
    channels, length, sources_found = CASES[name]
    x = eee.Simulator(eee.Scene([SOURCE], channels=channels, **FAULTS), seed=0).read(length)
    began = time.process_time()
    found = sources_found(x)
    seconds = time.process_time() - began
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"| {name} | {channels} × {length} | {found} | {seconds:.1f} | {gigabytes:.1f} |")


if __name__ == "__main__":
    compile_all()
    print(
        "| Case | Samples | Sources found, of 1 | Seconds | GB |\n|---|---|---|---|---|", flush=True
    )
    for name in sys.argv[1:] or CASES:
        process = multiprocessing.Process(target=measure, args=[name])  # for its own peak of memory
        process.start()
        process.join()

"""The processor time of every feature, through the library, its block and its command.

Costs are in STFTs: the time over that of a bare short-time Fourier transform of the same samples
(1024 points, half overlap). So they change little from one machine to another. Name sections to
run only those. `cores` goes by the clock, and needs an idle Linux machine.
"""

import io
import logging
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft

import eee
from eee.cli import main
from eee.core.cores import CORES, usable_cores
from eee.core.numeric import Complex
from eee.core.process import prepare_for_streaming

RATE = 2.4e6
SMALL, LARGE = 2**18, 2**22  # samples a channel
BAND = {"band_offset": 3e5, "bandwidth": 25e3}
COMMAND = [sys.executable, "-m", "eee"]
FAULTS = {
    "none": {},
    "impulses and skew": {"epsilon": 0.01, "eta": 100, "skew": 0.5},
    "driving": {"doppler": 40},
    "overdriven": {"full_scale": 12},
}


def samples(length: int, channels: int = 5, **faults: Any) -> Complex:
    """A narrow FM signal with an echo, and a wide QPSK one."""
    sources = [
        eee.Source(40, 15, "fm", 3e5, 15e3, echoes=[(130, 0.3j, 1.2)]),
        eee.Source(-20, 20, "qpsk", -4e5, 2e5),
    ]
    array = {"array": "kraken"} if channels == 5 else {"channels": channels}
    return eee.Simulator(eee.Scene(sources, sample_rate=RATE, **array, **faults), 1).read(length)


def seconds(work: Callable[[], Any], rounds: int = 2) -> float:
    """The least processor time of a few rounds: the first may load kernels."""
    times = []
    for _ in range(rounds):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times)


def stft_seconds(x: Complex) -> float:
    taper = np.hanning(1024).astype(np.float32)
    frames = np.lib.stride_tricks.sliding_window_view(x, 1024, axis=1)[:, ::512]

    def stft() -> None:
        for first in range(0, frames.shape[1], 16):
            fft.fft(frames[:, first : first + 16] * taper, overwrite_x=True)

    return seconds(stft, 3)


def cost(work: Callable[[Complex], Any], x: Complex) -> str:
    return f"{seconds(partial(work, x)) / stft_seconds(x):.1f}"


def table(*heads: str) -> None:
    print(f"\n| {' | '.join(heads)} |\n{'|---' * len(heads)}|")


def row(*cells: Any) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def counted(x: Complex, piece: int = 2**16, **options: Any) -> None:
    counter = eee.Counter(len(x), sample_rate=RATE, **options)
    for first in range(0, x.shape[1], piece):
        counter.push(x[:, first : first + piece])


def as_batch(x: Complex) -> Complex:
    return x.reshape(len(x), -1, 4096).swapaxes(0, 1)


def scenes() -> None:
    table("`Counter`", "Pieces of 65536", "Pieces of 4096", "complex128")
    wide = eee.Simulator(eee.Scene([-20, 35])).read(2**20)
    faulty = {f"Two signals; {name}": samples(2**20, **each) for name, each in FAULTS.items()}
    for name, x in {**faulty, "Two signals that fill the band": wide}.items():
        doubles = x.astype(complex)
        pieces = partial(counted, piece=4096)
        row(name, cost(counted, x), cost(pieces, x), cost(lambda _, y=doubles: counted(y), x))


def library() -> None:
    table("Library", "0.1 s of samples", "1.7 s")
    large = samples(LARGE)
    for name, work in {
        "`Counter`": counted,
        "`Counter`, `eee`": partial(counted, method="eee"),
        "`Counter`, a 25 kHz band": partial(counted, window=2**16, **BAND),
        "`Counter`, real samples": lambda x: counted(x.real.copy()),
        "`count_sources`, a batch": lambda x: eee.count_sources(as_batch(x)),
        "`count_bands`, 64": lambda x: eee.count_bands(x, 64),
        "`find_bearings`, a batch": lambda x: eee.find_bearings(as_batch(x), "kraken"),
        "`find_emitters`": partial(eee.find_emitters, sample_rate=RATE, array="kraken"),
        "`separate`, a 25 kHz band": partial(eee.separate, sample_rate=RATE, **BAND),
        "`check_channels`": eee.check_channels,
        "`align_channels`": eee.align_channels,
        "`calibrate`": eee.calibrate,
    }.items():
        row(name, cost(work, large[:, :SMALL].copy()), cost(work, large))


def blocks() -> None:
    import timing  # it needs GNU Radio

    import eee.blocks as ours

    def run(wire: timing.Wiring, x: Complex) -> None:
        timing.run(x[:, :SMALL], wire, x.shape[1])

    table("Block, less the flowgraph's sources", "1.7 s of samples")
    x, wire = samples(LARGE), partial(timing.published, sample_rate=RATE)
    sources, stft = seconds(partial(run, timing.null_sinks, x)), stft_seconds(x)
    for name, wiring in {
        "GNU Radio's covariance": timing.stock_covariance,
        "Source Counter": wire(ours.source_counter, "estimate"),
        "Band Counter, 64": wire(ours.band_counter, "counts", window=2**16, bands=64),
        "MUSIC": wire(ours.music, "bearings", array="kraken"),
        "Emitter Finder": wire(ours.emitter_finder, "count", array="kraken"),
    }.items():
        row(name, f"{(seconds(partial(run, wiring, x)) - sources) / stft:.1f}")


@contextmanager
def recording(x: Complex, repeats: int = 1) -> Iterator[list[str]]:
    """The arguments that read it. It lies in a folder of its own, for what is written."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "take.cf32")
        with path.open("wb") as file:
            file.writelines([x.T.tobytes()] * repeats)
        yield [str(path), "--channels", str(len(x)), "--sample-rate", str(RATE)]


def command(*arguments: str) -> None:
    """In this process, and so without the start-up. {} stands for a new, empty folder."""
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(io.StringIO()):
        main([each.replace("{}", folder) for each in arguments])


def commands() -> None:
    table("Command, less its start-up", "0.1 s of samples", "1.7 s")
    large = samples(LARGE)
    with recording(large[:, :SMALL]) as short, recording(large) as long:
        inputs = (short, stft_seconds(large[:, :SMALL])), (long, stft_seconds(large))
        for words in (
            "count",
            "count --log {}/log.csv",
            "bearings --array kraken",
            "survey --array kraken",
            "extract {}/out",
            "check",
            "record {}/copy",
        ):
            name, *rest = words.split()
            takes = (
                seconds(partial(command, name, given[0], *rest, *given[1:])) / stft
                for given, stft in inputs
            )
            row(f"`{words.replace('{}/', '')}`", *(f"{each:.1f}" for each in takes))

    table("Command, on the example drive", "Seconds")
    with tempfile.TemporaryDirectory() as folder:
        command("simulate", f"{folder}/drive", "--drive")
        log = f"{folder}/log.csv"
        command("survey", f"{folder}/drive", "--log", log)
        for name, given in (("locate", "drive"), ("locate", "log.csv"), ("report", "log.csv")):
            row(f"`{name} {given}`", f"{seconds(partial(command, name, f'{folder}/{given}')):.2f}")


def shapes() -> None:
    table("Channels", "Window", "`robust`", "`eee`")
    windows = [(5, 2**power) for power in (6, 8, 10, 12, 14, 16, 20)]
    for channels, window in windows + [(channels, 4096) for channels in (2, 3, 8, 16, 32, 64)]:
        x = samples(max(SMALL, 2 * window), channels)
        works = (partial(counted, window=window, method=each) for each in ("robust", "eee"))
        row(channels, window, *(cost(work, x) for work in works))


def start_up() -> None:
    def child_seconds(arguments: list[str]) -> float:
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(arguments, check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    table("Start-up", "Seconds")
    with recording(samples(2**16)) as given:
        for name, arguments in {
            "`import numba`": [sys.executable, "-c", "import numba"],
            "`import eee`": [sys.executable, "-c", "import eee"],
            "`gr-eee --help`": [*COMMAND, "--help"],
            "`gr-eee count` of 16 windows": [*COMMAND, "count", *given],
            "`gr-eee survey` of the same": [*COMMAND, "survey", *given],
        }.items():
            row(name, f"{min(child_seconds(arguments) for _ in range(3)):.2f}")


def cores() -> None:
    """Two virtual cores may be one physical one, so two separate runs show what can be gained."""

    def clock(arguments: list[str], *core_sets: set[int]) -> float:
        began = time.perf_counter()
        runs = [
            subprocess.Popen(
                arguments,
                stdout=subprocess.DEVNULL,
                preexec_fn=partial(os.sched_setaffinity, 0, each),
            )
            for each in core_sets
        ]
        if {each.wait() for each in runs} != {0}:
            raise RuntimeError(f"{arguments} failed")
        return time.perf_counter() - began

    if usable_cores() < 2:
        return
    first, second = sorted(os.sched_getaffinity(0))[:2]
    table("28 s of samples", "One core (s)", "Two cores (s)", "Over half of two runs at once")
    with recording(samples(LARGE), repeats=16) as given:
        for name in ("count", "survey"):
            arguments = [*COMMAND, name, *given]
            one, two = clock(arguments, {first}), clock(arguments, {first, second})
            both = clock(arguments, {first}, {second})
            row(f"`{name}`", f"{one:.1f}", f"{two:.1f}", f"{two / (both / 2):.2f}")


if __name__ == "__main__":
    logging.getLogger("eee").setLevel(logging.ERROR)
    prepare_for_streaming()
    CORES.use(1)  # threads on one physical core would count each other's time
    for section in (scenes, library, blocks, commands, shapes, start_up, cores):
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section()

"""Throughput, as ratios within one run. Name sections to run only those."""

import logging
import os
import platform
import re
import subprocess
import sys
import time
import timeit
from pathlib import Path
from typing import Any

import numpy as np
import timing
from gnuradio import gr

import eee
import eee.blocks
from eee.blocks._base import Block, streams
from eee.core.numeric import Complex
from eee.core.process import prepare_for_streaming

REAL_TIME = 2.4e6
FAULTS = {"snr_db": 25, "epsilon": 0.01, "eta": 100, "skew": 0.5}
ALL_FAULTS = {
    **FAULTS,
    **{"gain_spread_db": 2, "noise_spread_db": 1, "dc_db": 0, "image_db": -28, "bits": 8},
    **{"doppler": 2e-5, "turn_rate": 1e-5, "drift": 1e-6, "gain_step_db": 1, "gain_ramp_db": 1},
}
ECHOES = [(130, 0.3j, 1.2), (250, -0.2, 2.1)]


def scene_samples(channels: int, length: int = 2**18, faulty: bool = False) -> Complex:
    sources = [{"angle": a, "bandwidth": 0.2 if faulty else None} for a in (-20, 35)]
    return eee.Simulator(eee.Scene(sources, channels, **(FAULTS if faulty else {}))).read(length)


def driving_samples(waveform: str, bandwidth: float) -> Complex:
    """One source at 30 dB with two echoes, from a car at 100 km/h and 433 MHz."""
    source = eee.Source(40, 30, waveform, 2e5, bandwidth, echoes=ECHOES)
    scene = eee.Scene([source], array="kraken", sample_rate=REAL_TIME, doppler=40)
    return eee.Simulator(scene).read(2**18)


def plain_loop(windows: Complex) -> list[int]:
    """Covariance, eigenvalues and MDL, a window at a time."""
    counts = []
    for x in windows:
        channels, snapshots = x.shape
        values = np.linalg.eigvalsh(x @ x.conj().T / snapshots)[::-1]
        lengths = [
            snapshots * (channels - k) * (np.log(values[k:].mean()) - np.log(values[k:]).mean())
            + 0.5 * k * (2 * channels - k) * np.log(snapshots)
            for k in range(channels)
        ]
        counts.append(int(np.argmin(lengths)))
    return counts


def targets() -> None:
    print("| Windows of 4096 | Null sinks | Stock covariance | Counter | Times stock | Right |")
    print("|---|---|---|---|---|---|")
    for name, method, samples, truth in (
        ("5 channels, `eee`", "eee", scene_samples(5), 2),
        ("5 channels, `robust`", "robust", scene_samples(5), 2),
        ("5 channels, `robust`, impulses and skew", "robust", scene_samples(5, faulty=True), 2),
        ("5 channels, `robust`, driving, 15 kHz FM", "robust", driving_samples("fm", 15e3), 1),
        ("5 channels, `robust`, driving, 600 kHz OFDM", "robust", driving_samples("ofdm", 6e5), 1),
        ("16 channels, `robust`", "robust", scene_samples(16), 2),
    ):
        wirings = (timing.null_sinks, timing.stock_covariance, timing.counter(4096, method))
        rates = timing.rates(samples, wirings)
        null, stock, ours = np.median(rates, axis=0)
        ratio = np.median(rates[:, 2] / rates[:, 1])
        counts = [each.count for each in eee.Counter(len(samples), 4096, method).push(samples)]
        right = np.mean(np.equal(counts, truth))
        print(f"| {name} | {null:.1f} | {stock:.1f} | {ours:.1f} | {ratio:.1f} | {right:.2f} |")


def other_blocks() -> None:
    print("| Block, 5 channels | MS/s | Times real time |\n|---|---|---|")
    busy = eee.Simulator(eee.Scene("busy433")).read(2**21)
    wire = timing.published
    for name, samples, wiring in (
        (
            "Band Counter, 192 bands of a busy band",
            busy,
            wire(eee.blocks.band_counter, "counts", window=2**16, bands=192),
        ),
        ("MUSIC, two sources", scene_samples(5), wire(eee.blocks.music, "bearings")),
        (
            "Emitter Finder, a busy band",
            busy,
            wire(eee.blocks.emitter_finder, "count", sample_rate=REAL_TIME, array="kraken"),
        ),
    ):
        rate = np.median(timing.rates(samples, [wiring], 2**22))
        print(f"| {name} | {rate:.1f} | {1e6 * rate / REAL_TIME:.1f} |", flush=True)


def processor() -> str:
    described = Path("/proc/cpuinfo").read_text() if sys.platform == "linux" else ""
    model = re.search(r"^model name\s*: (.*)", described, re.MULTILINE)
    return f"{os.cpu_count()} cores of {model[1] if model else platform.machine()}"


def library() -> None:
    print("| 5 channels, `mdl` | Plain loop | Batched call | Ratio |\n|---|---|---|---|")
    for window in (1024, 4096):
        windows = scene_samples(5, 2**20).reshape(5, -1, window).swapaxes(0, 1).copy()
        assert plain_loop(windows) == eee.count_sources(windows, "mdl").count.tolist()
        loop, batch = (
            2**20 / 1e6 / min(timeit.repeat(lambda f=f, w=windows: f(w), number=1, repeat=7))
            for f in (plain_loop, lambda w: eee.count_sources(w, "mdl"))
        )
        print(f"| {window} snapshots | {loop:.1f} | {batch:.1f} | {batch / loop:.1f} |")


def scaling() -> None:
    print("| Channels | Window | `eee` | `robust` |\n|---|---|---|---|")
    shapes = [(5, 2**power) for power in (6, 8, 10, 12, 14, 16, 18, 20)]
    for channels, window in shapes + [(channels, 4096) for channels in (4, 8, 16, 32, 64)]:
        samples = scene_samples(channels, max(window, 2**16))
        wirings = [timing.counter(window, method) for method in ("eee", "robust")]
        plain, robust = np.median(timing.rates(samples, wirings, 4 * window), axis=0)
        print(f"| {channels} | {window} | {plain:.1f} | {robust:.1f} |", flush=True)


def remedies() -> None:
    print("| `robust` | Impulses and skew | Driving, OFDM |\n|---|---|---|")
    scenes = scene_samples(5, faulty=True), driving_samples("ofdm", 6e5)
    for options in (
        {"window": 4096},
        {"window": 32768},
        {"window": 4096, "hop": 32768},
        {"window": 4096, "bandwidth": 0.1},
    ):
        wiring = timing.published(eee.blocks.source_counter, "estimate", **options)
        cells = (f"{np.median(timing.rates(x, [wiring], 2**20)):.1f}" for x in scenes)
        print(f"| {options} | {' | '.join(cells)} |", flush=True)


def sources() -> None:
    print("| Source, 5 channels | MS/s | Times real time |\n|---|---|---|")
    for name, options in (("Array Source", {}), ("Array Source, all faults", ALL_FAULTS)):
        rate = timing.source_rate(eee.blocks.array_source(5, [-20, 35], **options), 5, 2**24)
        print(f"| {name} | {rate / 1e6:.1f} | {rate / REAL_TIME:.1f} |")
    for protocol in ("heimdall", "kraken"):
        command = [sys.executable, __file__.replace("speed.py", "replay_server.py"), protocol]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stdin=subprocess.PIPE, text=True
        ) as server:
            assert server.stdout is not None
            source = eee.blocks.kraken_source(server.stdout.readline().strip())
            rate = timing.source_rate(source, 5, 2**26)
        print(f"| Kraken Source, {protocol}:// | {rate / 1e6:.1f} | {rate / REAL_TIME:.1f} |")


class Stopwatch(Block):
    """Sends one window, waits for its estimate, and notes how long that took."""

    def __init__(self, samples: Complex, rounds: int) -> None:
        super().__init__(outputs=streams(len(samples)))
        self.delays: list[float] = []
        self._samples, self._rounds, self._sent, self._began = samples, rounds, 0, 0.0

    def _work(self, inputs: Any, outputs: Any) -> int:
        window = self._samples.shape[1]
        while self._sent == window * (len(self.delays) + 1):
            time.sleep(0.02)
        start = self._sent % window
        length = min(window - start, len(outputs[0]))
        for output, row in zip(outputs, self._samples, strict=True):
            output[:length] = row[start : start + length]
        self._sent += length
        self._began = time.perf_counter()
        return length if len(self.delays) < self._rounds else -1

    def arrived(self, _message: Any) -> None:
        self.delays.append(time.perf_counter() - self._began)


def latency() -> None:
    print(
        "| Last sample to message, 5 channels, `robust` | Median (ms) | 99% (ms) |\n|---|---|---|"
    )
    for window, faulty in ((4096, False), (4096, True), (65536, False)):
        flowgraph, listener = gr.top_block(), Block()
        watch = Stopwatch(scene_samples(5, window, faulty), rounds=300)
        counter = eee.blocks.source_counter(5, window)
        listener._add_input("estimate", watch.arrived)
        for channel in range(5):
            flowgraph.connect((watch, channel), (counter, channel))
        flowgraph.msg_connect(counter, "estimate", listener, "estimate")
        flowgraph.run()
        median, worst = 1000 * np.percentile(watch.delays, (50, 99))
        print(f"| Window {window}{', impulses and skew' * faulty} | {median:.1f} | {worst:.1f} |")


if __name__ == "__main__":
    logging.getLogger("eee").setLevel(logging.ERROR)
    prepare_for_streaming()
    print(f"{processor()}, GNU Radio {gr.version()}, numpy {np.__version__}")
    print("Rates are MS/s a channel.")
    for section in (targets, other_blocks, library, scaling, remedies, sources, latency):
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            print()
            section()

"""Emulator, source, counter, MUSIC, survey, servers, displays and log together, under abuse.

Memory is measured once a round, while a stalled consumer has filled every bounded queue, so that
each measurement finds the same state. It needs glibc 2.33 or later.
"""

import argparse
import collections
import ctypes
import gc
import json
import os
import sys
import tempfile
import threading
import time
from contextlib import closing
from http.client import HTTPConnection
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr

import eee
from eee import blocks
from eee.blocks._counting import StreamBlock
from eee.cli.screen import application
from eee.core.numeric import Complex
from eee.io.receivers.kraken.emulator import Emulator
from eee.stream.windows import Windower

FRAME, WINDOW, RATE = 2**18, 2000, 2.4e6
FRAMES_A_STEP = 5  # between two abuses: steps last as long as the machine needs
PATIENCE = 60.0  # seconds
MOST_BYTES_A_WINDOW = 100  # of growth
NOISE_BYTES = 2e6  # what two measurements of a steady process may differ by
LARGE_ARRAY = 2**17  # bytes
MOST_HELD_MB = 50  # by which the samples that the blocks hold may vary: five frames
SOURCES = [
    {"angle": angle, "band_offset": offset, "bandwidth": 0.05}
    for angle, offset in ((-20, -0.2), (35, 0.1))
]


class Air:
    """What the emulator hears: two sources, and on demand a burst of NaN."""

    def __init__(self) -> None:
        self._samples = eee.Simulator(eee.Scene(SOURCES)).read(FRAME)
        self.spoil = False

    def read(self, length: int) -> Complex:
        samples = self._samples[:, :length].copy()
        if self.spoil:
            samples[2, 1000:9000], self.spoil = np.nan, False
        return samples


class Sluggard(StreamBlock):
    """A consumer that can stall, and leak on purpose. It keeps its own account of the samples."""

    def __init__(self, leak: int) -> None:
        super().__init__(5)
        self._windower = Windower(5, WINDOW)
        self._leak, self._leaked = leak, list[bytes]()
        self.may_run = threading.Event()
        self.may_run.set()
        self.samples, self.stretches, self.reported_lost = 0, [0], 0

    def _work(self, inputs: Any, outputs: Any) -> int:
        self.may_run.wait(PATIENCE)  # with no samples in hand, which would add to the memory
        return super()._work(inputs, outputs)

    def _take(self, chunk: eee.Chunk) -> None:
        self.samples += chunk.samples.shape[1]
        self.stretches += [0] * chunk.gap
        self.stretches[-1] += chunk.samples.shape[1]
        self.reported_lost += chunk.lost or 0
        while self._leak and len(self._leaked) < self.samples // WINDOW:
            self._leaked.append(os.urandom(self._leak))


class _MallocInfo(ctypes.Structure):
    _fields_ = [(f"field{i}", ctypes.c_size_t) for i in range(10)]


def bytes_in_use() -> int:
    """What malloc has handed out. The resident size also holds tens of MB that it only keeps."""
    mallinfo2 = ctypes.CDLL(None).mallinfo2
    mallinfo2.restype = _MallocInfo
    info = mallinfo2()
    return int(info.field4 + info.field7)  # hblkhd and uordblks: mapped alone, and in the heaps


def bytes_in_large_arrays() -> int:
    """Of the arrays that the process can reach. The emulator's frame in the making is not."""
    holders = gc.get_objects()
    holders += [each for each in gc.get_referents(*holders) if not gc.is_tracked(each)]
    owners = {}
    for each in gc.get_referents(*holders):
        if isinstance(each, np.ndarray):
            owner = each.base if isinstance(each.base, np.ndarray) else each
            if owner.flags.owndata and owner.nbytes >= LARGE_ARRAY:
                owners[id(owner)] = owner.nbytes
    return sum(owners.values())


class Rig:
    """The flowgraph, and the means to watch it."""

    def __init__(self, url: str, log: Path, leak: int) -> None:
        self._app, self.flowgraph = application(), gr.top_block()
        self.source, self.sluggard = blocks.kraken_source(url), Sluggard(leak)
        counter, music = blocks.source_counter(5, WINDOW), blocks.music(5, WINDOW, max_rate=50)
        self.survey = blocks.emitter_finder(5, array="line")
        self.servers = [blocks.bearing_server(0), blocks.bearing_server(0)]
        displays = [blocks.eigenvalue_display(history=2), blocks.survey_display(history=2)]
        consumers = [counter, music, self.survey, self.sluggard]
        for consumer in consumers:
            for channel in range(5):
                self.flowgraph.connect((self.source, channel), (consumer, channel))
        links = (
            (counter, "estimate", blocks.count_log(log), "estimate"),
            (counter, "estimate", displays[0], "estimate"),
            (self.survey, "emitters", displays[1], "emitters"),
            (self.survey, "emitters", self.servers[0], "bearings"),
            (music, "bearings", self.servers[1], "bearings"),
        )
        for link in links:
            self.flowgraph.msg_connect(*link)
        for display in displays:
            display.widget.show()
        self.blocks = [self.source, *consumers, *(link[2] for link in links)]
        self.pages_with_bearings = [0, 0]
        self.held: list[int] = []  # bytes in large arrays, at each stall

    def run_until(self, is_done: Any) -> None:
        deadline = time.monotonic() + PATIENCE
        while not is_done():
            for block in self.blocks:
                block.raise_if_failed()
            if time.monotonic() > deadline:
                raise TimeoutError("the stream hung")
            self._app.processEvents()
            time.sleep(0.01)

    def run_a_step(self) -> None:
        for _ in range(FRAMES_A_STEP):
            end = self.sluggard.samples + FRAME
            self.run_until(lambda end=end: self.sluggard.samples >= end)
            self._poll()

    def _poll(self) -> None:
        for i, server in enumerate(self.servers):
            with closing(HTTPConnection("127.0.0.1", server.port, timeout=PATIENCE)) as client:
                client.request("GET", "/DOA_value.html")
                self.pages_with_bearings[i] += b"," in client.getresponse().read()

    def stall(self) -> int:
        """Hold the stream until every queue is full, and give the bytes that are then in use, but
        for those in large arrays.
        """
        self.sluggard.may_run.clear()
        readings: list[tuple[tuple[int, ...], float]] = []
        receiver = self.source._receiver

        def has_settled() -> bool:
            state = len(receiver._queue), *(each.nitems_read(0) for each in self.blocks[1:4])
            if readings and readings[-1][0] != state:
                readings.clear()
            readings.append((state, time.monotonic()))
            return len(readings) > 20 and readings[-1][1] > readings[0][1] + 1

        gc.collect()
        self.run_until(has_settled)
        pieces = self.survey._survey._blocks.stream._buffer._pieces
        owners = (each if each.base is None else each.base for each in pieces)
        waiting = sum({id(each): each.nbytes for each in owners}.values())
        assert waiting < 2 * 5 * 8 * FRAME, "the survey holds over two blocks"
        # The blocks hold some frames' worth of samples, by where in one the stream has stopped.
        held = bytes_in_large_arrays()
        used = []
        for _ in range(20):
            used.append(bytes_in_use())
            time.sleep(0.01)
        self.sluggard.may_run.set()
        self.held.append(held)
        return min(used) - held  # the least is without the frame being made

    def drain(self) -> None:
        self.source._receiver.close()
        self.run_until(lambda: not (self.source._receiver._queue or self.source._outlet))
        written = self.source.nitems_written
        self.run_until(lambda: all(b.nitems_read(0) == written(0) for b in self.blocks[1:5]))
        time.sleep(1)  # for the last windows to be counted and logged


def soak(seconds: float, log: Path, leak: int) -> dict[str, Any]:
    air, memory, began = Air(), list[tuple[int, int]](), time.monotonic()
    with Emulator(air.read, 5, "heimdall", frame=FRAME, sample_rate=RATE) as server:
        rig = Rig(server.url, log, leak)
        frequencies = cycle((433.92e6, 868e6))
        abuses = (
            lambda: setattr(air, "spoil", True),
            lambda: rig.source.set_frequency(next(frequencies)),
            server.disconnect,
            lambda: memory.append((rig.sluggard.samples // WINDOW, rig.stall())),
        )
        rig.flowgraph.start()
        try:
            end = began + seconds
            while len(memory) < 4 or time.monotonic() < end:
                for abuse in abuses:
                    rig.run_a_step()
                    abuse()
            rig.drain()
        finally:
            rig.sluggard.may_run.set()
            rig.flowgraph.stop()
            rig.flowgraph.wait()
    for block in rig.blocks:
        block.raise_if_failed()

    with log.open() as lines:
        counts = collections.Counter(json.loads(line)["count"] for line in lines)
    stretches = rig.sluggard.stretches
    return {
        "samples": rig.sluggard.samples,
        "gaps": len(stretches) - 1,
        "samples reported lost": rig.sluggard.reported_lost,
        "samples made at most": round(RATE * (time.monotonic() - began)),
        "windows due": sum(length // WINDOW for length in stretches),
        "windows logged, by count": counts,
        "emitters": len(rig.survey.emitters),
        "pages with bearings, from the survey and MUSIC": rig.pages_with_bearings,
        "other MB in use, each round": [round(used / 1e6, 1) for _, used in memory],
        "MB in large arrays": [round(held / 1e6, 1) for held in rig.held],
        **growth(memory),
    }


def growth(memory: list[tuple[int, int]]) -> dict[str, int]:
    """Between (windows, bytes) measurements. The first quarter is left for the caches to fill."""
    windows, used = np.transpose(memory[max(1, len(memory) // 4) :])
    return {
        "windows measured": int(windows[-1] - windows[0]),
        "growth in bytes a window": round(np.polyfit(windows, used, 1)[0]),
    }


def faults(result: dict[str, Any]) -> list[str]:
    counts = result["windows logged, by count"]
    excess = result["growth in bytes a window"] - MOST_BYTES_A_WINDOW
    held = result["MB in large arrays"]
    checks = {
        "windows went missing": sum(counts.values()) != result["windows due"],
        "wrong counts, or NaN not flagged": set(counts) != {2, -1},
        "a stall lost frames unreported": not result["samples reported lost"],
        "more was reported lost than was made": result["samples"] + result["samples reported lost"]
        > result["samples made at most"],
        "the survey missed an emitter": result["emitters"] < 2 * len(SOURCES),  # at two tunings
        "a server gave no bearings": not all(
            result["pages with bearings, from the survey and MUSIC"]
        ),
        "samples piled up": max(held) - min(held) > MOST_HELD_MB,
        "memory grew": excess * result["windows measured"] > NOISE_BYTES,
    }
    return [name for name, failed in checks.items() if failed]


if __name__ == "__main__":
    if os.environ.get("PYTHONMALLOC") != "malloc":  # so that Python's small objects are counted
        os.execve(sys.executable, sys.orig_argv, {**os.environ, "PYTHONMALLOC": "malloc"})
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "seconds", type=float, nargs="?", default=1200, help="and four rounds at least"
    )
    parser.add_argument("--leak", type=int, default=0, metavar="BYTES", help="planted, a window")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        outcome = soak(arguments.seconds, Path(folder) / "log.jsonl", arguments.leak)
    print(json.dumps(outcome, indent=1))
    sys.exit(", ".join(faults(outcome)) or None)

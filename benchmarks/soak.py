"""Emulator, source, counter, display and log together, under abuse: soak.py [SECONDS]."""

import json
import os
import sys
import tempfile
import time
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

FRAME, WINDOW, RATE = 2**18, 4000, 2.4e6
STEP = 4.0  # seconds between abuses
# The receiver's queue (64 MB) and a block that malloc keeps (31 MB) may first fill late in a run.
MOST_GROWTH_MB = 100


class Air:
    """What the emulator hears: two sources, and on demand a burst of NaN."""

    def __init__(self) -> None:
        self._samples = eee.Simulator(eee.Scene([-20, 35])).read(FRAME)
        self.spoil = False

    def read(self, length: int) -> Complex:
        samples = self._samples[:, :length].copy()
        if self.spoil:
            samples[2, 1000:9000], self.spoil = np.nan, False
        return samples


class Sluggard(StreamBlock):
    """A second consumer that can stall. It keeps its own account of the samples."""

    def __init__(self) -> None:
        super().__init__(5)
        self._windower = Windower(5, WINDOW)
        self.stall = 0.0
        self.stretches = [0]
        self.reported_lost = 0

    def _take(self, chunk: eee.Chunk) -> None:
        stall, self.stall = self.stall, 0.0
        time.sleep(stall)
        self.stretches += [0] * chunk.gap
        self.stretches[-1] += chunk.samples.shape[1]
        self.reported_lost += chunk.lost or 0


def resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def soak(seconds: float, log: Path) -> dict[str, Any]:
    app, air, flowgraph = application(), Air(), gr.top_block()
    with Emulator(air.read, 5, "heimdall", frame=FRAME, sample_rate=RATE) as server:
        source, counter = blocks.kraken_source(server.url), blocks.source_counter(5, WINDOW)
        sluggard, display = Sluggard(), blocks.eigenvalue_display()
        for channel in range(5):
            flowgraph.connect((source, channel), (counter, channel))
            flowgraph.connect((source, channel), (sluggard, channel))
        for sink in (display, blocks.count_log(log)):
            flowgraph.msg_connect(counter, "estimate", sink, "estimate")
        frequencies = cycle((433.92e6, 868e6))
        abuses = cycle(
            (
                lambda: setattr(sluggard, "stall", 2.0),
                lambda: setattr(air, "spoil", True),
                lambda: source.set_frequency(next(frequencies)),
                server.disconnect,
            )
        )
        display.widget.show()
        flowgraph.start()
        memory, offsets = [], []
        for _ in range(round(seconds / STEP)):
            end = time.monotonic() + STEP
            while time.monotonic() < end:
                app.processEvents()
                time.sleep(0.01)
            memory.append(resident_mb())
            offsets.append(counter.last_estimate.offset if counter.last_estimate else -1)
            next(abuses)()
        source._receiver.close()
        while source._receiver._queue or source._outlet or sluggard.stall:
            time.sleep(0.1)
        time.sleep(3)
        flowgraph.stop()
        flowgraph.wait()
    for block in (source, counter, sluggard):
        block.raise_if_failed()

    counts: dict[int, int] = {}
    with log.open() as lines:
        for line in lines:
            count = json.loads(line)["count"]
            counts[count] = counts.get(count, 0) + 1
    half = len(memory) // 2
    return {
        "samples": sum(sluggard.stretches),
        "gaps": len(sluggard.stretches) - 1,
        "samples reported lost": sluggard.reported_lost,
        "frames reported lost": source._receiver._gate.frames_lost,
        "windows due": sum(length // WINDOW for length in sluggard.stretches),
        "windows logged, by count": counts,
        "steps without progress": int(np.sum(np.diff(offsets) <= 0)),
        "peak MB, first and second half": [round(max(memory[:half])), round(max(memory[half:]))],
    }


def faults(result: dict[str, Any]) -> list[str]:
    counts, (early, late) = (
        result["windows logged, by count"],
        result["peak MB, first and second half"],
    )
    checks = {
        "windows went missing": sum(counts.values()) != result["windows due"],
        "wrong counts, or NaN not flagged": set(counts) != {2, -1},
        "a stall lost frames unreported": not result["samples reported lost"],
        "tags and status disagree": result["samples reported lost"]
        > FRAME * result["frames reported lost"],
        "the stream hung": result["steps without progress"] > 1,
        "memory grew": late > early + MOST_GROWTH_MB,
    }
    return [name for name, failed in checks.items() if failed]


if __name__ == "__main__":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory() as folder:
        outcome = soak(
            float(sys.argv[1]) if len(sys.argv) > 1 else 1200, Path(folder) / "log.jsonl"
        )
    print(json.dumps(outcome, indent=1))
    sys.exit(", ".join(faults(outcome)) or None)

"""Whether a live command keeps up on a share of one core: frames lost, bursts reported, delay.

The emulator sends a KrakenSDR's stream in real time: one wide signal with moving echoes, and
5 ms bursts from a second transmitter. The command is held to one core, and is stopped for all
but its share of every 20 ms, busy or not, as if the processor were that much slower. Other load
on the machine can only make the result worse. It needs Linux and two cores.
"""

import argparse
import json
import os
import signal
import subprocess
import sys
import threading
import time
from itertools import cycle
from unittest.mock import patch

import numpy as np

import eee
from eee.io.receivers.kraken.emulator import Emulator
from eee.io.receivers.kraken.heimdall_server import HeimdallServer

RATE, FRAME, FRAMES, WINDOW = 2.4e6, 2**20, 4, 4096
BURST = round(0.005 * RATE)
STARTS = np.array([150_000, 501_500, 853_000])  # in each frame, and unlike in their windows
PERIOD = 0.02


def frames() -> list[np.ndarray]:
    receiver = {"array": "kraken", "sample_rate": RATE}
    wide = eee.Source(40, 20, "ofdm", 0, 1.5e6, echoes=[(130, 0.5, 3), (250, 0.3, 7)])
    x = eee.Simulator(eee.Scene([wide], doppler=60, **receiver)).read(FRAMES * FRAME)
    x = x.reshape(5, FRAMES, FRAME).swapaxes(0, 1).copy()
    # Made 60 dB too loud and scaled down, so that it brings no noise of its own.
    other = eee.Simulator(eee.Scene([eee.Source(300, 65, "fsk", 9e5, 1e5)], **receiver), 1)
    for frame in x:
        for start in STARTS:
            frame[:, start : start + BURST] += other.read(BURST) / 1000
    return list(x)


def throttle(process: subprocess.Popen, share: float) -> None:
    while process.poll() is None:
        for number, part in ((signal.SIGSTOP, 1 - share), (signal.SIGCONT, share)):
            process.send_signal(number)
            time.sleep(PERIOD * part)


class Schedule:
    """When each frame was due. A frame is stamped as it leaves, which for the first may be late."""

    def __init__(self) -> None:
        self._stamps: list[float] = []
        header = HeimdallServer._header
        self.noting = patch.object(
            HeimdallServer, "_header", lambda *it: self._stamps.append(time.time()) or header(*it)
        )

    def start(self, told: float) -> float:
        """The true time of the first sample that was counted, from the time that it was given."""
        ends = np.array(self._stamps) - FRAME / RATE
        ends = ends[abs(ends - told).argmin() :]
        return min(ends - np.arange(len(ends)) * FRAME / RATE)


def measure(x: list[np.ndarray], command: list[str], share: float) -> dict[str, object]:
    """`command` has {} for the receiver, and prints a JSON object for each window counted."""
    *others, core = sorted(os.sched_getaffinity(0))
    source, schedule, rows = cycle(x), Schedule(), []
    os.sched_setaffinity(0, {core})
    receiver = Emulator(lambda n: next(source)[:, :n], 5, "heimdall", frame=FRAME)
    with schedule.noting, receiver:
        words = [each.format(receiver.url) for each in command]
        with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            for thread in os.listdir("/proc/self/task"):  # noqa: PTH208
                os.sched_setaffinity(int(thread), others)
            for line in process.stdout:
                if not rows:  # starting up is not what is measured
                    threading.Thread(target=throttle, args=(process, share)).start()
                row = json.loads(line)
                rows.append(
                    (*(row[key] for key in ("offset", "lost", "count", "time")), time.time())
                )
    os.sched_setaffinity(0, {*others, core})
    if process.returncode:
        sys.exit(f"this failed: {' '.join(words)}")

    offsets, lost, counts, times, printed = np.transpose(rows)
    places = offsets + lost
    delays = printed - schedule.start(times[0]) - places / RATE
    sent = (places[-1] + WINDOW) // FRAME
    starts = (FRAME * np.arange(sent)[:, None] + STARTS).ravel()
    burst = np.searchsorted(starts, places + WINDOW) - 1
    in_burst = (burst >= 0) & (places < starts[burst] + BURST)
    is_raised = counts > np.median(counts[~in_burst])
    return {
        "share of a core": share,
        "frames lost": f"{lost[-1] / FRAME:.0f} of {sent:.0f}",
        "bursts with a window counted": round(len(set(burst[in_burst])) / len(starts), 3),
        "bursts that raise the count": round(
            len(set(burst[in_burst & is_raised])) / len(starts), 3
        ),
        "other windows that raise it": round(np.mean(is_raised[~in_burst]), 3),
        "windows counted": round(len(rows) * WINDOW / (places[-1] + WINDOW), 3),
        "counts a second": round(len(rows) * RATE / places[-1]),
        "delay in seconds, median, 99% and most": np.percentile(delays, [50, 99, 100])
        .round(2)
        .tolist(),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shares", type=float, nargs="+", default=[0.5, 0.25])
    parser.add_argument("--seconds", default="60")
    parser.add_argument("--command", choices=("count", "bearings"), default="count")
    arguments, flags = parser.parse_known_args()  # such as --no-keep-up
    flags += ["--array", "kraken", "--json", "--duration", arguments.seconds]
    stream = frames()
    for each in arguments.shares:
        run = [sys.executable, "-m", "eee", arguments.command, "{}", *flags]
        print(json.dumps(measure(stream, run, each)), flush=True)

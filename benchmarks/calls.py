"""The processor time of one call on one window, over that of a plain MDL in numpy; and of `report`.

The calls take turns, so that a machine whose speed drifts still gives fair ratios.
"""

import io
import tempfile
import time
from collections.abc import Callable
from contextlib import closing, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import eee
from eee.cli import main
from eee.core.numeric import Complex
from eee.io.outputs.kinds import ESTIMATES, TRANSMISSIONS, Kind
from eee.io.outputs.log_file import LogFile

ROUNDS, CALLS = 15, 40
ROWS = 100_000  # an hour of 28 transmissions a second, or three minutes of a Kraken's windows


def plain_mdl(x: Complex) -> int:
    (channels, snapshots), k = x.shape, np.arange(len(x))
    values = np.linalg.eigvalsh(x @ x.conj().T / snapshots)
    fit = (k + 1) * np.log(np.cumsum(values) / (k + 1)) - np.cumsum(np.log(values))
    return int(np.argmin(snapshots * fit[::-1] + k * (2 * channels - k) / 2 * np.log(snapshots)))


def seconds(call: Callable[[], Any], times: int = 1) -> float:
    began = time.process_time()
    for _ in range(times):
        call()
    return (time.process_time() - began) / times


def one_window(array: str, sources: list[float]) -> str:
    x = eee.Simulator(eee.Scene(sources, array=array), seed=1).read(4096)
    calls = [
        lambda: plain_mdl(x),
        lambda: eee.count_sources(x, "mdl"),
        lambda: eee.count_sources(x),
        lambda: eee.find_bearings(x, array),
    ]
    plain, *ours = np.median([[seconds(call, CALLS) for call in calls] for _ in range(ROUNDS)], 0)
    ratios = " | ".join(f"{each / plain:.1f}" for each in ours)
    return f"| {array} | {len(sources)} | {1e6 * plain:.0f} | {ratios} |"


def report(path: Path, kind: Kind, record: dict[str, Any]) -> str:
    with closing(LogFile(path, True, kind)) as log:
        for i in range(ROWS):
            place = {"emitter": 1 + i % 30, "start": i / 28, "stop": i / 28 + 0.5, "offset": i}
            log.write(kind.fields({**record, **place, "time": 1.8e9 + i / 28}))
    with redirect_stdout(io.StringIO()):
        took = seconds(lambda: main(["report", str(path)]))
    return f"| {kind.name} | {path.suffix} | {took:.1f} |"


if __name__ == "__main__":
    print("| Array | Sources | Plain MDL (µs) | `mdl` | `robust` | `find_bearings` |")
    print("|---|---|---|---|---|---|")
    with threadpool_limits(1):
        for array, sources in (("line", [-20, 35]), ("kraken", [40]), ("kraken", [40, 200])):
            print(one_window(array, sources))

    x = eee.Simulator(eee.Scene("busy433")).read(2**19)
    [emitter, *_] = eee.find_emitters(x, sample_rate=2.4e6, frequency=434e6, array="kraken")
    records = {
        TRANSMISSIONS: vars(emitter.transmissions[0]),
        ESTIMATES: eee.count_sources(x[:, :4096]).to_dict(),
    }
    print(f"\n| Log of {ROWS} rows | Format | `report` (s) |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for kind, record in records.items():
            for suffix in (".csv", ".jsonl"):
                print(report(Path(folder, kind.name + suffix), kind, record))

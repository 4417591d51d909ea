"""How often each method is right, as one parameter is swept."""

import csv
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core.numeric import Complex, Integer, Real
from ..core.process import prepare_for_streaming
from ..counting.api import count_sources
from ..simulate.scene import Scene
from ..simulate.simulator import Simulator

OUTCOMES = ("right", "over", "under")
_JOB_TRIALS = 250  # each job has a seed of its own, so the number of cores changes nothing
_JOB_SAMPLES = 2**22
_Z = 1.96  # 95% confidence

Judge = Callable[[Complex], Integer]  # counts a batch of windows


@dataclass(frozen=True)
class Point:
    """One setting of a sweep. With several scenes, the jobs take them in turn."""

    value: Any
    scenes: Sequence[Scene]
    window: int
    options: Mapping[str, Any] = field(default_factory=dict)


class Sweep(NamedTuple):
    """Trials by outcome, shaped (points, methods, OUTCOMES). The rest could not be counted."""

    parameter: str
    values: list[Any]
    methods: list[str]
    trials: int
    outcomes: Integer

    def share(self, method: str, outcome: str = "right") -> Real:
        """NaN where the method refused the windows."""
        tallies = self.outcomes[:, self.methods.index(method)]
        return np.where(
            tallies.any(axis=1), tallies[:, OUTCOMES.index(outcome)] / self.trials, np.nan
        )

    def interval(self, method: str, outcome: str = "right") -> tuple[Real, Real]:
        """Wilson's 95% interval, which stays sound at shares of 0 and 1."""
        share, pad = self.share(method, outcome), _Z**2 / self.trials
        half = np.sqrt(pad * share * (1 - share) + pad**2 / 4)
        return (share + pad / 2 - half) / (1 + pad), (share + pad / 2 + half) / (1 + pad)

    def write_csv(self, path: Path) -> None:
        columns = [f"{name}{part}" for name in OUTCOMES for part in ("", "_low", "_high")]
        with path.open("w", newline="", encoding="utf-8") as file:
            table = csv.writer(file)
            table.writerow([self.parameter, "method", "trials", *columns])
            for method in self.methods:
                shares = [
                    part
                    for name in OUTCOMES
                    for part in (self.share(method, name), *self.interval(method, name))
                ]
                for value, row in zip(self.values, np.transpose(shares), strict=True):
                    table.writerow([value, method, self.trials, *(f"{abs(x):.5f}" for x in row)])


def run_sweep(
    parameter: str,
    points: Sequence[Point],
    methods: Sequence[str] | Mapping[str, Judge | None],
    trials: int,
    seed: int = 0,
    jobs: int | None = None,
    advance: Callable[[int], object] = lambda trials: None,
) -> Sweep:
    """All methods see the same draws. A mapping may give a method a function of its own."""
    from joblib import Parallel, delayed  # slow to import

    judges = dict(methods) if isinstance(methods, Mapping) else dict.fromkeys(methods)
    outcomes = []
    with Parallel(jobs or -1) as parallel:
        for number, point in enumerate(points):
            channels = Simulator(point.scenes[0]).channels
            most = min(_JOB_TRIALS, -(-trials // len(point.scenes)))
            step = max(1, min(most, _JOB_SAMPLES // (channels * point.window)))
            parts = parallel(
                delayed(_job)(point, judges, min(step, trials - first), [seed, number, job])
                for job, first in enumerate(range(0, trials, step))
            )
            outcomes.append(np.sum(parts, axis=0))
            advance(trials)
    return Sweep(parameter, [p.value for p in points], list(judges), trials, np.array(outcomes))


def _job(point: Point, judges: dict[str, Judge | None], trials: int, seed: list[int]) -> Integer:
    prepare_for_streaming()
    scene = point.scenes[seed[-1] % len(point.scenes)]
    simulator = Simulator(scene, int(np.random.SeedSequence(seed).generate_state(1)[0]))
    samples, on = simulator.read_with_truth(trials * point.window)
    windows = np.ascontiguousarray(samples.reshape(-1, trials, point.window).swapaxes(0, 1))
    truth = on.reshape(trials, -1).max(axis=1)
    outcomes = np.zeros((len(judges), len(OUTCOMES)), int)
    for row, (method, judge) in zip(outcomes, judges.items(), strict=True):
        try:
            counts = (
                judge(windows) if judge else count_sources(windows, method, **point.options).count
            )
        except ValueError:  # too few snapshots or channels for this method, at this point
            continue
        row[:] = np.sum([counts == truth, counts > truth, (counts >= 0) & (counts < truth)], axis=1)
    return outcomes


def spread_angles(sources: int, reach: float = 90.0) -> list[float]:
    """The middles of equal steps in the sine of the angle, from -`reach` to `reach` degrees."""
    sines = np.sin(np.radians(reach)) * ((2 * np.arange(sources) + 1) / max(sources, 1) - 1)
    return np.degrees(np.arcsin(sines)).tolist()

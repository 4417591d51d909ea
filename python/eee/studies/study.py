"""How often each method is right, as one parameter is swept."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from multiprocessing import parent_process
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.estimate import UNCOUNTED
from ..core.numeric import Complex, Integer, Real
from ..core.process import prepare_for_streaming
from ..core.text import replace_file
from ..counting.api import count_sources
from ..counting.method import Method, as_method
from ..estimators.estimator import Estimator
from ..simulate.scene import Scene
from ..simulate.simulator import Simulator

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OUTCOMES = ("right", "over", "under")
_JOB_TRIALS = 250  # speed: each job has a seed of its own, so the cores change nothing
_JOB_SAMPLES = 2**22  # speed: it bounds the memory of a job
_Z = 1.96  # derived: standard deviations, for 95% confidence

Judge = Callable[[Complex], Integer]  # counts a batch of windows


@dataclass(frozen=True)
class Point:
    """One setting of a sweep. With several scenes, the jobs take them in turn."""

    value: Any  # of the swept parameter
    scenes: Sequence[Scene]
    window: int  # samples
    options: Mapping[str, Any] = field(default_factory=dict)  # of `count_sources`


class _Seed(NamedTuple):
    """What a job's random numbers depend on."""

    sweep: int
    point: int
    job: int


class Sweep(NamedTuple):
    """Trials by outcome, shaped (points, methods, OUTCOMES). The rest could not be counted."""

    parameter: str
    values: list[Any]
    methods: list[str]
    trials: int
    outcomes: Integer

    def share(self, method: str | Method, outcome: str = "right") -> Real:
        """Of the trials at each value; NaN where the method refused the windows."""
        method = method.name if isinstance(method, Method) else method
        if method not in self.methods or outcome not in OUTCOMES:
            raise ValueError(f"expected one of {self.methods} and one of {OUTCOMES}")
        tallies = self.outcomes[:, self.methods.index(method)]  # (points, OUTCOMES)
        shares = tallies[:, OUTCOMES.index(outcome)] / self.trials
        return np.where(tallies.any(axis=1), shares, np.nan)

    def interval(self, method: str | Method, outcome: str = "right") -> tuple[Real, Real]:
        """Wilson's 95% interval, which stays sound at shares of 0 and 1."""
        share = self.share(method, outcome)
        weight = _Z**2 / self.trials  # of the pull towards one half
        centre = (share + weight / 2) / (1 + weight)
        half_width = np.sqrt(weight * share * (1 - share) + weight**2 / 4) / (1 + weight)
        return np.clip(centre - half_width, 0, 1), np.clip(centre + half_width, 0, 1)

    def to_table(self) -> dict[str, NDArray[Any]]:
        """Columns of equal length, a row for each method and value, as `pandas.DataFrame` takes.

        Each of "right", "over" and "under" has its interval in ``*_low`` and ``*_high``.
        """
        values: Any = np.empty(len(self.values), object)
        values[:] = self.values
        if all(map(np.isscalar, self.values)):
            values = np.array(self.values)
        table = {
            self.parameter: np.tile(values, len(self.methods)),
            "method": np.repeat(self.methods, len(values)),
            "trials": np.full(len(self.methods) * len(values), self.trials),
        }
        for outcome in OUTCOMES:
            table[outcome] = np.hstack([self.share(method, outcome) for method in self.methods])
            low, high = np.hstack([self.interval(method, outcome) for method in self.methods])
            table[f"{outcome}_low"], table[f"{outcome}_high"] = low, high
        return table

    def plot(self, outcome: str = "right", title: str = "") -> Figure:
        """A matplotlib Figure of each method's share, with its 95% interval."""
        from ..pictures.sweep_figure import sweep_figure  # matplotlib is slow to import

        title = title or f"{self.trials} simulated trials a point"
        return sweep_figure([(title, self)], outcome)

    def __str__(self) -> str:
        """Shares right, a row a value; a dash where a method refuses the windows."""
        rows = [[self.parameter, *self.methods]]
        for i, value in enumerate(self.values):
            shares = [f"{self.share(each)[i]:.3f}".replace("nan", "-") for each in self.methods]
            rows.append([str(value), *shares])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)

    def write_csv(self, path: str | Path) -> None:
        columns = self.to_table()
        columns[self.parameter] = np.array(list(map(str, self.values)) * len(self.methods))
        text = io.StringIO()
        table = csv.writer(text)
        table.writerow(columns)
        for value, method, trials, *shares in zip(*columns.values(), strict=True):
            table.writerow([value, method, trials, *(f"{share:.5f}" for share in shares)])
        replace_file(Path(path), text.getvalue())


def run_sweep(
    parameter: str,
    points: Sequence[Point],
    methods: Sequence[str | Method] | Mapping[str, Judge | None],
    trials: int,
    seed: int = 0,
    jobs: int | None = None,
    advance: Callable[[int], object] = lambda trials: None,
) -> Sweep:
    """Run `trials` windows at each point. All methods see the same draws.

    A mapping of `methods` may give one a function of its own. `jobs` is the number of processes,
    and `advance` is told of the trials as they are done.
    """
    from joblib import Parallel, delayed  # slow to import

    judges = _judges(methods)
    outcomes = []
    with Parallel(jobs or -1) as parallel:
        for number, point in enumerate(points):
            tallies = parallel(
                delayed(_job)(point, judges, size, _Seed(seed, number, job))
                for job, size in enumerate(_job_sizes(point, trials))
            )
            outcomes.append(np.sum(tallies, axis=0))
            advance(trials)
    values = [point.value for point in points]
    return Sweep(parameter, values, list(judges), trials, np.array(outcomes))


def _job_sizes(point: Point, trials: int) -> list[int]:
    """The trials of each job. There are jobs enough for every scene to get its turn."""
    window_samples = Simulator(point.scenes[0]).channels * point.window
    for_each_scene = math.ceil(trials / len(point.scenes))
    size = max(1, min(_JOB_TRIALS, for_each_scene, _JOB_SAMPLES // window_samples))
    return [min(size, trials - first) for first in range(0, trials, size)]


def _judges(
    methods: Sequence[str | Method] | Mapping[str, Judge | None],
) -> dict[str, Judge | Method]:
    if isinstance(methods, Mapping):
        return {name: judge or as_method(name) for name, judge in methods.items()}
    judges: dict[str, Judge | Method] = {}
    for method in map(as_method, methods):
        if judges.setdefault(method.name, method) != method:
            raise ValueError(f"two methods are named {method.name!r}: give each its own name")
    return judges


def _counts(judge: Judge | Method, windows: Complex, options: Mapping[str, Any]) -> Integer | None:
    """None if there are too few snapshots or channels for a built-in method."""
    if not isinstance(judge, Method):
        return judge(windows)
    try:
        counts: Integer = count_sources(windows, judge, **options).count
    except ValueError:
        if not isinstance(judge.rule, Estimator):  # a user's rule: its author needs to hear of it
            raise
        return None
    return counts


def _job(point: Point, judges: dict[str, Judge | Method], trials: int, seed: _Seed) -> Integer:
    """How many of the trials had each outcome, shaped (judges, OUTCOMES)."""
    if parent_process():  # a worker is ours to set up; the caller's own process is not
        prepare_for_streaming()
    scene = point.scenes[seed.job % len(point.scenes)]
    simulator = Simulator(scene, int(np.random.SeedSequence(seed).generate_state(1)[0]))
    samples, sources_on = simulator.read_with_truth(trials * point.window)
    windows = np.ascontiguousarray(samples.reshape(-1, trials, point.window).swapaxes(0, 1))
    truth = sources_on.reshape(trials, -1).max(axis=1)
    outcomes = np.zeros((len(judges), len(OUTCOMES)), int)
    for row, judge in enumerate(judges.values()):
        counts = _counts(judge, windows, point.options)
        if counts is not None:
            right, over = counts == truth, counts > truth
            under = (counts != UNCOUNTED) & (counts < truth)
            outcomes[row] = right.sum(), over.sum(), under.sum()
    return outcomes


def spread_angles(sources: int, reach: float = 90.0) -> list[float]:
    """The middles of equal steps in the sine of the angle, from -`reach` to `reach` degrees."""
    middles = (2 * np.arange(sources) + 1) / max(sources, 1) - 1  # between -1 and 1
    sines = np.sin(np.radians(reach)) * middles
    return np.degrees(np.arcsin(sines)).tolist()

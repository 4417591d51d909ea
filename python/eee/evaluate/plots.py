"""Pictures of sweeps and of counted recordings. They need no screen."""

import copy
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..core.estimate import UNCOUNTED, Estimate
from ..core.numeric import to_db
from ..estimators import TABLE
from .pictures import save_figure
from .study import Sweep

_STYLES = (
    ("#0072b2", "o-"),
    ("#d55e00", "s-"),
    ("#009e73", "^--"),
    ("#cc79a7", "v--"),
    ("#e69f00", "D:"),
    ("#555555", "x:"),
    ("#56b4e9", "+-."),
)
_OUTCOME_LABELS = {
    "right": "Share right",
    "over": "Share over-counted",
    "under": "Share under-counted",
}
_AXIS_LABELS = {
    "window": "Snapshots N",
    "snr_db": "SNR (dB)",
    "sources": "Sources K",
    "eta": "Impulse power η",
    "epsilon": "Impulse share ε",
}
_LOGARITHMIC_SPAN = 50  # values spanning this ratio get a logarithmic axis
_MOST_POINTS = 4000


def plot_sweeps(path: Path, panels: Sequence[tuple[str, Sweep]], outcome: str = "right") -> None:
    """One titled panel a sweep, with 95% intervals."""
    figure = Figure(figsize=(1.6 + 4.8 * len(panels), 3.8), constrained_layout=True)
    for axes, (title, sweep) in zip(
        figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True
    ):
        numeric = all(isinstance(value, int | float) for value in sweep.values)
        values: list[Any] = sweep.values if numeric else list(map(str, sweep.values))
        for method, (colour, line) in zip(sweep.methods, cycle(_STYLES)):
            label = TABLE[method].label if method in TABLE else method
            axes.plot(values, sweep.share(method, outcome), line, color=colour, ms=4, label=label)
            axes.fill_between(
                values, *sweep.interval(method, outcome), color=colour, alpha=0.2, lw=0
            )
        if numeric and 0 < _LOGARITHMIC_SPAN * min(values) <= max(values):
            axes.set_xscale("log")
        axes.set(xlabel=_AXIS_LABELS.get(sweep.parameter, sweep.parameter), ylim=(-0.03, 1.03))
        axes.set_ylabel(_OUTCOME_LABELS[outcome])
        axes.set_title(title, fontsize=10)
        axes.grid(alpha=0.3)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=9)
    save_figure(figure, path)


class Timeline:
    """A recording's estimates in bounded memory, thinned evenly as it grows."""

    def __init__(self) -> None:
        self._kept: list[Estimate] = []
        self._ranges: list[list[int]] = []  # the least and greatest count that each stands for
        self._stride, self._seen = 1, 0

    def add(self, estimate: Estimate) -> None:
        if self._seen == _MOST_POINTS * self._stride:
            pairs = zip(self._ranges[::2], self._ranges[1::2], strict=True)
            self._ranges = [[min(a + b), max(a + b)] for a, b in pairs]
            self._kept, self._stride = self._kept[::2], 2 * self._stride
        if self._seen % self._stride == 0:
            # Copies, as a view would keep its whole batch alive.
            self._kept.append(copy.deepcopy(estimate))
            self._ranges.append([estimate.count] * 2)
        low, high = self._ranges[-1]
        self._ranges[-1] = [min(low, estimate.count), max(high, estimate.count)]
        self._seen += 1

    def plot(self, path: Path, title: str, sample_rate: float | None) -> None:
        places = np.array([each.offset + each.snapshots / 2 for each in self._kept]) / (
            sample_rate or 1
        )
        counts = np.array([each.count for each in self._kept])
        values = np.array([each.eigenvalues for each in self._kept])
        levels = to_db(np.where(values > 0, values, np.nan))
        is_source = np.arange(values.shape[1]) < counts[:, None]
        figure = Figure(figsize=(9, 5.5), constrained_layout=True)
        top, bottom = figure.subplots(2, sharex=True, gridspec_kw={"height_ratios": (2, 1)})
        each_place: Any = np.broadcast_to(places[:, None], levels.shape)
        size = 5 if len(places) < 200 else 2
        top.plot(
            each_place[is_source], levels[is_source], "^", c="#0072b2", ms=size, label="source"
        )
        top.plot(
            each_place[~is_source], levels[~is_source], ".", c="#767676", ms=size, label="noise"
        )
        top.set(title=title, ylabel="Eigenvalues (dB)")
        top.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
        low, high = np.maximum(np.transpose(self._ranges), 0)
        bottom.fill_between(places, low, high, step="mid", color="#d55e00", alpha=0.3, lw=0)
        shown = np.where(counts == UNCOUNTED, np.nan, counts)
        bottom.plot(places, shown, ".-", c="#d55e00", ms=size, drawstyle="steps-mid")
        bottom.set(xlabel="Time (s)" if sample_rate else "Sample", ylabel="Count")
        bottom.set_ylim(-0.3, max(high.max(), 2) + 0.3)
        bottom.yaxis.set_major_locator(MaxNLocator(integer=True))
        for axes in (top, bottom):
            axes.grid(alpha=0.3)
        save_figure(figure, path)

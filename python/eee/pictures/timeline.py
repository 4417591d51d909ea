"""Eigenvalues and counts over time, drawn in bounded memory however long the run."""

from collections.abc import Mapping
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..core.estimate import ROUTINE_FLAGS, UNCOUNTED, Estimate
from ..core.numeric import Real
from .clock import WindowClock
from .shown import level_db, levels_db, method_label
from .style import ACCENT, GAP, NOISE, SIGNAL, keep_text_plain, label_time, save_figure

_MOST_POINTS = 4000


class _Reading(NamedTuple):
    middle: float
    sources: int
    eigenvalues: Real
    threshold: float


class Timeline:
    """A run's estimates, thinned evenly as it grows. No brief count, warning or gap is lost."""

    def __init__(self, sample_rate: float | None = None, unit: str = "Sample") -> None:
        """Without `sample_rate`, `unit` names what the estimates' offsets count."""
        self._clock = WindowClock(sample_rate)
        self._unit = unit
        self._kept: list[_Reading] = []
        self._ranges: list[list[int]] = []  # the least and greatest count that each stands for
        self._warned: set[int] = set()  # indices into `_kept`
        self._gaps: list[tuple[float, float, float]] = []  # start, stop, and the time missed
        self._stride, self._seen = 1, 0

    def add(self, estimate: Estimate) -> None:
        start, gap, _ = self._clock.add(estimate)
        if gap is not None:
            self._add_gap(start - gap, start)
        if self._seen == _MOST_POINTS * self._stride:
            pairs = zip(self._ranges[::2], self._ranges[1::2], strict=True)
            self._ranges = [[min(a + b), max(a + b)] for a, b in pairs]
            self._warned = {index // 2 for index in self._warned}
            self._kept, self._stride = self._kept[::2], 2 * self._stride
        if self._seen % self._stride == 0:
            middle = (start + self._clock.end) / 2
            values = estimate.eigenvalues.copy()  # a view would keep its whole batch alive
            self._kept.append(_Reading(middle, estimate.count, values, estimate.threshold))
            self._ranges.append([estimate.count] * 2)
        low, high = self._ranges[-1]
        self._ranges[-1] = [min(low, estimate.count), max(high, estimate.count)]
        if not ROUTINE_FLAGS.issuperset(estimate.flags):
            self._warned.add(len(self._kept) - 1)
        self._seen += 1

    def _add_gap(self, start: float, stop: float) -> None:
        self._gaps.append((start, stop, stop - start))
        if len(self._gaps) > _MOST_POINTS:  # join those that no picture could tell apart
            joined, near = self._gaps[:1], 2 * self._clock.now / _MOST_POINTS
            for gap in self._gaps[1:]:
                if gap[0] - joined[-1][0] <= near:
                    joined[-1] = (joined[-1][0], gap[1], joined[-1][2] + gap[2])
                else:
                    joined.append(gap)
            self._gaps = joined

    def save(self, path: Path, title: str, methods: "Mapping[str, Timeline] | None" = None) -> None:
        save_figure(self.figure(title, methods), path)

    def figure(self, title: str, methods: "Mapping[str, Timeline] | None" = None) -> Figure:
        """The eigenvalues above the counts, or above those of each of several named `methods`."""
        runs = methods or {"Count": self}
        figure = Figure(figsize=(9, 4.3 + 1.2 * len(runs)), constrained_layout=True)
        heights = {"height_ratios": [2] + [1] * len(runs)}
        top, *rows = figure.subplots(1 + len(runs), sharex=True, gridspec_kw=heights)
        self._draw_eigenvalues(top)
        top.set_title(title)
        most = max(2, *(high for run in runs.values() for _, high in run._ranges))
        for axes, (name, run) in zip(rows, runs.items(), strict=True):
            run._draw_counts(axes, most)
            axes.set_ylabel(name)

        for axes in (top, *rows):
            self._shade_gaps(axes, "not heard" * (axes is top))
            axes.grid(alpha=0.3)
            if axes.get_legend_handles_labels()[0]:
                axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
        rows[-1].set_xlabel(self._unit)
        if self._clock.in_seconds:
            label_time(rows[-1], self._clock.epoch)
        if self._gaps or self._clock.counted < 1:
            top.set_title(f"{title}\n{self._clock}".strip())
        return keep_text_plain(figure)

    @property
    def _marker_size(self) -> int:
        return 5 if len(self._kept) < 200 else 2

    def _draw_eigenvalues(self, axes: Any) -> None:
        middles, sources, spectra, limits = zip(*self._kept, strict=True)
        places, counts, thresholds = map(np.array, (middles, sources, limits))
        # The runs in one log may differ in their channels.
        values = np.transpose(list(zip_longest(*spectra, fillvalue=np.nan)))
        levels, size = levels_db(values), self._marker_size
        is_source = np.arange(values.shape[1]) < counts[:, None]
        each: Any = np.broadcast_to(places[:, None], levels.shape)
        axes.plot(each[is_source], levels[is_source], "^", c=SIGNAL, ms=size, label="source")
        axes.plot(each[~is_source], levels[~is_source], ".", c=NOISE, ms=size, label="noise")
        if np.isfinite(thresholds).any():
            line = self._broken(places, [level_db(each) for each in thresholds])
            axes.plot(*line, "_-", c="black", lw=0.8, ms=size, label="threshold")
        axes.set_ylabel("Eigenvalues (dB)")

    def _draw_counts(self, axes: Any, most: int) -> None:
        """On a scale that reaches the count `most`."""
        places = np.array([each.middle for each in self._kept])
        counts = np.array([each.sources for each in self._kept])
        if self._stride > 1:
            low, high = np.maximum(np.transpose(self._ranges), 0)
            band = *self._broken(places, low), self._broken(places, high)[1]
            axes.fill_between(*band, step="mid", color=ACCENT, alpha=0.3, lw=0)
        line = self._broken(places, np.where(counts == UNCOUNTED, np.nan, counts))
        axes.plot(*line, ".-", c=ACCENT, ms=self._marker_size, drawstyle="steps-mid")
        if self._warned:
            warned = places[sorted(self._warned)]
            axes.plot(warned, np.full(len(warned), 1.2 * most), "|", c="black", label="warning")
        axes.set_ylim(-0.15 * most, 1.35 * most)
        axes.set_yticks([n for n in MaxNLocator(5, integer=True).tick_values(0, most) if n <= most])

    def _broken(self, places: Real, values: Any) -> tuple[Real, Real]:
        """A line that stops at each gap."""
        after = np.unique(np.searchsorted(places, [stop for _, stop, _ in self._gaps]))
        return np.insert(places, after, np.nan), np.insert(np.array(values, float), after, np.nan)

    def _shade_gaps(self, axes: Any, label: str) -> None:
        if self._gaps:
            # The edge keeps a gap of no known length in sight.
            spans = [(stop - missed, missed) for _, stop, missed in self._gaps]
            style = {"color": GAP, "lw": 1 if len(spans) < 200 else 0, "zorder": 0}
            limits = axes.get_ylim()
            axes.broken_barh(spans, (limits[0], limits[1] - limits[0]), label=label, **style)
            axes.set_ylim(limits)


def save_methods(timelines: Mapping[str, Timeline], path: Path, title: str) -> None:
    """Draw one run, by the name of each method that counted it. The first gives the eigenvalues."""
    labelled = {method_label(method): each for method, each in timelines.items()}
    label, first = next(iter(labelled.items()))
    if len(labelled) == 1:
        first.save(path, title)
    else:
        first.save(path, f"{title}; the eigenvalues are those of {label}", labelled)

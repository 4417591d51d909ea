"""The picture of `eee.explain`: from the samples, through the tiles, to the count."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from numpy.lib.stride_tricks import sliding_window_view

from ..core.estimate import UNCOUNTED, Estimate, count_words, warnings_of
from ..core.numeric import Complex, Real, power, to_db
from ..counting.steps import Step
from ..counting.tile_findings import UNCOUNTED_SOURCE, TileMap
from .shown import level_db, levels_db
from .style import ACCENT, NOISE, SIGNAL, keep_text_plain

_COLOURS = (SIGNAL, ACCENT, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#f0e442", "#000000")
_FAINT = "#bbbbbb"
_MOST_ROWS = 256  # of the spectrogram
_DEPTH_DB = 80  # of the spectrogram, at most


def draw(
    heading: str,
    window: Complex,
    sample_rate: float | None,
    tiles: TileMap | None,
    steps: Sequence[Step],
    estimate: Estimate,
) -> Figure:
    """The spectrogram beside the tiles, and below them a row of eigenvalues for each step."""
    height = 0.9 + 0.16 * _lines(steps).sum()
    figure = Figure(figsize=(10, 4 + height), constrained_layout=True)
    top, bottom = figure.subfigures(2, 1, height_ratios=(3.6, height))
    is_real = not np.iscomplexobj(window)
    panels = top.subplots(1, 1 if is_real else 2, sharex=True, sharey=True, squeeze=False)[0]
    heard = panels[0]
    per_cycle, per_sample = (sample_rate / 1e3, 1e3 / sample_rate) if sample_rate else (1, 1)
    _draw_spectrogram(heard, window, per_cycle, per_sample)
    if is_real:  # the negative frequencies only mirror the positive ones
        heard.set(xlim=(0, per_cycle / 2), title="What the sensors heard")
    else:
        _draw_tiles(panels[1], tiles, estimate.count, per_cycle, per_sample)
    unit = "kHz" if sample_rate else "cycles a sample"
    for axes in panels:
        axes.set_xlabel(f"{'Frequency' if is_real else 'Offset'} ({unit})")
    heard.set_ylabel("Time (ms)" if sample_rate else "Sample")
    heard.set_ylim(window.shape[1] * per_sample, 0)
    levels, words = bottom.subplots(1, 2, sharey=True)
    _draw_steps(levels, words, steps, estimate)
    figure.suptitle(heading)
    if warnings := [textwrap.fill(f"Warning: {text}", 130) for text in warnings_of(estimate)]:
        bottom.supxlabel("\n".join(warnings), fontsize=9)
    return keep_text_plain(figure)


def _draw_spectrogram(axes: Any, window: Complex, per_cycle: float, per_sample: float) -> None:
    length = window.shape[1]
    size = min(length, 2 ** int(np.log2(length) / 2 + 2))
    finite = np.where(np.isfinite(window), window, 0)
    hop = max(size // 4, length // _MOST_ROWS, 1)
    frames = sliding_window_view(finite, size, axis=1)[:, ::hop].astype(complex)
    frames = frames / (np.abs(frames).max() or 1) * np.kaiser(size, 9)
    spectra = np.fft.fftshift(power(np.fft.fft(frames)).mean(axis=0), axes=1)
    levels = to_db(np.maximum(spectra, np.finfo(float).tiny))
    lowest = max(np.percentile(levels, 10), levels.max() - _DEPTH_DB)
    edges = np.array([-0.5, 0.5]) - (1 - size % 2) / (2 * size)
    axes.imshow(
        levels,
        cmap="Greys",
        aspect="auto",
        extent=(*edges * per_cycle, length * per_sample, 0),
        vmin=lowest,
        vmax=max(levels.max(), lowest + 20),
    )
    axes.set_title("What the antennas heard", fontsize=10)


def _draw_tiles(
    axes: Any, tiles: TileMap | None, count: int, per_cycle: float, per_sample: float
) -> None:
    axes.set_title("The sources in each tile", fontsize=10)
    if tiles is None:
        axes.text(0.5, 0.5, "This count used no tiles", ha="center", transform=axes.transAxes)
        return
    x, y = tiles.frequencies * per_cycle, tiles.times * per_sample
    axes.vlines(x, y[0], y[-1], color="#eeeeee", lw=0.4, zorder=0)
    axes.hlines(y, x[0], x[-1], color="white", lw=1.5, zorder=3)
    boxes: dict[int, list[Any]] = {}
    for frame, place in np.argwhere((tiles.sources != -1).any(axis=2)):
        held = sorted(set(tiles.sources[frame, place].tolist()) - {-1}, key=_counted_first)
        stripes = np.linspace(y[frame], y[frame + 1], len(held) + 1)  # one for each source
        for source, first, last in zip(held, stripes, stripes[1:], strict=False):
            left, right = x[place : place + 2]
            corners = (left, first), (right, first), (right, last), (left, last)
            boxes.setdefault(source, []).append(corners)
    for source in sorted(boxes, key=_counted_first):
        counted = source != UNCOUNTED_SOURCE
        colour = _COLOURS[source % len(_COLOURS)] if counted else _FAINT
        label = f"source {source + 1}" if counted else "not counted"
        axes.add_collection(PolyCollection(boxes[source], color=colour, lw=0.2, label=label))
    if (unseen := count - sum(source >= 0 for source in boxes)) > 0:
        axes.plot([], [], " ", label=f"{unseen} more, shown\nby no one tile")
    if boxes or unseen > 0:
        axes.legend(frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    axes.set_xlim(x[0], x[-1])


def _counted_first(source: int) -> tuple[bool, int]:
    return source < 0, source


def _lines(steps: Sequence[Step]) -> Real:
    """The height of each step's row, in lines of text."""
    return np.array([max(len(step.found), 1) + 0.7 for step in steps])


def _draw_steps(axes: Any, words: Any, steps: Sequence[Step], estimate: Estimate) -> None:
    levels = levels_db(np.array([step.eigenvalues for step in steps]))
    lines = _lines(steps)
    places = lines.cumsum() - lines / 2
    rows = np.broadcast_to(places[:, None], levels.shape)
    counted = np.arange(levels.shape[1]) < np.array([[step.count] for step in steps])
    axes.plot(levels, rows, c=_FAINT, lw=0.7)
    axes.plot(levels[counted], rows[counted], "^", c="black", ms=7, label="counted")
    axes.plot(levels[~counted], rows[~counted], "o", c=NOISE, mfc="none", label="noise")
    if np.isfinite(threshold := level_db(estimate.threshold)):
        axes.vlines(threshold, places[-1] - 0.7, places[-1] + 0.7, ACCENT, label="threshold")
    axes.legend(frameon=False, fontsize=8, loc="lower center", bbox_to_anchor=(0.5, 1), ncol=3)
    axes.set_yticks(places, [step.name for step in steps])
    axes.set(xlabel="Eigenvalues (dB)", ylim=(lines.sum(), 0))
    words.set_axis_off()
    for row, step in zip(places, steps, strict=True):
        style = {"va": "center", "fontsize": 9, "in_layout": False}
        is_last = step is steps[-1] and step.count != UNCOUNTED
        words.text(0, row, count_words(step.count), weight="bold" if is_last else None, **style)
        words.text(0.2, row, "\n".join(step.found), **style)

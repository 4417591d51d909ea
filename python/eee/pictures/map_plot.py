"""The picture of `gr-eee locate`: the route, the likelihood and the places."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from ..locating.results import Location, TransmitterMap
from ..locating.words import frequency_words, length_words, place_words, radius_words
from .map_layout import north_of, scale_length, strokes, symbols
from .style import ACCENT, NOISE, SIGNAL, keep_text_plain, save_figure

_LIKELY = "#f2b84b"
_MOST_LISTED = 9  # beside the map; the summary has them all
_STROKES: dict[str, Any] = {"color": NOISE, "lw": 0.6, "alpha": 0.4}
_HALO = [withStroke(linewidth=3, foreground="white")]


def save_map_plot(found: TransmitterMap, path: Path, title: str) -> None:
    save_figure(map_figure(found, title), path)


def map_figure(found: TransmitterMap, title: str) -> Figure:
    figure = Figure(figsize=(10, 6.6))
    axes = figure.add_axes((0.015, 0.02, 0.607, 0.92))
    beside = figure.add_axes((0.63, 0.02, 0.36, 0.92))
    levels, corner, side = found.shading
    west, east, south, north = corner.imag, corner.imag + side, corner.real, corner.real + side
    axes.imshow(
        levels,
        cmap=LinearSegmentedColormap.from_list("likelihood", ["white", _LIKELY]),
        vmin=0,
        vmax=1,
        origin="lower",
        extent=(west, east, south, north),
        interpolation="bilinear",
    )
    ends = strokes(found)
    axes.add_collection(LineCollection(list(np.dstack([ends.imag, ends.real])), **_STROKES))
    for line in found.route:
        axes.plot(line.imag, line.real, "^" if len(line) == 1 else "-", c=SIGNAL, lw=2, ms=9)
    _draw_locations(axes, found)
    _draw_north_and_scale(axes, found)
    axes.set(title=title, xlim=(west, east), ylim=(south, north), xticks=[], yticks=[])
    _list_locations(beside, found.locations)
    return keep_text_plain(figure)


def _draw_locations(axes: Any, found: TransmitterMap) -> None:
    for each in symbols(found):
        style = "-" if each.is_placed else "--"
        axes.plot(each.outline.imag, each.outline.real, style, c=ACCENT, lw=1.4)
        if each.is_placed:
            axes.plot(each.point.imag, each.point.real, "+", c="black", ms=7)
        axes.annotate(
            str(each.location.number),
            (each.label_point.imag, each.label_point.real),
            xytext=(9, 9),
            textcoords="offset points",
            size=13,
            weight="bold",
            path_effects=_HALO,
        )


def _draw_north_and_scale(axes: Any, found: TransmitterMap) -> None:
    """In the margin that the shading leaves. Positions are shares of the picture's side."""
    tip = 0.97 + 0.05j
    tail = tip - 0.08 * north_of(found)
    axes.annotate(
        "N",
        (tip.imag, tip.real),
        (tail.imag, tail.real),
        xycoords="axes fraction",
        ha="center",
        va="center",
        size=12,
        arrowprops={"arrowstyle": "-|>", "color": "black"},
    )
    metres = scale_length(found.shading.side)
    ends = [0.04, 0.04 + metres / found.shading.side]
    axes.plot(ends, [0.03, 0.03], "|-", c="black", transform=axes.transAxes)
    axes.text(sum(ends) / 2, 0.04, length_words(metres), ha="center", transform=axes.transAxes)


def _list_locations(axes: Any, locations: tuple[Location, ...]) -> None:
    axes.set_axis_off()
    step = 0.085
    for row, each in enumerate(locations[:_MOST_LISTED]):
        top = 0.97 - step * row
        within = f", within {radius_words(each)}" * (each.radius is not None)
        axes.text(0.08, top, str(each.number), size=13, weight="bold", ha="right", va="top")
        axes.text(0.12, top, frequency_words(each) or "transmitter", size=12, va="top")
        axes.text(0.12, top - 0.035, place_words(each) + within, size=10, va="top", c=NOISE)
    if len(locations) > _MOST_LISTED:
        more = f"and {len(locations) - _MOST_LISTED} more"
        axes.text(0.12, 0.97 - step * _MOST_LISTED, more, size=10, va="top")
    if not locations:
        axes.text(0.12, 0.97, "No transmitter was heard.", size=12, va="top")
    keys: list[Any] = [
        Line2D([], [], c=SIGNAL, lw=2, label="the route"),
        Line2D([], [], label="the bearings, reflections included", **_STROKES),
        Patch(color=_LIKELY, label="the likelihood"),
        Line2D([], [], c=ACCENT, label="holds it 95 times in 100"),
    ]
    if any(each.radius is None for each in locations):
        keys.append(Line2D([], [], c=ACCENT, ls="--", label="a bearing, with no place yet"))
    axes.legend(handles=keys, loc="lower left", frameon=False)

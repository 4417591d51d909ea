"""What every plot shares: its colours, and writing it to a file."""

from __future__ import annotations

import io
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.dates import date_words, is_date, local_time
from ..core.text import replace_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# These stay apart for colour-blind eyes.
SIGNAL, NOISE, ACCENT, GAP = "#0072b2", "#767676", "#d55e00", "#e2e2e2"

FORMATS = ("png", "pdf", "svg", "svgz", "eps", "ps", "jpg", "jpeg", "tif", "tiff", "webp")

_LEAST_DATED = 5.0  # seconds; a shorter run reads better in seconds from its start

# Control characters, and the surrogates that stand for a file name's undecodable bytes.
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f\ud800-\udfff]")


def picture_format(path: str | Path) -> str:
    """The format that a file's suffix names; PNG if it has none. Call it before a long run."""
    name = Path(path).suffix[1:].lower() or "png"
    if name not in FORMATS:
        raise ValueError(f"cannot draw into {path}: end its name in .png, .pdf, .svg or .jpg")
    return name


def label_time(axes: Any, epoch: float | None, in_seconds: bool = True) -> None:
    """Label a finished x axis, in clock time if `epoch`, the Unix time at its 0, is a date."""
    from matplotlib import dates

    limits = axes.get_xlim()
    if not (in_seconds and is_date(epoch)):
        axes.set_xlabel("Time (s)" if in_seconds else "Sample")
        return
    first, last = (local_time(epoch + each) for each in limits)
    if limits[1] - limits[0] < _LEAST_DATED:
        axes.set_xlabel(f"Time (s) from {date_words(epoch)} {first:%Z}")
        return
    locator = dates.AutoDateLocator(first.tzinfo, minticks=3, maxticks=9)
    ticks = dates.num2date(locator.tick_values(first, last), first.tzinfo)
    form = "%H:%M:%S" if any(each.second for each in ticks) else "%H:%M"
    if (last - first).days:
        form = "%H:%M\n%d %b"
    axes.set_xticks([each.timestamp() - epoch for each in ticks], [f"{t:{form}}" for t in ticks])
    axes.set(xlim=limits, xlabel=f"Time ({first:%Z}), from {local_time(epoch):%Y-%m-%d}")


def keep_text_plain(figure: Figure) -> Figure:
    """Stop matplotlib from reading a title or a label, such as a file's name, as a formula."""
    from matplotlib.text import Text

    # A logarithmic axis writes its own numbers as formulas.
    numbers = {
        label
        for axes in figure.axes
        for axis in (axes.xaxis, axes.yaxis)
        if axis.get_scale() != "linear"
        for label in axis.get_ticklabels(which="both")
    }
    for text in set(figure.findobj(Text)) - numbers:
        text.set(text=_UNPRINTABLE.sub("\ufffd", text.get_text()), parse_math=False, usetex=False)
    return figure


def save_figure(figure: Figure, path: str | Path) -> None:
    """Write a figure in the format that the suffix names, with all its text as it was given."""
    picture = io.BytesIO()  # a failure to draw must leave an older file whole
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it is drawn as a box
        keep_text_plain(figure).savefig(picture, format=picture_format(path), dpi=100)
    replace_file(Path(path), picture.getvalue())

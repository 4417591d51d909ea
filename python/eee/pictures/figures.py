"""`eee.plot`: the picture of an estimate."""

import textwrap
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..core.estimate import UNCOUNTED, AnyEstimate, Estimate, count_words, warnings_of
from ..core.limits import positive
from .shown import cleaning_words, eigenvalue_kinds, level_db, method_label, score_label
from .style import ACCENT, NOISE, SIGNAL, keep_text_plain
from .timeline import Timeline


def plot(estimate: AnyEstimate, *, title: str = "", sample_rate: float | None = None) -> Figure:
    """Draw one window's eigenvalues and criterion, or a batch's eigenvalues and count over time.

    Parameters
    ----------
    estimate
        Of one window or of a batch; or a list of windows, such as `Counter.push` returns.
    title
        Shown as it is, ahead of the method's name.
    sample_rate
        In Hz, to put a batch's axis in seconds. It is not needed if the windows have times.

    Returns
    -------
    matplotlib.figure.Figure
        It needs no screen: call its `savefig`.

    Examples
    --------
    >>> import eee
    >>> x = eee.Simulator(eee.Scene(sources=[-20, 35])).read(4096)
    >>> eee.plot(eee.count_sources(x)).axes[0].get_ylabel()
    'Power (dB)'
    """
    rate = None if sample_rate is None else positive("sample_rate", sample_rate)
    windows = _windows(estimate)
    if not windows:
        raise ValueError("there is nothing to plot: the batch has no windows")
    if len({len(each.eigenvalues) for each in windows}) > 1:
        raise ValueError("the windows of one plot must all have the same number of channels")
    heading = ": ".join(filter(None, [str(title), method_label(windows[0].method)]))
    if len(windows) == 1:
        return _one_window(windows[0], heading)

    if (np.diff([each.offset for each in windows]) > 0).all():
        timeline = Timeline(rate or _sample_rate(windows))
    else:  # they are not from one stream
        timeline = Timeline(unit="Window")
        windows = [replace(w, offset=i, lost=0, snapshots=0) for i, w in enumerate(windows)]
    for window in windows:
        timeline.add(window)
    return timeline.figure(heading)


def _windows(given: Any) -> list[Estimate]:
    if isinstance(given, Estimate) and not isinstance(given.count, np.ndarray):
        return [given]
    if not isinstance(given, Estimate | list | tuple):
        raise ValueError(
            f"plot takes an Estimate, such as count_sources returns, not a {type(given).__name__}"
        )
    return [window for each in given for window in _windows(each)]


def _sample_rate(windows: list[Estimate]) -> float | None:
    """As the windows' times and places imply it."""
    timed = [(w.offset + w.lost, w.time) for w in windows if w.time is not None]
    samples, seconds = np.diff(np.reshape(timed, (-1, 2)), axis=0).T
    forward = seconds > 0
    if not forward.any():
        return None
    return float(samples[forward].sum() / seconds[forward].sum())


def _one_window(estimate: Estimate, heading: str) -> Figure:
    has_scores = bool(np.isfinite(estimate.scores).any())
    figure = Figure(figsize=(9, 4.2), constrained_layout=True)
    ratios = {"width_ratios": (3, 2)[: 1 + has_scores]}
    panels = figure.subplots(1, 1 + has_scores, squeeze=False, gridspec_kw=ratios)[0]
    _draw_eigenvalues(panels[0], estimate)
    if has_scores:
        _draw_criterion(panels[1], estimate)
    for axes in panels:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.grid(alpha=0.3)
    margin = f", margin {estimate.margin_db:.1f} dB" * bool(np.isfinite(estimate.margin_db))
    figure.suptitle(f"{heading}, {count_words(estimate.count)}{margin}")
    warnings = [f"Warning: {text}" for text in warnings_of(estimate)]
    lines = [*warnings, "; ".join(cleaning_words(estimate.flags))]
    if notes := "\n".join(textwrap.fill(line, 120) for line in lines if line):
        figure.supxlabel(notes, fontsize=9, color="black" if warnings else NOISE)
    return keep_text_plain(figure)


def _draw_eigenvalues(axes: Any, estimate: Estimate) -> None:
    numbers = np.arange(1, len(estimate.eigenvalues) + 1)
    kinds = eigenvalue_kinds(estimate)
    for label, style in (
        ("source", {"marker": "^", "c": SIGNAL, "ms": 9}),
        ("noise", {"marker": "o", "c": NOISE, "mfc": "none", "ms": 8}),
        ("before cleaning", {"marker": "x", "c": ACCENT}),
    ):
        shown = np.isfinite(kinds[label])
        if shown.any():
            axes.plot(numbers[shown], kinds[label][shown], ls="", label=label, **style)
    for label, power, style in (
        ("threshold", estimate.threshold, {"c": "black", "lw": 0.8}),
        ("noise floor", estimate.noise_power, {"c": NOISE, "lw": 0.8, "ls": "--"}),
    ):
        if np.isfinite(level_db(power)):
            axes.axhline(level_db(power), label=label, **style)
    axes.set(xlabel="Eigenvalue", ylabel="Power (dB)", xlim=(0.5, len(numbers) + 0.5))
    axes.margins(y=0.1)
    if axes.lines:
        place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncol": 5}
        axes.legend(frameon=False, fontsize=8, columnspacing=1, handletextpad=0.4, **place)


def _draw_criterion(axes: Any, estimate: Estimate) -> None:
    candidates = np.flatnonzero(np.isfinite(estimate.scores))
    axes.plot(candidates, estimate.scores[candidates], "s-", c=NOISE, mfc="black", ms=5, lw=0.8)
    if estimate.count != UNCOUNTED:
        axes.axvline(estimate.count, c=ACCENT)
    axes.set(xlabel="Candidate count", ylabel=score_label(estimate.method))
    axes.set_xlim(-0.5, len(estimate.scores) - 0.5)

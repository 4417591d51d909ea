"""The picture of sweeps. It needs no screen."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any, Protocol

from matplotlib.figure import Figure

from ..core.numeric import Real
from .shown import method_label
from .style import keep_text_plain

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


class Curves(Protocol):
    """What is drawn of a study: each method's share of an outcome, at each value."""

    @property
    def parameter(self) -> str: ...
    @property
    def values(self) -> list[Any]: ...
    @property
    def methods(self) -> Sequence[str]: ...
    def share(self, method: str, outcome: str) -> Real: ...
    def interval(self, method: str, outcome: str) -> tuple[Real, Real]: ...


def sweep_figure(panels: Sequence[tuple[str, Curves]], outcome: str = "right") -> Figure:
    """One titled panel a sweep, with 95% intervals."""
    figure = Figure(figsize=(1.6 + 4.8 * len(panels), 3.8), constrained_layout=True)
    for axes, (title, sweep) in zip(
        figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True
    ):
        numeric = all(isinstance(value, int | float) for value in sweep.values)
        values: list[Any] = sweep.values if numeric else list(map(str, sweep.values))
        for method, (colour, line) in zip(sweep.methods, cycle(_STYLES)):
            label = method_label(method)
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
    return keep_text_plain(figure)

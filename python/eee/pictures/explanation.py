"""`eee.explain`: why a window has its count, in words and as a picture."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..conditioning.delays import delay_words
from ..core.estimate import UNCOUNTED, Estimate, count_words, warnings_of
from ..core.numeric import Complex
from ..counting.inputs import as_window
from ..counting.method import Method
from ..counting.settings import Settings
from ..counting.steps import Step, Trace
from ..counting.tile_findings import TileMap
from ..estimators import DEFAULT_METHOD
from ..stream.counter import StreamCounter
from ..stream.windows import Windows
from .shown import level_db, levels_db, method_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LISTED = 8  # eigenvalues in a line of text


@dataclass(frozen=True, eq=False)
class Explanation:
    """Why one window has its count. `str()` gives a short account.

    Attributes
    ----------
    estimate
        What `count_sources` gives.
    steps
        In order, from the plain covariance on. Each has a `name`; the `count` and `eigenvalues`
        had the work stopped there; and what it `found`, in words.
    """

    estimate: Estimate
    steps: tuple[Step, ...]
    _window: Complex = field(repr=False)
    _tiles: TileMap | None = field(repr=False)
    _sample_rate: float | None = field(repr=False)

    def __str__(self) -> str:
        rows = [("step", "count", "eigenvalues (dB)", "found")]
        for step in self.steps:
            count = "-" if step.count == UNCOUNTED else str(step.count)
            rows.append((step.name, count, _level_words(step), "".join(step.found[:1])))
            rows += [("", "", "", words) for words in step.found[1:]]
        name, _, width, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
        table = [f"{a:{name}}  {b:>5}  {c:{width}}  {d}".rstrip() for a, b, c, d in rows]
        warnings = [f"Warning: {text}" for text in warnings_of(self.estimate)]
        return "\n".join([self._headline(), *table, *filter(None, [self._verdict()]), *warnings])

    def to_dict(self) -> dict[str, Any]:
        """The estimate's fields and `steps`, as JSON can hold them."""
        steps = [
            {
                "name": step.name,
                "count": step.count,
                "eigenvalues": [x if np.isfinite(x) else None for x in step.eigenvalues.tolist()],
                "found": list(step.found),
            }
            for step in self.steps
        ]
        return {**self.estimate.to_dict(), "steps": steps}

    def plot(self, *, title: str = "") -> Figure:
        """The window's spectrogram, its tiles coloured by source, and each step's eigenvalues."""
        from .explanation_plot import draw  # matplotlib is slow to import

        heading = ": ".join(filter(None, [str(title), self._headline()]))
        return draw(
            heading, self._window, self._sample_rate, self._tiles, self.steps, self.estimate
        )

    def _headline(self) -> str:
        estimate = self.estimate
        return (
            f"{count_words(estimate.count)} by {method_label(estimate.method)}, "
            f"in {estimate.snapshots} samples of {len(estimate.eigenvalues)} channels"
        )

    def _verdict(self) -> str:
        estimate = self.estimate
        noise, threshold = level_db(estimate.noise_power), level_db(estimate.threshold)
        parts = [f"The noise is at {round(noise, 1) + 0} dB." if np.isfinite(noise) else ""]
        if np.isfinite(threshold):
            parts.append(f"The threshold is at {round(threshold, 1) + 0} dB.")
        if np.isfinite(estimate.margin_db):
            parts.append(f"The count has a margin of {estimate.margin_db:.1f} dB.")
        if "held" in estimate.flags:
            parts.append("The hold reports the earlier count, as this one has not lasted yet.")
        return " ".join(filter(None, parts))


def explain(x: ArrayLike, method: str | Method = DEFAULT_METHOD, **options: Any) -> Explanation:
    """Count one window, and say why it has that count.

    Parameters
    ----------
    x
        Complex or real, shaped (channels, snapshots).
    method, **options
        As for `count_sources`.

    Returns
    -------
    An object with `estimate`, `steps`, `plot()` and `to_dict()`. Print it for a short account.
    Levels in what a step `found` are over the power of the signals.

    Examples
    --------
    >>> import eee
    >>> scene = eee.Scene([eee.Source(40, 35, "fm", band_offset=0.2)], image_db=-25)
    >>> told = eee.explain(eee.Simulator(scene).read(4096))
    >>> told.steps[0].count, told.estimate.count, [s.name for s in told.steps if s.found]
    (2, 1, ['images'])
    """
    settings, window = Settings.of(method=method, **options), as_window(x, may_be_real=True)
    settings.check(*window.shape)
    trace = Trace(window, settings)
    return Explanation(
        trace.estimate, trace.steps, window.copy(), trace.tiles, settings.sample_rate
    )


def explain_next(counter: StreamCounter, window: Windows) -> Explanation:
    """Of the one `window` that a stream's counter would count next, with all that it remembers."""
    settings, samples = counter.band_settings(), window.samples[0]
    aligned = "" if window.alignment is None else delay_words(window.alignment.delays)
    trace = Trace(samples, settings, counter.past_of(window), aligned)
    estimate = counter.steadied(window, trace.estimates)[0]
    return Explanation(estimate, trace.steps, samples.copy(), trace.tiles, settings.sample_rate)


def _level_words(step: Step) -> str:
    """Of many, the first few, those either side of the count, and the last."""
    levels = levels_db(step.eigenvalues)
    words = [f"{level:5.1f}" for level in levels[np.isfinite(levels)].round(1) + 0]
    if len(words) > _MOST_LISTED:
        split = min(max(step.count, 4), len(words) - 3)
        head = words[:6] if split == 4 else [*words[:2], "  ...", *words[split - 1 : split + 2]]
        words = [*head, "  ...", words[-1]]
    return " ".join(words)

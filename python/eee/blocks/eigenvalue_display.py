from collections.abc import Sequence
from typing import Any

from ..core.estimate import Estimate
from ..qt import DEFAULT_HISTORY, DEFAULT_THEME, PANELS
from ._display import DisplayBlock
from ._messages import decode_estimate, receiver_words


class eigenvalue_display(DisplayBlock):
    """Shows `estimate` messages. `widget` is the QWidget to place; make a QApplication first.

    A Kraken Source's `status` messages may go to the `status` port, and are shown at the foot.

    Parameters
    ----------
    title
        Shown beside the count.
    theme
        "light" or "dark". It can be set as it runs.
    panels
        Those shown at first, of "spectrum", "criterion" and "history".
    history
        The seconds that the history spans.
    """

    def __init__(
        self,
        title: str = "",
        *,
        theme: str = DEFAULT_THEME,
        panels: Sequence[str] = PANELS,
        history: float = DEFAULT_HISTORY,
    ) -> None:
        from ..qt.eigenvalues import EigenvalueWidget  # a headless flowgraph needs no Qt

        widget = EigenvalueWidget(title, theme, history, panels)

        def read(message: Any) -> Estimate:
            estimate = decode_estimate(message)
            widget.receiver = receiver_words(message)
            return estimate

        super().__init__(widget, "estimate", read)

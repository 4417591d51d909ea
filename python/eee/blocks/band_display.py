from ..qt import DEFAULT_HISTORY, DEFAULT_THEME
from ._display import DisplayBlock
from ._messages import decode


class band_display(DisplayBlock):
    """A waterfall of a Band Counter's `counts` messages, over frequency and time.

    The parameters and `widget` are as for `eigenvalue_display`.
    """

    def __init__(
        self, title: str = "", *, theme: str = DEFAULT_THEME, history: float = DEFAULT_HISTORY
    ) -> None:
        from ..qt.waterfall import WaterfallWidget  # a headless flowgraph needs no Qt

        super().__init__(WaterfallWidget(title, theme, history, decode), "counts")

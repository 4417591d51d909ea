from ..qt import DEFAULT_HISTORY, DEFAULT_THEME
from ._display import DisplayBlock, decoder


class bearing_display(DisplayBlock):
    """A compass of a MUSIC block's `bearings` messages, with their errors and their history.

    The parameters, `widget` and the `status` port are as for `eigenvalue_display`.
    """

    def __init__(
        self, title: str = "", *, theme: str = DEFAULT_THEME, history: float = DEFAULT_HISTORY
    ) -> None:
        from ..qt.bearings import BearingWidget  # a headless flowgraph needs no Qt

        keys = "bearings", "errors", "elevations", "spectrum"
        read = decoder("a MUSIC block's bearings port", *keys)
        super().__init__(BearingWidget(title, theme, history), "bearings", read)

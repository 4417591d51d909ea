from typing import Any

from ..io.gps import Position
from ..qt import DEFAULT_HISTORY, DEFAULT_THEME
from ._display import DisplayBlock, decoder
from ._messages import moved


class bearing_display(DisplayBlock):
    """A compass of a MUSIC block's `bearings` messages, with their errors and their history.

    The parameters, `widget` and the `status` port are as for `eigenvalue_display`. With a heading
    on `station`, from a GPS Position, north is at the top.
    """

    def __init__(
        self, title: str = "", *, theme: str = DEFAULT_THEME, history: float = DEFAULT_HISTORY
    ) -> None:
        from ..qt.bearings import BearingWidget  # a headless flowgraph needs no Qt

        keys = "bearings", "errors", "elevations", "spectrum"
        self._decode = decoder("a MUSIC block's bearings port", *keys)
        self._position: Position = {}
        super().__init__(BearingWidget(title, theme, history), "bearings", self._with_heading)
        self._add_input("station", self._move)

    def _move(self, message: Any) -> None:
        self._position = moved(self._position, message)

    def _with_heading(self, message: Any) -> dict[str, Any]:
        return {**self._decode(message), "heading": self._position.get("heading")}

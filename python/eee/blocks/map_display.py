from ..qt import DEFAULT_THEME
from ._display import DisplayBlock
from ._map_messages import decode_map


class map_display(DisplayBlock):
    """The route, the likelihood and the places of a Transmitter Locator's `map` messages.

    It shows the state of the GPS too, and fetches no map tiles. The parameters, `widget` and the
    `status` port are as for `eigenvalue_display`.
    """

    def __init__(self, title: str = "", *, theme: str = DEFAULT_THEME) -> None:
        from ..qt.map import MapWidget  # a headless flowgraph needs no Qt

        super().__init__(MapWidget(title, theme), "map", decode_map)

"""The Map Display."""

from ..locating.results import TransmitterMap
from ..locating.words import advice, frequency_words, gps_words, place_words, radius_words
from . import DEFAULT_HISTORY
from .banner import Words
from .frame import Display
from .map_canvas import MapCanvas
from .table import Row, Table
from .toolkit import QtCore, QtWidgets

_MOST_ADVICE = 2  # sentences; the banner has room for no more


class MapWidget(Display[TransmitterMap]):
    """Each item is the whole map so far, so `history` is not used."""

    WINDOW_SIZE = QtCore.QSize(1040, 760)
    _ITEMS_A_FRAME = 2

    def __init__(self, title: str, theme: str, history: float = DEFAULT_HISTORY) -> None:
        super().__init__(title, theme, history)
        self._canvas = MapCanvas()
        self._table = Table(["#", "Frequency", "Place", "Within"], font_pixels=14)
        picture = QtWidgets.QHBoxLayout()
        picture.addWidget(self._canvas, 1)
        picture.addWidget(self._table)
        self._lay_out(picture)

    def _remember(self, arrival: float, item: TransmitterMap) -> None:
        pass

    def _words(self, item: TransmitterMap) -> Words:
        heard = len(item.locations)
        placed = sum(each.radius is not None for each in item.locations)
        gps = [gps_words(item.position)]
        has_fix = None not in item.position.values()
        return Words(
            number=str(heard),
            caption=f"transmitter{'s' * (heard != 1)} heard, {placed} placed",
            details=gps if has_fix else [],
            warnings=[] if has_fix else gps,
            notes=[" ".join(advice(item.locations)[:_MOST_ADVICE])],
        )

    def _draw(self, item: TransmitterMap) -> None:
        rows = [
            Row(
                [str(each.number), frequency_words(each), place_words(each), radius_words(each)],
                "noise" if each.radius is None else "text",
            )
            for each in item.locations
        ]
        self._table.show_rows(rows)
        self._canvas.show_map(item)

"""The Bearing Display."""

import math
from typing import Any

import numpy as np

from ..bearings.result import BEARING_FLAGS
from ..pictures.clock import Clock, Place
from ..pictures.shown import bearing_words, cleaning_words, warning_words
from .banner import Words, megahertz
from .compass import Compass, Needle
from .frame import Display
from .strip import Strip
from .table import Row, Table
from .toolkit import QtWidgets

_HISTORY_BEARINGS = 8  # of a large array's window, only the strongest
_ARRAYS = {"circle": "ring", "line": "line: ahead and behind look alike", "free": "free array"}


class BearingWidget(Display[dict[str, Any]]):
    """The items are a MUSIC block's `bearings` messages."""

    def __init__(self, title: str, theme: str, history: float) -> None:
        super().__init__(title, theme, history)
        self._clock, self._strip = Clock(), Strip(self.history)
        self._compass, self._table = Compass(), Table(["Bearing", "SNR", ""], font_pixels=17)
        picture = QtWidgets.QHBoxLayout()
        picture.addWidget(self._compass, 1)
        picture.addWidget(self._table)
        self._lay_out(picture)

    def _remember(self, arrival: float, item: dict[str, Any]) -> None:
        strongest = np.argsort(item["snr_db"])[::-1][:_HISTORY_BEARINGS]
        angles = np.full(_HISTORY_BEARINGS, np.nan)
        angles[: len(strongest)] = np.asarray(item["bearings"])[strongest]
        self._strip = self._strip.fitted(self.history, _HISTORY_BEARINGS)
        moment = self._clock.follow(Place.told(item, item["count_flags"]), None, arrival)
        self._strip.add(moment, angles)

    def _words(self, item: dict[str, Any]) -> Words:
        centre, found = item["frequency"], len(item["bearings"])
        misfits = [BEARING_FLAGS.get(flag, flag) for flag in item["flags"]]
        return Words(
            str(found),
            f"bearing{'s' * (found != 1)}",
            [_ARRAYS.get(item["shape"], ""), megahertz(centre and centre + item["band_offset"])],
            [*misfits, *warning_words(item["count_flags"])],
            [*self._strip.heard_notes(), *cleaning_words(item["count_flags"])],
        )

    def _draw(self, item: dict[str, Any]) -> None:
        keys = "bearings", "errors", "snr_db", "bearing_flags"
        found = list(zip(*map(item.get, keys), strict=True))
        elevations = item["elevations"]
        self._table.show_rows(
            [
                Row(
                    [bearing_words(angle, error), f"{snr_db:.0f} dB", _remarks(up, flags)],
                    "warning" if len(flags) else "text",
                )
                for (angle, error, snr_db, flags), up in zip(found, elevations, strict=True)
            ]
        )
        compass, (rows, columns) = self._compass, np.nonzero(np.isfinite(self._strip.values))
        compass.grid = np.asarray(item["grid"], float)
        compass.spectrum = np.nan_to_num(np.asarray(item["spectrum"], float), neginf=-200)
        compass.needles = [Needle(a, e, len(f) > 0) for a, e, _, f in found if math.isfinite(a)]
        ages = -self._strip.ages[rows] / self._strip.seconds
        compass.past = np.column_stack([self._strip.values[rows, columns], ages])
        compass.update()


def _remarks(elevation: float, flags: Any) -> str:
    raised = [f"{elevation:.0f}° up"] if elevation > 0 else []
    return ", ".join([*raised, *flags]).replace("_", " ")

"""The Bearing Display."""

import math
from typing import Any

import numpy as np

from ..bearings.north import COMPASS, spectrum_from_north
from ..bearings.result import BEARING_FLAGS
from ..core.numeric import Real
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
    """The items are a MUSIC block's `bearings` messages. With a `heading` too, north is up."""

    def __init__(self, title: str, theme: str, history: float) -> None:
        super().__init__(title, theme, history)
        self._clock, self._strip = Clock(), Strip(self.history)
        self._is_from_north = False
        self._compass, self._table = Compass(), Table(["Bearing", "SNR", ""], font_pixels=17)
        picture = QtWidgets.QHBoxLayout()
        picture.addWidget(self._compass, 1)
        picture.addWidget(self._table)
        self._lay_out(picture)

    def _remember(self, arrival: float, item: dict[str, Any]) -> None:
        if _has_heading(item) != self._is_from_north:  # the earlier angles would be misplaced
            self._is_from_north, self._strip = _has_heading(item), Strip(self.history)
        strongest = np.argsort(item["snr_db"])[::-1][:_HISTORY_BEARINGS]
        angles = np.full(_HISTORY_BEARINGS, np.nan)
        angles[: len(strongest)] = _shown_angles(item)[strongest]
        self._strip = self._strip.fitted(self.history, _HISTORY_BEARINGS)
        moment = self._clock.follow(Place.told(item, item["count_flags"]), None, arrival)
        self._strip.add(moment, angles)

    def _words(self, item: dict[str, Any]) -> Words:
        centre, found = item["frequency"], len(item["bearings"])
        misfits = [BEARING_FLAGS.get(flag, flag) for flag in item["flags"]]
        return Words(
            str(found),
            f"bearing{'s' * (found != 1)}{' from north' * _has_heading(item)}",
            [_ARRAYS.get(item["shape"], ""), megahertz(centre and centre + item["band_offset"])],
            [*misfits, *warning_words(item["count_flags"])],
            [*self._strip.heard_notes(), *cleaning_words(item["count_flags"])],
        )

    def _draw(self, item: dict[str, Any]) -> None:
        columns = _shown_angles(item), item["errors"], item["snr_db"], item["bearing_flags"]
        found = list(zip(*columns, strict=True))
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
        compass, (rows, places) = self._compass, np.nonzero(np.isfinite(self._strip.values))
        compass.grid = np.asarray(item["grid"], float)
        compass.spectrum = np.nan_to_num(np.asarray(item["spectrum"], float), neginf=-200)
        compass.heading = item.get("heading")
        if compass.heading is not None:
            compass.spectrum = spectrum_from_north(compass.spectrum, compass.grid, compass.heading)
            compass.grid = COMPASS
        compass.needles = [Needle(a, e, len(f) > 0) for a, e, _, f in found if math.isfinite(a)]
        ages = -self._strip.ages[rows] / self._strip.seconds
        compass.past = np.column_stack([self._strip.values[rows, places], ages])
        compass.update()


def _has_heading(item: dict[str, Any]) -> bool:
    return item.get("heading") is not None


def _shown_angles(item: dict[str, Any]) -> Real:
    angles = np.asarray(item["bearings"], float)
    return (angles + item["heading"]) % 360 if _has_heading(item) else angles


def _remarks(elevation: float, flags: Any) -> str:
    raised = [f"{elevation:.0f}° up"] if elevation > 0 else []
    return ", ".join([*raised, *flags]).replace("_", " ")

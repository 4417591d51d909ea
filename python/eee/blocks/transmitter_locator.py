from os import PathLike
from pathlib import Path
from typing import Any

from ..core.geometry import as_array
from ..core.text import check_writable
from ..io.gps import Position
from ..io.outputs.guard import Claim
from ..locating.live import LiveMap
from ..locating.locator import Locator
from ..locating.map_files import check_map_name, save_map
from ..locating.results import Location, TransmitterMap
from ._base import Block, log
from ._last_words import LastWords
from ._map_messages import map_message
from ._messages import decode, moved


class transmitter_locator(Block):
    """Places every transmitter on a map, from the bearings of a drive.

    Connect an Emitter Finder to `transmissions`, or a MUSIC block to `bearings`, and a GPS
    Position to `station`. A transmission that has a position of its own keeps it.

    `map` gives a dictionary about once a second, and once more at the end. `locations` is a vector
    of dictionaries with the fields of `eee.Location`, and `count` is its length. `latitude`,
    `longitude` and `heading` are the GPS's latest, and nil without a fix. The rest is for the Map
    Display, in metres as north + j east from the `origin` (latitude, longitude): `route` is a
    vector of lines, `rays` holds a point and a unit direction for each of some bearings, and
    `shading` is a square picture of the likelihood from 0 to 255, row by row from its south-west
    `corner`, and `side` wide.

    Parameters
    ----------
    path
        A ``.geojson`` or ``.kml`` file that is kept up to date. None or empty writes none.
    overwrite
        Replace a file of that name.
    array
        It only tells whether the antennas stand in a line, which cannot tell ahead from behind.
    """

    def __init__(
        self, path: str | PathLike[str] | None = None, *, overwrite: bool = False, array: Any = None
    ) -> None:
        super().__init__()
        self._path = Path(path).expanduser() if path else None
        if self._path:
            check_map_name(self._path)
            check_writable(self._path, overwrite)
        self._claim = Claim([self._path] if self._path else [])
        self._locator = Locator(is_line=bool(array) and as_array(array).is_line)
        self._position: Position = {}
        self._live: LiveMap | None = None
        self._has_warned = False
        self._add_outputs("map")
        self._ports = LastWords(self, ["map"])
        self._add_input("transmissions", self._accept)
        self._add_input("bearings", self._accept)
        self._add_input("station", self._move)

    @property
    def locations(self) -> list[Location]:
        """From all that has come so far, from the lowest frequency up."""
        return self._locator.locations()

    def _accept(self, message: Any) -> None:
        row = decode(message)
        self._locator.add({**row, **self._position} if row.get("latitude") is None else row)

    def _move(self, message: Any) -> None:
        self._position = moved(self._position, message)
        self._locator.move(self._position)

    def _started(self) -> None:
        self._ports.open()
        self._live = LiveMap(self._locator, self._publish).start()

    def _stopped(self) -> None:
        try:
            if self._live is not None:
                self._live.close()
            found = self._locator.map()
            self._ports.publish("map", map_message(found))
            if self._path and found.origin:
                save_map(found, self._path)
        finally:
            self._ports.close()
            self._claim.release()

    def _publish(self, found: TransmitterMap) -> None:
        self._ports.publish("map", map_message(found))
        if not (self._path and found.origin):
            return
        try:
            save_map(found, self._path)
        except OSError as error:  # the display goes on, and the disk may have room again later
            if not self._has_warned:
                log.warning(f"{self.name()}: {error}")
            self._has_warned = True

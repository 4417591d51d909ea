from dataclasses import fields
from typing import Any

import pmt

from ..core.limits import number
from ..io.outputs.mapping import DEFAULT_RASTER, Station, sightings_of_report, sightings_of_window
from ..io.outputs.mapping_server import DEFAULT_HOST, DEFAULT_PORT, MappingServer
from ._base import Block
from ._messages import decode, decode_station
from ._survey_messages import decode_report


class bearing_server(Block):
    """Serves the latest bearings as ``/DOA_value.html`` and ``/doa.xml``, for mapping tools.

    Connect MUSIC's `bearings` port or an Emitter Finder's `emitters` port to `bearings`. A message
    on `station` is a dictionary of any of the station's four options, or a pair of one. While its
    latitude is nil, as from a GPS Position with no fix, no new bearing is served.

    Parameters
    ----------
    port, host
        Where to listen. Only this computer can ask, unless `host` is an address of its network,
        or "0.0.0.0" for all. Port 0 takes a free one, which the attribute `port` then tells.
    station
        The station's name.
    latitude, longitude, heading
        Degrees north, degrees east, and the array's forward direction clockwise from true north.
    raster
        An Emitter Finder's frequencies are rounded to multiples of so many Hz.
    """

    _OPTIONS = tuple(field.name for field in fields(Station))

    def __init__(
        self,
        port: int = DEFAULT_PORT,
        host: str = DEFAULT_HOST,
        *,
        station: str = Station.station,
        latitude: float | None = Station.latitude,
        longitude: float | None = Station.longitude,
        heading: float | None = Station.heading,
        raster: float = DEFAULT_RASTER,
    ) -> None:
        super().__init__()
        self._raster = number("raster", raster, 0)
        self._server = MappingServer(host, port, Station(station, latitude, longitude, heading))
        self.port = self._server.port
        self._add_input("bearings", self._publish)
        self._add_input("station", self._move)

    def _change(self, **options: Any) -> None:
        self._server.move(**options)

    def _started(self) -> None:
        self._server.open()

    def _stopped(self) -> None:
        self._server.close()

    def _publish(self, message: Any) -> None:
        if _has(message, "on_air"):
            self._server.publish(sightings_of_report(decode_report(message), raster=self._raster))
        elif _has(message, "bearing_flags"):
            self._server.publish(sightings_of_window(decode(message)))
        else:
            raise ValueError("connect MUSIC's bearings port, or an Emitter Finder's emitters port")

    def _move(self, message: Any) -> None:
        self.set(**decode_station(message))


def _has(message: Any, key: str) -> bool:
    return bool(pmt.is_dict(message) and pmt.dict_has_key(message, pmt.intern(key)))

"""A car with an array and a GPS, which drives past transmitters at given places.

Points are north + j east, in metres from the route's start. Every path's length is worked out from
moment to moment, so bearings, levels, Doppler shifts and fading all follow from the geometry.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from ..core.chunk import Chunk
from ..core.geometry import SPEED_OF_LIGHT, as_array
from ..core.limits import number, positive, whole_number
from ..core.numeric import Complex, Real, from_db
from ..core.plane import Plane
from .noise import gaussian
from .scene import Scene, Source, is_on, snr_db_of
from .signals import Waveform
from .waveforms import waveform

# An invented route of 2.3 km, and three transmitters. The first two share a channel.
ROUTE = (
    (52.2000, 0.1200),
    (52.2002, 0.1290),
    (52.2028, 0.1296),
    (52.2032, 0.1262),
    (52.2050, 0.1258),
    (52.2046, 0.1196),
    (52.2003, 0.1199),
)
TRANSMITTERS = (
    {"latitude": 52.2036, "longitude": 0.1218, "band_offset": -25e3},
    {"latitude": 52.2014, "longitude": 0.1268, "band_offset": -25e3},
    {"latitude": 52.2050, "longitude": 0.1292, "band_offset": 12.5e3},
)

_SOURCE_DEFAULTS = {"snr_db": 20.0, "waveform": "nfm", "band_offset": 12.5e3, "bandwidth": 10e3}
_SOURCE_FIELDS = tuple(each.name for each in fields(Source) if each.name not in ("angle", "echoes"))
_LONGEST_ROUTE = 200e3  # speed: metres
_REFERENCE_DISTANCE = 100.0  # metres, at which a transmitter has its `snr_db`
_HEIGHT = 20.0  # physical: metres, of a transmitter on a roof
_CORNER = 21  # physical: metres over which a car turns
_STRETCH = 50.0  # physical: metres of road that have the same buildings beside them
_WALLS = 2  # of each stretch, for each transmitter
_WALL_DISTANCES = (30.0, 100.0)  # physical: metres from the stretch's middle
_WALL_LOSSES_DB = (12.0, 20.0)  # physical: of a reflection, against the direct path
_SHADOW_DB = 25.0  # physical: the loss through a building
_FIX_ERROR, _COURSE_ERROR = 2.0, 1.0  # physical: a GPS's deviations, in metres and in degrees
_KNOT_INTERVAL = 0.002  # speed: seconds between exact gains; straight lines join them
_PIECE = 2**15  # speed: samples a chunk, at most


class _Planted(NamedTuple):
    """A transmitter, and what lies between it and each stretch of the route."""

    source: Source
    point: complex
    origins: Complex  # (stretches, paths): the transmitter itself, then the walls
    amplitudes: Real  # (stretches, paths)


class Drive:
    """The samples of a drive as an iterable of `Chunk`, each with the GPS's position and heading.

    Parameters
    ----------
    transmitters
        Each a (latitude, longitude), or a dict of these two and any fields of `Source` but `angle`
        and `echoes`. `snr_db` holds at 100 m, and is 20 by default. The default signal is narrow
        FM, 10 kHz wide and 12.5 kHz above the centre.
    route
        The corners, each a (latitude, longitude). The car goes straight from one to the next.
        With neither argument, it goes 2.3 km past three transmitters. Two share a channel.
    speed
        In m/s.
    listen
        The seconds that are recorded of each second. With 1 the stream has no gaps.
    shadowed
        The share of the route on which a building hides a transmitter, so that reflections give
        its bearing. Weak reflections are heard everywhere.
    array, channels, sample_rate, frequency
        The receiver's, as for `Scene`. The array's 0° faces forward.
    seed
        The same seed gives the same drive.

    Attributes
    ----------
    array, channels
        The `Array`, and the number of its antennas.
    duration
        Seconds from the first corner to the last.
    places
        Each transmitter's latitude and longitude.

    Examples
    --------
    >>> import eee
    >>> drive = eee.Drive([(52.001, 0.002)], route=[(52.0, 0.0), (52.0, 0.004)])
    >>> [found] = eee.locate(drive)
    >>> round(found.latitude, 3), round(found.longitude, 3)
    (52.001, 0.002)
    """

    def __init__(
        self,
        transmitters: Sequence[Any] | None = None,
        route: Sequence[Any] | None = None,
        *,
        speed: float = 14.0,
        listen: float = 0.1,
        shadowed: float = 0.2,
        array: Any = "circle:radius=0.2m",
        channels: int | None = None,
        sample_rate: float = 100e3,
        frequency: float = 433.92e6,
        seed: int = 0,
    ) -> None:
        self.speed = number("speed", speed, 0.1, 70)
        self.sample_rate = number("sample_rate", sample_rate, 1e3, 100e6)
        self.frequency = positive("frequency", frequency)
        self.array = as_array(array, channels)
        self.channels = self.array.channels
        self._listen = number("listen", listen, 0.01, 1)
        self._seed = whole_number("seed", seed, 0)
        self._antennas = self.array.at(self.frequency)

        if transmitters is None and route is not None:
            raise ValueError("a route of your own needs transmitters too")
        transmitters = TRANSMITTERS if transmitters is None else transmitters
        route = ROUTE if route is None else route
        corners = [_degrees("a corner of the route", each) for each in _listed("route", route)]
        if len(set(corners)) < 2:
            raise ValueError("route needs at least two different corners")
        self._plane = Plane(*corners[0])
        self._road = _road(np.array([self._plane.point(*each) for each in corners]))
        self.duration = (len(self._road) - 1) / self.speed

        shadowed = number("shadowed", shadowed, 0, 1)
        rng = np.random.default_rng(self._seed)
        listed = _listed("transmitters", transmitters)
        self._planted = [self._plant(each, shadowed, rng) for each in listed]
        self.places = [self._plane.degrees(each.point) for each in self._planted]

    def __iter__(self) -> Iterator[Chunk]:
        rng = np.random.default_rng([self._seed, 1])
        signals = [
            waveform(
                each.source, index, self.sample_rate, np.random.default_rng(rng.integers(2**32))
            )
            for index, each in enumerate(self._planted)
        ]
        second_length = round(self.sample_rate)
        heard = round(self._listen * second_length)
        for second in range(int(np.ceil(self.duration))):
            station = self._fix(second, rng)
            for start in range(0, heard, _PIECE):
                first, length = second * second_length + start, min(_PIECE, heard - start)
                samples = gaussian(rng, self.channels, length)
                for each, signal in zip(self._planted, signals, strict=True):
                    samples += self._arrival(each, signal, first, length)
                follows_gap = bool(second and not start and heard < second_length)
                yield Chunk(
                    samples,
                    gap=follows_gap,
                    lost=second_length - heard if follows_gap else None,
                    frequency=self.frequency,
                    sample_rate=self.sample_rate,
                    station=station,
                )

    def _plant(self, description: Any, shadowed: float, rng: np.random.Generator) -> _Planted:
        given = dict(description) if isinstance(description, Mapping) else {}
        place = (
            (given.pop("latitude", None), given.pop("longitude", None)) if given else description
        )
        point = self._plane.point(*_degrees("a transmitter's place", place))
        if not set(given) <= set(_SOURCE_FIELDS):
            raise ValueError(
                f"a transmitter needs a latitude and a longitude, and may have "
                f"{', '.join(_SOURCE_FIELDS)}; got {description!r}"
            )
        source = Source(0.0, **{**_SOURCE_DEFAULTS, **given})
        scene = Scene([source], sample_rate=self.sample_rate)  # which checks its band
        source = replace(source, snr_db=snr_db_of(scene, source))

        middles = self._at(np.arange(_STRETCH / 2, len(self._road) + _STRETCH, _STRETCH))
        shape = (len(middles), _WALLS)
        walls = rng.uniform(*_WALL_DISTANCES, shape) * np.exp(2j * np.pi * rng.random(shape))
        direct_losses_db = _SHADOW_DB * (rng.random(len(middles)) < shadowed)
        losses_db = np.column_stack([direct_losses_db, rng.uniform(*_WALL_LOSSES_DB, shape)])
        origins = np.column_stack([np.full(len(middles), point), middles[:, None] + walls])
        return _Planted(source, point, origins, np.sqrt(from_db(source.snr_db - losses_db)))

    def _arrival(self, planted: _Planted, signal: Waveform, first: int, length: int) -> Complex:
        """One transmitter at the antennas, from sample `first` on; (channels, length)."""
        step = max(round(_KNOT_INTERVAL * self.sample_rate), 1)
        knots = first + step * np.arange(-(-length // step) + 1)
        gains = self._gains(planted, knots / self.sample_rate).astype(np.complex64)
        ramp = np.arange(step, dtype=np.float32) / step
        between = gains[:, :-1, None] + np.diff(gains)[:, :, None] * ramp
        keyed = signal(length) * is_on(planted.source, first, length, self.sample_rate)
        return between.reshape(self.channels, -1)[:, :length] * keyed

    def _gains(self, planted: _Planted, seconds: Real) -> Complex:
        """Shaped (channels, moments). Each path spreads as in free space."""
        travelled = self.speed * seconds
        stretches = np.minimum(travelled // _STRETCH, len(planted.origins) - 1).astype(int)
        origins = planted.origins[stretches]  # (moments, paths)
        last_legs = origins - self._at(travelled)[:, None]
        lengths = np.hypot(np.abs(origins - planted.point) + np.abs(last_legs), _HEIGHT)
        phases = np.exp(-2j * np.pi * lengths * self.frequency / SPEED_OF_LIGHT)
        gains = planted.amplitudes[stretches] * phases * _REFERENCE_DISTANCE / lengths
        angles = np.degrees(np.angle(last_legs)) - self._heading(travelled)[:, None]
        steering = self._antennas.steering(angles.ravel()).reshape(-1, *angles.shape)
        return (steering * gains).sum(axis=2)

    def _fix(self, second: int, rng: np.random.Generator) -> dict[str, float]:
        travelled = np.array(self.speed * second)
        point = complex(self._at(travelled)) + complex(*rng.normal(0, _FIX_ERROR, 2))
        latitude, longitude = self._plane.degrees(point)
        north = np.degrees(self._plane.north_at(latitude, longitude))
        heading = float(self._heading(travelled) - north + rng.normal(0, _COURSE_ERROR))
        return {"latitude": latitude, "longitude": longitude, "heading": heading % 360}

    def _at(self, travelled: Real) -> Complex:
        """The car's point after so many metres."""
        metres = np.clip(travelled, 0, len(self._road) - 1)
        before = np.minimum(metres.astype(int), len(self._road) - 2)
        return self._road[before] + (metres - before) * (
            self._road[before + 1] - self._road[before]
        )

    def _heading(self, travelled: Real) -> Real:
        """In degrees from the map's north."""
        metres = np.minimum(travelled, len(self._road) - 1)
        return np.degrees(np.angle(self._at(metres + 1) - self._at(metres - 1)))


def _road(corners: Complex) -> Complex:
    """A point for each metre of the route, with its corners rounded."""
    reached = np.concatenate([[0], np.abs(np.diff(corners)).cumsum()])
    if not 1 <= reached[-1] <= _LONGEST_ROUTE:
        raise ValueError(
            f"route must be from 1 m to {_LONGEST_ROUTE / 1e3:g} km long, not {reached[-1]:.3g} m: "
            "give each corner as latitude and longitude, in degrees"
        )
    points = np.interp(np.arange(int(reached[-1]) + 1), reached, corners)
    extended = np.pad(points, _CORNER // 2, "reflect", reflect_type="odd")
    return np.convolve(extended, np.ones(_CORNER) / _CORNER, "valid")


def _listed(name: str, items: Any) -> list[Any]:
    if isinstance(items, str | Mapping) or not np.iterable(items):
        raise ValueError(f"{name} must be a list, such as [(52.2, 0.12), (52.21, 0.12)]")
    return list(items)


def _degrees(name: str, place: Any) -> tuple[float, float]:
    try:
        latitude, longitude = place
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a latitude and a longitude, not {place!r}") from None
    return number("latitude", latitude, -90, 90), number("longitude", longitude, -180, 180)

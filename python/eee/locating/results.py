"""What locating finds."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..core.numeric import Complex, Real
from ..core.plane import Plane


@dataclass(frozen=True)
class Location:
    """One transmitter, and where it is.

    One that was heard but cannot be placed has None from `latitude` to `orientation`.

    Attributes
    ----------
    number
        From 1, from the lowest frequency up. It is the label on the map.
    frequency
        In Hz; None if the receiver's is unknown.
    latitude, longitude
        Its likeliest place, in degrees north and east.
    radius
        In metres. A circle of this radius around the place holds it 95 times in 100.
    semi_major, semi_minor, orientation
        The ellipse that does the same: its half axes in metres, and the direction of the longer
        one in degrees clockwise from north, from 0 to 180.
    true_bearing, from_latitude, from_longitude
        Its bearing in degrees clockwise from north, from the point where it was heard best.
    snr_db
        How strong it was there.
    bearings
        How many bearings are taken to be its own.
    outlier_share
        The share of them that came by a reflection, as learnt from the drive.
    """

    number: int
    frequency: float | None
    latitude: float | None
    longitude: float | None
    radius: float | None
    semi_major: float | None
    semi_minor: float | None
    orientation: float | None
    true_bearing: float
    from_latitude: float
    from_longitude: float
    snr_db: float
    bearings: int
    outlier_share: float


class Shading(NamedTuple):
    """A picture of how likely each point of the map is to hold a transmitter.

    Attributes
    ----------
    levels
        Shaped (north, east), from the south-west corner. 1 at each transmitter's likeliest place,
        and falling to 0 with the logarithm of the likelihood.
    corner, side
        That corner on the map, and the picture's side in metres.
    """

    levels: Real
    corner: complex
    side: float


@dataclass(frozen=True)
class TransmitterMap:
    """All that a picture of the locations needs. Points are north + j east, in metres.

    Attributes
    ----------
    locations
        From the lowest frequency up.
    origin
        The latitude and the longitude of the point 0; None before the first position.
    route
        Lines of points. A fixed station is a line of one point.
    rays
        A sample of the bearings, shaped (rays, 2): where each was taken, and its unit direction.
    position
        The latest "latitude", "longitude" and "heading" in degrees; each None if unknown.
    """

    locations: tuple[Location, ...]
    origin: tuple[float, float] | None
    route: tuple[Complex, ...] = field(repr=False)
    rays: Complex = field(repr=False)
    shading: Shading = field(repr=False)
    position: dict[str, float | None]

    @property
    def plane(self) -> Plane:
        latitude, longitude = self.origin or (0.0, 0.0)
        return Plane(latitude, longitude)

"""The two documents that mapping tools poll, as the KrakenSDR software writes them.

Our bearing b runs clockwise from the array's forward direction. The CSV gives b itself; its
spectrum and the XML run the other way, by t = 360 - b. Neither adds the station's heading.
"""

from __future__ import annotations

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from ...core.dates import is_date
from ...core.limits import number
from ...core.numeric import Real, from_db, to_db

if TYPE_CHECKING:
    from ...survey.results import Report

DEFAULT_RASTER = 2500.0  # Hz: it divides the channels of 5, 10, 12.5, 20 and 25 kHz

_ARRANGEMENTS = {"circle": "UCA", "line": "ULA", "free": "Custom"}
_DEEPEST_DB = 100.0  # the spectrum's floor, below its peak; and the least power
_BY_T = -np.arange(360.0) % 360  # the bearing at each point of the CSV's spectrum
_NARROWEST = 0.5  # degrees: half a step of that spectrum


@dataclass(frozen=True)
class Station:
    """Where the array is, in degrees north and east, and its forward direction from true north.

    Each is None while a GPS does not know it.
    """

    station: str = "NOCALL"
    latitude: float | None = 0.0
    longitude: float | None = 0.0
    heading: float | None = 0.0

    def __post_init__(self) -> None:
        name = self.station
        if not (isinstance(name, str) and name.strip(" ,") and name.isprintable()):
            raise ValueError(f"station must be a name on one line, not {name!r}")
        object.__setattr__(self, "station", " ".join(name.replace(",", " ").split()))
        for key, most in (("latitude", 90), ("longitude", 180)):
            if getattr(self, key) is not None:
                number(key, getattr(self, key), -most, most)
        if self.heading is not None:
            object.__setattr__(self, "heading", number("heading", self.heading) % 360)

    @property
    def has_place(self) -> bool:
        return self.latitude is not None and self.longitude is not None

    @property
    def texts(self) -> tuple[str, str, str]:
        """Latitude, longitude and heading. The formats have only 0 for the unknown."""
        return f"{self.latitude or 0:.6f}", f"{self.longitude or 0:.6f}", f"{self.heading or 0:.2f}"


class Sighting(NamedTuple):
    """One bearing, with what the documents say about it."""

    angle: float
    error: float
    snr_db: float
    power_dbfs: float  # at one antenna; samples of amplitude 1 are at full scale
    flags: tuple[str, ...]
    frequency: float  # Hz; 0 if unknown
    time: float  # Unix seconds, at the end of what was heard
    duration: float
    shape: str
    clipped: bool = False
    window: Mapping[str, Any] | None = None  # the record that it came from, for its spectrum

    @property
    def is_trusted(self) -> bool:
        return not {"poor_fit", "ambiguous"} & set(self.flags)


_NOTHING = Sighting(
    angle=0.0,
    error=0.0,
    snr_db=-_DEEPEST_DB,
    power_dbfs=-_DEEPEST_DB,
    flags=("poor_fit",),
    frequency=0.0,
    time=0.0,
    duration=0.0,
    shape="free",
)


def sightings_of_window(record: Mapping[str, Any]) -> list[Sighting]:
    """From the fields of a `bearings` message. A repeated bearing is given once."""
    duration = record["duration"] or 0.0
    centre, start = record["frequency"], record["time"]
    noise_dbfs = _dbfs(record["noise_power"])
    columns = (record[key] for key in ("bearings", "errors", "snr_db", "bearing_flags"))
    by_angle = {
        angle: Sighting(
            angle=angle,
            error=error,
            snr_db=snr_db,
            power_dbfs=noise_dbfs + snr_db,
            flags=flags,
            frequency=0.0 if centre is None else centre + record["band_offset"],
            time=start + duration if is_date(start) else time.time(),
            duration=duration,
            shape=record["shape"],
            clipped="clipped" in record["count_flags"],
            window=record,
        )
        for angle, error, snr_db, flags in zip(*columns, strict=True)
    }
    # A held count outlasts its source, and what is then found in the noise must not be served.
    is_held = "held" in record["count_flags"]
    return [each for each in by_angle.values() if each.is_trusted or not is_held]


def sightings_of_report(
    report: Report, shape: str = "free", raster: float = DEFAULT_RASTER
) -> list[Sighting]:
    """One for each emitter that a survey heard in this report, at its own frequency.

    That is rounded to a multiple of `raster`: DF Aggregator crosses only equal frequencies.
    """
    end = report.time + report.stop - report.start if is_date(report.time) else time.time()
    raster = max(raster, 1.0)
    second = 1.0 if report.sample_rate else 0.0  # without a rate, times are in samples
    noise_density = report.noise_power / (report.sample_rate or 1.0)  # in a unit of bandwidth
    heard = {
        each.emitter: Sighting(
            angle=each.bearing,
            error=each.bearing_error or 0.0,
            snr_db=each.snr_db,
            power_dbfs=_dbfs(noise_density * each.bandwidth) + each.snr_db,
            flags=each.flags,
            frequency=round((each.frequency or 0.0) / raster) * raster,
            time=end - (report.stop - each.stop) * second,
            duration=(report.stop - report.start) * second,
            shape=shape,
            clipped="clipped" in each.flags,
        )
        for each in (*report.ended, *report.on_air)
        if each.bearing is not None
    }
    return list(heard.values())


def csv_document(sightings: Sequence[Sighting], station: Station) -> str:
    """``DOA_value.html``: a line of 377 fields for each bearing, the best first."""
    return "".join(_csv_line(each, station) for each in _best_first(sightings))


def xml_document(sightings: Sequence[Sighting], station: Station) -> str:
    """``doa.xml``: the best bearing. With none it is still whole, with time and confidence 0."""
    best = _best_first(sightings)[0] if sightings else _NOTHING
    content = {
        "STATION_ID": station.station,
        "TIME": round(1000 * best.time),
        "GPS_TIME": 0,
        "FREQUENCY": round(best.frequency) / 1e6,
        "LOCATION": {
            **dict(zip(("LATITUDE", "LONGITUDE", "HEADING"), station.texts, strict=True)),
            "SPEED": 0.0,
        },
        "DOA": f"{round(-best.angle, 1) % 360:.1f}",
        "PWR": f"{_power_db(best) + _DEEPEST_DB:.1f}",
        "CONF": int(100 * _confidence_db(best, _spectrum_db(best), station)),
        "LATENCY": round(1000 * best.duration),
        "PROCESSING_TIME": 0,
        "ADC_OVERDRIVE": int(best.clipped),
        "NUM_CORRELATED_SOURCES": 0,
        "SNR_DB": f"{max(best.snr_db, -_DEEPEST_DB):.1f}",
    }
    return ElementTree.tostring(_element("DATA", content), "us-ascii").decode()


def _element(tag: str, content: Any) -> ElementTree.Element:
    element = ElementTree.Element(tag)
    if isinstance(content, dict):
        element.extend([_element(*item) for item in content.items()])
    else:
        element.text = str(content)
    return element


def _best_first(sightings: Sequence[Sighting]) -> list[Sighting]:
    return sorted(sightings, key=lambda each: (not each.is_trusted, -each.snr_db))


def _csv_line(sighting: Sighting, station: Station) -> str:
    spectrum = _spectrum_db(sighting)
    fields = [
        round(1000 * sighting.time),
        round(sighting.angle) % 360,
        f"{_confidence_db(sighting, spectrum, station):.2f}",
        f"{_power_db(sighting):.2f}",
        round(sighting.frequency),
        _ARRANGEMENTS[sighting.shape],
        round(1000 * sighting.duration),
        station.station,
        *station.texts,
        station.texts[2],  # the heading again: by GPS, and then by compass
        "GPS",
        *"RRRR",
        *(f"{level:.2f}" for level in spectrum),
    ]
    return ", ".join(map(str, fields)) + " \n"


def _dbfs(power: float) -> float:
    return float(to_db(power)) if power > 0 else -math.inf


def _power_db(sighting: Sighting) -> float:
    """In dBFS, within the vendor's range. The app plays it as a tone that rises as one nears."""
    return min(max(sighting.power_dbfs, -_DEEPEST_DB), 0.0)


def _confidence_db(sighting: Sighting, spectrum: Real, station: Station) -> float:
    """The spectrum's peak over its mean. The formats have no flags, so a doubt makes it 0."""
    if not sighting.is_trusted or station.heading is None:
        return 0.0
    levels = from_db(spectrum)
    return round(float(to_db(levels.max() / levels.mean())), 2)


def _spectrum_db(sighting: Sighting) -> Real:
    """This source's own peak at t = 0..359, in dB over its least value."""
    distance = _distance(_BY_T, sighting.angle)
    if (window := sighting.window) is None:
        # A survey keeps no spectrum. MUSIC's peak has this shape, as wide as the error here.
        levels = -to_db(1 + (distance / max(sighting.error, _NARROWEST)) ** 2)
    else:
        grid, spectrum = np.asarray(window["grid"]), np.asarray(window["spectrum"])
        levels = np.interp(_BY_T, grid, spectrum, period=360)
        to_nearest_source = _distance(_BY_T[:, None], window["bearings"]).min(axis=1)
        levels[distance > to_nearest_source] = spectrum.min()
        if sighting.shape == "line":  # it has no spectrum behind it
            broadside = grid[0] + 90
            levels[_distance(_BY_T, broadside) > 90] = spectrum.min()
    levels = np.maximum(levels, levels.max() - _DEEPEST_DB)
    return levels - levels.min()


def _distance(angles: Any, others: Any) -> Real:
    """In degrees, the shorter way round."""
    return np.abs((angles - np.asarray(others) + 180) % 360 - 180)

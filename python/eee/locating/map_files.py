"""A map as GeoJSON (RFC 7946) or KML 2.2, for the map program that people already have."""

import json
import math
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ..core.text import replace_file
from .results import TransmitterMap
from .shapes import Degrees, outline, place_of
from .words import frequency_words, place_words, radius_words

_SUFFIXES = (".geojson", ".json", ".kml")
_DECIMALS = 7  # of a degree: a centimetre
_ROUTE_COLOUR, _PLACE_COLOUR = "0072b2", "d55e00"  # red, green, blue


class _Feature(NamedTuple):
    """`parts` are several only where the feature crosses the 180th meridian."""

    geometry: Literal["Point", "LineString", "Polygon"]
    parts: list[list[Degrees]]
    colour: str
    properties: dict[str, Any]


def check_map_name(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise ValueError(f"cannot write a map into {path}: end its name in .geojson or .kml")


def save_map(found: TransmitterMap, path: Path) -> None:
    """In the format that the suffix names. A program that reads the file never sees half of it."""
    check_map_name(path)
    features = list(_features(found))
    replace_file(path, _kml(features) if path.suffix.lower() == ".kml" else _geojson(features))


def _features(found: TransmitterMap) -> Iterator[_Feature]:
    for each in found.locations:
        name = f"{each.number}: {frequency_words(each)}".removesuffix(": ")
        points = outline(each, length=2 * found.shading.side)
        if each.radius is None:
            about = {"name": name, "kind": "bearing", "description": place_words(each)}
            yield _Feature("LineString", _cut(points), _PLACE_COLOUR, {**about, **vars(each)})
            continue
        words = f"within {radius_words(each)} of {place_words(each)}, 95 times in 100"
        about = {"name": name, "kind": "transmitter", "description": words}
        yield _Feature("Point", [[place_of(each)]], _PLACE_COLOUR, {**about, **vars(each)})
        about = {"name": f"{name}, 95% ellipse", "kind": "ellipse"}
        yield _Feature("Polygon", _rings(points), _PLACE_COLOUR, {**about, "number": each.number})
    plane = found.plane
    for line in found.route:
        points = [plane.degrees(point) for point in line.tolist()]
        if len(points) == 1:
            yield _Feature("Point", [points], _ROUTE_COLOUR, {"name": "station", "kind": "station"})
        else:
            about = {"name": "route", "kind": "route"}
            yield _Feature("LineString", _cut(points), _ROUTE_COLOUR, about)


def _cut(line: list[Degrees]) -> list[list[Degrees]]:
    """The line's pieces on either side of the 180th meridian, or it would circle the globe."""
    pieces = [[line[0]]]
    for (latitude, longitude), following in pairwise(line):
        if abs(following[1] - longitude) > 180:
            edge = math.copysign(180, longitude)
            share = (edge - longitude) / ((following[1] + 2 * edge - longitude) or 1)
            crossing = latitude + share * (following[0] - latitude)
            pieces[-1].append((crossing, edge))
            pieces.append([(crossing, -edge)])
        pieces[-1].append(following)
    return pieces


def _rings(ring: list[Degrees]) -> list[list[Degrees]]:
    """The same for a closed, convex outline. Each piece is closed along the meridian."""
    first, *others = _cut(ring)
    if not others:
        return [first]
    pieces = [others.pop() + first[1:], *others]
    return [[*piece, piece[0]] for piece in pieces]


def _geojson(features: list[_Feature]) -> str:
    collection = [
        {
            "type": "Feature",
            "geometry": _geojson_geometry(each),
            "properties": {**each.properties, "stroke": f"#{each.colour}"},
        }
        for each in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": collection}) + "\n"


def _geojson_geometry(feature: _Feature) -> dict[str, Any]:
    lines = [[_east_north(point) for point in part] for part in feature.parts]
    if feature.geometry == "Point":
        return {"type": "Point", "coordinates": lines[0][0]}
    shapes: list[Any] = [[line] for line in lines] if feature.geometry == "Polygon" else lines
    if len(shapes) == 1:
        return {"type": feature.geometry, "coordinates": shapes[0]}
    return {"type": f"Multi{feature.geometry}", "coordinates": shapes}


def _kml(features: list[_Feature]) -> bytes:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    SubElement(document, "name").text = "Transmitters"
    for colour in (_ROUTE_COLOUR, _PLACE_COLOUR):
        style = SubElement(document, "Style", id=f"c{colour}")
        blue_green_red = bytes.fromhex(colour)[::-1].hex()
        line_style = SubElement(style, "LineStyle")
        SubElement(line_style, "color").text = f"ff{blue_green_red}"
        SubElement(line_style, "width").text = "3"
        SubElement(SubElement(style, "PolyStyle"), "color").text = f"40{blue_green_red}"
    for feature in features:
        _add_placemark(document, feature)
    indent(root)
    text: bytes = tostring(root, encoding="utf-8", xml_declaration=True)
    return text + b"\n"


def _add_placemark(document: Element, feature: _Feature) -> None:
    placemark = SubElement(document, "Placemark")
    for key in ("name", "description"):
        if key in feature.properties:
            SubElement(placemark, key).text = feature.properties[key]
    SubElement(placemark, "styleUrl").text = f"#c{feature.colour}"
    parent = SubElement(placemark, "MultiGeometry") if len(feature.parts) > 1 else placemark
    for part in feature.parts:
        shape = SubElement(parent, feature.geometry)
        if feature.geometry != "Point":
            SubElement(shape, "tessellate").text = "1"  # it follows the ground
        if feature.geometry == "Polygon":
            shape = SubElement(SubElement(shape, "outerBoundaryIs"), "LinearRing")
        pairs = ("{:.7f},{:.7f}".format(*_east_north(point)) for point in part)
        SubElement(shape, "coordinates").text = " ".join(pairs)


def _east_north(point: Degrees) -> list[float]:
    latitude, longitude = point
    return [round(longitude, _DECIMALS), round(latitude, _DECIMALS)]

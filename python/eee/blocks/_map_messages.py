"""The Transmitter Locator's message. `transmitter_locator` describes its keys."""

from dataclasses import fields
from typing import Any

import numpy as np
import pmt

from ..io.gps import POSITION
from ..locating.results import Location, Shading, TransmitterMap
from ._messages import decode, dictionary, symbol

_KEYS = ("locations", "origin", "route", "rays", "shading", "corner", "side", *POSITION)
_WHITE = 255


def map_message(found: TransmitterMap) -> Any:
    levels, corner, side = found.shading
    shades = np.rint(_WHITE * levels.ravel()).astype(np.uint8).tolist()
    vectors = {
        "locations": _vector([dictionary(vars(each)) for each in found.locations]),
        "route": _vector([pmt.init_c64vector(len(line), line.tolist()) for line in found.route]),
        "rays": pmt.init_c64vector(found.rays.size, found.rays.ravel().tolist()),
        "shading": pmt.init_u8vector(len(shades), shades),
    }
    message = pmt.PMT_NIL
    for key, vector in vectors.items():
        message = pmt.acons(symbol(key), vector, message)
    plain = {"count": len(found.locations), "origin": found.origin, "corner": corner, "side": side}
    return dictionary({**plain, **found.position}, message)


def decode_map(message: Any) -> TransmitterMap:
    given = decode(message) if pmt.is_dict(message) else {}
    if not set(_KEYS) <= given.keys():
        raise ValueError("expected a map: connect a Transmitter Locator's map port")
    shades = np.asarray(given["shading"], np.float32) / _WHITE
    levels = shades.reshape(round(len(shades) ** 0.5), -1)
    return TransmitterMap(
        locations=tuple(map(_location, given["locations"])),
        origin=given["origin"] and (given["origin"][0], given["origin"][1]),
        route=tuple(np.asarray(line, complex) for line in given["route"]),
        rays=np.asarray(given["rays"], complex).reshape(-1, 2),
        shading=Shading(levels, given["corner"], given["side"]),
        position={key: given[key] for key in POSITION},
    )


def _location(given: dict[str, Any]) -> Location:
    return Location(**{each.name: given[each.name] for each in fields(Location)})


def _vector(items: list[Any]) -> Any:
    vector = pmt.make_vector(len(items), pmt.PMT_NIL)
    for index, item in enumerate(items):
        pmt.vector_set(vector, index, item)
    return vector

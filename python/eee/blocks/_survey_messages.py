"""The Emitter Finder's messages. `emitter_finder` describes their keys."""

from dataclasses import fields
from typing import Any

import numpy as np
import pmt

from ..survey.results import Report, Transmission
from ._messages import decode, dictionary, symbol

_PLAIN = ("start", "stop", "time", "sample_rate", "frequency", "skipped", "emitters", "noise_power")
_LISTS = ("on_air", "ended")


def transmission_message(transmission: Transmission) -> Any:
    return dictionary(vars(transmission))


def report_message(report: Report) -> Any:
    """The message of the `emitters` port."""
    levels = report.waterfall.ravel().tolist()
    message = pmt.acons(symbol("waterfall"), pmt.init_f32vector(len(levels), levels), pmt.PMT_NIL)
    for key in _LISTS:
        transmissions = getattr(report, key)
        vector = pmt.make_vector(len(transmissions), pmt.PMT_NIL)
        for i, each in enumerate(transmissions):
            pmt.vector_set(vector, i, transmission_message(each))
        message = pmt.acons(symbol(key), vector, message)
    plain = {key: getattr(report, key) for key in _PLAIN}
    sizes = {"count": len(report.on_air), "columns": report.waterfall.shape[1]}
    return dictionary({**plain, **sizes}, message)


def decode_report(message: Any) -> Report:
    given = decode(message) if pmt.is_dict(message) else {}
    if not {*_PLAIN, *_LISTS, "waterfall", "columns"} <= given.keys():
        raise ValueError("expected a survey's report: connect an Emitter Finder's emitters port")
    return Report(
        waterfall=np.asarray(given["waterfall"], np.float32).reshape(-1, given["columns"]),
        **{key: given[key] for key in _PLAIN},
        on_air=tuple(map(_transmission, given["on_air"])),
        ended=tuple(map(_transmission, given["ended"])),
    )


def _transmission(given: dict[str, Any]) -> Transmission:
    known = {each.name: given[each.name] for each in fields(Transmission)}
    return Transmission(**{**known, "flags": tuple(given["flags"])})

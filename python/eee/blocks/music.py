from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..bearings.array_calibration import ARRAY_CALIBRATION_SAMPLES, calibrate_array
from ..bearings.finder import BearingFinder
from ..bearings.music import DEFAULT_POINTS
from ..bearings.reference import LEAST_SAMPLES
from ..bearings.result import Bearings
from ..core.chunk import Chunk
from ..core.estimate import UNCOUNTED
from ..core.limits import (
    DEFAULT_CHANNELS,
    DEFAULT_WINDOW,
    MAX_WINDOW,
    check_names,
    number,
    whole_number,
)
from ..core.numeric import Complex
from ..core.text import check_writable
from ..counting.method import Method
from ..estimators import DEFAULT_METHOD
from ._base import log
from ._counting import COUNTER_OPTIONS, Counting, Counts, StreamBlock
from ._messages import decode, dictionary, encode, symbol

_EACH_WINDOW = (
    "bearings",
    "errors",
    "snr_db",
    "elevations",
    "skipped",
    "noise_power",
    "offset",
    "time",
    "spectrum",
)


class music(Counts, StreamBlock):
    """MUSIC that follows the count: a `bearings` message and a pseudo-spectrum for each window.

    It has `estimate` and `count` ports too, and `angle` gives the strongest source's bearing to
    GNU Radio's Compass. The spectrum's output may be left unconnected.

    A message on `calibrate_array` measures the array on the samples that follow. It is the known
    transmitter's angle; the symbol "splitter", if it feeds every channel in phase; or a dictionary
    of `angle` or `splitter`, `samples`, `path` and `overwrite`.

    Parameters
    ----------
    channels, window, method, **options
        As for `source_counter`.
    array, array_calibration, phase_calibration, points
        As for `eee.find_bearings`. All but the last can be set as it runs.
    frequency
        The receiver's centre in Hz, for a stream that has no `rx_freq` tag.
    """

    _OPTIONS = (*COUNTER_OPTIONS, "phase_calibration", "array_calibration", "frequency")

    def __init__(
        self,
        channels: int = DEFAULT_CHANNELS,
        window: int = DEFAULT_WINDOW,
        method: str | Method = DEFAULT_METHOD,
        *,
        array: Any = "line",
        frequency: float | None = None,
        array_calibration: Any = None,
        phase_calibration: Any = None,
        points: int = DEFAULT_POINTS,
        **options: Any,
    ) -> None:
        points = whole_number("points", points, 2, 36000)
        super().__init__(channels, gr.py_io_signature(0, 1, [(np.float32, points)]))
        self._counting: Counting[BearingFinder] = Counting(
            self,
            channels,
            BearingFinder,
            window=window,
            method=method,
            array=array,
            frequency=frequency,
            array_calibration=array_calibration,
            phase_calibration=phase_calibration,
            points=points,
            **options,
        )
        self._finder = self._counting.counter
        self._windower = self._finder.windower
        self._pending: _PendingArrayCalibration | None = None
        self._add_outputs("bearings", "angle")
        self._add_input("calibrate_array", self._start_calibration)

    def _take(self, chunk: Chunk) -> None:
        for batch in self._finder.bearings(chunk):
            self._vectors.extend(batch.spectrum)
            due = [each for each in self._published(batch) if each.estimate.count != UNCOUNTED]
            for port, messages in (("bearings", map(self._message, due)), ("angle", _angles(due))):
                if not pmt.is_null(self.message_subscribers(symbol(port))):
                    for message in list(messages):
                        self.message_port_pub(symbol(port), message)
        if self._pending is not None and self._pending.add(chunk):
            pending, self._pending = self._pending, None
            self._finish(pending)

    def _published(self, batch: Bearings) -> list[Bearings]:
        """Send the estimates that are due, and return those windows."""
        publisher = self._counting.publisher
        if publisher.rule == ("every", None):  # sent together, they wake a listener only once
            publisher.send_batch(batch.estimate)
            return list(batch)
        return [each for each in batch if publisher.send([each.estimate])]

    def _message(self, found: Bearings) -> Any:
        record = self._finder.record(found)
        changing = {key: record.pop(key) for key in _EACH_WINDOW}
        return dictionary(changing, _steady_fields(record.pop("grid").tobytes(), **record))

    def _start_calibration(self, message: Any) -> None:
        if pmt.is_pair(message) and (
            pmt.is_number(value := pmt.cdr(message)) or pmt.is_symbol(value)
        ):
            message = value
        if pmt.is_number(message):
            request = {"angle": pmt.to_python(message)}
        elif pmt.eq(message, symbol("splitter")):
            request = {"splitter": True}
        else:
            request = decode(message) if pmt.is_dict(message) else {}
        check_names(request, ("angle", "splitter", "samples", "path", "overwrite"))
        if ("angle" in request) == bool(request.pop("splitter", False)):
            raise ValueError(
                "give the transmitter's angle as a number, the symbol splitter, or a dictionary "
                "with one of the two"
            )
        self._pending = _PendingArrayCalibration(**request)

    def _finish(self, pending: "_PendingArrayCalibration") -> None:
        finder = self._finder
        options = {**vars(finder.settings), "sample_rate": finder.tuning.sample_rate}
        options.update(forward_backward=False, smoothing=1, frequency=finder.tuning.frequency)
        try:
            options.update(angle=pending.angle, splitter=pending.angle is None)
            calibration = calibrate_array(pending.samples(), **options)
            finder.change(array_calibration=calibration, phase_calibration=None)
            if pending.path is not None:
                calibration.save(pending.path, pending.overwrite)
        except (ValueError, OSError) as error:  # the bearings go on
            log.error(f"{self.name()} could not finish calibrating the array: {error}")


class _PendingArrayCalibration:
    """An array calibration in progress: through a splitter, if it has no angle."""

    def __init__(
        self,
        angle: float | None = None,
        samples: int = ARRAY_CALIBRATION_SAMPLES,
        path: str | None = None,
        overwrite: bool = False,
    ) -> None:
        self.angle = None if angle is None else number("angle", angle)
        self._wanted = whole_number("samples", samples, LEAST_SAMPLES, MAX_WINDOW)
        self.path, self.overwrite = Path(path).expanduser() if path else None, overwrite
        if self.path is not None:
            check_writable(self.path, overwrite)
        self._parts: list[Complex] = []
        self._frequency: float | None = None

    def add(self, chunk: Chunk) -> bool:
        """Whether there is now enough. It starts afresh after a gap or a retune."""
        if chunk.gap or chunk.frequency not in (None, self._frequency):
            self._parts.clear()
        self._frequency = chunk.frequency or self._frequency
        self._parts.append(chunk.samples.copy())
        return sum(part.shape[1] for part in self._parts) >= self._wanted

    def samples(self) -> Complex:
        return np.concatenate(self._parts, axis=1)[:, : self._wanted]


@lru_cache(maxsize=256)
def _steady_fields(grid: bytes, bearing_flags: tuple[tuple[str, ...], ...], **fields: Any) -> Any:
    """Half of a message rarely changes, and PMTs may share a tail."""
    each = encode(tuple(map(list, bearing_flags)))
    rest = pmt.acons(symbol("bearing_flags"), each, pmt.PMT_NIL)
    return dictionary({**fields, "grid": np.frombuffer(grid)}, rest)


def _angles(windows: list[Bearings]) -> Any:
    return (
        pmt.cons(symbol("angle"), pmt.from_double(each.angles[each.snr_db.argmax()]))
        for each in windows
        if len(each.angles)
    )

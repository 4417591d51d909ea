"""Stream tags to chunks, and chunks to stream tags."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
import pmt

from ..core.chunk import Chunk
from ..io.gps import Position
from ..io.receivers.kraken import suite
from ..stream.windows import Place
from ._base import log
from ._messages import decode, dictionary, encode, moved, symbol

# The first three are UHD's.
FREQUENCY, RATE, TIME, GAP, OVERDRIVE = "rx_freq", "rx_rate", "rx_time", "gap", "overdrive"
STATION = "station"  # where the array is: a message would overtake the samples in the buffers
WINDOW = "window"  # on a covariance: what is known of the samples behind it
# The KrakenSDR suite's own source passes uncalibrated samples, and tells so only by these.
PHASE_STATE, NOISE_SOURCE = "phase_state", "noise_source"
_KEYS = (FREQUENCY, RATE, TIME, GAP, OVERDRIVE, STATION, PHASE_STATE, NOISE_SOURCE)
_UNKNOWN_LOSS = -1


class Inlet:
    """Consumes a block's inputs as chunks, split wherever a tag says something.

    Samples that are tagged as uncalibrated are left out, and a gap marks their place.
    """

    def __init__(self, block: Any) -> None:
        self._block = block
        self._overdriven: set[int] = set()
        self._position = 0
        self._station: Position | None = None
        self._tuning: tuple[float, float] | None = None
        self._is_calibrated, self._has_noise_source = True, False
        self._withheld: dict[str, Any] | None = None  # what the tags of such samples have said

    def read(self, inputs: Sequence[Any], most: float = math.inf) -> list[Chunk]:
        length = int(min(most, *map(len, inputs)))
        if not length:
            return []
        start = self._block.nitems_read(0)
        marks: dict[int, list[tuple[int, str, Any]]] = {0: []}
        if start != self._position:  # restarted: what lay in the buffers is gone
            marks[0].append((0, GAP, pmt.PMT_NIL))
        for port in range(len(inputs)):
            for tag in self._block.get_tags_in_window(port, 0, length):
                key = pmt.write_string(tag.key)
                if key in _KEYS:
                    marks.setdefault(tag.offset - start, []).append((port, key, tag.value))
        samples = np.stack([stream[:length] for stream in inputs])  # a copy: buffers are reused
        self._block.consume_each(length)
        self._position = start + length
        edges = [*sorted(marks), length]
        chunks = []
        for first, end in pairwise(edges):
            fields = self._fields(marks[first])
            if self._has_noise_source or not self._is_calibrated:
                self._withhold(fields)
                continue
            if self._withheld is not None:
                fields = {**self._withheld, **fields, "gap": True, "lost": None}
                self._withheld = None
            chunks.append(Chunk(samples[:, first:end], **fields))
        return chunks

    def _withhold(self, fields: dict[str, Any]) -> None:
        if self._withheld is None:
            log.warning(f"{self._block.name()} waits: the receiver is not calibrated")
            self._withheld = {}
        lasting = fields.keys() & {"frequency", "sample_rate"}
        self._withheld.update({key: fields[key] for key in lasting})

    def _fields(self, tags: list[tuple[int, str, Any]]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        on_first_port = {key for port, key, _ in tags if port == 0}
        for port, key, value in tags:
            if key == OVERDRIVE:
                (self._overdriven.add if pmt.is_true(value) else self._overdriven.discard)(port)
            elif key == STATION:
                with suppress(ValueError, TypeError):  # another module's tag of the same name
                    self._station = moved({}, value)
            elif key == PHASE_STATE:
                state = _number(value)
                self._is_calibrated = state is None or suite.is_coherent(int(state))
            elif key == NOISE_SOURCE:
                self._has_noise_source = pmt.eq(value, pmt.PMT_T) or bool(_number(value))
            elif key == GAP:
                lost = _number(value)
                fields.update(gap=True, lost=None if lost is None or lost < 0 else int(lost))
            elif port == 0:
                fields.update(_meaning(key, value))
            elif key not in on_first_port:  # one receiver of several has slipped or retuned
                fields["gap"] = True
        if {"frequency", "sample_rate"} <= fields.keys():
            # A Soapy driver with no clock marks an overflow only by saying both again.
            earlier, self._tuning = self._tuning, (fields["frequency"], fields["sample_rate"])
            if earlier == self._tuning and "time" not in fields:
                fields["gap"] = True
        return {**fields, "clipped": bool(self._overdriven), "station": self._station}


def _meaning(key: str, value: Any) -> dict[str, Any]:
    if key == TIME and pmt.is_tuple(value) and pmt.length(value) == 2:
        whole, fraction = (_number(pmt.tuple_ref(value, i)) for i in range(2))
        number = None if whole is None or fraction is None else whole + fraction
    else:
        number = _number(value)
    if number is None or (key == RATE and number <= 0):
        return {"gap": True}  # something changed, though we cannot tell to what
    return {{FREQUENCY: "frequency", RATE: "sample_rate", TIME: "time"}[key]: number}


def _number(value: Any) -> float | None:
    if not (pmt.is_real(value) or pmt.is_integer(value) or pmt.is_uint64(value)):
        return None
    number = float(pmt.to_python(value))
    return number if math.isfinite(number) else None


def write_place(block: Any, row: int, place: Place, port: int = 0) -> None:
    """Tag the block's output vector that lies `row` after those already written."""
    block.add_item_tag(
        port, block.nitems_written(port) + row, symbol(WINDOW), dictionary(place._asdict())
    )


def read_places(block: Any, length: int) -> dict[int, Place]:
    """What `write_place` said of the block's next input vectors, by row."""
    places, start = {}, block.nitems_read(0)
    for tag in block.get_tags_in_window(0, 0, length, symbol(WINDOW)):
        with suppress(ValueError, TypeError):  # another module's tag of the same name
            places[tag.offset - start] = Place(**decode(tag.value))
    return places


class Outlet:
    """Queues chunks for a block's outputs, and tags every port with what they say."""

    def __init__(self, block: Any) -> None:
        self._block = block
        self._queue: deque[tuple[Any, dict[str, Any]]] = deque()
        self._state: dict[str, Any] = {OVERDRIVE: False}
        self._restate = False

    def __bool__(self) -> bool:
        return bool(self._queue)

    def restart(self) -> None:
        """New buffers hold no tags, so say again what the stream is."""
        self._restate = self._block.nitems_written(0) == 0

    def put(self, chunk: Chunk, **tags: Any) -> None:
        self._queue.append((chunk.samples, {**dict(self._news(chunk)), **tags}))

    def write(self, outputs: Sequence[Any], most: float = math.inf) -> int:
        room, done = int(min(most, len(outputs[0]))), 0
        while self._queue and done < room:
            samples, tags = self._queue.popleft()
            if self._restate:
                steady = {key: value for key, value in self._state.items() if value}
                tags, self._restate = {**steady, **tags}, False
            length = min(room - done, samples.shape[1])
            for port, (output, row) in enumerate(zip(outputs, samples, strict=True)):
                with np.errstate(over="ignore"):
                    output[done : done + length] = row[:length]
                for key, value in tags.items():
                    offset = self._block.nitems_written(port) + done
                    self._block.add_item_tag(port, offset, symbol(key), _tag_value(key, value))
            if length < samples.shape[1]:
                self._queue.appendleft((samples[:, length:], {}))
            done += length
        return done

    def _news(self, chunk: Chunk) -> Iterator[tuple[str, Any]]:
        if chunk.gap:
            yield GAP, _UNKNOWN_LOSS if chunk.lost is None else chunk.lost
        if chunk.time is not None:
            yield TIME, chunk.time
        steady = {FREQUENCY: chunk.frequency, RATE: chunk.sample_rate, OVERDRIVE: chunk.clipped}
        for key, value in steady.items():
            if value is not None and (value != self._state.get(key) or (chunk.gap and value)):
                self._state[key] = value
                yield key, value
        if dict(chunk.station or {}) != self._state.get(STATION, {}):
            self._state[STATION] = dict(chunk.station or {})
            yield STATION, self._state[STATION]


def _tag_value(key: str, value: Any) -> Any:
    if key == STATION:
        return dictionary(value)
    if key == TIME:
        whole, fraction = divmod(max(value, 0.0), 1)
        return pmt.make_tuple(pmt.from_uint64(int(whole)), pmt.from_double(fraction))
    return encode(float(value) if key in (FREQUENCY, RATE) else value)

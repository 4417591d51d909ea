"""A fixed number of outputs, which the sources of a stream take in turn."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..bearings.solver import BearingSolver
from ..core.chunk import Chunk
from ..core.continuity import Continuity
from ..core.numeric import Complex, Integer, Real, from_db, power, to_db
from ..counting.settings import Settings
from .combiners import KEYED_SNR
from .segment import CountedSegment
from .stream import Separator, check_band
from .tracking import FollowedSource

_HANG = 12  # empirical: cells, about 20 ms; the gaps of a keyed packet are shorter
_DEPTH = from_db(-20)  # empirical: under a source's loudest cell, what is left is the others'
_SAME_SOURCE = 0.5  # derived: the squared cosine of two signatures, half-way
_EXPECTED_SNR = 10.0  # empirical: of a source that is not counted; more would null itself


class Edge(NamedTuple):
    """A source starts or stops, `position` samples into a chunk."""

    position: int
    output: int
    kind: str  # "start" or "stop"
    source: int


class Separated(NamedTuple):
    """One segment's outputs, with what is known of them."""

    chunk: Chunk
    edges: list[Edge]
    report: dict[str, Any]


@dataclass
class _Output:
    source: FollowedSource | None = None
    tail: Complex | None = None  # what fades out across the next segment's first cell
    keyed: int = 0  # the number of the source that has started and not stopped
    keyed_until: int = 0  # the sample


class OutputBank:
    """A source keeps its output until a new one finds no other that is free.

    The arguments are those of `Separator`; the sample rate and `frequency` stand in until the
    stream tells its own.
    """

    def __init__(
        self,
        channels: int,
        outputs: int,
        settings: Settings,
        decimation: int = 1,
        solver: BearingSolver | None = None,
        frequency: float | None = None,
        align: bool = True,
    ) -> None:
        self._channels = channels
        self._settings = settings
        self._decimation = decimation
        self._solver = solver
        self._frequency = frequency
        self._aligns = align
        self._outputs = [_Output() for _ in range(outputs)]
        self._stream = Continuity()
        self._separator: Separator | None = None
        # It holds the time, the tuning and the gap of the first output after a break.
        self._first_chunk: Chunk | None = None
        self._has_changed_band = False
        # These count output samples since the last break.
        self._received = 0.0
        self._written = 0.0
        self._clipped_until = 0.0
        if settings.sample_rate:  # or else the stream may yet tell it
            self._check(settings)

    @property
    def is_holding(self) -> bool:
        return self._received > self._written

    def change(self, **band: Any) -> list[Separated]:
        """Turn to another band, unless it is refused. Returns what was held of the old one."""
        settings = replace(self._settings, **band)
        if settings == self._settings:
            return []
        rate = settings.sample_rate or self._stream.sample_rate
        if rate or self._stream.received:
            self._check(replace(settings, sample_rate=rate))
        rest = self.flush()
        self._settings = settings
        self._separator = None
        self._has_changed_band = True
        return rest

    def push(self, chunk: Chunk) -> list[Separated]:
        """What this chunk completes."""
        stream = self._stream
        tuning_before = (stream.frequency, stream.sample_rate)
        lost_before = stream.lost
        chunk = stream.follow(chunk, self._settings.sample_rate)
        done = self.flush() if chunk.gap else []
        if self._separator is None or tuning_before != (stream.frequency, stream.sample_rate):
            self._separator = self._new_separator()
            self._outputs = [_Output() for _ in self._outputs]

        length = chunk.samples.shape[1]
        if not self._received:
            lost = stream.lost - lost_before
            self._first_chunk = Chunk(
                chunk.samples[:, :0],
                gap=chunk.gap or self._has_changed_band,
                lost=lost // self._decimation if lost > 0 else chunk.lost,
                time=stream.time_of(stream.received - length),
                frequency=self._separator.tuning.carrier,
                sample_rate=stream.sample_rate and stream.sample_rate / self._decimation,
            )
        self._has_changed_band = False
        self._received += length / self._decimation
        if chunk.clipped:
            self._clipped_until = self._received
        return done + [self._separated(each) for each in self._separator.push(chunk.samples)]

    def flush(self) -> list[Separated]:
        """The rest. Whatever is on stops with it."""
        segments = self._separator.flush() if self._separator else []
        rest = [self._separated(each) for each in segments]
        self._clipped_until = self._received = self._written = 0
        return rest

    def _new_separator(self) -> Separator:
        settings = replace(self._settings, sample_rate=self._stream.sample_rate)
        self._check(settings)
        frequency = self._stream.frequency or self._frequency
        return Separator(
            self._channels, settings, self._decimation, self._solver, frequency, align=self._aligns
        )

    def _check(self, settings: Settings) -> None:
        check_band(settings, self._decimation)

    def _assign(self, segment: CountedSegment) -> None:
        """The strongest newcomer takes an unused output, or else the one longest quiet."""
        taken = [each.source for each in self._outputs]
        waiting = sorted((s for s in segment.weights if s not in taken), key=lambda s: -s.snr)
        free = [each for each in self._outputs if each.source not in segment.weights]
        free.sort(key=lambda each: each.source.heard_at if each.source else -1)
        for output, source in zip(free, waiting, strict=False):
            output.source = source

    def _separated(self, segment: CountedSegment) -> Separated:
        self._assign(segment)
        samples = np.zeros((len(self._outputs), segment.length + segment.cell.length), np.complex64)
        edges = []
        for index, (output, row) in enumerate(zip(self._outputs, samples, strict=True)):
            loud: Integer = np.zeros(0, int)
            if output.source is not None:
                signal, noise = segment.output(output.source)
                row[: len(signal)] = signal
            if output.tail is not None:
                row[: len(output.tail)] += output.tail
            output.tail = None if segment.is_last else row[segment.length :]
            if output.source in segment.weights:
                loud = _loud_cells(row[: segment.length], noise, segment.cell.length)
            edges += _edges(output, index, loud, segment)
        assert self._first_chunk is not None
        first, rate = self._first_chunk, self._first_chunk.sample_rate
        chunk = replace(
            Chunk(first.samples) if segment.start else first,
            samples=samples[:, : segment.length],
            clipped=self._clipped_until > segment.start,
        )
        time = first.time + segment.start / rate if first.time is not None and rate else None
        self._written = segment.start + segment.length
        edges.sort(key=lambda edge: edge.position)
        return Separated(chunk, edges, {"time": time, **self._report(segment)})

    def _report(self, segment: CountedSegment) -> dict[str, Any]:
        sources = [each.source for each in self._outputs]
        sinr, bearings = np.full((2, len(sources)), np.nan)
        for index, source in enumerate(sources):
            if source is None or source not in segment.weights:
                continue
            if self._solver is not None or not segment.is_ambiguous:
                sinr[index] = to_db(source.snr - 1)
            if self._solver is not None and self._separator is not None:
                snapshots = segment.windows.shape[2] / segment.cell.stride
                bearings[index] = self._solver.bearing_of(
                    source.signature, source.snr / self._channels, snapshots, self._separator.tuning
                ).angle
        numbers = np.array([source.number if source else 0 for source in sources])
        return {"count": segment.count, "sources": numbers, "sinr_db": sinr, "bearings": bearings}


class ChosenOutput(OutputBank):
    """One output, for the source whose signature (P,) is nearest to `signature`."""

    signature: Complex  # its owner keeps this up to date

    def _check(self, settings: Settings) -> None:
        """A channel at the band's edge may wrap around it, as its signal does."""

    def _assign(self, segment: CountedSegment) -> None:
        [output] = self._outputs
        wanted = self.signature / np.linalg.norm(self.signature)
        # Until the count hears it, the signature itself will do.
        noise = float(power(segment.colouring).sum())
        unheard = FollowedSource.of(0, wanted * (_EXPECTED_SNR * noise) ** 0.5, np.ones(1))
        known = list(segment.weights)
        if output.source is not None:
            known.append(output.source)
        known = [each for each in known if each.number and each.likeness(wanted) > _SAME_SOURCE]
        output.source = max(known, key=lambda each: each.likeness(wanted), default=unheard)


def _loud_cells(signal: Complex, noise: Real, cell: int) -> Real:
    """The first samples of the cells in which a source is on."""
    firsts = np.arange(0, len(signal), cell)
    levels = np.add.reduceat(power(signal), firsts)
    floors = np.add.reduceat(noise, firsts)
    return firsts[(levels > KEYED_SNR * floors) & (levels > _DEPTH * levels.max())]


def _edges(output: _Output, index: int, loud: Real, segment: CountedSegment) -> list[Edge]:
    """Where, in the segment, an output's source starts and stops."""
    cell = segment.cell.length
    hang = _HANG * cell
    number = output.source.number if output.source else 0
    end = segment.length
    if segment.is_last:  # silence follows, for longer than the hang
        end += hang + 2 * cell
    edges = []
    for first in [*loud.tolist(), end]:
        quiet_from = output.keyed_until - segment.start
        has_ended = output.keyed != number or first - quiet_from > hang
        if output.keyed and has_ended:
            position = min(max(quiet_from, 0), segment.length - 1)
            edges.append(Edge(position, index, "stop", output.keyed))
            output.keyed = 0
        if first < end:
            if not output.keyed:
                edges.append(Edge(first, index, "start", number))
            output.keyed = number
            output.keyed_until = segment.start + first + cell
    return edges

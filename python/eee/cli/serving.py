"""--serve, --gps and the station's flags, for the commands that take bearings."""

import argparse
import logging
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, suppress
from typing import TYPE_CHECKING, Any

from ..core.chunk import Chunk, split
from ..core.limits import number
from ..core.pacing import Pacer
from ..io import gps
from ..io.outputs.mapping import DEFAULT_RASTER, Station, sightings_of_report, sightings_of_window
from .inputs import Input
from .options import UsageError, as_usage, given, whole

if TYPE_CHECKING:
    from ..io.outputs.mapping_server import MappingServer
    from ..survey.results import Report

_POSITION_USERS = ("log", "json", "locates")  # with any of these, a position needs no --serve


def add_serving(parser: argparse.ArgumentParser, survey: bool = False) -> None:
    group = parser.add_argument_group("mapping tools")
    add = group.add_argument
    add(
        "--serve",
        type=_address,
        metavar="[HOST:]PORT",
        help="answer /DOA_value.html and /doa.xml; with no HOST, to this computer alone",
    )
    add("--station", metavar="NAME", help="the station's name (NOCALL)")
    add_position(group)
    if survey:
        words = f"serve a survey's frequencies as multiples of this ({DEFAULT_RASTER:g})"
        add("--raster", type=float, metavar="HZ", help=words)


def add_position(parser: Any) -> None:
    add = parser.add_argument
    add("--latitude", type=float, metavar="DEGREES", help="north, of a fixed station")
    add("--longitude", type=float, metavar="DEGREES", help="east")
    add_gps(parser)


def add_gps(parser: Any) -> None:
    add = parser.add_argument
    add(
        "--heading",
        type=float,
        metavar="DEGREES",
        help="of the array's 0°, for bearings from north; with --gps, until the first move",
    )
    add(
        "--gps",
        type=_gps_address,
        nargs="?",
        const=(gps.DEFAULT_HOST, gps.DEFAULT_PORT),
        metavar="HOST:PORT",
        help=f"take position and heading from gpsd ({gps.DEFAULT_HOST}:{gps.DEFAULT_PORT})",
    )


def _address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    try:
        return host, whole(0, 65535)(port)
    except argparse.ArgumentTypeError:
        raise argparse.ArgumentTypeError(f"expected PORT or HOST:PORT, not {text!r}") from None


def _gps_address(text: str) -> tuple[str, int]:
    if "/" in text:
        raise argparse.ArgumentTypeError(
            f"expected gpsd's HOST:PORT, not {text!r}: put INPUT first"
        )
    return _address(text)


class Serving(ExitStack):
    """The mapping server and the GPS, as far as the flags ask for them.

    Enter it before the input is opened, so that it answers while a receiver is waited for.
    """

    def __init__(self, arguments: argparse.Namespace) -> None:
        super().__init__()
        self.server: MappingServer | None = None
        self._address = getattr(arguments, "serve", None)
        self._typed = given(arguments, ("station", *gps.POSITION))
        self._gps: gps.Gps | None = None
        self._source: Input | None = None
        self._recorded: gps.Position = {}
        self._has_played, self._lingers = False, not given(arguments, ["duration"])
        gpsd = getattr(arguments, "gps", None)
        uses_position = gpsd or any(getattr(arguments, name, None) for name in _POSITION_USERS)
        for name in given(arguments, (*self._typed, "raster")):
            if gpsd and name in ("latitude", "longitude"):
                raise UsageError(f"--gps gives the position: leave out --{name}")
            is_used = name == "heading" or (uses_position and name in gps.POSITION)
            if self._address is None and not is_used:
                cure = "--serve" if hasattr(arguments, "serve") else "--gps"
                cure += " or --log" * (hasattr(arguments, "serve") and name in gps.POSITION)
                raise UsageError(f"--{name} is for mapping tools: give {cure} too")
        with as_usage():
            raster = given(arguments, ["raster"]).get("raster", DEFAULT_RASTER)
            self._raster = number("--raster", raster, 0)
            self._station = Station(**{**self._typed, **(gps.NO_FIX if gpsd else {})})
            if gpsd:
                self._gps = gps.Gps(gpsd[0], gpsd[1], arguments.heading)

    def __enter__(self) -> "Serving":
        if self._address is not None:
            from ..io.outputs.mapping_server import MappingServer  # http.server is slow to import

            host, port = self._address
            self.server = self.enter_context(closing(MappingServer(host, port, self._station)))
            print(f"gr-eee: serving {' and '.join(self.server.urls)}", file=sys.stderr, flush=True)
        if self._gps is not None:
            self.enter_context(closing(self._gps)).start()
            self._gps.wait(gps.STALE)  # or the first rows would have no position
        return self

    @property
    def position(self) -> gps.Position:
        """The GPS's, or else what was typed and what the recording tells; empty if none does."""
        if self._gps is not None:
            return self._gps.position
        told = self._source.station if self._source else None
        # What a recording has told, and then no longer tells, was lost with the fix.
        self._recorded = {**dict.fromkeys(self._recorded), **(told or {})}
        typed = {key: self._typed[key] for key in gps.POSITION if key in self._typed}
        return {**self._recorded, **typed}

    def follow(self, source: Input, paced: bool = True) -> None:
        """Take a recording's position. If it is served and `paced`, it plays at its own rate."""
        self._source = source
        if paced and self.server is not None and source.receiver is None:
            source.chunks = self._played(source.chunks, source)

    def serve_window(self, record: Mapping[str, Any]) -> None:
        if self.server is not None:
            self.server.publish(sightings_of_window(record), **self.position)

    def serve_report(self, report: "Report", shape: str) -> None:
        if self.server is not None:
            self.server.publish(sightings_of_report(report, shape, self._raster), **self.position)

    def linger(self) -> None:
        """Once a recording has played to its end, serve its last answer until Ctrl-C."""
        if not self._has_played:
            return
        with suppress(KeyboardInterrupt):
            words = "gr-eee: the recording has ended; its last answer is served until Ctrl-C"
            print(words, file=sys.stderr, flush=True)
            while True:
                time.sleep(1)

    def _played(self, chunks: Iterator[Chunk], source: Input) -> Iterator[Chunk]:
        if source.sample_rate is None:
            logging.getLogger("eee").warning(
                f"{source.name} plays at full speed: give --sample-rate for its own rate"
            )
            yield from chunks
        else:
            pacer = Pacer(source.sample_rate)
            for whole_chunk in chunks:
                rest: Chunk | None = whole_chunk
                while rest is not None and rest.samples.size:
                    if length := pacer.allowance(rest.samples.shape[1]):
                        pacer.spend(length)
                        chunk, rest = split(rest, length)
                        yield chunk
        self._has_played = self._lingers

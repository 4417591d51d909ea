"""--serve and the station's flags, for the commands that take bearings.

with Input(arguments) as source, Serving(arguments, source) as serving:
    for result in source.estimates(push):
        serving.publish(sightings)
    print(summary)
    serving.linger()
"""

import argparse
import logging
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from typing import TYPE_CHECKING

from ..core.chunk import Chunk, split
from ..core.pacing import Pacer
from .inputs import Input
from .options import UsageError, as_usage, given, whole

if TYPE_CHECKING:
    from ..io.outputs.mapping import Sighting
    from ..io.outputs.mapping_server import MappingServer


def add_serving(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("mapping tools").add_argument
    add(
        "--serve",
        type=_address,
        metavar="[HOST:]PORT",
        help="answer /DOA_value.html and /doa.xml; with no HOST, to this computer alone",
    )
    add("--station", metavar="NAME", help="the station's name (NOCALL)")
    add("--latitude", type=float, metavar="DEGREES", help="north (0)")
    add("--longitude", type=float, metavar="DEGREES", help="east (0)")
    add("--heading", type=float, metavar="DEGREES", help="of the array's 0°, from true north (0)")


def _address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    try:
        return host, whole(0, 65535)(port)
    except argparse.ArgumentTypeError:
        raise argparse.ArgumentTypeError(f"expected PORT or HOST:PORT, not {text!r}") from None


class Serving(ExitStack):
    """Without --serve it does nothing. With it, a recording's chunks come at their own rate."""

    def __init__(self, arguments: argparse.Namespace, source: Input) -> None:
        super().__init__()
        self.server: MappingServer | None = None
        self._arguments, self._source = arguments, source
        self._has_played = False

    def __enter__(self) -> "Serving":
        place = given(self._arguments, ("station", "latitude", "longitude", "heading"))
        if self._arguments.serve is None:
            if place:
                raise UsageError(f"--{next(iter(place))} is for mapping tools: give --serve too")
            return self
        from ..io.outputs.mapping import Station
        from ..io.outputs.mapping_server import MappingServer  # http.server is slow to import

        with as_usage():
            station = Station(**place)
        host, port = self._arguments.serve
        self.server = self.enter_context(closing(MappingServer(host, port, station)))
        print(f"gr-eee: serving {' and '.join(self.server.urls)}", file=sys.stderr, flush=True)
        if self._source.receiver is None:
            self._source.chunks = self._played(self._source.chunks)
        return self

    def publish(self, sightings: Sequence["Sighting"]) -> None:
        if self.server is not None:
            self.server.publish(sightings)

    def linger(self) -> None:
        """Once a recording has played to its end, serve its last answer until Ctrl-C."""
        if self.server is None or not self._has_played:
            return
        with suppress(KeyboardInterrupt):
            sys.stdout.flush()
            words = "gr-eee: the recording has ended; its last answer is served until Ctrl-C"
            print(words, file=sys.stderr, flush=True)
            while True:
                time.sleep(1)

    def _played(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        if self._source.sample_rate is None:
            logging.getLogger("eee").warning(
                f"{self._source.name} plays at full speed: give --sample-rate for its own rate"
            )
            yield from chunks
        else:
            pacer = Pacer(self._source.sample_rate)
            for whole_chunk in chunks:
                rest: Chunk | None = whole_chunk
                while rest is not None and rest.samples.size:
                    if length := pacer.allowance(rest.samples.shape[1]):
                        pacer.spend(length)
                        chunk, rest = split(rest, length)
                        yield chunk
        self._has_played = True

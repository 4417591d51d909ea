"""INPUT on the command line: a recording or a receiver, as chunks or as estimates."""

import argparse
import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from ..core.chunk import Chunk
from ..core.estimate import Estimate
from ..core.process import prepare_for_streaming
from ..io.formats.table import open_recording
from ..io.receivers.kraken.address import Address
from ..io.receivers.kraken.receiver import Receiver, log_status
from ..stream.aligner import DEFAULT_MAX_DELAY, aligned
from ..stream.counter import StreamCounter
from .options import UsageError, as_usage, counting_options, given, whole

_FILE_OPTIONS = ("channels", "datatype", "sample_rate", "variable", "channel_axis")


def add_input(parser: argparse.ArgumentParser, align: bool = True) -> None:
    parser.add_argument(
        "input",
        nargs="+",
        metavar="INPUT",
        help="a recording, one raw file a channel, heimdall://HOST[:PORT] or kraken://HOST[:PORT]",
    )
    add = parser.add_argument_group("input").add_argument
    add("--channels", type=whole(1), metavar="P", help="interleaved in one raw file")
    add("--datatype", metavar="TYPE", help="of raw files: cf32, cf64, ci16, ci8 or cu8, and _be")
    add("--sample-rate", type=float, metavar="HZ", help="in place of the recording's own")
    add("--variable", metavar="NAME", help="the samples' array in a .mat file")
    add("--channel-axis", type=int, metavar="AXIS", help="of an array, where that is ambiguous")
    add("--frequency", type=float, metavar="HZ", help="tune the receiver (left as it is)")
    add("--gain", type=float, metavar="DB", help="set the receiver's gain (left as it is)")
    add(
        "--control-port", type=whole(1, 65535), metavar="PORT", help="(the one after the data port)"
    )
    if align:
        add("--align", action="store_true", help="remove whole-sample delays between channels")
    add(
        "--max-delay",
        type=whole(1),
        default=DEFAULT_MAX_DELAY,
        metavar="N",
        help="the longest delay looked for (%(default)s)",
    )


def check_output_given(output: Any, suffixes: tuple[str, ...]) -> None:
    """With one file a channel, a forgotten OUTPUT would take the last of them."""
    if Path(output).is_file() and not str(output).endswith(suffixes):
        raise UsageError(f"{output} looks like an input: name the OUTPUT after all of those")


class Input(ExitStack):
    """An open INPUT. It has read its first chunk, to learn the channels and the rate."""

    def __init__(self, arguments: argparse.Namespace, *outputs: Any) -> None:
        """`outputs` are the files that will be written, which must be none of the input's."""
        super().__init__()
        self._outputs = [Path(name).expanduser().resolve() for name in outputs if name]
        self.name = arguments.input[0]
        self.length: int | None = None  # None for a receiver
        self.receiver: Receiver | None = None
        self._arguments = arguments

    def __enter__(self) -> "Input":
        prepare_for_streaming()
        chunks = self._open(self._arguments)
        try:
            if getattr(self._arguments, "align", False):
                warn = logging.getLogger("eee").warning
                chunks = aligned(chunks, self._arguments.max_delay, lambda _, text, __: warn(text))
            first = next(chunks)
        except BaseException:
            self.close()
            raise
        self.channels = len(first.samples)
        self.sample_rate = self._arguments.sample_rate or first.sample_rate
        self.chunks: Iterator[Chunk] = chain([first], chunks)
        return self

    def _open(self, arguments: argparse.Namespace) -> Iterator[Chunk]:
        tuning = given(arguments, ("frequency", "gain"))
        if not any("://" in name for name in arguments.input):
            if tuning:
                raise UsageError("--frequency and --gain are for a receiver, not a recording")
            recording = open_recording(arguments.input, **given(arguments, _FILE_OPTIONS))
            for file in recording.files:
                if file.resolve() in self._outputs:
                    raise ValueError(f"{file} is the input: write to another name")
            self.length = recording.length
            return iter(recording)
        if len(arguments.input) > 1:
            raise UsageError("give one receiver, and nothing else, as INPUT")
        with as_usage():
            address = Address.parse(self.name, arguments.control_port)
            self.receiver = Receiver(address, log_status, arguments.channels)
            self.receiver.tuner.want(**tuning)
        return self.enter_context(closing(self.receiver.chunks()))  # type: ignore[type-var]

    def counter(self) -> StreamCounter:
        arguments = self._arguments
        options = {**counting_options(arguments), **given(arguments, ("hop", "hold"))}
        return StreamCounter(self.channels, arguments.window, **options)

    def estimates(self, push: Callable[[Chunk], Any], progress: bool = True) -> Iterator[Estimate]:
        """What `push` makes of each chunk, with a progress bar, until --windows or Ctrl-C."""
        from tqdm import tqdm  # slow to import

        def each() -> Iterator[Estimate]:
            for chunk in self.chunks:
                yield from push(chunk)
                bar.update(chunk.samples.shape[1])

        hidden = (
            None if self.length and progress else True
        )  # None leaves it to whether this is a terminal
        with (
            tqdm(
                total=self.length, unit="S", unit_scale=True, delay=1, leave=False, disable=hidden
            ) as bar,
            suppress(KeyboardInterrupt),
        ):
            yield from islice(each(), self._arguments.windows)

    def read(self, length: int) -> Chunk:
        """The longest unbroken stretch at the start, of up to `length` samples."""
        taken: list[Chunk] = []
        for chunk in self.chunks:
            if taken and chunk.gap:
                break
            taken.append(chunk)
            if sum(each.samples.shape[1] for each in taken) >= length:
                break
        samples = np.concatenate([each.samples for each in taken], axis=1)[:, :length]
        return Chunk(samples, clipped=any(each.clipped for each in taken))

    def nothing_counted(self) -> ValueError:
        size = f"has {self.length} samples a channel, with" if self.length else "gave"
        return ValueError(
            f"{self.name} {size} no unbroken window of {self._arguments.window}: "
            "choose a shorter --window"
        )

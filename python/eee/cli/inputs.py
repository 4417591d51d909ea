"""INPUT on the command line: a recording or a receiver, as chunks or as estimates.

A command hands `Input` every file that it will write, and reports inside the `with`::

    with Input(arguments, arguments.log, arguments.plot) as source:
        with suppress(KeyboardInterrupt):
            for estimate in source.estimates(source.counter().each):
                summary.add(estimate)
        if not summary.windows:
            raise source.nothing_counted()
        print(summary)

If the receiver dies or the file breaks off, `estimates` just ends. The error is kept in
`failure` and raised on leaving the `with`, so the summary and the plot of what was heard are
written, and the exit status is still 1.
"""

import argparse
import logging
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..core.chunk import Chunk, split
from ..core.continuity import Continuity
from ..core.geometry import Array
from ..core.limits import number, positive
from ..core.process import prepare_for_streaming
from ..io.counting import Stretches
from ..io.formats.recording import require_iq
from ..io.formats.sigmf_reader import names_sigmf
from ..io.formats.table import FILE_OPTIONS, open_recording
from ..io.outputs.guard import check_distinct, check_no_channel
from ..io.receivers.kraken.address import Address
from ..io.receivers.kraken.receiver import LiveReceiver, log_status
from ..io.wiring import Wiring
from ..kernels import warm_up
from ..stream.aligner import DEFAULT_MAX_DELAY, aligned
from ..stream.counter import StreamCounter
from .options import UsageError, as_usage, check_frequency, counting_options, given, whole

Result = TypeVar("Result")

_HOST = re.compile(r"\d+(\.\d+){3}|localhost|[\w.-]+\.(local|lan)|[\w.-]+:\d+")


def add_input(parser: argparse.ArgumentParser, align: bool = True) -> None:
    parser.add_argument(
        "input",
        nargs="+",
        metavar="INPUT",
        help="a recording, one file a channel, - for raw samples on standard input, "
        "heimdall://HOST[:PORT] or kraken://HOST[:PORT]",
    )
    add = parser.add_argument_group("input").add_argument
    add("--channels", type=whole(1), metavar="P", help="interleaved in a file that does not say")
    add("--datatype", metavar="TYPE", help="of raw samples, such as cf32, ci16_be or cu8")
    add("--sample-rate", type=float, metavar="HZ", help="in place of the recording's own")
    add("--variable", metavar="NAME", help="the samples in .mat, .npz or HDF5; or I,Q")
    add("--channel-axis", type=int, metavar="AXIS", help="of an array, where that is ambiguous")
    add(
        "--frequency",
        type=float,
        metavar="HZ",
        help="tune a receiver, or state a recording's centre",
    )
    add("--gain", type=float, metavar="DB", help="set the receiver's gain (left as it is)")
    add(
        "--control-port", type=whole(1, 65535), metavar="PORT", help="(the one after the data port)"
    )
    add_wiring(add)
    add(
        "--real",
        action=argparse.BooleanOptionalAction,
        help="each channel of the file is one real-valued sensor, such as a microphone",
    )
    add("--start", type=float, metavar="SECONDS", help="begin so far into a recording")
    if align:
        add(
            "--align",
            action=argparse.BooleanOptionalAction,
            help="remove whole-sample delays between channels, for any method and from the first "
            "sample; or leave them as they are (robust removes those that are sure)",
        )
    add(
        "--max-delay",
        type=whole(1),
        default=DEFAULT_MAX_DELAY,
        metavar="N",
        help="the longest delay looked for (%(default)s)",
    )


def add_wiring(add: Callable[..., Any]) -> None:
    add(
        "--use-channels",
        type=_channel_numbers,
        metavar="I,J",
        help="only these channels, in this order, numbered from 0",
    )
    add("--swap-iq", action="store_true", help="the receiver has I and Q exchanged")


def _channel_numbers(text: str) -> tuple[int, ...]:
    try:
        return Wiring.of(text).use_channels
    except ValueError as error:
        raise argparse.ArgumentTypeError(error) from None


def add_running(parser: argparse.ArgumentParser) -> None:
    """For a command that runs on until its INPUT ends. `Input` obeys both flags."""
    add = parser.add_argument_group("running on").add_argument
    add("--duration", type=float, metavar="SECONDS", help="read only so much of the stream")
    add("--wait", action="store_true", help="wait for the receiver for ever, whenever it is away")


def is_receiver(arguments: argparse.Namespace) -> bool:
    """Whether INPUT is a live receiver, and not a recording or a pipe."""
    return any("://" in name for name in arguments.input)


def check_output_given(output: Any, suffixes: tuple[str, ...]) -> None:
    """With one file a channel, a forgotten OUTPUT would take the last of them."""
    if Path(output).is_file() and not str(output).endswith(suffixes):
        raise UsageError(f"{output} looks like an input: name the OUTPUT after all of those")


class Input(ExitStack):
    """An open INPUT. It has read its first chunk, to learn the channels and the rate.

    Attributes
    ----------
    channels, sample_rate, frequency
        At its start; the last two in Hz, or None if unknown.
    length
        Samples a channel in a recording, from --start on; None for a receiver or a pipe.
    real
        Whether each channel is one real-valued sensor.
    receiver
        The live receiver; None for a recording or a pipe.
    array
        The antennas' positions, if a recording states them; else None.
    station
        What a recording states of "latitude", "longitude" and "heading" where it is being read;
        else None.
    failure
        The error that ended `estimates`, if one did.
    """

    def __init__(
        self,
        arguments: argparse.Namespace,
        *outputs: Any,
        report: Callable[..., None] = log_status,
        may_be_real: bool = False,
    ) -> None:
        """`outputs` are the files to be written: none may be another, or a file that is read.

        `report` is told a receiver's status. Real-valued samples are refused unless `may_be_real`.
        """
        super().__init__()
        self._outputs = [name for name in outputs if name]
        self.name = arguments.input[0]
        self.length: int | None = None
        self.receiver: LiveReceiver | None = None
        self.array: Array | None = None
        self.failure: Exception | None = None
        self._arguments, self._report = arguments, report
        self.real, self._may_be_real = False, may_be_real
        self._has_ended = False
        self._stretches = Stretches()

    def __enter__(self) -> "Input":
        check_distinct(self._outputs, _files_in_options(self._arguments))
        if (duration := getattr(self._arguments, "duration", None)) is not None:
            with as_usage():
                positive("--duration", duration)
        prepare_for_streaming()
        try:
            chunks = self._open(self._arguments)
            if getattr(self._arguments, "align", False):
                warn = logging.getLogger("eee").warning
                chunks = aligned(chunks, self._arguments.max_delay, lambda _, text, __: warn(text))
            first = next(chunks, None)
            if first is None:
                raise ValueError(f"{self.name} gave no samples")
            self.sample_rate = self._arguments.sample_rate or first.sample_rate
            if duration and self.sample_rate is None:
                raise UsageError(
                    f"{self.name} states no sample rate: --duration needs --sample-rate"
                )
        except BaseException:
            self.close()
            raise
        self.channels = len(first.samples)
        self.frequency, self.station = first.frequency, first.station
        self.chunks: Iterator[Chunk] = chain([first], chunks)
        if duration:
            self.chunks = self._lasting(self.chunks, duration)
        return self

    def __exit__(self, kind: Any, error: Any, traceback: Any) -> bool:
        suppressed = super().__exit__(kind, error, traceback)
        if self.failure is not None and error is None:
            raise self.failure
        return bool(suppressed)

    def _open(self, arguments: argparse.Namespace) -> Iterator[Chunk]:
        wait = getattr(arguments, "wait", False)
        if not is_receiver(arguments):
            if wait or arguments.gain is not None:
                flag = "--wait" if wait else "--gain"
                raise UsageError(f"{flag} is for a receiver, not a recording")
            if arguments.frequency is not None:
                with as_usage():
                    positive("--frequency", arguments.frequency)
            with as_usage():
                number("--start", arguments.start or 0, 0)
            _check_is_no_host(self.name)
            recording = open_recording(arguments.input, **given(arguments, FILE_OPTIONS))
            if not recording.real:
                check_frequency(arguments.frequency, recording.sample_rate)
            if getattr(arguments, "align", False):
                require_iq(recording, self.name, "--align")
            if not self._may_be_real:
                require_iq(recording, self.name, "this command")
            self.real = recording.real
            check_distinct(self._outputs, recording.files)
            for output in self._outputs:
                check_no_channel(output, recording.files)
            self.length, self.array = recording.length, recording.array
            return iter(recording)
        if arguments.real or arguments.start is not None:
            flag = "--real" if arguments.real else "--start"
            raise UsageError(f"{flag} is for a recording, not a receiver")
        if len(arguments.input) > 1:
            raise UsageError("give one receiver, and nothing else, as INPUT")
        with as_usage():
            address = Address.parse(self.name, arguments.control_port)
            wiring = Wiring.of(**given(arguments, Wiring._fields))
            self.receiver = LiveReceiver(address, self._report, arguments.channels, wiring)
            self.receiver.tuner.want(**given(arguments, ("frequency", "gain")))
        warm_up()  # before connecting, or frames would be lost while the kernels load
        return self.enter_context(closing(self.receiver.chunks(wait)))  # type: ignore[type-var]

    def _lasting(self, chunks: Iterator[Chunk], seconds: float) -> Iterator[Chunk]:
        """So much of the stream. Lost samples count, but not the time that a receiver is away."""
        stream = Continuity()
        for chunk in chunks:
            before = stream.lost
            counted = replace(chunk, time=None) if self.receiver else chunk
            stream.follow(counted, self._arguments.sample_rate)
            assert stream.sample_rate  # checked on entry
            left = seconds * stream.sample_rate - (stream.lost - before)
            if left > 0.5:
                yield split(chunk, round(min(left, chunk.samples.shape[1])))[0]
            seconds = (left - chunk.samples.shape[1]) / stream.sample_rate
            if seconds * stream.sample_rate <= 0.5:
                return

    @property
    def may_align(self) -> bool:
        """Whether a job should align the channels by itself. --align has done so already."""
        return getattr(self._arguments, "align", None) is None

    @property
    def aligning(self) -> dict[str, Any]:
        """A counter's options for it."""
        return {"align": None if self.may_align else False, "max_delay": self._arguments.max_delay}

    def counter(self, method: str | None = None) -> StreamCounter:
        """As the flags ask, but for another `method`."""
        arguments = self._arguments
        options = {**counting_options(arguments), **given(arguments, ("hop", "hold"))}
        options.setdefault("array", self.array)
        if method is not None:
            options["method"] = method
        return StreamCounter(self.channels, arguments.window, **options, **self.aligning)

    def estimates(
        self,
        push: Callable[[Chunk], Iterable[Result]],
        progress: bool = True,
        rest: Callable[[], Iterable[Result]] = tuple,
    ) -> Iterator[Result]:
        """What `push` makes of each chunk, until --windows, Ctrl-C, the end or a `failure`.

        At the end, `rest` gives what `push` has held back.
        """
        from tqdm import tqdm  # slow to import

        def each() -> Iterator[Result]:
            for chunk in self._until_failure():
                yield from push(chunk)
                bar.update(chunk.samples.shape[1])
            yield from rest()

        total = self.length
        if total and self.sample_rate and (duration := getattr(self._arguments, "duration", None)):
            total = min(total, round(duration * self.sample_rate))
        hidden = None if self.length and progress else True  # None: unless this is a terminal
        with (
            tqdm(
                total=total, unit="S", unit_scale=True, delay=1, leave=False, disable=hidden
            ) as bar,
            suppress(KeyboardInterrupt),
        ):
            yield from islice(each(), getattr(self._arguments, "windows", None))

    def _until_failure(self) -> Iterator[Chunk]:
        try:
            for chunk in self.chunks:
                self._stretches.follow(chunk)
                self.station = chunk.station
                yield chunk
        except (OSError, ValueError) as error:
            self.failure = error
        self._has_ended = True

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

    def nothing_counted(self) -> Exception:
        """Why `estimates` gave nothing."""
        if self.failure is not None:
            return self.failure
        if not self._has_ended:
            return ValueError(f"interrupted before the first window of {self.name} was counted")
        cure = "--window" + " or a longer --duration" * bool(given(self._arguments, ["duration"]))
        return self._stretches.too_short(self.name, self._arguments.window, cure)


def _check_is_no_host(name: str) -> None:
    """Refuse a receiver's address that lacks its scheme, unless a recording has that name."""
    if _HOST.fullmatch(name) and not (Path(name).exists() or names_sigmf(Path(name))):
        raise ValueError(
            f"{name} does not exist. If it is a receiver, write heimdall://{name}, or "
            f"kraken://{name} for the newer suite"
        )


def _files_in_options(arguments: argparse.Namespace) -> list[Any]:
    """The calibrations of every kind, and a file given as --array."""
    return [
        value
        for name, value in vars(arguments).items()
        if (name == "array" or name.endswith("calibration")) and isinstance(value, str | Path)
    ]

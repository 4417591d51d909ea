"""Record a receiver, or convert a recording, to SigMF with its counts."""

import argparse
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

from ..core.chunk import Chunk, split
from ..core.continuity import Continuity
from ..core.estimate import Estimate
from ..core.text import read_json
from ..io.formats.sigmf_reader import DATA, META
from ..io.outputs.recorder import Recorder
from ..io.outputs.sigmf_writer import SigmfWriter
from .inputs import Input, add_input, check_output_given
from .options import UsageError, add_counting, add_overwrite, counting_options
from .outputs import add_live, keeps_up
from .serving import Serving, add_gps
from .summary import Summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    parser.add_argument(
        "output", metavar="OUTPUT", help="the name; .sigmf-meta and -data are added"
    )
    add_counting(parser, hop=False)
    add_live(parser)
    add_gps(parser)
    add_overwrite(parser)


def run(arguments: argparse.Namespace) -> None:
    counting_options(arguments)
    check_output_given(arguments.output, (META, DATA))
    writer = SigmfWriter(arguments.output, arguments.overwrite)
    _check_whole_recording(writer.meta_path)
    with (
        closing(writer),
        Serving(arguments) as serving,
        Input(arguments, writer.meta_path, writer.data_path, may_be_real=True) as source,
    ):
        counter, summary = source.counter(), Summary(source.sample_rate)
        counter.change(keep_up=keeps_up(arguments))
        serving.follow(source)
        recorder = Recorder(writer, counter)
        if arguments.windows:
            source.chunks = _first_windows(source.chunks, arguments.windows, arguments.window)

        def push(chunk: Chunk) -> list[Estimate]:
            writer.position = serving.position
            return recorder.push(chunk)

        with suppress(KeyboardInterrupt):
            for estimate in source.estimates(push):
                summary.add(estimate)
        writer.close()
        summary.receiver = counter.receiver.notes
        print(f"{writer.meta_path}: {source.channels} channels, {writer.length} samples\n{summary}")


def _check_whole_recording(output: Path) -> None:
    """gr-eee never writes a single channel, so such an OUTPUT is somebody's input."""
    try:
        channels = read_json(output)["global"].get("core:num_channels", 1)
    except (ValueError, LookupError, AttributeError):
        return
    if channels == 1:
        raise UsageError(f"{output} looks like an input: name the OUTPUT after all of those")


def _first_windows(chunks: Iterator[Chunk], windows: int, window: int) -> Iterator[Chunk]:
    """The stream, as far as the end of so many windows."""
    stream, held = Continuity(), 0
    for chunk in chunks:
        held = 0 if stream.follow(chunk).gap else held
        piece, _ = split(chunk, windows * window - held)
        yield piece
        completed, held = divmod(held + piece.samples.shape[1], window)
        windows -= completed
        if not windows:
            return

"""Record a receiver, or convert a recording, to SigMF with its counts."""

import argparse
from contextlib import closing, suppress

from ..core.chunk import Chunk, split
from ..core.estimate import Estimate
from ..io.formats.sigmf_reader import DATA, META
from ..io.outputs.recorder import Recorder
from ..io.outputs.sigmf_writer import SigmfWriter
from .inputs import Input, add_input, check_output_given
from .options import add_counting, add_overwrite, counting_options
from .summary import Summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    parser.add_argument(
        "output", metavar="OUTPUT", help="the name; .sigmf-meta and -data are added"
    )
    add_counting(parser, hop=False)
    add_overwrite(parser)


def run(arguments: argparse.Namespace) -> None:
    counting_options(arguments)
    check_output_given(arguments.output, (META, DATA))
    writer = SigmfWriter(arguments.output, arguments.overwrite)
    summary = Summary()
    with (
        Input(arguments, writer.meta_path, writer.data_path) as source,
        suppress(KeyboardInterrupt),
    ):
        recorder = source.enter_context(closing(Recorder(writer, source.counter())))

        def push(chunk: Chunk) -> list[Estimate]:
            estimates: list[Estimate] = []
            rest: Chunk | None = chunk
            # No more than the windows still wanted is written.
            while rest and (
                wanted := (arguments.windows or 2**32) - summary.windows - len(estimates)
            ):
                piece, rest = split(rest, wanted * arguments.window)
                estimates += recorder.push(piece)
            return estimates

        for estimate in source.estimates(push):
            summary.add(estimate)
    print(f"{writer.meta_path}: {source.channels} channels, {writer.length} samples\n{summary}")

"""Write a simulated recording as SigMF, with the true counts as annotations."""

import argparse
from contextlib import closing
from itertools import pairwise

import numpy as np

from ..core.chunk import Chunk
from ..io.formats.recording import CHUNK_SAMPLES
from ..io.outputs.sigmf_writer import SigmfWriter
from ..simulate.scene import antennas, chunk_labels
from ..simulate.simulator import Simulator
from .options import add_overwrite, add_scene, given, scene, whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "output", metavar="OUTPUT", help="the name; .sigmf-meta and -data are added"
    )
    parser.add_argument(
        "--length",
        type=whole(1),
        default=2**17,
        metavar="N",
        help="samples a channel (%(default)s)",
    )
    add_scene(parser, real=True)
    add_overwrite(parser)


def run(arguments: argparse.Namespace) -> None:
    simulator = Simulator(scene(arguments), arguments.seed)
    description = f"Simulated by gr-eee with seed {arguments.seed}: {simulator.scene}"
    labels = {**chunk_labels(simulator.scene), **given(arguments, ["sample_rate"])}
    step = CHUNK_SAMPLES // simulator.channels
    with closing(SigmfWriter(arguments.output, arguments.overwrite, description)) as writer:
        writer.array = None if simulator.scene.real else antennas(simulator.scene)
        for start in range(0, arguments.length, step):
            samples, truth = simulator.read_with_truth(min(step, arguments.length - start))
            writer.write(Chunk(samples, **labels))
            changes = np.flatnonzero(np.diff(truth, prepend=-1, append=-1)).tolist()
            for first, end in pairwise(changes):
                writer.annotate(start + first, end - first, int(truth[first]), "eee:true_count")
    print(f"{writer.meta_path}: {simulator.channels} channels, {writer.length} simulated samples")

"""Write a simulated recording as SigMF, with the true counts as annotations, or a drive."""

import argparse
from contextlib import closing
from itertools import pairwise
from typing import Any

import numpy as np

from ..core.chunk import Chunk
from ..io.formats.recording import CHUNK_SAMPLES
from ..io.outputs.sigmf_writer import SigmfWriter
from ..simulate.drive import Drive
from ..simulate.scene import FIELDS, antennas, chunk_labels
from ..simulate.simulator import Simulator
from .options import UsageError, add_overwrite, add_scene, as_usage, given, literal, scene, whole

_DEFAULT_LENGTH = 2**17
_OF_A_DRIVE = ("transmitters", "route", "speed", "listen", "shadowed")
_OF_BOTH = ("array", "channels", "sample_rate", "frequency", "seed")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "output", metavar="OUTPUT", help="the name; .sigmf-meta and -data are added"
    )
    parser.add_argument(
        "--length",
        type=whole(1),
        metavar="N",
        help=f"samples a channel ({_DEFAULT_LENGTH})",
    )
    add_scene(parser, real=True)
    add = parser.add_argument_group("a drive with a GPS, in place of that scene").add_argument
    add("--drive", action="store_true", help="drive 2.3 km past three transmitters, or as below")
    add("--route", nargs="+", type=_place, metavar="LAT,LON", help="its corners, in degrees")
    add(
        "--transmitters",
        nargs="+",
        type=_transmitter,
        metavar="LAT,LON",
        help="their places, each perhaps with a source's fields: 52.2,0.12,band_offset=-25e3",
    )
    add("--speed", type=float, metavar="M/S", help="(14)")
    add("--listen", type=float, metavar="SECONDS", help="recorded of each second (0.1)")
    add("--shadowed", type=float, metavar="SHARE", help="of the route, behind buildings (0.2)")
    add_overwrite(parser)


def run(arguments: argparse.Namespace) -> None:
    if arguments.drive or given(arguments, _OF_A_DRIVE):
        _write_drive(arguments)
    else:
        _write_scene(arguments)


def _write_scene(arguments: argparse.Namespace) -> None:
    length = arguments.length or _DEFAULT_LENGTH
    simulator = Simulator(scene(arguments), arguments.seed)
    description = f"Simulated by gr-eee with seed {arguments.seed}: {simulator.scene}"
    labels = {**chunk_labels(simulator.scene), **given(arguments, ["sample_rate"])}
    step = CHUNK_SAMPLES // simulator.channels
    with closing(SigmfWriter(arguments.output, arguments.overwrite, description)) as writer:
        writer.array = None if simulator.scene.real else antennas(simulator.scene)
        for start in range(0, length, step):
            samples, truth = simulator.read_with_truth(min(step, length - start))
            writer.write(Chunk(samples, **labels))
            changes = np.flatnonzero(np.diff(truth, prepend=-1, append=-1)).tolist()
            for first, end in pairwise(changes):
                writer.annotate(start + first, end - first, int(truth[first]), "eee:true_count")
    print(f"{writer.meta_path}: {simulator.channels} channels, {writer.length} simulated samples")


def _write_drive(arguments: argparse.Namespace) -> None:
    untyped = argparse.ArgumentParser()
    add_scene(untyped, real=True)
    for name, value in given(arguments, (*FIELDS, "length")).items():
        if name not in _OF_BOTH and value != untyped.get_default(name):
            raise UsageError(f"--{name.replace('_', '-')} is not for a drive: see --transmitters")
    with as_usage():
        drive = Drive(**given(arguments, (*_OF_A_DRIVE, *_OF_BOTH)))
    places = [f"{latitude:.5f}, {longitude:.5f}" for latitude, longitude in drive.places]
    truth = f"past simulated transmitters at {'; '.join(places)}"
    description = f"Simulated by gr-eee with seed {arguments.seed}: a drive {truth}"
    with closing(SigmfWriter(arguments.output, arguments.overwrite, description)) as writer:
        writer.array = drive.array
        for chunk in drive:
            writer.position = chunk.station or {}
            writer.write(chunk)
    print(f"{writer.meta_path}: {drive.channels} channels, a drive of {drive.duration:.0f} s")
    print(truth)


def _place(text: str) -> list[Any]:
    parts = [literal(part.strip()) for part in text.split(",")]
    if len(parts) != 2 or any(isinstance(part, str) for part in parts):
        raise argparse.ArgumentTypeError(f"expected LATITUDE,LONGITUDE with no space, not {text!r}")
    return parts


def _transmitter(text: str) -> dict[str, Any]:
    parts = text.split(",")
    latitude, longitude = _place(",".join(parts[:2]))
    named = (part.partition("=") for part in parts[2:])
    fields = {name.strip(): literal(value.strip()) for name, _, value in named}
    return {"latitude": latitude, "longitude": longitude, **fields}

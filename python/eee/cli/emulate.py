"""Serve the simulator or a recording on loopback, as a KerberosSDR or KrakenSDR would."""

import argparse
import logging
import threading
from contextlib import ExitStack, suppress

from ..io.formats.recording import endless_reader
from ..io.formats.table import open_recording
from ..io.receivers.kraken import heimdall, suite
from ..io.receivers.kraken.emulator import DEFAULT_FRAME, Emulator
from ..simulate.simulator import Simulator
from .options import add_scene, given, scene, whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", nargs="*", metavar="INPUT", help="a recording to repeat, in place of the scene")
    add("--datatype", metavar="TYPE", help="of raw files")
    port = whole(0, 65534)
    add("--heimdall-port", type=port, default=heimdall.PORT, metavar="PORT", help="(%(default)s)")
    add(
        "--kraken-port",
        type=port,
        default=suite.PORT,
        metavar="PORT",
        help="(%(default)s); 0 is any",
    )
    add(
        "--frame",
        type=whole(1),
        default=DEFAULT_FRAME,
        metavar="N",
        help="Heimdall's (%(default)s)",
    )
    add_scene(parser)


def run(arguments: argparse.Namespace) -> None:
    logging.getLogger("eee").setLevel(logging.INFO)
    recording = None
    if arguments.input:
        options = given(arguments, ("channels", "datatype", "sample_rate"))
        recording = open_recording(arguments.input, **options)
    with ExitStack() as servers, suppress(KeyboardInterrupt):
        for protocol in ("heimdall", "kraken"):
            if recording:
                read, channels = endless_reader(recording), recording.channels
                rate, frequency = recording.sample_rate or suite.SAMPLE_RATE, recording.frequency
            else:
                simulator = Simulator(
                    scene(arguments, sample_rate=suite.SAMPLE_RATE), arguments.seed
                )
                read, channels = simulator.read, simulator.channels
                rate, frequency = simulator.scene.sample_rate, simulator.scene.frequency
            if protocol == "kraken" and channels > suite.MOST_CHANNELS:
                print(f"no kraken:// server: that protocol carries {suite.MOST_CHANNELS} channels")
                continue
            port = getattr(arguments, f"{protocol}_port")
            emulator = Emulator(read, channels, protocol, port, arguments.frame, rate, frequency)
            print(
                f"serving {channels} channels at {servers.enter_context(emulator).url}", flush=True
            )
        print("stop with Ctrl-C", flush=True)
        threading.Event().wait()

"""Serve the simulator or a recording on loopback, as a KerberosSDR or KrakenSDR would."""

import argparse
import logging
import os
import threading
from contextlib import ExitStack, suppress

from ..core.limits import positive
from ..io.formats.recording import endless_reader
from ..io.formats.table import open_recording
from ..io.receivers.kraken import heimdall, suite
from ..io.receivers.kraken.emulator import DEFAULT_FRAME, Emulator
from ..io.wiring import Wiring
from ..simulate.scene import signal_power
from ..simulate.simulator import Simulator
from .inputs import add_wiring
from .options import UsageError, add_scene, as_usage, given, scene, whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", nargs="*", metavar="INPUT", help="a recording to repeat, in place of the scene")
    add("--datatype", metavar="TYPE", help="of raw files")
    add_wiring(add)
    add("--duration", type=float, metavar="SECONDS", help="stop after so long (never)")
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
    add(
        "--kerberos",
        action="store_true",
        help="the suite calibrates only when told to, as for a KerberosSDR: press Enter",
    )
    add(
        "--short-writes",
        action="store_true",
        help="the suite drops each client in mid-packet, as it does over Ethernet",
    )
    add_scene(parser)


def run(arguments: argparse.Namespace) -> None:
    logging.getLogger("eee").setLevel(logging.INFO)
    with as_usage():
        duration = (
            None if arguments.duration is None else positive("--duration", arguments.duration)
        )
    recording = None
    if arguments.input:
        options = given(arguments, ("channels", "datatype", "sample_rate", *Wiring._fields))
        recording = open_recording(arguments.input, **options)
    elif arguments.use_channels or arguments.swap_iq:
        raise UsageError("--use-channels and --swap-iq are for a recording, not a scene")
    with ExitStack() as servers, suppress(KeyboardInterrupt):
        for protocol in ("heimdall", "kraken"):
            if recording:
                read, channels = endless_reader(recording), recording.channels
                rate = recording.sample_rate or suite.SAMPLE_RATE
                frequency, mean_power = arguments.frequency or recording.frequency, 0.0
            else:
                simulator = Simulator(
                    scene(arguments, sample_rate=suite.SAMPLE_RATE), arguments.seed
                )
                read, channels = simulator.read, simulator.channels
                rate, frequency = simulator.scene.sample_rate, simulator.scene.frequency
                mean_power = 1 + signal_power(simulator.scene)
            if protocol == "kraken" and channels > suite.MOST_CHANNELS:
                print(f"no kraken:// server: that protocol carries {suite.MOST_CHANNELS} channels")
                continue
            port = getattr(arguments, f"{protocol}_port")
            emulator = Emulator(
                *(read, channels, protocol, port, arguments.frame, rate, frequency),
                mean_power=mean_power,
                **given(arguments, ("kerberos", "short_writes")),
            )
            print(
                f"serving {channels} channels at {servers.enter_context(emulator).url}", flush=True
            )
        print("stop with Ctrl-C", flush=True)
        if arguments.kerberos:
            print("press Enter in place of the suite's Recalibrate", flush=True)
            threading.Thread(target=_recalibrate_on_enter, args=[emulator], daemon=True).start()
        threading.Event().wait(duration and min(duration, threading.TIMEOUT_MAX))


def _recalibrate_on_enter(emulator: Emulator) -> None:
    with suppress(OSError):
        while os.read(0, 4096):  # a thread that waits in `sys.stdin` would abort Python's exit
            emulator.recalibrate()

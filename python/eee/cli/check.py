"""Check each channel's power, DC offset, clipping and delay."""

import argparse

from ..stream.aligner import check_max_delay, probe_length
from ..stream.health import examine
from .inputs import Input, add_input


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser, align=False)


def run(arguments: argparse.Namespace) -> None:
    with Input(arguments) as source:
        max_delay = check_max_delay(source.channels, arguments.max_delay)
        chunk = source.read(probe_length(max_delay))
    health = examine(chunk.samples, max_delay, chunk.clipped)
    print(f"{source.name}: the first {chunk.samples.shape[1]} samples")
    print("channel  power (dB)  DC over power (dB)  clipped (%)  delay (samples)")
    for channel in range(source.channels):
        delay = health.delays.samples[channel] if health.delays.locked[channel] else "unknown"
        print(
            f"{channel:7}  {health.power_db[channel]:10.1f}  {health.dc_db[channel]:18.1f}  "
            f"{100 * health.clipped[channel]:11.2f}  {delay:>15}"
        )
    verdict = "not fit to count with as it is." if health.problems else "no fault found."
    print("\n".join([f"Verdict: {verdict}", *health.problems, *health.remarks]))

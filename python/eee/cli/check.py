"""Check each channel's power, DC offset, clipping and delay."""

import argparse
import math
from collections.abc import Iterator

from ..core.chunk import Chunk
from ..stream.aligner import check_max_delay, probe_length
from ..stream.health import Health, examine
from .inputs import Input, add_input

_LIVE_PROBES = 4
_PIPE_SAMPLES = 2**24  # a pipe may never end


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser, align=False)


def run(arguments: argparse.Namespace) -> None:
    with Input(arguments, may_be_real=True) as source:
        max_delay = check_max_delay(source.channels, arguments.max_delay)
        endless = _LIVE_PROBES * probe_length(max_delay) if source.receiver else _PIPE_SAMPLES
        most = source.length or endless
        chunks = source.estimates(lambda chunk: [chunk])  # with its progress bar and its Ctrl-C
        health = examine(_first(chunks, most), max_delay, most)
        is_whole = health.length == source.length
        print(f"{source.name}: {'all' if is_whole else 'the first'} {health.length} samples")
        _print(health, source.real)


def _first(chunks: Iterator[Chunk], samples: int) -> Iterator[Chunk]:
    for chunk in chunks:
        yield chunk
        samples -= chunk.samples.shape[1]
        if samples <= 0:
            return


def _decibels(level: float) -> str:
    return f"{level:.1f}" if math.isfinite(level) else "none"


def _print(health: Health, is_real: bool) -> None:
    """Real-valued sensors have no delays of their own: those belong to the sources."""
    heading = "channel  power (dB)  DC over power (dB)  clipped (%)"
    print(heading if is_real else f"{heading}  delay (samples)")
    for channel in range(len(health.delays)):
        delay = health.delays[channel] if health.locked[channel] else "unknown"
        power, dc = (_decibels(each[channel]) for each in (health.power_db, health.dc_db))
        clipped = 100 * health.clipped[channel]
        row = f"{channel:7}  {power:>10}  {dc:>18}  {clipped:11.2f}"
        print(row if is_real else f"{row}  {delay:>15}")
    verdict = "faults found." if health.problems else "no fault found."
    print("\n".join([f"Verdict: {verdict}", *health.problems, *health.remarks]))

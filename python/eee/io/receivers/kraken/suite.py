"""The wire format of the newer KrakenSDR suite."""

import json
import math
import struct
from typing import Any

import numpy as np

from ....core.limits import number
from ....core.numeric import Complex
from ...formats.datatypes import Datatype
from .frames import Frame, check_size

PORT = 8091
MAGIC = b"MCHQ"
SAMPLE_RATE = 2.4e6  # fixed when the server is built, and not sent
PACKET_SAMPLES = 16384
MOST_CHANNELS = 8
CONVERGED, COOLING_DOWN = 4, 5

# Magic, channels, samples, state, noise source, retunes so far, scanner group, retuning.
PREFIX = struct.Struct(">4s7I")
TUNER = struct.Struct("<2f")  # Hz and dB, for each channel

_STALE = 1 << 9
_BYTES = Datatype.named("cu8", "")


def sizes(prefix: Any) -> tuple[int, int]:
    """Bytes of tuner settings and of samples that follow. Raises ValueError if not credible."""
    magic, channels, length, *_ = PREFIX.unpack(prefix)
    if magic != MAGIC:
        raise ValueError("wrong sync word: the stream is damaged, or this is no KrakenSDR suite")
    check_size(channels, MOST_CHANNELS, length, _BYTES.size)
    return channels * TUNER.size, channels * length * _BYTES.size


def parse(prefix: Any, tuners: Any, payload: Any, arrival: float) -> tuple[Frame, Complex]:
    _, channels, length, state, noise_source, retunes, _, retuning = PREFIX.unpack(prefix)
    frequencies, gains = zip(*TUNER.iter_unpack(tuners), strict=True)
    samples, clipped = _BYTES.decode(payload)
    frame = Frame(
        channels=channels,
        length=length,
        usable=state & 0xFF == CONVERGED
        and not (state & _STALE or noise_source or retuning)
        and length > 0
        and len(set(frequencies)) == 1  # scanning spreads the tuners
        and all(map(math.isfinite, frequencies + gains)),
        # The shortest decimal of the float32: 433.92 MHz, not 433.920001.
        frequency=float(str(np.float32(frequencies[0]))),
        sample_rate=SAMPLE_RATE,
        gains=gains,
        tuning=retunes,
        end_time=arrival,
        clipped=clipped,
        noise_source=bool(noise_source),
    )
    samples = samples.reshape(channels, length)
    if length:  # unlike Heimdall's, this server leaves the DC offset in
        samples -= samples.mean(axis=1, keepdims=True)
    return frame, samples


def check_gain(gain: Any) -> float:
    if not 0 <= number("gain", gain) <= 50:
        raise ValueError(
            f"the suite takes gains from 0 to 50 dB, not {gain:g}: "
            f"the nearest valid is {min(max(gain, 0), 50)}"
        )
    return float(gain)


def command(name: str, value: float) -> bytes:
    """The control line that sets "frequency" or "gain"."""
    argument = round(value) if name == "frequency" else value
    return json.dumps({"command": f"set_{name}", name: argument}).encode() + b"\n"

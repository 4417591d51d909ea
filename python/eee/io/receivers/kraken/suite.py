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
LATE_PACKETS = 3  # the noise source may be in two packets before its flag; the vendor allows three
FLAG_LAG = (
    0.1  # seconds after any flag has cleared; samples are 30 to 50 ms older than their header
)
MOST_CHANNELS = 8
FREQUENCIES = 24e6, 6668e6  # of the Wideband model; the others refuse more than 1766 MHz
MOST_GAIN = 50

# The state's low byte, and its flags: a KerberosSDR that is calibrated by hand; a setting has
# changed since it was; and, from later servers, the tuners scan or work alone.
CONVERGED, COOLING_DOWN = 4, 5
MANUAL, STALE, _APART = 1 << 8, 1 << 9, 3 << 10

# Magic, channels, samples, state, noise source, retunes so far, scanner group, retuning.
PREFIX = struct.Struct(">4s7I")
TUNER = struct.Struct("<2f")  # Hz and dB, for each channel

_BYTES = Datatype.named("cu8", "")
_RAILS = 1, 255  # the server's own rounding lifts code 0 to 1
_CLIPPED_SHARE = 1e-4
_PRESS = (
    "the KerberosSDR calibrates only when told to: unplug the antennas, press Recalibrate "
    "on the suite's web page, and plug them in again when it has converged"
)
_SCANNING = "the tuners scan or work apart: put the suite in its coherent mode"


def is_calibrated(state: int) -> bool:
    return state & 0xFF == CONVERGED and not state & STALE


def is_coherent(state: int) -> bool:
    """Calibrated, and with all tuners working together."""
    return is_calibrated(state) and not state & _APART


def sizes(prefix: Any) -> tuple[int, int]:
    """Bytes of tuner settings and of samples that follow. Raises ValueError if not credible."""
    magic, channels, length, *_ = PREFIX.unpack(prefix)
    if magic != MAGIC:
        raise ValueError(
            "wrong sync word: the stream is damaged, or this is no KrakenSDR suite. "
            "For the Heimdall DAQ, write heimdall:// in place of kraken://"
        )
    check_size(channels, MOST_CHANNELS, length, _BYTES.size)
    return channels * TUNER.size, channels * length * _BYTES.size


def parse(prefix: Any, tuners: Any, payload: Any, arrival: float) -> tuple[Frame, Complex]:
    _, channels, length, state, noise_source, retunes, _, retuning = PREFIX.unpack(prefix)
    frequencies, gains = zip(*TUNER.iter_unpack(tuners), strict=True)
    samples, codes = _BYTES.decode(payload)[0], np.frombuffer(payload, np.uint8)
    at_rails = np.count_nonzero((codes <= _RAILS[0]) | (codes >= _RAILS[1]))
    calibrated = is_calibrated(state)
    apart = len(set(frequencies)) > 1 or bool(state & _APART)
    waits = state & MANUAL and not (calibrated or noise_source)
    frame = Frame(
        channels=channels,
        length=length,
        usable=calibrated
        and not (noise_source or retuning or apart)
        and length > 0
        and all(map(math.isfinite, frequencies + gains)),
        # The shortest decimal of the float32: 433.92 MHz, not 433.920001.
        frequency=float(str(np.float32(frequencies[0]))),
        sample_rate=SAMPLE_RATE,
        gains=gains,
        tuning=retunes,
        end_time=arrival,
        clipped=bool(at_rails > _CLIPPED_SHARE * len(codes)),
        noise_source=bool(noise_source),
        note=_SCANNING if apart and not retuning else _PRESS if waits else "",
    )
    return frame, samples.reshape(channels, length)


def check_gain(gain: Any) -> float:
    if not 0 <= number("gain", gain) <= MOST_GAIN:
        raise ValueError(
            f"the suite takes gains from 0 to {MOST_GAIN} dB, not {gain:g}: "
            f"the nearest valid is {min(max(gain, 0), MOST_GAIN)}"
        )
    return float(gain)


def truncated(gain: float) -> float:
    """The gain that the server keeps: whole tenths of a dB, rounded down."""
    return math.floor(gain * 10 + 1e-6) / 10


def command(name: str, value: float) -> bytes:
    """The control line that sets "frequency" or "gain"."""
    argument = round(value) if name == "frequency" else value
    return json.dumps({"command": f"set_{name}", name: argument}).encode() + b"\n"

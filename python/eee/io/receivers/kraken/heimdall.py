"""The wire format of the Heimdall DAQ firmware, header version 7."""

import struct
from typing import Any, NamedTuple

from ....core.limits import number
from ....core.numeric import Complex
from ...formats.datatypes import Datatype
from .frames import Frame, check_size

PORT = 5000
SYNC = struct.pack("<I", 0x2BF7B95A)
FIRST_REQUEST, NEXT_REQUEST, GOODBYE = b"streaming", b"IQDownload", b"q"
STALE_FRAMES = 2  # wait in the server from before a client connects, for any length of time

DATA, DUMMY, CALIBRATION = 0, 1, 3
COMMAND_BYTES = 128
ACKNOWLEDGEMENT = b"FNSD".ljust(COMMAND_BYTES, b"\0")
GAINS = (  # tenths of a dB; the tuner has no others
    *(0, 9, 14, 27, 37, 77, 87, 125, 144, 157, 166, 197, 207, 229, 254),
    *(280, 297, 328, 338, 364, 372, 386, 402, 421, 434, 439, 445, 480, 496),
)
FREQUENCIES = 24e6, 1766e6  # the tuner's range; the server itself checks nothing
MOST_CHANNELS = 32

_DATATYPES = {32: Datatype.named("cf32_le", ""), 8: Datatype.named("cu8", "")}

# When it decimates on x86, the server runs every channel through one filter's memory, which
# spoils the start of each. Blanking keeps the timing; in short frames it costs more than it saves.
_SPOILT_SAMPLES = 32
_LEAST_BLANKED_FRAME = 8192


class Fields(NamedTuple):
    """The header, in wire order and with the vendor's names."""

    sync_word: bytes = SYNC
    frame_type: int = DATA
    hardware_id: bytes = b"kraken5"
    unit_id: int = 0
    active_ant_chs: int = 0
    ioo_type: int = 0
    rf_center_freq: int = 0
    adc_sampling_freq: int = 0
    sampling_freq: int = 0
    cpi_length: int = 0
    time_stamp: int = 0
    daq_block_index: int = 0
    cpi_index: int = 0
    ext_integration_cntr: int = 0
    data_type: int = 3
    sample_bit_depth: int = 32
    adc_overdrive_flags: int = 0
    if_gains: bytes = b""
    delay_sync_flag: int = 0
    iq_sync_flag: int = 0
    sync_state: int = 0
    noise_source_state: int = 0
    header_version: int = 7

    def pack(self) -> bytes:
        return _LAYOUT.pack(*self)


_LAYOUT = struct.Struct("<4sI16sIII4xQQQI4xQIIQIII128sIIII768xI")
HEADER_BYTES = _LAYOUT.size


class Header(NamedTuple):
    frame: Frame
    datatype: Datatype
    decimated: bool

    @property
    def payload_bytes(self) -> int:
        return self.frame.channels * self.frame.length * self.datatype.size

    def samples(self, payload: Any) -> Complex:
        """Decode a writable buffer."""
        samples = self.datatype.decode(payload)[0].reshape(self.frame.channels, self.frame.length)
        if self.decimated and self.frame.length >= _LEAST_BLANKED_FRAME:
            samples[:, :_SPOILT_SAMPLES] = 0
        return samples


def parse(data: Any) -> Header:
    """Raises ValueError for a header that cannot be trusted."""
    fields = Fields(*_LAYOUT.unpack(data))
    if fields.sync_word != SYNC:
        raise ValueError(
            "wrong sync word: the stream is damaged, or this is no Heimdall server. "
            "For the newer suite, write kraken:// in place of heimdall://"
        )
    if fields.cpi_length and fields.sample_bit_depth not in _DATATYPES:
        raise ValueError(f"the header claims {fields.sample_bit_depth}-bit samples, not 8 or 32")
    datatype = _DATATYPES.get(fields.sample_bit_depth, _DATATYPES[32])
    check_size(fields.active_ant_chs, MOST_CHANNELS, fields.cpi_length, datatype.size)
    gains = struct.unpack_from(f"<{fields.active_ant_chs}I", fields.if_gains)
    frame = Frame(
        channels=fields.active_ant_chs,
        length=fields.cpi_length,
        # No one field suffices: after a retune a frame says "tracking" with both flags down.
        usable=fields.frame_type == DATA
        and min(fields.cpi_length, fields.sampling_freq) > 0
        and fields.delay_sync_flag == fields.iq_sync_flag == 1
        and not fields.noise_source_state,
        frequency=float(fields.rf_center_freq),
        sample_rate=float(fields.sampling_freq),
        gains=tuple(gain / 10 for gain in gains),
        index=fields.cpi_index,
        end_time=fields.time_stamp / 1000,
        clipped=fields.adc_overdrive_flags != 0,
        noise_source=fields.frame_type == CALIBRATION or bool(fields.noise_source_state),
    )
    return Header(frame, datatype, fields.sampling_freq < fields.adc_sampling_freq)


def check_gain(gain: Any) -> float:
    """The server acknowledges an invalid gain and ignores it, so it is refused here."""
    tenths = number("gain", gain) * 10
    if min(abs(valid - tenths) for valid in GAINS) > 1e-3:
        below = [valid for valid in GAINS if valid < tenths][-1:]
        above = [valid for valid in GAINS if valid > tenths][:1]
        nearest = " or ".join(f"{valid / 10:g}" for valid in below + above)
        raise ValueError(f"the tuner has no gain of {gain:g} dB: the nearest valid is {nearest}")
    return round(tenths) / 10


def command(name: str, value: float, channels: int) -> bytes:
    """The control message that sets "frequency" or "gain"."""
    if name == "frequency":
        message = b"FREQ" + struct.pack("<Q", round(value))
    else:
        message = b"GAIN" + struct.pack("<I", round(value * 10)) * channels
    return message.ljust(COMMAND_BYTES, b"\0")

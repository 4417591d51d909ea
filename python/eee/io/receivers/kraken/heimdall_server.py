"""The emulator's Heimdall DAQ: the frames that a real one sends as it starts, retunes and runs."""

import select
import socket
import struct
import time
from typing import Any, NamedTuple

import numpy as np

from ....core.numeric import Complex
from ...formats.recording import log
from . import heimdall
from .heimdall import CALIBRATION, DATA, DUMMY
from .virtual import Pace, Server

_CALIBRATION_SAMPLES = 65536
_SETUP_PERIOD = 0.02  # seconds a frame while it calibrates: quicker than hardware


class HeimdallStep(NamedTuple):
    frame_type: int
    delay_sync_flag: int = 0
    iq_sync_flag: int = 0
    sync_state: int = 0


_DUMMIES = [HeimdallStep(DUMMY)] * 5
_FLAGS = ((0, 0, 1), (1, 0, 2), (0, 0, 3), (1, 0, 4), (1, 1, 4), (1, 1, 5))
_CALIBRATING = [
    *_DUMMIES,
    *(HeimdallStep(CALIBRATION, *f) for f in _FLAGS),
    *_DUMMIES,
    HeimdallStep(DATA, 1, 1, 5),
]
_START = [HeimdallStep(DATA, 0, 0, 1)] * 3 + _CALIBRATING
_RETUNE = [*_DUMMIES, HeimdallStep(DATA, 0, 0, 6), HeimdallStep(DATA, 0, 0, 1), *_CALIBRATING]
_TRACKING = HeimdallStep(DATA, 1, 1, 6)


class HeimdallServer(Server[HeimdallStep]):
    def __init__(self, *receiver: Any, frame: int) -> None:
        super().__init__(*receiver)
        self._frame, self._index = frame, -1
        self._run(_START)

    def recalibrate(self) -> None:
        self._run(_RETUNE)

    def serve(self, client: socket.socket) -> None:
        pace = Pace(self.stopping, heimdall.STALE_FRAMES, self._real_time)
        expected, sent = heimdall.FIRST_REQUEST, 0
        while self.is_readable(client) and client.recv(1024) == expected:
            self._index = (self._index + 1 + pace.missed(self._frame / self._sample_rate)) % 2**32
            step, frequency, gain = self._next(_TRACKING)
            length = {DATA: self._frame, CALIBRATION: _CALIBRATION_SAMPLES, DUMMY: 0}[step[0]]
            if step.frame_type == DATA and step.iq_sync_flag:
                samples, period = self._antennas.signal(length), length / self._sample_rate
            else:
                samples = self._antennas.noise_source(length, bool(step.delay_sync_flag))
                period = _SETUP_PERIOD
            pace.wait(0 if sent < heimdall.STALE_FRAMES else period)
            try:
                if select.select([client], [], [], 0)[0]:  # a hang-up, or a second request
                    raise ConnectionError
                client.sendall(self._header(step, frequency, gain, samples))
                client.sendall(samples.reshape(-1).view(np.uint8).data)
            except OSError:
                if not self.stopping.is_set():  # else it was we who hung up
                    self.abandoned_requests += 1
                    log.info("a client left a request unanswered: a real Heimdall dies of that")
                return
            expected, sent = heimdall.NEXT_REQUEST, sent + 1

    def _header(self, step: HeimdallStep, frequency: float, gain: float, samples: Complex) -> bytes:
        clipping = np.flatnonzero(samples.view(np.float32).max(axis=1, initial=0) >= 1)
        return heimdall.Fields(
            **step._asdict(),
            active_ant_chs=len(samples),
            rf_center_freq=round(frequency),
            adc_sampling_freq=round(self._sample_rate),
            sampling_freq=round(self._sample_rate),
            cpi_length=samples.shape[1],
            time_stamp=round(time.time() * 1000),
            daq_block_index=self._index,
            cpi_index=self._index,
            adc_overdrive_flags=sum(1 << channel for channel in clipping.tolist()),
            if_gains=struct.pack("<I", round(gain * 10)) * len(samples),
            noise_source_state=step.frame_type == CALIBRATION,
        ).pack()

    def obey(self, client: socket.socket) -> None:
        while self.is_readable(client):
            message = client.recv(heimdall.COMMAND_BYTES)
            if len(message) < heimdall.COMMAND_BYTES or message.startswith(b"EXIT"):
                return
            (hertz,), (tenths,) = (struct.unpack_from(form, message, 4) for form in ("<Q", "<I"))
            with self._lock:
                if message.startswith(b"FREQ"):
                    self._frequency = hertz
                    self.recalibrate()
                elif message.startswith(b"GAIN") and tenths in heimdall.GAINS:
                    self._gain = tenths / 10
                    self._run(self._script or _DUMMIES)
            client.sendall(heimdall.ACKNOWLEDGEMENT)

from collections.abc import Iterator
from typing import Any

from ..core.chunk import Chunk
from ..io.formats.recording import looped, polled
from ..io.formats.table import open_recording
from ..io.outputs.guard import Claim
from ._messages import dictionary, symbol
from ._source import SourceBlock


class recording_source(SourceBlock):
    """Plays a recording: one complex stream a channel, tagged with what the recording knows.

    If it states its position or heading, they come from the `station` port.

    Parameters
    ----------
    path, channels, **options
        As for `eee.open_recording`. The block has an output for each channel in use. With
        ``real=True`` the outputs are floats.
    repeat
        Start again at the end, after a gap.
    real_time
        Hold the stream to its sample rate, so that no Throttle is needed.
    """

    def __init__(
        self,
        path: Any,
        channels: int | None = None,
        *,
        repeat: bool = False,
        real_time: bool = False,
        **options: Any,
    ) -> None:
        recording = open_recording(path, channels=channels, **options)
        if real_time and recording.sample_rate is None:
            raise ValueError(f"{path} does not state its sample rate: real_time needs sample_rate")
        if repeat and recording.length is None:
            raise ValueError(f"{path} is a pipe, which cannot be repeated")
        if recording.real and not options.get("real"):
            raise ValueError(f"{path} holds real-valued samples: set real, for float outputs")
        pace = recording.sample_rate if real_time else None
        super().__init__(recording.channels, pace, real=recording.real)
        self.channels = recording.channels
        self._chunks: Iterator[Chunk] = looped(recording) if repeat else polled(recording)
        self._claim = Claim(inputs=recording.files)
        self._station: object = None
        self._add_outputs("station")

    def _stopped(self) -> None:
        self._claim.release()

    def _refill(self, wanted: int) -> bool:
        chunk = next(self._chunks, None)
        if chunk is not None and chunk.samples.size:
            self._outlet.put(chunk)
            if chunk.station and chunk.station != self._station:
                self._station = chunk.station
                self.message_port_pub(symbol("station"), dictionary(dict(chunk.station)))
        return chunk is not None

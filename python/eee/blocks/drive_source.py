from collections.abc import Iterator, Sequence
from typing import Any

from ..core.chunk import Chunk
from ..simulate.drive import Drive
from ._messages import dictionary, symbol
from ._source import SourceBlock


class drive_source(SourceBlock):
    """A simulated drive past transmitters: one complex stream a channel, and the GPS on `station`.

    The position is also in the streams' `station` tags. The streams end with the route.

    Parameters
    ----------
    channels
        The number of outputs, which must be that of the array's antennas.
    transmitters, route, **options
        As for `eee.Drive`.
    real_time
        Hold the stream to its sample rate. With a `listen` of 0.1, the car then seems to go ten
        times as fast.
    """

    def __init__(
        self,
        channels: int | None = None,
        transmitters: Sequence[Any] | None = None,
        route: Sequence[Any] | None = None,
        *,
        real_time: bool = False,
        **options: Any,
    ) -> None:
        drive = Drive(transmitters, route, channels=channels, **options)
        super().__init__(drive.channels, drive.sample_rate if real_time else None)
        self._chunks: Iterator[Chunk] = iter(drive)
        self._station: object = None
        self._add_outputs("station")

    def _refill(self, _wanted: int) -> bool:
        chunk = next(self._chunks, None)
        if chunk is None:
            return False
        self._outlet.put(chunk)
        if chunk.station and chunk.station != self._station:
            self._station = chunk.station
            self.message_port_pub(symbol("station"), dictionary(dict(chunk.station)))
        return True

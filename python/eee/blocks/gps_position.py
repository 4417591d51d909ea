import threading

from ..io.gps import DEFAULT_HOST, DEFAULT_PORT, Gps
from ._base import Block
from ._messages import dictionary, symbol

_LOOK = 0.1  # seconds between looks at whether the fix has gone stale


class gps_position(Block):
    """Publishes gpsd's `latitude`, `longitude` and `heading` on `station`, at each change.

    All three are nil while there is no fix, or only a stale one. It reconnects by itself.

    Parameters
    ----------
    host, port
        Where gpsd listens.
    heading
        Degrees from true north, until gpsd gives one. That is a compass's or a two-antenna
        receiver's if there is one, and else the course over ground, held while standing still.
    """

    def __init__(
        self, host: str = DEFAULT_HOST, port: int = DEFAULT_PORT, *, heading: float | None = None
    ) -> None:
        super().__init__()
        self._gps = Gps(host, port, heading)
        self._stopping = threading.Event()
        self._add_outputs("station")

    def _started(self) -> None:
        self._stopping = threading.Event()
        self._gps.start()
        threading.Thread(target=self._publish, args=(self._stopping,), daemon=True).start()

    def _stopped(self) -> None:
        self._stopping.set()
        self._gps.close()

    def _publish(self, stopping: threading.Event) -> None:
        sent = None
        while not stopping.is_set():
            if (position := self._gps.position) != sent:
                self.message_port_pub(symbol("station"), dictionary(dict(position)))
                sent = position
            self._gps.wait(_LOOK)

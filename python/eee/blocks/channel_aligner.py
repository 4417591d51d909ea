from typing import Any

from ..conditioning.delays import Delays
from ..core.chunk import Chunk
from ..core.limits import DEFAULT_CHANNELS
from ..stream.aligner import DEFAULT_MAX_DELAY, Aligner
from ._base import log
from ._messages import status_message, symbol
from ._relay import Relay, RelayBlock


class channel_aligner(RelayBlock):
    """Removes whole-sample delays between its streams, found from a common wideband signal.

    Its `status` port gives the delays, or says that there is nothing to lock on.

    Parameters
    ----------
    max_delay
        The longest delay looked for, in samples. It can be set as it runs.
    """

    _OPTIONS = ("max_delay",)

    def __init__(
        self, channels: int = DEFAULT_CHANNELS, *, max_delay: int = DEFAULT_MAX_DELAY
    ) -> None:
        super().__init__(_AlignerRelay(channels, max_delay), channels, "status")


class _AlignerRelay(Relay):
    def __init__(self, channels: int, max_delay: int) -> None:
        super().__init__(channels, "channel_aligner")
        self._add_outputs("status")
        self._aligner = Aligner(int(channels), max_delay, self._report)

    def _change(self, **options: Any) -> None:
        with self._lock:
            self._aligner.search_within(**options)

    def _report(self, state: str, text: str, found: Delays) -> None:
        log.warning(f"{self.name()}: {text}")
        self.message_port_pub(symbol("status"), status_message(state, text, delays=found.samples))

    def _take(self, chunk: Chunk) -> None:
        for aligned in self._aligner.push(chunk):
            self._outlet.put(aligned)

    def _flush(self) -> None:
        for aligned in self._aligner.flush():
            self._outlet.put(aligned)

    def _is_holding(self) -> bool:
        return self._aligner.is_holding

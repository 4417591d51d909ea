from collections.abc import Sequence
from typing import Any

from ..core.limits import DEFAULT_CHANNELS, MAX_STREAMS, whole_number
from ..io.receivers.kraken.address import DEFAULT_URL, Address
from ..io.receivers.kraken.receiver import LiveReceiver, Status, log_status
from ..io.wiring import Wiring
from ._messages import status_message, symbol
from ._source import SourceBlock

# The scheduler rests a source for 0.25 s after an empty call, so outwait a default frame (0.44 s).
_WAIT = 0.6


class kraken_source(SourceBlock):
    """Calibrated antenna data from a KerberosSDR or KrakenSDR, one stream a channel.

    It reconnects by itself, and says what is going on at its `status` port and in the log.

    Parameters
    ----------
    url
        ``heimdall://HOST[:PORT]``, or ``kraken://HOST[:PORT]`` for the newer suite.
    channels
        4 for a KerberosSDR, 5 for a KrakenSDR.
    frequency, gain
        In Hz and dB; both can be set as it runs. None leaves the receiver as it is.
    control_port
        None is the port after the data port.
    use_channels, swap_iq
        As for `eee.open_recording`. The block has an output for each channel in use.
    """

    _OPTIONS = ("frequency", "gain")

    def __init__(
        self,
        url: str = DEFAULT_URL,
        channels: int = DEFAULT_CHANNELS,
        *,
        frequency: float | None = None,
        gain: float | None = None,
        control_port: int | None = None,
        use_channels: Sequence[int] | str | None = None,
        swap_iq: bool = False,
    ) -> None:
        wiring = Wiring.of(use_channels, swap_iq)
        channels = whole_number("channels", channels, 2, MAX_STREAMS)
        super().__init__(len(wiring.use_channels) or channels)
        self._add_outputs("status")
        self._receiver = LiveReceiver(
            Address.parse(url, control_port), self._report, channels, wiring
        )
        self._change(frequency=frequency, gain=gain)

    def _change(self, **options: Any) -> None:
        self._receiver.tuner.want(**options)

    def _report(self, status: Status) -> None:
        log_status(status)
        self.message_port_pub(symbol("status"), status_message(**status._asdict()))

    def _started(self) -> None:
        super()._started()
        self._receiver.start()

    def _stopped(self) -> None:
        self._receiver.stop()

    def _refill(self, wanted: int) -> bool:
        chunk = self._receiver.take(_WAIT)
        if chunk is not None:
            self._outlet.put(chunk)
        return True

"""The call that opens a live receiver."""

from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import Any

from ...core.chunk import Chunk
from ...core.limits import MAX_CHANNELS, whole_number
from ...kernels import warm_up
from ..wiring import Wiring
from .kraken.address import DEFAULT_URL, Address
from .kraken.receiver import LiveReceiver, log_status


class OpenReceiver:
    """A live receiver as an endless iterator of `Chunk`. Close it, or use it in ``with``.

    Attributes
    ----------
    channels, sample_rate, frequency
        Of the latest chunk, or else of the first; the last two in Hz.
    """

    def __init__(self, receiver: LiveReceiver) -> None:
        self._receiver, self._chunks = receiver, receiver.chunks()
        self._is_closed = False
        self._first: Chunk | None = self._read()

    def __iter__(self) -> Iterator[Chunk]:
        return self

    def __next__(self) -> Chunk:
        if self._is_closed:
            raise StopIteration
        first, self._first = self._first, None
        return first or self._read()

    def __enter__(self) -> "OpenReceiver":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def set(self, **options: Any) -> None:
        """Change `frequency` or `gain`. Chunks that already wait keep their own `frequency`."""
        self._receiver.tuner.want(**options)

    def close(self) -> None:
        """Hang up, from any thread. It waits for a frame that Heimdall is still sending."""
        self._is_closed = True
        self._receiver.close()

    def _read(self) -> Chunk:
        chunk = next(self._chunks)
        self.channels = len(chunk.samples)
        self.sample_rate, self.frequency = chunk.sample_rate, chunk.frequency
        return chunk


def open_receiver(
    url: str = DEFAULT_URL,
    channels: int | None = None,
    *,
    frequency: float | None = None,
    gain: float | None = None,
    control_port: int | None = None,
    use_channels: Sequence[int] | str | None = None,
    swap_iq: bool = False,
) -> OpenReceiver:
    """Connect to a KerberosSDR or KrakenSDR, and wait for its first calibrated samples.

    Parameters
    ----------
    url
        ``heimdall://HOST[:PORT]``, or ``kraken://HOST[:PORT]`` for the newer suite.
    channels
        How many to expect. None takes what the receiver sends.
    frequency, gain
        In Hz and dB. None leaves the receiver as it is.
    control_port
        None is the port after the data port.
    use_channels, swap_iq
        As for `open_recording`.

    Returns
    -------
    OpenReceiver
        It yields `Chunk`s until it is closed, and reconnects by itself. If the loop is too
        slow, frames are dropped: the next chunk has `gap`, `lost` and its true `time`.
        What the receiver is doing goes to the logger "eee".

    Raises
    ------
    ConnectionError
        Here or in the loop, when the receiver stays away or silent.

    Examples
    --------
    ::

        with eee.open_receiver("heimdall://192.168.1.20", gain=29.7) as receiver:
            for chunk in receiver:
                print(eee.count_sources(chunk.samples).count)
    """
    expected = None if channels is None else whole_number("channels", channels, 2, MAX_CHANNELS)
    wiring = Wiring.of(use_channels, swap_iq)
    receiver = LiveReceiver(Address.parse(url, control_port), log_status, expected, wiring)
    receiver.tuner.want(frequency=frequency, gain=gain)
    import_module("...counting.pipeline", __package__)
    warm_up()  # or the first count would load the kernels, and frames would be lost meanwhile
    return OpenReceiver(receiver)

"""Message ports whose last messages, sent from `stop`, still arrive.

When a block's input ends, the scheduler tells its subscribers that it is done, and only then
calls `stop`; they may have quit by then. Nor can a Python block see the end coming. So these
ports keep their subscribers from the scheduler, and tell them after the last message.
"""

from collections.abc import Sequence
from typing import Any

import pmt

from ._messages import symbol


class LastWords:
    def __init__(self, block: Any, ports: Sequence[str]) -> None:
        self._gateway = block.gateway
        self._subscribers: dict[str, list[Any]] = {port: [] for port in ports}

    def open(self) -> None:
        """Call it from `start`, which follows every connection and reconnection."""
        for port in self._subscribers:
            listed = self._gateway.message_subscribers(symbol(port))
            self._subscribers[port] = [pmt.nth(i, listed) for i in range(pmt.length(listed))]
            self._hide(port)

    def publish(self, port: str, message: Any) -> None:
        self._show(port)
        self._gateway.message_port_pub(symbol(port), message)
        self._hide(port)

    def close(self) -> None:
        """Call it from `stop`. A flowgraph that is only paused or stopped needs no telling."""
        # The scheduler marks the end of a block with streams in one way, and of others in another.
        if self._gateway.detail().done() or self._gateway.finished():
            for port in self._subscribers:
                self._show(port)
            self._gateway.notify_msg_neighbors()

    def _show(self, port: str) -> None:
        for subscriber in self._subscribers[port]:
            self._gateway.message_port_sub(symbol(port), subscriber)

    def _hide(self, port: str) -> None:
        for subscriber in self._subscribers[port]:
            self._gateway.message_port_unsub(symbol(port), subscriber)

"""Keeping a block that takes only messages alive until all its publishers have ended.

Each block that ends posts `done` to the `system` port of its subscribers, once a connection.
GNU Radio ends a block with no streams at the first of these, and all that the other publishers
send after it is lost. So we count them, and hand on only the last.
"""

import threading
import time
import weakref
from typing import Any

import pmt

from ._lifetime import flowgraphs_of

_MOST_WAIT = 5.0  # empirical: seconds for the publishers to send what they hold when stopped

# By alias, each of our running blocks has an event that is set once it has sent its last message.
_FINISHED: "weakref.WeakValueDictionary[str, threading.Event]" = weakref.WeakValueDictionary()


def announce_start(block: Any) -> threading.Event:
    """Returns the event that the block must keep, and set at the end of its `stop`."""
    finished = threading.Event()
    _FINISHED[block.alias()] = finished
    return finished


class Publishers:
    """The blocks that send messages to one block."""

    def __init__(self, block: Any) -> None:
        self._aliases = _publishers_of(block)  # one a connection
        self._running = len(self._aliases)

    def ends_block(self, system_message: Any) -> bool:
        """Whether the scheduler should be given this message from the `system` port."""
        if pmt.is_pair(system_message) and pmt.eq(pmt.car(system_message), pmt.intern("done")):
            self._running -= 1
            return self._running <= 0
        return True

    def wait(self) -> None:
        """Until those that are ours have stopped: Ctrl-C stops the blocks in any order."""
        deadline = time.monotonic() + _MOST_WAIT
        for alias in self._aliases:
            if (finished := _FINISHED.get(alias)) is not None:
                finished.wait(deadline - time.monotonic())


def _publishers_of(block: Any) -> list[str]:
    """Call it from `start`, when hierarchical blocks have been resolved into their parts."""
    for flowgraph in flowgraphs_of(block):
        # Each line is "publisher:port->subscriber:port".
        edges = [line.partition("->") for line in flowgraph.msg_edge_list().splitlines()]
        aliases = [
            source.rpartition(":")[0]
            for source, _, target in edges
            if target.rpartition(":")[0] == block.alias()
        ]
        if aliases:
            return aliases
    return []

"""The base of the blocks that show messages in a Qt widget."""

from collections.abc import Callable
from typing import Any

from ._base import Block
from ._messages import decode, symbol


class DisplayBlock(Block):
    """The scheduler's thread only fills the widget's buffers: a Qt call from it would crash."""

    _OPTIONS = ("theme",)

    def __init__(self, widget: Any, port: str, decode_item: Callable[[Any], Any]) -> None:
        super().__init__()
        self.widget = widget
        self._feeds = {port: widget.feed, "status": widget.status}
        self._has_stopped = False
        widget.feed.decode, widget.status.decode = decode_item, _decode_status
        widget.feed.fetch = self._fetch_late_messages
        for name, feed in self._feeds.items():
            self._add_input(name, feed.put)

    def _change(self, **options: Any) -> None:
        self.widget.request(**options)

    def _started(self) -> None:
        self._has_stopped = self.widget.feed.ended = False

    def _stopped(self) -> None:
        self._has_stopped = self.widget.feed.ended = True

    def _fetch_late_messages(self) -> None:
        """GNU Radio stops a block when the first of its publishers ends. The others go on."""
        for port, feed in self._feeds.items():
            for _ in range(self.nmsgs(symbol(port)) if self._has_stopped else 0):
                feed.put(self.delete_head_nowait(symbol(port)))
                feed.ended = False


def decoder(publisher: str, *keys: str) -> Callable[[Any], dict[str, Any]]:
    """Reads a dictionary that must have these keys; `publisher` says where one comes from."""

    def read(message: Any) -> dict[str, Any]:
        try:
            fields = decode(message)
        except (ValueError, TypeError):
            fields = {}
        if not fields.keys() >= set(keys):
            raise ValueError(f"it is not of the kind expected: connect {publisher}")
        return fields

    return read


def _decode_status(message: Any) -> tuple[str, str, int]:
    fields = decoder("a Kraken Source's status port", "state", "text")(message)
    text = fields["text"]
    words = text if isinstance(text, str) else bytes(text).decode(errors="replace")
    return str(fields["state"]), words, int(fields.get("frames_lost", 0))

"""The base of the blocks that show messages in a Qt widget."""

from collections.abc import Callable
from typing import Any

from ._base import Block
from ._messages import decode


class DisplayBlock(Block):
    """The scheduler's thread only fills the widget's buffers: a Qt call from it would crash."""

    _OPTIONS = ("theme",)

    def __init__(self, widget: Any, port: str, decode_item: Callable[[Any], Any]) -> None:
        super().__init__()
        self.widget = widget
        widget.feed.decode, widget.status.decode = decode_item, _decode_status
        self._add_input(port, widget.feed.put)
        self._add_input("status", widget.status.put)

    def _change(self, **options: Any) -> None:
        self.widget.request(**options)

    def _started(self) -> None:
        self.widget.feed.ended = False

    def _stopped(self) -> None:
        self.widget.feed.ended = True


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

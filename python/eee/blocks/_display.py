"""The base of the blocks that show messages in a Qt widget."""

from typing import Any

from ._base import Block


class DisplayBlock(Block):
    """The scheduler's thread only fills the widget's buffer: a Qt call from it would crash."""

    _OPTIONS = ("theme",)

    def __init__(self, widget: Any, port: str) -> None:
        super().__init__()
        self.widget = widget
        self._add_input(port, widget.feed.put)

    def _change(self, **options: Any) -> None:
        self.widget.request(**options)

    def _started(self) -> None:
        self.widget.feed.ended = False

    def _stopped(self) -> None:
        self.widget.feed.ended = True

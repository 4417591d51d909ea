from os import PathLike
from typing import Any

from ..io.gps import Position
from ..io.outputs.background_log import BackgroundLog
from ..io.outputs.kinds import kind_of
from ._base import Block, log
from ._messages import decode, moved


class count_log(Block):
    """Writes estimates, bearings, band counts or transmissions to a file, as they come.

    Connect any of those ports to `estimate`. A CSV file holds the kind that comes first, and
    each other kind goes to a file beside it, such as ``log.bearings.csv``. With a GPS Position
    on `station`, each record gains `latitude`, `longitude` and `heading`.

    Parameters
    ----------
    path
        CSV if it ends in ``.csv``, else JSON Lines. No other block may use the same file.
    overwrite
        Replace a log of that name.
    """

    def __init__(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        super().__init__()
        self._log = BackgroundLog(path, overwrite, self._guarded)
        self._add_input("estimate", self._accept)
        self._position: Position = {}
        self._add_input("station", self._move)

    def _accept(self, message: Any) -> None:
        if self.error is None:
            if (kind := kind_of(fields := decode(message))) is None:
                raise ValueError("connect a port named estimate, bearings, counts or transmissions")
            record = kind.fields(fields)
            if record.get("latitude") is None:  # else it has the position of its own moment
                record.update(self._position)
            self._log.put(kind, record)

    def _move(self, message: Any) -> None:
        self._position = moved(self._position, message)

    def _started(self) -> None:
        self._log.start()

    def _stopped(self) -> None:
        if lost := self._log.stop():
            log.warning(f"{self.name()} could not write {lost} records")

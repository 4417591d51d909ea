from os import PathLike
from typing import Any

from ..core.chunk import Chunk
from ..core.limits import DEFAULT_CHANNELS, DEFAULT_WINDOW, check_names
from ..counting.method import Method
from ..estimators import DEFAULT_METHOD
from ..io.outputs.recorder import Recorder
from ..io.outputs.sigmf_writer import SigmfWriter
from ..stream.counter import StreamCounter
from ._counting import COUNTER_OPTIONS, StreamBlock, check_method
from ._messages import moved


class recording_sink(StreamBlock):
    """Writes its streams as SigMF, with their counts as annotations.

    With a GPS Position on `station`, each capture holds the position and the heading.

    Parameters
    ----------
    path
        The recording's name; ``.sigmf-meta`` and ``.sigmf-data`` are added.
    overwrite
        Replace a recording of that name.
    channels, window, method, **options
        As for `eee.Counter`, without `hop`. The `array` is written too, if it is in metres or
        the stream tells its frequency.
    """

    _OPTIONS = tuple(o for o in COUNTER_OPTIONS if o not in ("hop", "publish", "max_rate"))

    def __init__(
        self,
        path: str | PathLike[str],
        channels: int = DEFAULT_CHANNELS,
        window: int = DEFAULT_WINDOW,
        method: str | Method = DEFAULT_METHOD,
        *,
        overwrite: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(channels)
        check_names(options, self._OPTIONS)
        check_method({"method": method})
        self._counter = StreamCounter(channels, window, method, **options)
        self._windower = self._counter.windower
        self._writer = SigmfWriter(path, overwrite)
        self._recorder = Recorder(self._writer, self._counter)
        self._add_input("station", self._move)

    def _move(self, message: Any) -> None:
        self._writer.position = moved(self._writer.position, message)

    def _change(self, **options: Any) -> None:
        with self._lock:
            check_method(options)
            self._counter.change(**options)

    def _take(self, chunk: Chunk) -> None:
        self._recorder.push(chunk)

    def _stopped(self) -> None:
        self._recorder.close()

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..core.chunk import Chunk
from ..core.limits import DEFAULT_CHANNELS, check_names
from ..io.gps import Position
from ..survey.results import Emitter
from ._base import Block, streams
from ._last_words import LastWords
from ._messages import count_message, moved
from ._survey_messages import report_message, transmission_message
from ._tags import Inlet

_PORTS = ("emitters", "transmissions", "count")


class emitter_finder(Block):
    """Lists the transmitters in the band: their channels, their times and their bearings.

    It has three message outputs.

    `transmissions`
        One dictionary for each finished transmission, with the fields of `eee.Transmission`.
        A long one is sent in legs as it goes on, and all but the last have the flag "continues".
    `emitters`
        A dictionary about ten times a second of stream. `on_air` and `ended` are vectors of
        such dictionaries: the transmissions under way, and those just finished. `count` is the
        length of `on_air`. `start` and `stop` bound the stretch that it covers, in seconds from
        the stream's start with lost frames included, and `time` is `start` as Unix time.
        `sample_rate` and `frequency` are the receiver's. `waterfall` holds rows of `columns`
        levels in dB over the noise, earliest first and from the lowest frequency up.
        `skipped` is the time that `keep_up` has passed over so far, and `emitters` the number
        that have been heard so far.
    `count`
        The pair ("count" . n) of transmitters on the air, which may exceed the antennas.

    When the stream ends, so do the transmissions that are still on the air. With a GPS Position
    on `station`, each has the position and heading of its moment, and a bearing from north.

    Parameters
    ----------
    channels, **options
        As for `eee.Survey`.
    """

    def __init__(self, channels: int = DEFAULT_CHANNELS, **options: Any) -> None:
        from ..survey.stream import OPTIONS, Survey  # scipy.signal is slow to import

        super().__init__(streams(channels))
        check_names(options, OPTIONS)
        self._survey = Survey(channels, **options)
        self._add_outputs(*_PORTS)
        self._inlet, self._ports = Inlet(self), LastWords(self, _PORTS)
        self._position: Position = {}
        self._add_input("station", self._move)

    @property
    def emitters(self) -> list[Emitter]:
        """All that have been heard so far, from the lowest frequency up."""
        with self._lock:
            return self._survey.emitters

    def _move(self, message: Any) -> None:
        self._position = moved(self._position, message)

    def _started(self) -> None:
        self._ports.open()

    def _work(self, inputs: Sequence[Any], _outputs: Sequence[Any]) -> int:
        for chunk in self._inlet.read(inputs, self._batch):
            self._take(replace(chunk, station=chunk.station or self._position))
        return 0

    def _stopped(self) -> None:
        try:
            self._take(None)
        finally:
            self._ports.close()

    def _take(self, chunk: Chunk | None) -> None:
        with self._lock:
            reports = self._survey.reports(chunk)
        for report in reports:
            for each in report.legs:
                self._ports.publish("transmissions", transmission_message(each))
            self._ports.publish("emitters", report_message(report))
            self._ports.publish("count", count_message(len(report.on_air)))

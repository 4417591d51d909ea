from typing import Any

from ..core.limits import DEFAULT_CHANNELS
from ._base import Block, streams


class emitter_finder(Block):
    """Lists the transmitters in the band: their channels, their times and their bearings.

    It has three message ports.

    `transmissions`
        One dictionary for each finished transmission, with the fields of `eee.Transmission`.
    `emitters`
        A dictionary about ten times a second of stream. `on_air` and `ended` are vectors of
        such dictionaries: the transmissions under way, and those just finished. `count` is the
        length of `on_air`. `start` and `stop` bound the stretch that it covers, in seconds from
        the stream's start with lost frames included, and `time` is `start` as Unix time.
        `sample_rate` and `frequency` are the receiver's. `waterfall` holds rows of `columns`
        levels in dB over the noise, earliest first and from the lowest frequency up.
    `count`
        The pair ("count" . n) of transmitters on the air, which may exceed the antennas.

    Parameters
    ----------
    channels, **options
        As for `eee.Survey`.
    """

    def __init__(self, channels: int = DEFAULT_CHANNELS, **options: Any) -> None:
        super().__init__(streams(channels))
        self._add_outputs("emitters", "transmissions", "count")
        self._options = options

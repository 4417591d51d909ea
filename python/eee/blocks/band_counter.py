from typing import Any

import numpy as np
from gnuradio import gr

from ..core.chunk import Chunk
from ..core.limits import DEFAULT_CHANNELS, DEFAULT_WINDOW, check_names, whole_number
from ..counting.method import Method
from ..counting.settings import OPTIONS
from ..counting.sub_bands import DEFAULT_BANDS, MAX_BANDS, band_offsets
from ..estimators import DEFAULT_METHOD
from ..stream.band_counter import BandCounter
from ._counting import StreamBlock, block_counter, check_method
from ._messages import dictionary, symbol

_PLACE = ("offset", "time", "frequency", "lost", "skipped")


class band_counter(StreamBlock):
    """Counts in each sub-band: a `counts` message and a vector of counts for each window.

    The vector's output may be left unconnected. The parameters are those of
    `eee.count_bands`, with `window`, `hop` and `keep_up` as for `eee.Counter`. All but
    `channels` and `bands` can be set as it runs.
    """

    _OPTIONS = (
        "window",
        "hop",
        "keep_up",
        "align",
        *(o for o in OPTIONS if not o.startswith("band")),
    )

    def __init__(
        self,
        channels: int = DEFAULT_CHANNELS,
        window: int = DEFAULT_WINDOW,
        method: str | Method = DEFAULT_METHOD,
        *,
        bands: int = DEFAULT_BANDS,
        **options: Any,
    ) -> None:
        bands = whole_number("bands", bands, 2, MAX_BANDS)
        check_names(options, self._OPTIONS)
        super().__init__(channels, gr.py_io_signature(0, 1, [(np.float32, bands)]))
        self._add_outputs("counts")
        self._counter = block_counter(
            BandCounter, channels, bands=bands, window=window, method=method, **options
        )
        self._windower = self._counter.windower

    def _change(self, **options: Any) -> None:
        with self._lock:
            check_method(options)
            self._counter.change(**options)

    def _take(self, chunk: Chunk) -> None:
        for bands in self._counter.each(chunk):
            self._vectors.append(bands.count)
            rate, first = self._windower.sample_rate, bands[0]
            fields = {
                "counts": bands.count,
                "band_offsets": band_offsets(len(bands), rate),
                "flags": tuple(sorted(set().union(*bands.flags))),
                "sample_rate": rate,
                **{key: getattr(first, key) for key in _PLACE},
            }
            self.message_port_pub(symbol("counts"), dictionary(fields))

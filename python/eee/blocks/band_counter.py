from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio import gr

from ..core.chunk import Chunk
from ..core.limits import DEFAULT_CHANNELS, DEFAULT_WINDOW, whole_number
from ..counting.settings import OPTIONS, Settings
from ..counting.sub_bands import DEFAULT_BANDS, MAX_BANDS, band_offsets, check_bands, count_in_bands
from ..estimators import DEFAULT_METHOD
from ..stream.windows import Windower
from ._counting import StreamBlock, check_method
from ._messages import dictionary, symbol


class band_counter(StreamBlock):
    """Counts in each sub-band: a `counts` message and a vector of counts for each window.

    The vector's output may be left unconnected. The parameters are those of
    `eee.count_bands`, with `window` and `hop` as for `eee.Counter`. All but `channels` and
    `bands` can be set as it runs.
    """

    _OPTIONS = ("window", "hop", *(name for name in OPTIONS if not name.startswith("band")))

    def __init__(
        self,
        channels: int = DEFAULT_CHANNELS,
        window: int = DEFAULT_WINDOW,
        method: str = DEFAULT_METHOD,
        *,
        bands: int = DEFAULT_BANDS,
        **options: Any,
    ) -> None:
        bands = whole_number("bands", bands, 2, MAX_BANDS)
        super().__init__(channels, gr.py_io_signature(0, 1, [(np.float32, bands)]))
        self._add_outputs("counts")
        self._bands, self._settings = bands, Settings()
        self._windower = Windower(int(channels), window)
        self.set(method=method, **options)

    def _change(self, **options: Any) -> None:
        with self._lock:
            check_method(options)
            sizes = {name: options.pop(name) for name in ("window", "hop") if name in options}
            window = whole_number("window", sizes.get("window", self._windower.window), 2)
            settings = replace(self._settings, **options)
            check_bands(self._bands, self._windower.channels, window, settings)
            self._windower.resize(**sizes)
            self._settings = settings

    def _take(self, chunk: Chunk) -> None:
        for windows in self._windower.push(chunk, self._settings.sample_rate):
            rate = self._windower.sample_rate
            for i, samples in enumerate(windows.samples):
                estimate = count_in_bands(samples, self._bands, self._settings)
                self._vectors.append(estimate.count)
                flags = {flag for each in estimate.flags for flag in each}
                flags |= {"after_gap"} if windows.after_gap and i == 0 else set()
                fields = {
                    "counts": estimate.count,
                    "band_offsets": band_offsets(self._bands, rate),
                    "flags": tuple(sorted(flags | {"clipped"} if windows.clipped[i] else flags)),
                    "sample_rate": rate,
                    **windows.place(i),
                }
                self.message_port_pub(symbol("counts"), dictionary(fields))

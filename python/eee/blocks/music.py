from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio import gr

from ..bearings.music import DEFAULT_POINTS, Music
from ..core.chunk import Chunk
from ..core.estimate import UNCOUNTED
from ..core.geometry import as_array
from ..core.limits import DEFAULT_CHANNELS, DEFAULT_WINDOW
from ..counting.settings import Settings
from ..estimators import DEFAULT_METHOD
from ._counting import COUNTER_OPTIONS, CountingBlock
from ._messages import dictionary, symbol


class music(CountingBlock):
    """MUSIC that follows the count: a `bearings` message and a pseudo-spectrum for each window.

    It has `estimate` and `count` ports too. The spectrum's output may be left unconnected.

    Parameters
    ----------
    channels, window, method, **options
        As for `source_counter`.
    array, phase_calibration, points
        As for `eee.find_bearings`. The first two can be set as it runs.
    """

    _OPTIONS = (*COUNTER_OPTIONS, "phase_calibration")

    def __init__(
        self,
        channels: int = DEFAULT_CHANNELS,
        window: int = DEFAULT_WINDOW,
        method: str = DEFAULT_METHOD,
        *,
        array: Any = "line",
        phase_calibration: Any = None,
        points: int = DEFAULT_POINTS,
        **options: Any,
    ) -> None:
        search = Music(as_array(array, channels), points, phase_calibration)
        spectrum = gr.py_io_signature(0, 1, [(np.float32, len(search.grid))])
        super().__init__(channels, spectrum, window=window, method=method, array=array, **options)
        self._add_outputs("bearings")
        self._search = search
        self._given = {
            "array": array,
            "phase_calibration": phase_calibration,
            "calibration": self._counting.counter.settings.calibration,
        }
        self._change()

    def _change(self, **options: Any) -> None:
        with self._lock:
            given = {name: options.pop(name, value) for name, value in self._given.items()}
            given["calibration"] = Settings(calibration=given["calibration"]).calibration
            array = as_array(given["array"], self._counting.counter.windower.channels)
            search = Music(array, len(self._search.grid), given["phase_calibration"])
            noise = search.correct_noise(given["calibration"])
            self._counting.change(array=array, calibration=noise, **options)
            self._given, self._search = given, search

    def _take(self, chunk: Chunk) -> None:
        corrected = replace(chunk, samples=self._search.correct(chunk.samples))
        for estimates, signatures in self._counting.counter.with_signatures(corrected):
            for found in self._search.locate(signatures, estimates):
                self._vectors.append(found.spectrum)
                if (
                    self._counting.publisher.send([found.estimate])
                    and found.estimate.count != UNCOUNTED
                ):
                    stamp = {
                        k: getattr(found.estimate, k)
                        for k in ("count", "offset", "time", "frequency")
                    }
                    message = dictionary({**stamp, "bearings": found.angles})
                    self.message_port_pub(symbol("bearings"), message)

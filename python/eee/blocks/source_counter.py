from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..core.chunk import Chunk
from ..core.estimate import Estimates
from ..core.limits import DEFAULT_CHANNELS, DEFAULT_WINDOW, check_names, whole_number
from ..core.text import check_writable
from ..counting.method import Method
from ..estimators import DEFAULT_METHOD
from ..stream.noise_learning import CALIBRATION_SAMPLES, NoiseLearner
from ..stream.windows import Windows
from ._base import log, streams
from ._counting import CountingBlock
from ._messages import decode
from ._tags import write_place
from .covariance import column_major


class source_counter(CountingBlock):
    """Counts the sources in each window of its streams: `estimate` and `count` messages out.

    Two optional streams give one item a window, with a `window` tag: the count as an int32, and
    the cleaned covariance in the layout of `covariance`. The second needs the first connected.

    A message on `calibrate` learns the noise from the samples that follow, which must be
    quiet. It may be a dictionary of `samples`, and of a `path` to save to with `overwrite`.

    Parameters
    ----------
    channels, window, method, **options
        As for `eee.Counter`. All but `channels` can be set as it runs.
    real : bool, default False
        The streams are floats, one a real-valued sensor, as from an Audio Source. This cannot
        be set as it runs.
    publish : str, default "every"
        "change" publishes only when the count changes.
    max_rate : float, optional
        The most windows published in a second.
    """

    def __init__(
        self,
        channels: int = DEFAULT_CHANNELS,
        window: int = DEFAULT_WINDOW,
        method: str | Method = DEFAULT_METHOD,
        **options: Any,
    ) -> None:
        kinds = [np.int32, (np.complex64, len(streams(channels)) ** 2)]
        outputs = gr.py_io_signature(0, len(kinds), kinds)
        super().__init__(channels, outputs, window=window, method=method, **options)
        self._calibrating: _Calibrating | None = None
        self._add_input("calibrate", self._start_calibration)

    def _take(self, chunk: Chunk) -> None:
        counter = self._counting.counter
        if self._connected < 2:
            for windows, batch in counter.whole_batches(chunk):
                self._send(windows, batch, [0] * len(batch))
            return
        for windows, batch, covariances in counter.with_covariances(chunk):
            self._send(windows, batch, column_major(covariances))

    def _send(self, windows: Windows, batch: Estimates, vectors: Iterable[Any]) -> None:
        self._counting.publisher.send_batch(batch)
        if self._connected:
            for row, item in enumerate(zip(batch.count.tolist(), vectors, strict=True)):
                for port in range(self._connected):
                    write_place(self, len(self._vectors), windows.place(row), port)
                self._vectors.append(item)
        if self._calibrating is not None:
            self._learn(self._calibrating, windows)

    def _write(self, outputs: Sequence[Any], row: int, vector: Any) -> None:
        for output, value in zip(outputs, vector, strict=False):
            output[row] = value

    def _start_calibration(self, message: Any) -> None:
        request = decode(message) if pmt.is_dict(message) else {}
        check_names(request, ("samples", "path", "overwrite"))
        self._calibrating = _Calibrating(self._counting.counter.windower.channels, **request)

    def _learn(self, calibrating: "_Calibrating", windows: Windows) -> None:
        calibrating.learner.add(windows.samples)
        if not calibrating.learner.is_done:
            return
        self._calibrating = None
        try:
            calibration = calibrating.learner.calibration()
            self._counting.change(calibration=calibration)
            if calibrating.path is not None:
                calibration.save(calibrating.path, calibrating.overwrite)
        except (ValueError, OSError) as error:  # counting goes on
            log.error(f"{self.name()} could not finish its calibration: {error}")


class _Calibrating:
    """A calibration in progress."""

    def __init__(
        self,
        channels: int,
        samples: int = CALIBRATION_SAMPLES,
        path: str | None = None,
        overwrite: bool = False,
    ) -> None:
        self.learner = NoiseLearner(channels, whole_number("samples", samples, 1))
        self.path, self.overwrite = Path(path).expanduser() if path else None, overwrite
        if self.path is not None:
            check_writable(self.path, overwrite)

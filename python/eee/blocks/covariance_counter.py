from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.estimate import Estimate, with_flag
from ..core.hermitian import SINGLE_ROUNDING
from ..core.limits import DEFAULT_CHANNELS, DEFAULT_WINDOW, whole_number
from ..counting.api import settings_without_samples
from ..counting.inputs import are_covariances
from ..counting.pipeline import count_covariances
from ..counting.settings import Settings
from ..estimators import DEFAULT_METHOD
from ..stream.hold import Hold
from ._base import Block, streams
from ._counting import COUNTER_OPTIONS, check_method
from ._messages import Publisher, decode, symbol
from ._tags import WINDOW

_NEED_SAMPLES = ("remove_mean", "sample_rate", "band_offset", "bandwidth")


class covariance_counter(Block):
    """Counts from covariance vectors in gr-doa's layout: `estimate` and `count` messages out.

    `window` and `hop` say how the covariances were made. The other options are those of
    `source_counter` that need no samples.
    """

    _OPTIONS = tuple(option for option in COUNTER_OPTIONS if option not in _NEED_SAMPLES)

    def __init__(
        self,
        channels: int = DEFAULT_CHANNELS,
        window: int = DEFAULT_WINDOW,
        method: str = DEFAULT_METHOD,
        **options: Any,
    ) -> None:
        channels = len(streams(channels))
        super().__init__([(np.complex64, channels**2)])
        self._channels, self._offset = channels, 0
        self._publisher, self._hold, self._settings = Publisher(self), Hold(), Settings()
        self._timing: dict[str, Any] = {"hop": None, "hold": 1}
        self.set(window=window, method=method, **options)

    @property
    def last_estimate(self) -> Estimate | None:
        """That of the latest covariance, published or not."""
        return self._publisher.latest

    def _change(self, **options: Any) -> None:
        with self._lock:
            check_method(options)
            rule = self._publisher.take_rule(options)
            timing = dict(self._timing)
            for name, least in (("window", 2), ("hop", 1), ("hold", 0)):
                value = options.pop(name, timing.get(name))
                unset = name == "hop" and value is None
                timing[name] = None if unset else whole_number(name, value, least)
            settings = settings_without_samples(**{**vars(self._settings), **options})
            settings.check(self._channels, timing["window"])
            self._publisher.rule, self._timing, self._settings = rule, timing, settings

    def _work(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        matrices = (
            inputs[0].reshape(-1, self._channels, self._channels).swapaxes(1, 2).astype(complex)
        )
        tags = self.get_tags_in_window(0, 0, len(matrices), symbol(WINDOW))
        told = {tag.offset - self.nitems_read(0): decode(tag.value) for tag in tags}
        self.consume_each(len(matrices))
        with self._lock:
            valid = are_covariances(matrices)
            window = self._timing["window"]
            batch = count_covariances(matrices, window, self._settings, SINGLE_ROUNDING, valid)
            for row in (i for i in told if told[i].get("clipped")):
                batch.flags[row] = with_flag(batch.flags[row], "clipped")
            estimates = enumerate(batch)
            self._publisher.send(self._placed(each, told.get(i, {})) for i, each in estimates)
        return 0

    def _placed(self, estimate: Estimate, told: dict[str, Any]) -> Estimate:
        """Our Covariance block says where each window was; for gr-doa's, the hop must tell."""
        offset = told.get("offset", self._offset)
        self._offset = offset + (self._timing["hop"] or self._timing["window"])
        if told.get("after_gap"):
            self._hold = Hold()
            estimate = replace(estimate, flags=with_flag(estimate.flags, "after_gap"))
        known = {key: told[key] for key in ("time", "frequency", "lost") if key in told}
        placed = replace(estimate, offset=offset, **known)
        return self._hold.apply(placed, self._timing["hold"])

"""Staying in real time: choosing the windows that get the full count, when not all can.

Every window gets a cheap look, the logarithms l of its plain covariance's eigenvalues. They
ignore a signature that only turns, and show a weak burst beside a strong carrier. A window's
surprise is max_k |l_k - l_k of the window before| / s_k, where s_k is that step's usual size.
"""

from collections.abc import Callable

import numpy as np

from ..core.numeric import Complex, Integer, Mask, Real, constant
from ..core.pacing import RESERVE, Budget
from ..kernels.covariance import covariance
from .windows import Windows

_COUNTS_A_SECOND = 25  # of a steady band: smooth to the eye
_CHANGE = 4.0  # derived: standard deviations, which noise passes in under 1 window of 1000
_MEDIAN_STEP = 0.6745  # derived: the median of |x| for a standard normal x
_HISTORY = 64  # windows over which the usual step is measured
_MEMORY = 0.7  # empirical: the weight that the cost of earlier batches keeps at each new one
_GOLDEN = (5**0.5 - 1) / 2  # its multiples, modulo 1, spread any share of the windows evenly

Bands = Callable[[Complex], Complex]  # windows (W, P, N) to what is counted, (W B, P, M)


class Triage:
    """Gives each window the lag that it is worth, and counts the worthiest while time lasts.

    A change may use from half to all of the budget's reserve, the more the greater it is; a
    rise ranks above a fall. Regular counts may use less than any change, and the rest none.
    """

    def __init__(self) -> None:
        self.budget = Budget()
        self._skipped = 0
        self._levels: Real = np.empty((0, 0))  # of the latest windows
        self._work = self._counted = self._worked_before = 0.0

    def take_all(self, windows: Windows) -> Windows:
        """While `keep_up` is off, which it may not have been."""
        self._worked_before = self.budget.worked
        return windows._replace(skipped=constant(len(windows.samples), self._skipped))

    def choose(self, windows: Windows, hop: int, rate: float, hold: int, bands: Bands) -> Windows:
        """Those to count, if any. Call it within the budget, and count them there."""
        total = len(windows.samples)
        self.budget.earn(total * hop / rate)
        cost = self._cost()
        chosen = np.ones(total, bool)
        if (total - 1) * cost > self.budget.spare or self.budget.spare < 0:
            worth = self._worth(windows, hop, rate, hold, bands)
            order = np.argsort(-worth)
            chosen[order] = np.arange(total) * cost < self.budget.spare + worth[order]
        self._counted += chosen.sum()
        skipped = self._skipped + hop * np.cumsum(~chosen)
        self._skipped = int(skipped[-1])
        windows = windows._replace(skipped=skipped)
        return windows if chosen.all() else windows.select(chosen)

    def _cost(self) -> float:
        """Seconds of work for each window counted, of late."""
        worked = self.budget.worked
        self._work = _MEMORY * (self._work + worked - self._worked_before)
        self._counted *= _MEMORY
        self._worked_before = worked
        return self._work / max(self._counted, _MEMORY)

    def _worth(self, windows: Windows, hop: int, rate: float, hold: int, bands: Bands) -> Real:
        worth: Real = -1e-6 * (windows.offsets // hop * _GOLDEN % 1)
        worth[_ticks(windows.offsets, hop, rate / _COUNTS_A_SECOND)] = 0.4 * RESERVE
        if self.budget.utmost > 0:  # or even the look would lose frames
            surprise = self._surprise(bands(windows.samples), len(worth), hold)
            changed = surprise > _CHANGE
            worth[changed] = RESERVE * (1 - 0.5 * _CHANGE / surprise[changed])
        worth[_ticks(windows.offsets, hop, rate)] = np.inf  # never silent for over a second
        if windows.after_gap:
            worth[0] = np.inf
        return worth

    def _surprise(self, samples: Complex, total: int, hold: int) -> Real:
        """Of each window. It lasts for `hold` windows, as a new count must."""
        powers = np.nan_to_num(covariance(samples)[1].reshape(total, -1))
        levels = np.log(np.maximum(powers, np.finfo(float).tiny))
        earlier = self._levels if self._levels.shape[1] == levels.shape[1] else levels[:1]
        levels = np.vstack([earlier, levels])
        self._levels = levels[-_HISTORY:]
        steps = np.diff(levels, axis=0)
        # An eigenvalue of N snapshots is good to 1 / sqrt(N) at best.
        usual = np.maximum(np.median(abs(steps), axis=0) / _MEDIAN_STEP, samples.shape[2] ** -0.5)
        sizes = steps / usual
        surprise = np.maximum(sizes, np.minimum(-sizes, np.sqrt(_CHANGE * abs(sizes)))).max(axis=1)
        lasting = surprise.copy()
        for delay in range(1, min(hold, len(surprise))):
            np.maximum(lasting[delay:], surprise[:-delay], out=lasting[delay:])
        return lasting[-total:]


def _ticks(offsets: Integer, hop: int, period: float) -> Mask:
    """The first window in each period of so many samples."""
    return offsets % period < hop

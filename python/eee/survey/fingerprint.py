"""What is remembered of an emitter, in order to know it again."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..bearings.solver import Tuning
from ..core.numeric import Complex, Real, from_db
from .detection import Detection
from .motion import STILL_FOR, ArrayMotion, Mover
from .pose import Pose, turn_between
from .signatures import ALIKE, SAME, Signatures

SAME_PLACE = 0.94  # empirical: the fit of two signatures, about ten degrees apart on a ring
CLEAR = from_db(10)  # empirical: the SNR from which a carrier, a width and a bearing are relied on
HEADING_ERROR = 45.0  # physical: degrees that a car turns in the second between two fixes

_MEMORY = 0.6  # empirical: the weight of earlier blocks in a signature, which must follow motion
_DOPPLER = 100.0  # physical: Hz, at 125 km/h and 868 MHz
_CARRIER_SCATTER = 0.03  # empirical: of the width, by the data sent, until more is learnt
_CARRIER_MEMORY = 20  # empirical: detections, as an oscillator drifts


class Circumstances(NamedTuple):
    """How a block was heard.

    Attributes
    ----------
    gains
        (channels,): these make the channels' noise equal, and are 0 for those left out.
    second, blur
        One second, and the uncertainty of a burst's edge, in the detections' unit of time.
    is_line
        The array is a line, which cannot tell its two sides apart.
    """

    tuning: Tuning
    pose: Pose
    gains: Real
    second: float
    blur: float
    is_line: bool
    motion: ArrayMotion

    def signatures(self, heard: list[Detection]) -> Signatures:
        """Theirs, on the levelled channels."""
        levelled = np.array([each.covariance for each in heard]) * np.outer(self.gains, self.gains)
        errors = np.array([each.error for each in heard])
        drifts = np.array([each.drift for each in heard])
        return Signatures(levelled.reshape(len(heard), -1) + 1e-30, errors, drifts)

    def fit(self, one: Detection, other: Detection) -> float:
        return self.signatures([one]).fit(self.signatures([other])).item()

    def bearing_from_north(self, heard: Detection) -> float | None:
        """None unless it is a good one."""
        bearing = heard.bearing
        if bearing is None or bearing.flags or self.is_line:
            return None
        if heard.is_hidden or heard.snr < CLEAR:
            return None
        return self.pose.from_north(bearing.angle)


def _is_turning(heard: Detection) -> bool:
    """Whether its signature turned within the block, as only motion makes it do."""
    if heard.beside or heard.pattern:  # a hopper's or a sweep's turns with its frequency
        return False
    return heard.change > 1 - SAME


def carrier_error(heard: Detection) -> float:
    """The standard error of a detection's carrier.

    The centroid of a flat spectrum of width B, heard for a time T, scatters by B / √(12 B T). A
    faint or a hidden one is heard in only some of its tiles, which shifts the centroid more.
    """
    by_modulation = 1 / (12 * max(heard.width * heard.keyed, 1))
    by_missed_tiles = (0.1 / heard.snr) ** 2 + 0.1**2 * bool(heard.beside)
    return heard.width * math.sqrt(by_modulation + by_missed_tiles)


class Carrier:
    """The running mean of an emitter's carrier, and how far single detections stray from it."""

    def __init__(self, first: Detection, second: float) -> None:
        self.mean = first.carrier
        self._variance = carrier_error(first) ** 2  # of the mean
        self._least_scatter = (_DOPPLER / second) ** 2
        self._scatter = max((_CARRIER_SCATTER * first.width) ** 2, self._least_scatter)
        self._heard = 3  # the first guess at the scatter weighs as much as so many detections

    def sigma(self, heard: Detection) -> float:
        """By how much this detection's carrier would differ from the mean, were it this one's."""
        return math.sqrt(self._variance + self._scatter + carrier_error(heard) ** 2)

    def doubt(self, error: float) -> None:
        """The mean may be out by this much more."""
        self._variance += error**2

    def learn(self, heard: Detection) -> None:
        """One step of a Kalman filter. An outlier counts as if it lay three sigmas off."""
        limit = 3 * self.sigma(heard)
        residual = min(max(heard.carrier - self.mean, -limit), limit)
        own_variance = carrier_error(heard) ** 2
        if own_variance < self._scatter:  # or it says little about the scatter
            self._heard = min(self._heard + 1, _CARRIER_MEMORY)
            self._scatter += (residual**2 - own_variance - self._scatter) / self._heard
            self._scatter = max(self._scatter, self._least_scatter)
        gain = self._variance / (self._variance + self._scatter + own_variance)
        self.mean += gain * residual
        self._variance = max((1 - gain) * self._variance, self._scatter / _CARRIER_MEMORY)


class Fingerprint:
    """An emitter's signature, carrier and bearing from north, and whether it moves.

    Attributes
    ----------
    latest
        Its last detection, with a signature that is averaged over the last few.
    tuning, pose
        The receiver's and the array's, when that was heard.
    from_north, from_north_pose
        Its last good bearing from north, if it has had one, and where the array then stood.
    """

    def __init__(self, heard: Detection, now: Circumstances) -> None:
        self.latest = replace(heard, covariance=_of_unit_trace(heard.covariance))
        self.tuning, self.pose = now.tuning, now.pose
        self.carrier = Carrier(heard, now.second)
        self.mover = Mover()
        self.from_north = now.bearing_from_north(heard)
        self.from_north_pose = now.pose
        self._weight = _signature_weight(heard)
        self._anchor = heard  # since which its signature has stayed in one place
        if _is_turning(heard):
            now.motion.signature_turned(self.mover, heard.stop / now.second)

    def learn(self, heard: Detection, fit: float, was_on_air: bool, now: Circumstances) -> None:
        """`fit` is that of the detection's signature with the remembered one."""
        self._watch_for_motion(heard, was_on_air or fit > SAME_PLACE, now)
        self._learn_signature(heard, fit, was_on_air)
        self._learn_bearing(heard, now)
        self.carrier.learn(heard)
        self.tuning, self.pose = now.tuning, now.pose

    def _learn_signature(self, heard: Detection, fit: float, was_on_air: bool) -> None:
        old, weight = self.latest, _signature_weight(heard)
        is_outdated = fit < ALIKE and not was_on_air and not heard.is_hidden
        self._weight = weight + (0 if is_outdated else _MEMORY * self._weight)
        share = weight / self._weight
        covariance = share * _of_unit_trace(heard.covariance) + (1 - share) * old.covariance
        is_working = heard.covariance.diagonal() != 0
        self.latest = replace(
            heard,
            covariance=covariance * np.outer(is_working, is_working),
            error=share * heard.error + (1 - share) * old.error,
            drift=max(share * heard.drift + (1 - share) * old.drift, 2 * (1 - fit)),
        )

    def _learn_bearing(self, heard: Detection, now: Circumstances) -> None:
        from_north = now.bearing_from_north(heard)
        if from_north is None:
            return
        jump = 0.0 if self.from_north is None else abs(turn_between(self.from_north, from_north))
        if jump > HEADING_ERROR:
            now.motion.heard_an_echo(heard.stop / now.second)
        self.from_north, self.from_north_pose = from_north, now.pose

    def _watch_for_motion(self, heard: Detection, is_followed: bool, now: Circumstances) -> None:
        """Compare its signature with an earlier one, which shows even a slow turn.

        It `is_followed` if it is surely the same transmitter as when it was last heard.
        """
        time, anchor = heard.stop / now.second, self._anchor
        if _is_turning(heard):
            now.motion.signature_turned(self.mover, time)
            self._anchor = heard
            return
        if not _shows_motion(heard):
            return
        if not (is_followed and _shows_motion(anchor)):
            self._anchor = heard
            return
        fit, since = now.fit(heard, anchor), anchor.stop / now.second
        if fit < SAME_PLACE:
            now.motion.signature_turned(self.mover, time)
            self._anchor = heard
        elif fit > SAME and time - since > STILL_FOR:
            now.motion.signature_held(self.mover, since)
            self._anchor = heard


def _shows_motion(heard: Detection) -> bool:
    """Whether its signature is measured so well that only motion would change it."""
    return not heard.beside and heard.pattern is None and heard.error < 1 - SAME


def _signature_weight(heard: Detection) -> float:
    """As the time heard, over the share of its power that may be misplaced."""
    return heard.keyed / (heard.error + (0.1 if heard.is_hidden else 0.01))


def _of_unit_trace(covariance: Complex) -> Complex:
    return covariance / covariance.trace().real

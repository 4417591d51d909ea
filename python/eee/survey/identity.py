"""Whether a detection is a known emitter, and which.

`may_be` decides which emitters come into question:

- While nothing moves, the signature decides. So parked ones that share a channel stay apart.
- One that goes on with no pause may change its signature more, as it does in a fade.
- Once something may have moved, a changed signature says nothing. The detection is then a known
  emitter of its channel, unless its exact carrier, its width or its bearing from north says not.

`evidence` weighs those that remain, and each emitter takes one detection. It takes a further one
only as another part of a wide signal, or as a hop, and never one that shares tiles with the first.
So two that are heard at once in one channel are always two.
"""

import math
from typing import NamedTuple

from .detection import Detection
from .emitters import KnownEmitter
from .fingerprint import CLEAR, HEADING_ERROR, SAME_PLACE, Circumstances
from .hops import LIKE_HOPS
from .pose import LEAST_TURN, turn_between
from .signatures import ALIKE, SAME

_CARRIER_SIGMAS = 5.0  # rate: hours of blocks must pass without one such deviation by chance
_WIDTH_RATIO = 3.0  # empirical: between two transmissions of one emitter, as speech and silence
_NEAREST = 50.0  # empirical: metres to a transmitter, for how fast its bearing may change
_MOST_FADE = 0.5  # empirical: the misfit by which a fade may change a signature
_OUTLIERS = 0.1  # empirical: the share of measurements that say nothing about their emitter
_LONGEST_DWELL = 0.5  # physical: seconds; licence-free hoppers must leave a channel within 0.4


class Candidate(NamedTuple):
    """A detection, an emitter that it might be, and the fit of their signatures."""

    heard: Detection
    emitter: KnownEmitter
    fit: float
    now: Circumstances

    @property
    def distance(self) -> float:
        """From the emitter's usual centre or its latest, whichever is nearer."""
        centres = self.emitter.channel.centre, self.emitter.fingerprint.latest.centre
        return min(abs(self.heard.centre - centre) for centre in centres)

    @property
    def drift(self) -> float:
        """By how much the two signatures may differ, for the way in which they were measured."""
        return self.heard.drift + self.emitter.fingerprint.latest.drift


def may_be(pair: Candidate, is_blend: bool) -> bool:
    """`is_blend`: its carrier lies between those of two emitters that are heard together."""
    if not is_in_its_channel(pair):
        return False
    if pair.fit > SAME_PLACE:
        return True
    if goes_on_unbroken(pair) and pair.fit + pair.drift + _MOST_FADE > SAME_PLACE:
        return True
    if (carrier_differs(pair) and not is_blend) or width_differs(pair) or bearing_differs(pair):
        return False
    return pair.fit + min(pair.drift, _MOST_FADE) > SAME_PLACE or not signature_holds(pair)


def is_in_its_channel(pair: Candidate) -> bool:
    """What is on the air may show only a part of itself: one tone, or a stretch of a sweep."""
    narrower, wider = sorted((pair.heard.width, pair.emitter.channel.width))
    may_be_a_part = pair.emitter.ongoing is not None or pair.fit > SAME_PLACE
    return pair.distance < narrower or (may_be_a_part and pair.distance < wider / 2)


def goes_on_unbroken(pair: Candidate) -> bool:
    """Whether it begins where the emitter left off, in time and in frequency."""
    ongoing = pair.emitter.ongoing
    if ongoing is None or pair.heard.start > ongoing.silent_since + pair.now.blur:
        return False
    return pair.distance < min(pair.heard.width, pair.emitter.channel.width)


def signature_holds(pair: Candidate) -> bool:
    """Whether the emitter's signature should be as it was, because nothing has moved."""
    known, now = pair.emitter.fingerprint, pair.now
    if pair.emitter.is_signature_stale or now.pose.differs_from(known.pose):
        return False
    last_heard = known.latest.stop / now.second
    return not (now.motion.went_on_after(last_heard) or known.mover.went_on_after(last_heard))


def carrier_differs(pair: Candidate) -> bool:
    if pair.heard.pattern or pair.emitter.is_agile or pair.heard.snr < CLEAR:
        return False
    carrier = pair.emitter.fingerprint.carrier
    return abs(pair.heard.carrier - carrier.mean) > _CARRIER_SIGMAS * carrier.sigma(pair.heard)


def width_differs(pair: Candidate) -> bool:
    heard, channel = pair.heard, pair.emitter.channel
    if pair.emitter.ongoing or heard.is_hidden or min(heard.snr, channel.snr) < CLEAR:
        return False
    return abs(math.log(heard.width / channel.width)) > math.log(_WIDTH_RATIO)


def bearing_differs(pair: Candidate) -> bool:
    """Whether it comes from elsewhere than the array's movement could explain.

    Among buildings a bearing jumps from echo to echo. So on the way it is trusted only in the
    open, and only across a pause: one that changes while it is keyed is still one transmitter.
    """
    known, now = pair.emitter.fingerprint, pair.now
    from_north = now.bearing_from_north(pair.heard)
    if from_north is None or known.from_north is None:
        return _bearing_differs_from_the_log(pair)
    last_heard = known.latest.stop / now.second
    if known.mover.moves_alone and known.mover.went_on_after(last_heard):
        return False
    travel = now.pose.metres_from(known.from_north_pose)
    is_travelling = travel > 0 and now.motion.travel.went_on_after(last_heard)
    is_in_the_open = not now.motion.echoes.went_on_after(last_heard)
    has_paused = pair.emitter.has_paused and not goes_on_unbroken(pair)
    if is_travelling and not (is_in_the_open and has_paused):
        return False
    allowed = HEADING_ERROR + math.degrees(travel / _NEAREST)
    return abs(turn_between(known.from_north, from_north)) > allowed


def _bearing_differs_from_the_log(pair: Candidate) -> bool:
    """Some logs hold no signatures. For an array that has not moved, the bearing stands in."""
    logged, bearing = pair.emitter.logged_bearing, pair.heard.bearing
    if (
        logged is None
        or bearing is None
        or pair.now.pose.differs_from(pair.emitter.fingerprint.pose)
    ):
        return False
    return abs(turn_between(logged, bearing.angle)) > LEAST_TURN + 2 * bearing.error


def evidence(pair: Candidate) -> float:
    """The log-likelihood ratio that the detection is this emitter, and not any other.

    The figures are rough, as they only rank the emitters that `may_be` has left. Its limits on the
    width and the bearing are taken to be three standard deviations.
    """
    heard, emitter, known = pair.heard, pair.emitter, pair.emitter.fingerprint
    total = _signature_evidence(pair)
    if not (heard.pattern or emitter.is_agile):
        sigma = known.carrier.sigma(heard)
        span = max(heard.width, 4 * sigma)
        total += _normal(heard.carrier - known.carrier.mean, sigma, span)
    width_limit = math.log(_WIDTH_RATIO)
    total += _normal(
        math.log(heard.width / emitter.channel.width), width_limit / 3, 2 * width_limit
    )
    total += _normal(heard.duty - known.latest.duty, sigma=1 / 6, span=1)
    from_north = pair.now.bearing_from_north(heard)
    if from_north is not None and known.from_north is not None:
        total += _normal(turn_between(known.from_north, from_north), HEADING_ERROR / 3, span=360)
    return total


def _signature_evidence(pair: Candidate) -> float:
    """The right emitter's misfit is exponential, and any other's is uniform from 0 to 1.

    After motion, most signatures say nothing.
    """
    is_followed = pair.emitter.ongoing is not None or signature_holds(pair)
    usual_misfit = (1 - SAME) + min(pair.drift, 1) / 4
    density = math.exp(-max(1 - pair.fit, 0) / usual_misfit) / usual_misfit
    return _with_outliers(density, _OUTLIERS if is_followed else 1 - _OUTLIERS)


def _normal(deviation: float, sigma: float, span: float) -> float:
    """For a value that is normal for the right emitter, and spread over `span` for any other."""
    density = math.exp(-((deviation / sigma) ** 2) / 2) / (sigma * math.sqrt(2 * math.pi))
    return _with_outliers(density * span, _OUTLIERS)


def _with_outliers(ratio: float, share: float) -> float:
    """The log of a likelihood ratio, if this share of measurements says nothing."""
    return math.log((1 - share) * ratio + share)


def is_another_part(heard: Detection, taken: Detection, emitter: KnownEmitter, blur: float) -> bool:
    """Whether a second detection in one block is the same emitter as the one already `taken`.

    The two must be apart, and within its known channel. A hopper is in one place at a time.
    """
    if taken.label in heard.beside or abs(heard.centre - taken.centre) >= emitter.channel.width:
        return False
    return not (emitter.is_agile and heard.overlap(taken) > max(blur, heard.keyed / 2))


def is_its_next_hop(pair: Candidate) -> bool:
    """Whether a hopper has widened its band, or a brief transmitter at once goes on elsewhere."""
    heard, emitter, now = pair.heard, pair.emitter, pair.now
    last = emitter.fingerprint.latest
    if last.label in heard.beside and heard.overlap(last) > 0:
        return False
    if "hopping" in emitter.channel.flags:
        distance = abs(heard.centre - emitter.channel.centre)
        return pair.fit > ALIKE and distance < emitter.channel.width + heard.width

    start = emitter.ongoing.start if emitter.ongoing else last.start
    hops = emitter.ongoing.hops if emitter.ongoing else 0
    dwell, pause = (last.stop - start) / (hops + 1), heard.start - last.stop
    is_brief = dwell < _LONGEST_DWELL * now.second
    longest_pause = max(6 * now.blur, dwell / 2)  # three frames, for the briefest hops
    follows_at_once = -now.blur < pause < longest_pause
    like_width = 1 / LIKE_HOPS < heard.width / last.width < LIKE_HOPS
    like_power = LIKE_HOPS**-3 < heard.snr / last.snr < LIKE_HOPS**3
    is_like = heard.pattern is not None or (like_width and like_power)
    return pair.fit > SAME and is_brief and follows_at_once and is_like

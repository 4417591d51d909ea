"""Giving a block's detections to the known emitters, by the rules of `identity`."""

from itertools import combinations, takewhile

import numpy as np
from scipy.optimize import linear_sum_assignment

from .detection import Detection
from .emitters import KnownEmitter
from .fingerprint import Circumstances
from .identity import Candidate, evidence, is_another_part, is_its_next_hop, may_be
from .register import Register
from .spurs import base_of

# Added to all evidence, so that the assignment gives an emitter to as many detections as it can.
_AGAINST_NEW = 8.0  # rate: the log of the odds that a detection is of a known emitter
_LONGEST_HOP = 1.0  # physical: seconds; longer than any dwell, with the pause that follows it


def match(heard: list[Detection], register: Register, now: Circumstances) -> dict[int, Candidate]:
    """The emitter of each detection that has a known one, by the detection's place in `heard`."""
    choices = [_choices(each, register, now) for each in heard]
    matches = _best_assignment(choices)
    for place, own_choices in enumerate(choices):
        if place in matches:
            continue
        for pair in sorted(own_choices, key=evidence, reverse=True):
            taken = [each.heard for each in matches.values() if each.emitter is pair.emitter]
            if all(is_another_part(pair.heard, each, pair.emitter, now.blur) for each in taken):
                matches[place] = pair
                break
    return matches


def hopper_of(heard: Detection, register: Register, now: Circumstances) -> Candidate | None:
    """The emitter that has hopped to this detection's channel, if one has."""
    since = heard.start - _LONGEST_HOP * now.second
    recent = takewhile(lambda each: each.fingerprint.latest.stop > since, register.latest_first())
    hoppers = (each for each in register.near(heard) if "hopping" in each.channel.flags)
    emitters = [each for each in (*hoppers, *recent) if each.fingerprint.tuning == now.tuning]
    return next(filter(is_its_next_hop, _paired(heard, emitters, now)), None)


def _choices(heard: Detection, register: Register, now: Circumstances) -> list[Candidate]:
    emitters = [each for each in register.near(heard) if _has_the_same_scale(each, now)]
    is_blend = _lies_between_two_that_collide(heard, emitters)
    return [pair for pair in _paired(heard, emitters, now) if may_be(pair, is_blend)]


def _paired(heard: Detection, emitters: list[KnownEmitter], now: Circumstances) -> list[Candidate]:
    if not emitters:
        return []
    remembered = now.signatures([each.fingerprint.latest for each in emitters])
    fits = now.signatures([heard]).fit(remembered)[0].tolist()
    return [Candidate(heard, each, fit, now) for each, fit in zip(emitters, fits, strict=True)]


def _has_the_same_scale(emitter: KnownEmitter, now: Circumstances) -> bool:
    """Whether its frequencies can be compared with today's: both are absolute, or tuned alike."""
    tuning = emitter.fingerprint.tuning
    return bool(base_of(tuning) and base_of(now.tuning)) or tuning == now.tuning


def _lies_between_two_that_collide(heard: Detection, emitters: list[KnownEmitter]) -> bool:
    """Two that come down one street have one signature, and are heard as one between them."""
    colliding = [each for each in emitters if each.totals.collided_with]
    for one, other in combinations(colliding, 2):
        if other.number in one.totals.collided_with:
            low, high = sorted((one.fingerprint.carrier.mean, other.fingerprint.carrier.mean))
            if low < heard.carrier < high:
                return True
    return False


def _best_assignment(choices: list[list[Candidate]]) -> dict[int, Candidate]:
    """One emitter at most for each detection, and none twice, with the most evidence in all."""
    numbers = sorted({pair.emitter.number for pairs in choices for pair in pairs})
    if len(numbers) == sum(map(len, choices)) and all(len(pairs) < 2 for pairs in choices):
        return {place: pairs[0] for place, pairs in enumerate(choices) if pairs}  # no contest
    column_of = {number: column for column, number in enumerate(numbers)}
    gains = np.zeros((len(choices), len(numbers)))
    pair_at = {}
    for place, pairs in enumerate(choices):
        for pair in pairs:
            cell = place, column_of[pair.emitter.number]
            gains[cell], pair_at[cell] = max(_AGAINST_NEW + evidence(pair), 1e-3), pair
    places, columns = linear_sum_assignment(gains, maximize=True)
    chosen = zip(places.tolist(), columns.tolist(), strict=True)
    return {cell[0]: pair_at[cell] for cell in chosen if cell in pair_at}

"""How many transmitters share a channel, and whose each bearing is.

The observations are a mixture. Each transmitter has a place, and a carrier that its own
observations lie close to. It is seldom heard twice at one moment. A small share is clutter, which
belongs to none. The mixture is fitted by expectation-maximisation, and transmitters are added one
by one for as long as each raises the likelihood by enough.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core.numeric import Real
from .channels import STRAY_SHARE
from .likelihood import Claims, Propagation, learn
from .observations import Observations
from .search import QUICK, THOROUGH, Posterior, Search, weighted_quantile

MOST_CARRIERS = 12  # speed: in one channel, over all its transmitters

_CLUTTER_WIDTH = 30  # empirical: clutter's carriers spread over so many standard errors
_HEARD_TWICE = 0.1  # empirical: how often fading makes one transmitter seem two for a moment
_FREEDOM = 3  # empirical: of Student's t for a carrier's error, whose tails are long
_NEW_SHARE = 0.3  # speed: a new carrier's share of the observations, to begin with
_ROUNDS = 2  # speed: of expectation-maximisation, for each number of transmitters
_SAME_CARRIER = 3  # derived: errors; nearer carriers may be in either order by chance
_TRIED_CARRIERS = 40  # speed

# The Bayesian information criterion charges half of log N for each parameter. A transmitter has
# six: two of place, a carrier, a share, and two for its direct bearings.
_CHARGE = 3.0  # derived
_ON_TRIAL = 0.5  # speed: this share of the charge admits one until the others have been found
_LEAST_SIZE = 1.2  # empirical: the least N; a parked array then lists all but stray directions
_PLACE_CHARGE = 1.0  # derived: for the place alone


@dataclass(frozen=True)
class Hypothesis:
    """One supposed transmitter.

    Attributes
    ----------
    carriers, shares
        Its frequencies in Hz, and the share of the channel's observations on each. It has several
        if it drifts, or if it was heard by receivers whose clocks differ.
    densities, directness
        Of each observation's bearing, if that is its own: the density, and the probability that
        it is direct. Both are shaped (N,).
    """

    carriers: Real
    shares: Real
    densities: Real
    directness: Real
    model: Propagation

    @property
    def carrier(self) -> float:
        """The one that it is heard on most."""
        return float(self.carriers[self.shares.argmax()])


class Assignment(NamedTuple):
    """The E step, for K transmitters and N observations.

    Attributes
    ----------
    joint
        The density of each observation under each transmitter, times its share; (K, N).
    total
        The sum over the transmitters and the clutter; (N,).
    """

    joint: Real
    total: Real

    @property
    def responsibilities(self) -> Real:
        return self.joint / self.total

    def claims(self, index: int, hypothesis: Hypothesis) -> Claims:
        without_bearing = self.joint[index] / hypothesis.densities
        others = np.maximum(self.total - self.joint[index], STRAY_SHARE)
        prior = without_bearing / (without_bearing + others)
        return Claims(prior, self.joint[index] / self.total + 1e-12)


class Found(NamedTuple):
    """A transmitter, the posterior of its place, and how probably each observation is its own."""

    hypothesis: Hypothesis
    posterior: Posterior
    responsibilities: Real


def find_transmitters(seen: Observations) -> list[Found]:
    """At least one, from the lowest carrier up."""
    found = _Mixture(seen).found()
    lowest = min(each.hypothesis.carrier for each in found)
    step = _SAME_CARRIER * seen.carrier_error

    def order(each: Found) -> tuple[int, float]:
        """Those on one carrier go from west to east, or they would swap from map to map."""
        return int((each.hypothesis.carrier - lowest) / step), each.posterior.place.imag

    return sorted(found, key=order)


class _Mixture:
    def __init__(self, seen: Observations) -> None:
        self._seen = seen
        self._search = Search(seen)
        self._log_size = np.log(max(seen.size, _LEAST_SIZE))
        self._by_rank = [np.flatnonzero(seen.ranks == rank) for rank in np.unique(seen.ranks)]

    def found(self) -> list[Found]:
        hypotheses = self._fitted([self._newcomer([])])
        for _ in range(MOST_CARRIERS - 1):
            more = self._fitted([*hypotheses, self._newcomer(hypotheses)])
            if self._evidence(more, hypotheses) < _ON_TRIAL * _CHARGE * self._log_size:
                break
            joined = self._fitted(max(self._joined(more), key=self._log_likelihood), rounds=1)
            loss = self._log_likelihood(more) - self._log_likelihood(joined)
            hypotheses = more if loss > _PLACE_CHARGE * self._log_size else joined
        hypotheses = self._pruned(hypotheses)
        assignment = self._assign(hypotheses)
        found = []
        for index, each in enumerate(hypotheses):
            claims = assignment.claims(index, each)
            posterior = self._search.posterior(each.model, claims, THOROUGH)
            found.append(Found(each, posterior, claims.posterior))
        return found

    def _pruned(self, hypotheses: list[Hypothesis]) -> list[Hypothesis]:
        """Drop those that do not pay their charge, now that all the others have been found."""
        while len(hypotheses) > 1:
            rests = ([each for each in hypotheses if each is not left] for left in hypotheses)
            best = max(map(self._retuned, rests), key=self._log_likelihood)
            fewer = self._fitted(best)
            if self._evidence(hypotheses, fewer) >= _CHARGE * self._log_size:
                break
            hypotheses = fewer
        return hypotheses

    def _evidence(self, more: list[Hypothesis], fewer: list[Hypothesis]) -> float:
        """The gain in log-likelihood that one more transmitter brings, as far as it is credible.

        A reflection has its source's carrier, and is not counted apart from it. But its bearings
        do meet, at the mirror image. So the gain from carriers and counts is taken in full, and
        that from bearings only as far as both of two bearings are likely to be direct.
        """
        gain = self._log_likelihood(more) - self._log_likelihood(fewer)
        certain = self._log_likelihood(_placeless(more)) - self._log_likelihood(_placeless(fewer))
        directness = np.array([each.directness for each in more])
        is_direct = (self._assign(more).responsibilities * directness).sum(axis=0)
        is_direct[self._seen.is_parked] = 1  # a mirror image shows only as the array moves
        direct_share = float(np.average(is_direct, weights=self._seen.weights))
        return min(certain + direct_share**2 * (gain - certain), gain)

    def _newcomer(self, hypotheses: list[Hypothesis]) -> Hypothesis:
        """A transmitter with no place yet, on the carrier that is most in want of one."""
        seen = self._seen
        carriers = np.quantile(seen.carriers, np.linspace(0.01, 0.99, _TRIED_CARRIERS))
        ratios = self._carrier_densities(carriers) / self._assign(hypotheses).total
        gains = np.log(1 - _NEW_SHARE + ratios) @ seen.weights
        return Hypothesis(
            carriers=carriers[[gains.argmax()]],
            shares=np.array([_NEW_SHARE]),
            densities=np.ones(len(seen.ranks)),
            directness=np.zeros(len(seen.ranks)),
            model=Propagation(),
        )

    def _joined(self, hypotheses: list[Hypothesis]) -> Iterator[list[Hypothesis]]:
        """Each way to give the newest one's carrier to another. That one then comes last."""
        *older, newest = hypotheses
        for each in older:
            both = replace(
                each,
                carriers=np.concatenate([each.carriers, newest.carriers]),
                shares=np.concatenate([each.shares, newest.shares]),
            )
            yield [*(other for other in older if other is not each), both]

    def _fitted(self, start: list[Hypothesis], rounds: int = _ROUNDS) -> list[Hypothesis]:
        """Each transmitter is sought in turn, the newest first, while the others stand still."""
        hypotheses = list(start)
        for _ in range(rounds):
            for index in reversed(range(len(hypotheses))):
                claims = self._assign(hypotheses).claims(index, hypotheses[index])
                hypotheses[index] = self._moved(hypotheses[index], claims)
                hypotheses = self._retuned(self._retuned(hypotheses))
        return hypotheses

    def _moved(self, hypothesis: Hypothesis, claims: Claims) -> Hypothesis:
        """The M step for a place and its propagation."""
        seen = self._seen
        own_weights = seen.weights * claims.posterior
        top_db = weighted_quantile(seen.snr_db, own_weights, 1 - STRAY_SHARE)
        model = hypothesis.model._replace(top_db=top_db)
        posterior = self._search.posterior(model, claims, QUICK)
        learnt = learn(seen, posterior.place, model._replace(mounting=posterior.mounting), claims)
        return replace(hypothesis, **learnt._asdict())

    def _retuned(self, hypotheses: list[Hypothesis]) -> list[Hypothesis]:
        """The M step for every carrier and its share."""
        seen, retuned = self._seen, []
        for each, own in zip(hypotheses, self._assign(hypotheses).responsibilities, strict=True):
            by_carrier = each.shares[:, None] * self._carrier_densities(each.carriers)
            members = own * by_carrier / by_carrier.sum(axis=0) + 1e-12  # (carriers, N)
            offsets = seen.carriers - each.carriers[:, None]
            precisions = members / (_FREEDOM * seen.carrier_error**2 + offsets**2)
            carriers = each.carriers + np.average(offsets, axis=1, weights=precisions)
            shares = np.average(members, axis=1, weights=seen.weights)
            retuned.append(replace(each, carriers=carriers, shares=shares))
        return retuned

    def _assign(self, hypotheses: Sequence[Hypothesis]) -> Assignment:
        """A moment's observations are assigned from the strongest down, each to those left."""
        seen = self._seen
        joint = np.zeros((len(hypotheses), len(seen.ranks)))
        for row, each in zip(joint, hypotheses, strict=True):
            row[:] = each.shares @ self._carrier_densities(each.carriers) * each.densities
        shares = np.array([each.shares.sum() for each in hypotheses])
        total = np.empty(len(seen.ranks))
        taken = np.zeros_like(joint)  # by an observation, or by a louder one of its moment
        for members in self._by_rank:
            before = taken[:, seen.louder[members]] * (seen.louder[members] >= 0)
            left = shares @ (1 - before)
            # Those that are left share the observation with one that is heard a second time.
            joint[:, members] *= (1 - before) / (left + _HEARD_TWICE) + _HEARD_TWICE * before
            total[members] = joint[:, members].sum(axis=0) + STRAY_SHARE
            taken[:, members] = np.minimum(before + joint[:, members] / total[members], 1)
        return Assignment(joint, total)

    def _log_likelihood(self, hypotheses: Sequence[Hypothesis]) -> float:
        return float(np.log(self._assign(hypotheses).total) @ self._seen.weights)

    def _carrier_densities(self, carriers: Real) -> Real:
        """Student's t, over the density of clutter; shaped (carriers, N)."""
        deviations = (self._seen.carriers - carriers[:, None]) / self._seen.carrier_error
        peak = _CLUTTER_WIDTH / np.e  # t's own peak is close to 1 / e
        return peak * (1 + deviations**2 / _FREEDOM) ** (-(_FREEDOM + 1) / 2)


def _placeless(hypotheses: list[Hypothesis]) -> list[Hypothesis]:
    return [replace(each, densities=np.ones_like(each.densities)) for each in hypotheses]

"""Following each source from window to window, so that it keeps its output, phase and level.

Windows overlap, so a source that is on is known by its waveform. Through a pause it is known by
its signature, or by its spectrum if it moves. Its output is what a beam uᴴ would hear of it alone,
where u follows the principal vector of its recent signatures: so the output is free of the
arbitrary phase and scale that blind combiners have, and the beam never fades out.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..core.numeric import Complex, Real, adjoint, energy, power

_MOST_SOURCES = 64  # remembered; the one longest unheard is forgotten
_SAME_SIGNATURE = 0.9  # empirical: squared cosine
_SAME_WAVEFORM = 0.5  # derived: squared correlation, half-way
_SAME_SPECTRUM = 0.5  # derived: squared Bhattacharyya coefficient, half-way
_BEAM_MEMORY = 5.0  # empirical: overlaps; a beam that turns faster modulates the output
_SPECTRUM_MEMORY = 32.0  # empirical: overlaps
_DRIFT = 0.02  # empirical: the share of a signature's power that is new in a window
_CHANCE = 0.05  # empirical: a likeness that says nothing


class HeardSources(NamedTuple):
    """The K sources that are on in one window."""

    outputs: Complex  # (K, n), of unit power
    signatures: Complex  # (K, P), on the receiver's own channels
    spectra: Real  # (K, bins), of unit sum
    snr: Real  # (K,)


@dataclass(eq=False)
class FollowedSource:
    """One transmitter, as last heard."""

    number: int  # from 1
    signature: Complex
    beam: Complex  # a unit vector
    scatter: Complex  # (P, P): recent signatures' outer products
    spectrum: Real
    tail: Complex  # its output in the overlap with the next window; zeros if it was off
    snr: float = 0.0
    is_moving: bool = False
    heard_at: int = 0  # the segment

    @classmethod
    def of(cls, number: int, signature: Complex, spectrum: Real) -> "FollowedSource":
        """Its first beam has the phase of the strongest antenna."""
        beam = signature * np.conj(signature[np.abs(signature).argmax()])
        scatter = np.outer(signature, signature.conj()).astype(complex)
        return cls(number, signature, beam / np.linalg.norm(beam), scatter, spectrum, beam[:0])

    def likeness(self, signature: Complex) -> float:
        """The mean squared cosine between its recent signatures and this unit vector."""
        return float(
            ((signature.conj() * (self.scatter @ signature)).sum() / self.scatter.trace()).real
        )

    @property
    def gain(self) -> complex:
        """From its latest output of unit power to the level at an average antenna."""
        return complex((self.beam.conj() * self.signature).sum()) / len(self.beam) ** 0.5


class SourceTracker:
    """Links what each window hears to the sources that are known. Windows share `overlap`."""

    def __init__(self, overlap: int) -> None:
        self.sources: list[FollowedSource] = []
        self._overlap, self._numbers = overlap, 0
        self._segment, self._count, self._is_moving = 0, 0, False

    def begin(self, count: int, is_moving: bool) -> None:
        """The next windows hold `count` sources between them."""
        self._segment, self._count, self._is_moving = self._segment + 1, count, is_moving

    def follow(self, heard: HeardSources) -> list[FollowedSource]:
        """The source of each output."""
        matched = self._matched(heard) if self.sources and len(heard.snr) else {}
        for source in self.sources:
            source.tail = np.zeros_like(source.tail)
        hops = heard.outputs.shape[1] / self._overlap - 1
        found = []
        for k, (output, signature, spectrum, snr) in enumerate(zip(*heard, strict=True)):
            source = matched.get(k) or self._new(signature, spectrum)
            if k in matched and len(heard.snr) > 1:
                others = np.delete(heard.signatures, k, axis=0) / len(output) ** 0.5
                signature = _without_leaks(signature, source.beam, others)
            source.signature, source.tail = signature, output[-self._overlap :]
            source.snr, source.is_moving = float(snr), self._is_moving
            source.heard_at = self._segment
            source.scatter *= np.exp(-hops / _BEAM_MEMORY)
            source.scatter += np.outer(signature, signature.conj())
            source.spectrum = source.spectrum * np.exp(
                -hops / _SPECTRUM_MEMORY
            ) + spectrum * np.log1p(snr)
            beam = source.scatter @ source.beam  # one step of the power method keeps the phase
            source.beam = beam / np.linalg.norm(beam)
            found.append(source)
        return found

    def _matched(self, heard: HeardSources) -> dict[int, FollowedSource]:
        known = self.sources
        tails, heads = np.array([each.tail for each in known]), heard.outputs[:, : self._overlap]
        # The floor stops an overlap in which both are off from matching.
        floor = 0.1 * self._overlap
        waveform = power(tails @ adjoint(heads)) / np.outer(
            energy(tails) + floor, energy(heads) + floor
        )
        units = heard.signatures / np.sqrt(energy(heard.signatures))[:, None]
        scatters = np.array([each.scatter / each.scatter.trace() for each in known])
        signature = np.einsum("kp,spq,kq->sk", units.conj(), scatters, units).real
        spectra = np.array([each.spectrum / each.spectrum.sum() for each in known])
        spectrum = (np.sqrt(spectra) @ np.sqrt(heard.spectra).T) ** 2
        moving = np.array([[each.is_moving] for each in known])
        is_same = (waveform > _SAME_WAVEFORM) | (signature > _SAME_SIGNATURE)
        is_same |= moving & (spectrum > _SAME_SPECTRUM)

        # A logarithm lets either mismatch speak against a pair, and a clean output has most say.
        likeness = 2 * (waveform + np.log1p(spectrum / _CHANCE)) + np.log1p(signature / _CHANCE)
        likeness *= np.log1p(heard.snr)
        # A segment holds no more sources than were counted. An output that is like none of them
        # takes a place that is left, as a new source, or else goes to the least unlike.
        present = np.array([[each.heard_at == self._segment] for each in known])
        scores = np.where(is_same, likeness, np.where(present, -1 / (1 + likeness), -np.inf))
        places = np.zeros((max(self._count - present.sum(), 0), len(units)))
        rows, columns = linear_sum_assignment(np.vstack([scores, places]), maximize=True)
        return {k: known[row] for row, k in zip(rows, columns, strict=True) if row < len(known)}

    def _new(self, signature: Complex, spectrum: Real) -> FollowedSource:
        if len(self.sources) >= max(_MOST_SOURCES, 2 * self._count):
            self.sources.remove(min(self.sources, key=lambda each: each.heard_at))
        self._numbers += 1
        source = FollowedSource.of(self._numbers, signature, spectrum)
        self.sources.append(source)
        return source


def _without_leaks(signature: Complex, beam: Complex, leaks: Complex) -> Complex:
    """A measured signature is a = g·beam + drift + leaks of the other sources' (K - 1, P).

    Those come by chance correlation, and swamp a weak source's. This takes off their best estimate.
    """
    leaking = leaks.T @ leaks.conj()
    drift = _DRIFT * energy(signature) / len(beam) * np.eye(len(beam))
    solved = np.linalg.solve(leaking + drift, np.column_stack([signature, beam]))
    along, unit = beam.conj() @ solved
    return signature - leaking @ (solved @ np.array([1, -along / unit]))

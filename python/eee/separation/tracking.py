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

_MOST_SOURCES = 64  # speed: remembered; the one longest unheard is forgotten
_SAME_SIGNATURE = 0.9  # empirical: squared cosine
_SAME_WAVEFORM = 0.5  # derived: squared correlation, half-way
_SAME_SPECTRUM = 0.5  # derived: squared Bhattacharyya coefficient, half-way
_BEAM_MEMORY = 5.0  # empirical: cells; a beam that turns faster modulates the output
_SPECTRUM_MEMORY = 32.0  # empirical: cells
_DRIFT = 0.02  # empirical: the share of a signature's power that is new in a window
_UNRELATED = 0.05  # empirical: a likeness that says nothing
_SILENT = 0.1  # empirical: of an output's power; two that are this quiet do not match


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
    signature: Complex  # (P,): times its output of unit power, what each channel hears
    beam: Complex  # (P,), a unit vector
    scatter: Complex  # (P, P): the sum of its recent signatures' outer products
    spectrum: Real  # (bins,): the sum of its recent spectra
    tail: Complex | None = None  # its output in the overlap with the next window, if it was on
    snr: float = 0.0
    is_moving: bool = False
    heard_at: int = 0  # the number of the segment

    @classmethod
    def of(cls, number: int, signature: Complex, spectrum: Real) -> "FollowedSource":
        """Its first beam has the phase of the strongest antenna."""
        beam = signature * np.conj(signature[np.abs(signature).argmax()])
        scatter = np.outer(signature, signature.conj()).astype(complex)
        return cls(number, signature, beam / np.linalg.norm(beam), scatter, spectrum)

    def likeness(self, direction: Complex) -> float:
        """The mean squared cosine between its recent signatures and this unit vector."""
        return float(np.vdot(direction, self.scatter @ direction).real / self.scatter.trace().real)

    @property
    def gain(self) -> complex:
        """From its latest output of unit power to the level at an average antenna."""
        return complex(np.vdot(self.beam, self.signature)) / len(self.beam) ** 0.5

    def turn_to(self, signature: Complex, cells: float) -> None:
        """Take the signature that it has had for so many cells, and let the beam follow."""
        self.signature = signature
        self.scatter *= np.exp(-cells / _BEAM_MEMORY)
        self.scatter += signature[:, None] * signature.conj()
        beam = self.scatter @ self.beam  # one step of the power method keeps the phase
        self.beam = beam / np.linalg.norm(beam)


class SourceTracker:
    """Links what each window hears to the sources that are known.

    Neighbouring windows share one cell, which is `overlap` samples of their outputs.
    """

    def __init__(self, overlap: int) -> None:
        self.sources: list[FollowedSource] = []
        self._overlap = overlap
        self._last_number = 0
        self._segment = 0
        self._count = 0
        self._is_moving = False

    def begin(self, count: int, is_moving: bool) -> None:
        """The next windows are one segment, and hold `count` sources between them."""
        self._segment += 1
        self._count = count
        self._is_moving = is_moving

    def follow(self, heard: HeardSources) -> list[FollowedSource]:
        """The source of each output."""
        count, length = heard.outputs.shape
        matched = self._matched(heard) if self.sources and count else {}
        for source in self.sources:
            source.tail = None
        cells = length / self._overlap - 1
        found = []
        for k in range(count):
            signature = heard.signatures[k]
            source = matched.get(k) or self._new(signature, heard.spectra[k])
            if k in matched and count > 1:
                leaks = heard.signatures[np.arange(count) != k] / length**0.5
                signature = _without_leaks(signature, source.beam, leaks)
            source.turn_to(signature, cells)
            remembered = source.spectrum * np.exp(-cells / _SPECTRUM_MEMORY)
            source.spectrum = remembered + heard.spectra[k] * np.log1p(heard.snr[k])
            source.tail = heard.outputs[k, -self._overlap :]
            source.snr = float(heard.snr[k])
            source.is_moving = self._is_moving
            source.heard_at = self._segment
            found.append(source)
        return found

    def recognise(self, signature: Complex, snr: float) -> FollowedSource:
        """The source of a burst, which only its signature can tell."""
        direction = signature / np.linalg.norm(signature)
        source = max(self.sources, key=lambda each: each.likeness(direction), default=None)
        if source is None or source.likeness(direction) <= _SAME_SIGNATURE:
            bins = 2 * self._overlap
            source = self._new(signature, np.full(bins, 1 / bins))
        source.turn_to(signature, cells=1)
        source.snr = snr
        source.heard_at = self._segment
        return source

    def _matched(self, heard: HeardSources) -> dict[int, FollowedSource]:
        """The known source of each output that has one. Matrices are (known sources, outputs)."""
        known = self.sources
        waveform = _waveform_likeness(known, heard.outputs[:, : self._overlap])
        signature = _signature_likeness(known, heard.signatures)
        spectrum = _spectrum_likeness(known, heard.spectra)
        is_moving = np.array([[each.is_moving] for each in known])
        is_same = (waveform > _SAME_WAVEFORM) | (signature > _SAME_SIGNATURE)
        is_same |= is_moving & (spectrum > _SAME_SPECTRUM)

        # A logarithm lets either mismatch speak against a pair, and a clean output has most say.
        likeness = 2 * (waveform + np.log1p(spectrum / _UNRELATED))
        likeness += np.log1p(signature / _UNRELATED)
        likeness *= np.log1p(heard.snr)

        # A segment holds no more sources than were counted. An output that is like none of them
        # takes a place that is left, as a new source, or else goes to the least unlike.
        is_present = np.array([[each.heard_at == self._segment] for each in known])
        last_resort = np.where(is_present, -1 / (1 + likeness), -np.inf)
        places_left = np.zeros((max(self._count - is_present.sum(), 0), len(heard.snr)))
        scores = np.vstack([np.where(is_same, likeness, last_resort), places_left])
        rows, outputs = linear_sum_assignment(scores, maximize=True)
        return {k: known[row] for row, k in zip(rows, outputs, strict=True) if row < len(known)}

    def _new(self, signature: Complex, spectrum: Real) -> FollowedSource:
        if len(self.sources) >= max(_MOST_SOURCES, 2 * self._count):
            self.sources.remove(min(self.sources, key=lambda each: each.heard_at))
        self._last_number += 1
        source = FollowedSource.of(self._last_number, signature, spectrum)
        self.sources.append(source)
        return source


def _waveform_likeness(known: list[FollowedSource], heads: Complex) -> Real:
    """The squared correlation of each source's tail with each output's first cell (K, n)."""
    tails = np.zeros((len(known), heads.shape[1]), heads.dtype)
    for row, source in zip(tails, known, strict=True):
        if source.tail is not None:
            row[:] = source.tail
    floor = _SILENT * heads.shape[1]
    return power(tails @ adjoint(heads)) / (
        (energy(tails) + floor)[:, None] * (energy(heads) + floor)
    )


def _signature_likeness(known: list[FollowedSource], signatures: Complex) -> Real:
    """`FollowedSource.likeness`, of each source and each of the signatures (K, P)."""
    directions = signatures / np.sqrt(energy(signatures))[:, None]
    scatters = np.array([each.scatter for each in known])
    forms = np.einsum("kp,spq,kq->sk", directions.conj(), scatters, directions).real
    return forms / scatters.trace(axis1=1, axis2=2).real[:, None]


def _spectrum_likeness(known: list[FollowedSource], spectra: Real) -> Real:
    """The squared Bhattacharyya coefficient (Σ √(p q))² of spectra p and q of unit sum."""
    remembered = np.array([each.spectrum for each in known])
    remembered /= remembered.sum(axis=1, keepdims=True)
    return (np.sqrt(remembered) @ np.sqrt(spectra).T) ** 2


def _without_leaks(signature: Complex, beam: Complex, leaks: Complex) -> Complex:
    """A measured signature is a = g·beam + drift + leaks of the other sources' (K - 1, P).

    Those come by chance correlation, and swamp a weak source's. With L their covariance, and C that
    plus the drift's, g = beamᴴC⁻¹a / beamᴴC⁻¹beam, and the likeliest leaks are L C⁻¹(a - g·beam).
    """
    channels = len(beam)
    leaking = leaks.T @ leaks.conj()
    drift = _DRIFT * np.vdot(signature, signature).real / channels
    inverse = np.linalg.inv(leaking + drift * np.eye(channels))
    probe = beam.conj() @ inverse
    gain = (probe @ signature) / (probe @ beam)
    return signature - leaking @ (inverse @ (signature - gain * beam))

"""Following each source from window to window, so that it keeps its output, phase and level.

Windows overlap, so a source that is on is known by its waveform. Through a pause it is known by
its signature, or by its spectrum if it moves. Its output is what a beam uᴴ would hear of it alone,
where u follows the principal vector of its recent signatures: so the output is free of the
arbitrary phase and scale that blind combiners have, and the beam never fades out.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..core.numeric import Complex, Mask, Real
from ..kernels import kernel, subroutine

SAME_SIGNATURE = 0.9  # empirical: the squared cosine beyond which two signatures are one

_MOST_SOURCES = 64  # speed: remembered; the one longest unheard is forgotten
_SAME_WAVEFORM = 0.5  # derived: squared correlation, half-way
_SAME_SPECTRUM = 0.5  # derived: squared Bhattacharyya coefficient, half-way
_BEAM_MEMORY = 5.0  # empirical: cells; a beam that turns faster modulates the output
_SPECTRUM_MEMORY = 32.0  # empirical: cells
_DRIFT = 0.02  # empirical: the share of a signature's power that is new in a window
_UNRELATED = 0.05  # empirical: a likeness that says nothing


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
        beam = signature.astype(complex) * np.conj(signature[np.abs(signature).argmax()])
        scatter = np.outer(signature, signature.conj()).astype(complex)
        return cls(number, signature, beam / np.linalg.norm(beam), scatter, spectrum)

    def likeness(self, direction: Complex) -> float:
        """The mean squared cosine between its recent signatures and this unit vector."""
        return float(np.vdot(direction, self.scatter @ direction).real / self.scatter.trace().real)

    @property
    def gain(self) -> complex:
        """From its latest output of unit power to the level at an average antenna."""
        return complex((self.beam.conj() * self.signature).sum()) / len(self.beam) ** 0.5

    def turn_to(self, signature: Complex, cells: float) -> None:
        """Take the signature that it has had for so many cells, and let the beam follow."""
        self.signature = signature
        _turn_beam(self.beam, self.scatter, signature, math.exp(-cells / _BEAM_MEMORY))


class OutputTracker:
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
                signature = _without_leaks(heard.signatures, k, source.beam, length)
            source.turn_to(signature, cells)
            remembered = source.spectrum * math.exp(-cells / _SPECTRUM_MEMORY)
            source.spectrum = remembered + heard.spectra[k] * math.log1p(heard.snr[k])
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
        if source is None or source.likeness(direction) <= SAME_SIGNATURE:
            bins = 2 * self._overlap
            source = self._new(signature, np.full(bins, 1 / bins))
        source.turn_to(signature, cells=1)
        source.snr = snr
        source.heard_at = self._segment
        return source

    def _matched(self, heard: HeardSources) -> dict[int, FollowedSource]:
        """The known source of each output that has one."""
        known = self.sources
        silence = np.zeros(self._overlap, np.complex64)
        is_present = np.array([each.heard_at == self._segment for each in known])
        scores = _match_scores(
            np.array([silence if each.tail is None else each.tail for each in known]),
            np.array([each.scatter for each in known]),
            np.array([each.spectrum for each in known]),
            np.array([each.is_moving for each in known]),
            is_present,
            heard.outputs[:, : self._overlap],
            heard.signatures,
            heard.spectra,
            heard.snr,
        )
        # A segment holds no more sources than were counted. An output that is like none of them
        # takes a place that is left, as a new source, or else goes to the least unlike.
        places_left = np.zeros((max(self._count - is_present.sum(), 0), len(heard.snr)))
        scores = np.concatenate([scores, places_left])
        rows, outputs = linear_sum_assignment(scores, maximize=True)
        return {k: known[row] for row, k in zip(rows, outputs, strict=True) if row < len(known)}

    def _new(self, signature: Complex, spectrum: Real) -> FollowedSource:
        if len(self.sources) >= max(_MOST_SOURCES, 2 * self._count):
            self.sources.remove(min(self.sources, key=lambda each: each.heard_at))
        self._last_number += 1
        source = FollowedSource.of(self._last_number, signature, spectrum)
        self.sources.append(source)
        return source


@kernel("out complex128[::1]", "out complex128[:, ::1]", "complex128[::1]", "float64")
def _turn_beam(beam: Complex, scatter: Complex, signature: Complex, remembered: float) -> None:
    """Add a aᴴ to what is `remembered` of the scatter. A step of the power method then turns the
    beam towards its principal vector, and keeps the beam's phase.
    """
    for p in range(len(beam)):
        for q in range(len(beam)):
            scatter[p, q] = remembered * scatter[p, q] + signature[p] * signature[q].conjugate()
    turned = _product(scatter, beam)
    length = np.sqrt(_inner(turned, turned).real)
    for p in range(len(beam)):
        beam[p] = turned[p] / length


@kernel(
    "complex64[:, :]",
    "complex128[:, :, :]",
    "float32[:, :]",
    "bool[:]",
    "bool[:]",
    "complex64[:, :]",
    "complex128[:, :]",
    "float32[:, :]",
    "float64[:]",
)
def _match_scores(
    tails: Complex,
    scatters: Complex,
    known_spectra: Real,
    is_moving: Mask,
    is_present: Mask,
    heads: Complex,
    signatures: Complex,
    spectra: Real,
    snr: Real,
) -> Real:
    """How well each known source matches each output: positive if they seem to be the same.

    The first five arguments have a row for each source, and the others one for each output. Its
    `heads` lie in the same cell as the sources' `tails`. A source that is not yet present in this
    segment cannot take an output that is unlike it.
    """
    scores = np.empty((len(tails), len(heads)))
    for s in range(len(tails)):
        for k in range(len(heads)):
            waveform = _waveform_likeness(tails[s], heads[k])
            signature = _signature_likeness(scatters[s], signatures[k])
            spectrum = _spectrum_likeness(known_spectra[s], spectra[k])
            # A logarithm lets either mismatch speak against a pair. A clean output has most say.
            likeness = 2 * (waveform + np.log1p(spectrum / _UNRELATED))
            likeness += np.log1p(signature / _UNRELATED)
            likeness *= np.log1p(snr[k])
            has_moved = is_moving[s] and spectrum > _SAME_SPECTRUM
            if waveform > _SAME_WAVEFORM or signature > SAME_SIGNATURE or has_moved:
                scores[s, k] = likeness
            else:
                scores[s, k] = -1 / (1 + likeness) if is_present[s] else -np.inf
    return scores


@subroutine
def _waveform_likeness(first: Complex, second: Complex) -> float:
    """Their squared correlation."""
    floor = _UNRELATED * len(first)  # so that two outputs that are nearly silent do not match
    energies = (_inner(first, first).real + floor) * (_inner(second, second).real + floor)
    return abs(_inner(first, second)) ** 2 / energies


@subroutine
def _signature_likeness(scatter: Complex, signature: Complex) -> float:
    """The mean squared cosine between a signature and those that make up a scatter matrix."""
    trace = 0.0
    for p in range(len(scatter)):
        trace += scatter[p, p].real
    along = _inner(signature, _product(scatter, signature)).real
    return along / trace / _inner(signature, signature).real


@subroutine
def _spectrum_likeness(first: Real, second: Real) -> float:
    """The squared Bhattacharyya coefficient (Σ √(p q))², once the first has unit sum too."""
    overlap = total = 0.0
    for n in range(len(first)):
        overlap += np.sqrt(first[n] * second[n])
        total += first[n]
    return overlap**2 / total


@kernel("complex128[:, :]", "int64", "complex128[:]", "int64")
def _without_leaks(signatures: Complex, k: int, beam: Complex, snapshots: int) -> Complex:
    """Signature k of (K, P), as measured, is a = g·beam + drift + leaks of the others.

    Those come by chance correlation, and swamp a weak source's. With L their covariance, and C that
    plus the drift's, g = beamᴴC⁻¹a / beamᴴC⁻¹beam, and the likeliest leaks are L C⁻¹(a - g·beam).
    As L = C - drift I, that leaves g·beam + drift C⁻¹(a - g·beam).
    """
    channels, signature = len(beam), signatures[k]
    drift = _DRIFT * _inner(signature, signature).real / channels
    relative = np.zeros((channels, channels), np.complex128)  # C / drift
    for p in range(channels):
        relative[p, p] = 1
        for other in range(len(signatures)):
            if other != k:
                leak = signatures[other, p] / (snapshots * drift)
                for q in range(channels):
                    relative[p, q] += leak * signatures[other, q].conjugate()
    inverse = np.linalg.inv(relative)
    weighed_signature, weighed_beam = _product(inverse, signature), _product(inverse, beam)
    gain = _inner(beam, weighed_signature) / _inner(beam, weighed_beam).real
    for p in range(channels):
        weighed_signature[p] += gain * (beam[p] - weighed_beam[p])
    return weighed_signature


@subroutine
def _inner(first: Complex, second: Complex) -> complex:
    """aᴴb."""
    total = 0j
    for n in range(len(first)):
        total += first[n].conjugate() * second[n]
    return total


@subroutine
def _product(matrix: Complex, vector: Complex) -> Complex:
    result = np.zeros(len(matrix), np.complex128)
    for p in range(len(matrix)):
        for q in range(len(vector)):
            result[p] += matrix[p, q] * vector[q]
    return result

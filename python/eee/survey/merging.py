"""Gathering the parts that belong to one transmitter.

Parts of one signature are one transmitter if no valley divides them, if they are the tones of
frequency-shift keying, or if one is the other's side lobe. Otherwise they share a mast.
"""

from dataclasses import dataclass

import numpy as np

from ..core.numeric import Real, from_db, power
from .band import Band
from .keying import keyed_runs
from .parts import Parts

_SAME_SIGNATURE = 0.12  # the share of power by which two estimates may differ, without noise
_MOST_MISFIT = 0.4
_VALLEY = from_db(-8)  # below the lower of two peaks
_MAIN_LOBE = from_db(-10)
_SIDE_LOBE = from_db(-5)  # the most, one width from the centre; it falls as the distance squared
_SYMMETRY = from_db(-7)
_SPUR = from_db(-30)  # beside a signal, as little as this needs no twin on its other side
_LIKE_TONES = from_db(-13)
_WIDEST_SHIFT = 128  # bins
_ALTERNATING = -0.2  # correlation between the changes of two tones' powers
_BRIEF = 32  # frames


@dataclass
class Signal:
    """The parts of one transmitter, the strongest first, and their sums."""

    parts: list[int]
    spectrum: Real
    envelope: Real
    noise: float

    def absorb(self, other: "Signal") -> None:
        self.parts += other.parts
        self.spectrum = self.spectrum + other.spectrum
        self.envelope = self.envelope + other.envelope
        self.noise += other.noise

    def runs(self) -> list[tuple[int, int]]:
        return keyed_runs(self.envelope, self.noise, np.count_nonzero(self.spectrum))


def merge(band: Band, parts: Parts) -> list[Signal]:
    """The transmitters, the strongest first."""
    held = np.einsum("jp,ipq,jq->ij", parts.signatures.conj(), parts.spans, parts.signatures).real
    allowed = np.minimum(_SAME_SIGNATURE + 4 * (parts.errors + parts.errors[:, None]), _MOST_MISFIT)
    fit = np.maximum(held, held.T)
    alike = fit > 1 - allowed
    signals: list[Signal] = []
    for signal in _connected(parts, fit, alike):
        for stronger in signals:
            if (
                alike[stronger.parts, signal.parts[0]].any()
                and not _share_a_probe(parts, stronger, signal)
                and (_is_side_lobe(band, parts, stronger, signal) or _are_tones(stronger, signal))
            ):
                stronger.absorb(signal)
                break
        else:
            signals.append(signal)
    return signals


def _connected(parts: Parts, fit: Real, alike: Real) -> list[Signal]:
    """A watershed: from the highest peak down, each part joins the slope that it stands on."""
    peaks, heights = parts.spectra.argmax(axis=1).tolist(), parts.spectra.max(axis=1)
    profiles = alike @ parts.spectra
    owner: dict[int, Signal] = {}
    for i in np.argsort(-heights)[: np.count_nonzero(heights)].tolist():
        own = Signal([i], parts.spectra[i], parts.envelopes[i], parts.noise[i])
        others = [j for j in np.flatnonzero(alike[i]).tolist() if j in owner]
        reached = []
        for j in sorted(others, key=lambda j: abs(peaks[j] - peaks[i]) + 1 - fit[i, j]):
            low, high = sorted((peaks[i], peaks[j]))
            saddle = min(profiles[i, low : high + 1].min(), heights[i])
            if saddle > _VALLEY * heights[i]:
                reached.append((j, saddle))
        for j, saddle in reached:
            other = owner[j]
            lower, higher = sorted((own, other), key=lambda each: heights[each.parts[0]])
            joins = saddle > _VALLEY * heights[lower.parts[0]]
            if other is not own and joins and not _share_a_probe(parts, own, other):
                higher.absorb(lower)
                owner.update(dict.fromkeys(lower.parts, higher))
                own = higher
        owner[i] = own
    return [signal for i, signal in owner.items() if signal.parts[0] == i]


def _share_a_probe(parts: Parts, one: Signal, other: Signal) -> bool:
    """There the count has found them to be two."""
    return not set(parts.probes[one.parts].tolist()).isdisjoint(parts.probes[other.parts].tolist())


def _is_side_lobe(band: Band, parts: Parts, main: Signal, lobe: Signal) -> bool:
    """Modulation puts as much on one side of the carrier as on the other."""
    top, peak = main.spectrum.max(), int(lobe.spectrum.argmax())
    ratio = lobe.spectrum[peak] / top
    strong = np.flatnonzero(main.spectrum > _MAIN_LOBE * top)
    centre, width = (strong[0] + strong[-1]) / 2, strong[-1] - strong[0] + 1
    distance = abs(peak - centre) / width
    if distance < 0.5 or (ratio < _SPUR and distance < 2):
        return True
    if ratio * distance**2 > _SIDE_LOBE and ratio > _SPUR:
        return False
    slack = 1 + width // 8
    mirror = (round(2 * centre - peak) + np.arange(-slack, slack + 1)) % len(band.frames)
    signature = parts.signatures[main.parts[0]]
    energy = (band.scatter[mirror] @ signature @ signature.conj()).real - band.frames[mirror]
    faint = band.excess[peak, 0] < 2 and distance < 4  # its twin may lie under the noise
    return bool(faint or energy.max() > _SYMMETRY * lobe.spectrum[peak])


def _are_tones(one: Signal, other: Signal) -> bool:
    """Whether the power hops between the two, or they are one brief burst."""
    if (
        abs(one.spectrum.argmax() - other.spectrum.argmax()) > _WIDEST_SHIFT
        or other.spectrum.max() < _LIKE_TONES * one.spectrum.max()
    ):
        return False
    runs, others = one.runs(), other.runs()
    if not runs or not others:
        return False
    (start, stop), (first, last) = (runs[0][0], runs[-1][1]), (others[0][0], others[-1][1])
    if stop - start <= _BRIEF and abs(start - first) <= 3 and abs(stop - last) <= 3:
        return True
    inner = slice(max(start, first) + 2, max(0, min(stop, last) - 2))
    a, b = np.diff(one.envelope[inner]), np.diff(other.envelope[inner])
    if len(a) < 8:
        return False
    correlation = a @ b / np.sqrt(power(a).sum() * power(b).sum())
    return bool(correlation < min(_ALTERNATING, -3 / np.sqrt(len(a))))

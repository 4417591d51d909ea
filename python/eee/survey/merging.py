"""Gathering the parts that belong to one transmitter.

Parts of one signature are one transmitter if no valley divides them, if they are the tones of
frequency-shift keying, or if one is the other's side lobe. Otherwise they share a mast.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.numeric import Complex, Integer, Mask, Real, adjoint, from_db
from .band import Band
from .keying import keyed_runs
from .parts import Parts

_SAME_SIGNATURE = 0.12  # empirical: the share of power by which two noiseless estimates may differ
_MOST_MISFIT = 0.4  # empirical: the same, however noisy they are
_ROUGH_FIT = 0.5  # empirical: the share in common, for a weak part that continues another
_NEAR = 3  # empirical: probes, between parts of one slope
_VALLEY = from_db(-8)  # empirical: below the lower of two peaks
_MAIN_LOBE = from_db(-10)  # empirical: its edges, below the peak
_STRAY_SHARE = 0.34  # empirical: of a wide signal's probes may hold a stray second part of it
_FADING = 0.02  # empirical: share of a signal's power that moving echoes put outside its signature
_WIDE = 8  # empirical: bins; more than a voice channel
_BROAD = 1 / 8  # empirical: share of the band, from which a notch may take a whole bin
_NOTCH = 0.02  # empirical: of the width
_SIDE_LOBE = from_db(-5)  # empirical: the most, one width out; it falls as the distance squared
_SYMMETRY = from_db(-7)  # empirical: a side lobe's twin, over it
_EMPTY = from_db(-15)  # empirical: a bin between two channels, over the weaker one's peak
_LEAST_EMPTY = 3  # empirical: bins; a null between side lobes is narrower
_COHERENT = 0.4  # empirical: the bicoherence of a carrier and its sidebands
_SPUR = from_db(-30)  # empirical: beside a signal, so little needs no twin on its other side
_SPUR_REACH = 8  # empirical: widths
_SAME_MAST = 0.985  # empirical: the share of power in common, where no twin can be seen
_LIKE_TONES = from_db(-13)  # empirical: the weaker tone over the stronger
_WIDEST_SHIFT = 128  # empirical: bins between the tones; 300 kHz
_ALTERNATING = -0.2  # empirical: correlation between the changes of two tones' powers
_LEAST_HOP = 0.05  # empirical: the RMS of those changes, over the tones' powers
_BRIEF = 32  # empirical: frames; too few to show that the power hops


@dataclass
class Signal:
    """The parts of one transmitter, the strongest first, and the sums of their rows in `Parts`."""

    parts: list[int]
    probes: set[int]
    alike: set[int]  # the parts whose signatures are like one of these
    spectrum: Real
    envelope: Real
    noise: float
    width: int

    def absorb(self, other: "Signal") -> None:
        self.parts += other.parts
        self.probes |= other.probes
        self.spectrum = self.spectrum + other.spectrum
        self.envelope = self.envelope + other.envelope
        self.noise += other.noise
        self.width += other.width
        self.alike |= other.alike
        for stale in ("lobe", "runs"):
            vars(self).pop(stale, None)

    @cached_property
    def lobe(self) -> tuple[int, int]:
        """The first and last bin of its main lobe."""
        strong = (self.spectrum > _MAIN_LOBE * self.spectrum.max()).nonzero()[0]
        return int(strong[0]), int(strong[-1])

    @cached_property
    def runs(self) -> list[tuple[int, int]]:
        return keyed_runs(self.envelope, self.noise, self.width)


def merge(band: Band, parts: Parts) -> list[Signal]:
    """The transmitters, the strongest first."""
    fit, alike = _likeness(parts)
    signals = _connected(parts, fit, alike)
    # One that has grown may now reach another.
    while len(fewer := _gathered(band, parts, signals)) < len(signals):
        signals = fewer
    return signals


def _gathered(band: Band, parts: Parts, signals: list[Signal]) -> list[Signal]:
    kept: list[Signal] = []
    for signal in signals:
        main = next((each for each in kept if _belongs(band, parts, each, signal)), None)
        if main is None:
            kept.append(signal)
        else:
            main.absorb(signal)
    return kept


def _likeness(parts: Parts) -> tuple[Real, Mask]:
    """The share of power that each two signatures have in common, and whether that is enough."""
    outer = parts.signatures[:, :, None] * parts.signatures[:, None].conj()
    held = (parts.spans.reshape(len(outer), -1) @ adjoint(outer.reshape(len(outer), -1))).real
    fit = np.maximum(held, held.T)
    allowed = np.minimum(_SAME_SIGNATURE + 4 * (parts.errors + parts.errors[:, None]), _MOST_MISFIT)
    # Under a stronger signal, a weak one's signature is known only roughly. Where two probes side
    # by side hold as many, each part continues the likeliest one.
    crowd = np.bincount(parts.probes)[parts.probes]
    onward = (parts.probes[:, None] + 1 == parts.probes) & (crowd[:, None] == crowd) & (crowd > 1)
    rough = fit * onward
    paired = (
        (rough > _ROUGH_FIT) & (rough == rough.max(axis=0)) & (rough == rough.max(axis=1)[:, None])
    )
    return fit, (fit > 1 - allowed) | paired | paired.T


def _connected(parts: Parts, fit: Real, alike: Mask) -> list[Signal]:
    """A watershed: from the highest peak down, each part joins the slope that it stands on."""
    peaks, heights = parts.spectra.argmax(axis=1).tolist(), parts.spectra.max(axis=1).tolist()
    profiles, probes = alike @ parts.spectra, parts.probes.tolist()
    owner: dict[int, Signal] = {}
    for i in np.argsort(heights)[::-1][: np.count_nonzero(heights)].tolist():
        like = alike[i].nonzero()[0].tolist()
        sums = parts.spectra[i], parts.envelopes[i], parts.noise[i], parts.widths[i]
        own = Signal([i], {probes[i]}, set(like), *sums)
        near = [j for j in like if j in owner and abs(probes[j] - probes[i]) <= _NEAR]
        for j in sorted(near, key=lambda j: (abs(probes[j] - probes[i]), -fit[i, j])):
            other = owner[j]
            # In a probe that they share, the count has found them to be two.
            if other is own or not own.probes.isdisjoint(other.probes):
                continue
            low, high = sorted((peaks[i], peaks[j]))
            saddle = min(profiles[i, low : high + 1].min(), heights[i])
            lower, higher = sorted((own, other), key=lambda each: heights[each.parts[0]])
            if saddle > _VALLEY * heights[lower.parts[0]]:
                higher.absorb(lower)
                owner.update(dict.fromkeys(lower.parts, higher))
                own = higher
        owner[i] = own
    return [signal for i, signal in owner.items() if signal.parts[0] == i]


def _belongs(band: Band, parts: Parts, main: Signal, other: Signal) -> bool:
    """Whether `other` is a piece of the stronger `main`, though a valley divides them."""
    if main.alike.isdisjoint(other.parts):
        return False
    if len(main.probes & other.probes) > _STRAY_SHARE * min(len(main.probes), len(other.probes)):
        # Counted as two. But a fading signal visits its skirts so seldom, each time with
        # another signature, that it seems to be two there that take turns.
        low, high = main.lobe
        is_fading = high - low > _WIDE and parts.spreads[main.parts[0]] > _FADING
        return bool(is_fading and _gap(main, other) > 0 and _is_side_lobe(band, parts, main, other))
    if _continues(main, other):
        return True
    return other.parts[0] in main.alike and (
        _is_side_lobe(band, parts, main, other) or _are_tones(main, other)
    )


def _continues(main: Signal, other: Signal) -> bool:
    """Whether two wide signals meet, with at most a notch between them."""
    narrower = min(high - low for low, high in (main.lobe, other.lobe))
    # In a short input the bins are so wide that any notch takes a whole one.
    notch = max(_NOTCH * narrower, narrower > _BROAD * len(main.spectrum))
    return narrower > _WIDE and _gap(main, other) <= 1 + notch


def _gap(one: Signal, other: Signal) -> int:
    """In bins, between their main lobes."""
    (low, high), (first, last) = one.lobe, other.lobe
    return max(first - high, low - last)


def _is_side_lobe(band: Band, parts: Parts, main: Signal, lobe: Signal) -> bool:
    """Modulation puts as much on one side of the carrier as on the other."""
    top, peak = main.spectrum.max(), int(lobe.spectrum.argmax())
    ratio = lobe.spectrum[peak] / top
    low, high = main.lobe
    centre, width = (low + high) / 2, high - low + 1
    distance = abs(peak - centre) / width
    if distance < 0.5 or (
        ratio < _SPUR and ratio * distance**2 < 4 * _SPUR and distance < _SPUR_REACH
    ):
        return True
    if ratio * distance**2 > _SIDE_LOBE and ratio > _SPUR:
        return False
    slack = 1 + width // 8
    mirror = (round(2 * centre - peak) + np.arange(-slack, slack + 1)) % len(band.frames)
    signature = parts.signatures[lobe.parts[0]]
    twin = _beam_energy(band, signature, mirror)
    others = band.energy[mirror] - twin - len(signature) * band.frames[mirror]
    if (others > lobe.spectrum[peak]).any():  # another transmitter hides the twin
        fit = (parts.spans[main.parts] @ signature @ signature.conj()).real.max()
        return bool(fit > _SAME_MAST - 4 * parts.errors[lobe.parts[0]])
    faint = band.excess[peak, 0] < 2 and distance < 4  # its twin may lie under the noise
    if faint or twin.max() <= _SYMMETRY * lobe.spectrum[peak]:
        return bool(faint)
    # Evenly spaced channels on one mast are symmetric too, but have empty bins between them.
    carrier = int(main.spectrum.argmax())
    first, last = sorted((peak, carrier))
    between = _beam_energy(band, signature, np.arange(first, last))
    is_apart = np.count_nonzero(between < _EMPTY * lobe.spectrum[peak]) >= _LEAST_EMPTY
    if width > _WIDE or not is_apart:
        return True
    return _are_sidebands(band, signature, [peak, carrier, int(mirror[twin.argmax()])])


def _beam_energy(band: Band, signature: Complex, bins: Integer) -> Real:
    """What each bin holds along a unit signature, less the noise."""
    return (band.scatter[bins] @ signature @ signature.conj()).real - band.frames[bins]


def _are_sidebands(band: Band, signature: Complex, bins: list[int]) -> bool:
    """Whether the outer two of three bins are the middle one's modulation.

    Then the phase of upper × lower × conj(carrier)² is steady: the bicoherence is high.
    """
    frames = band.frames_at(slice(bins[0], bins[0] + 1))
    one, carrier, other = (
        band.cells_at(slice(k, k + 1), frames, signature.conj()[None]).ravel().astype(complex)
        for k in bins
    )
    product = one * other * carrier.conj() ** 2
    return bool(abs(product.sum()) > _COHERENT * np.abs(product).sum())


def _are_tones(one: Signal, other: Signal) -> bool:
    """Whether the power hops between the two, or they are one brief burst."""
    if _gap(one, other) > _WIDEST_SHIFT or other.spectrum.max() < _LIKE_TONES * one.spectrum.max():
        return False
    runs, others = one.runs, other.runs
    if not runs or not others:
        return False
    (start, stop), (first, last) = (runs[0][0], runs[-1][1]), (others[0][0], others[-1][1])
    if stop - start <= _BRIEF and abs(start - first) <= 3 and abs(stop - last) <= 3:
        return True
    inner = slice(max(start, first) + 2, max(0, min(stop, last) - 2))
    a, b = (each[1:] - each[:-1] for each in (one.envelope[inner], other.envelope[inner]))
    if len(a) < 8:
        return False
    # Steady neighbours also trade a little power across the border between them.
    if -(a @ b) < _LEAST_HOP**2 * one.envelope[inner] @ other.envelope[inner]:
        return False
    correlation = a @ b / max(np.sqrt((a @ a) * (b @ b)), 1e-300)
    return bool(correlation < min(_ALTERNATING, -3 / np.sqrt(len(a))))

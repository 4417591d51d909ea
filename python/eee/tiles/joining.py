"""Joining the regions of a window that are one source.

Linking stops at a gap: a null in the channel, a pause, the space between two tones. So each
region, strongest first, looks across its gaps for a stronger one whose signature it continues.
It does not join one with which it shares a tile, as that tile holds two transmitters.

Last, a region whose signature lies in the span of the stronger ones joins the nearest of them,
wherever it is in the band. No covariance could tell it from them.
"""

import numpy as np

from ..core.numeric import Integer, Mask, Real
from ..kernels.compiled import light_subroutine, subroutine
from .linking import CLEAR, NO_REGION, SKIRT, beside
from .region_sums import IN_FREQUENCY, IN_TIME, Layers, RegionSums, relabel, sum_regions
from .vectors import extend, highest, likeness

# Angles between signatures are given as squared sines.
_SAME = 0.09  # empirical: 0.3 radians; nearer signatures may be one transmitter's
_MOST_APART = 0.75  # derived: 60°; unrelated signatures on five antennas are 0.8 apart on average
_SLACK = 2.0  # empirical: times the measured turn from tile to tile, which is only its slope

_WIDEST_GAP = 0.1  # empirical: of the band; regions further apart do not continue each other
_NEAR = 2  # derived: tiles; a turn that was measured across one says nothing further off
_LONGEST_PAUSE = 16  # speed: frames; by then a signature that moves has long been lost
_FEWEST_SLICES = 8  # derived: with fewer, the two at the band's edge are much of the band

_WIDE = 2.0  # derived: slices; a line fills at most two
_CORE = 0.25  # empirical: of a weak region's peak; weaker layers cannot speak for it


@subroutine
def join(layers: Layers) -> RegionSums:
    """Relabel the layers, in place, with their sources. Those are numbered by falling power."""
    sums = sum_regions(layers)
    while relabel(layers.labels, _hosts_across_gaps(layers, sums)):
        sums = sum_regions(layers)
    if relabel(layers.labels, _hosts_by_signature(layers, sums)):
        sums = sum_regions(layers)

    numbers = np.empty(len(sums.powers), np.int64)
    for number, label in enumerate(np.argsort(-sums.powers)):
        numbers[label] = number
    return sum_regions(layers) if relabel(layers.labels, numbers) else sums


@subroutine
def _hosts_by_signature(layers: Layers, sums: RegionSums) -> Integer:
    """For each label, the stronger one that it joins as it adds no eigenvalue; or else itself."""
    count, channels = sums.signatures.shape
    hosts = np.arange(count)
    span, spanned = np.empty((channels, channels), np.complex64), 0
    span_error = 0.0
    order = np.argsort(-sums.powers)
    for place, label in enumerate(order):
        if not sums.sizes[label]:
            break
        apart = extend(span, spanned, sums.signatures[label])
        # Its part outside the span adds `apart` × `band_snr` to the whole band's covariance.
        band_snr = sums.powers[label] / len(layers.labels)
        invisible = min(1 / band_snr, _SAME)
        if apart > min(invisible + sums.errors[label] + span_error, _MOST_APART):
            if spanned < max(1, channels - 2):  # in more dimensions, any signature would be near
                spanned += 1
                span_error = max(span_error, sums.errors[label])
            continue
        best = -1.0
        for host in order[:place]:
            alike = likeness(sums.signatures[label], sums.signatures[host])
            if hosts[host] == host and alike > best:
                hosts[label], best = host, alike
    return hosts


@subroutine
def _hosts_across_gaps(layers: Layers, sums: RegionSums) -> Integer:
    """For each label, the stronger one whose signature it continues; or else itself."""
    count, depth = len(sums.powers), layers.labels.shape[1]
    hosts = np.arange(count)
    is_host = np.zeros(count, np.bool_)
    shares_tile = np.empty(count, np.bool_)  # whether each host has one in common with this label
    margins = np.empty(count)  # by which each host's signature passes for this label's
    powers = layers.powers.copy()
    _drop_skirts(layers, powers)
    for place, label in enumerate(np.argsort(-sums.powers)):
        if not sums.sizes[label]:
            break
        if place:
            shares_tile[:] = False
            margins[:] = 0
            for member in sums.members[sums.starts[label] : sums.starts[label + 1]]:
                tile, layer = member // depth, member % depth
                _mark_shared(layers, hosts, tile, shares_tile)
                _look_across_gaps(layers, sums, powers, hosts, is_host, tile, layer, margins)

            best = 0.0
            for host in range(count):
                if margins[host] > best and not shares_tile[host]:
                    hosts[label], best = host, margins[host]
        is_host[label] = hosts[label] == label
    return hosts


@light_subroutine
def _drop_skirts(layers: Layers, powers: Real) -> None:
    """In a copy of the layers' `powers` (T, K), zero each that is only its neighbour's skirt.

    In the skirts of two transmitters their signatures blend, so those cannot speak for either.
    """
    labels = layers.labels
    for tile in range(len(labels)):
        for layer in range(labels.shape[1]):
            label, least = labels[tile, layer], layers.powers[tile, layer] / SKIRT
            if label == NO_REGION:
                continue
            for step in (-1, 1):
                neighbour = beside(tile, step, layers.slices)
                if _holds(labels, layers.powers, neighbour, label, least):
                    powers[tile, layer] = 0


@light_subroutine
def _mark_shared(layers: Layers, hosts: Integer, tile: int, shares_tile: Mask) -> None:
    """Mark each host that has a layer in this tile."""
    if _is_at_edge(tile, layers.slices):
        return
    for other in layers.labels[tile]:
        if other != NO_REGION:
            shares_tile[hosts[other]] = True


@light_subroutine
def _is_at_edge(tile: int, slices: int) -> bool:
    """Whether it touches half the sample rate.

    There a transmitter meets its own alias. Skew between the channels gives the two different
    signatures, so one transmitter may have two layers.
    """
    return slices >= _FEWEST_SLICES and (slices - 1) // 2 <= tile % slices <= slices // 2


@light_subroutine
def _look_across_gaps(
    layers: Layers,
    sums: RegionSums,
    powers: Real,
    hosts: Integer,
    is_host: Mask,
    tile: int,
    layer: int,
    margins: Real,
) -> None:
    """Raise the `margins` of the hosts that this layer faces, in frequency and in time.

    The layers' `powers` (T, K) are those from `_drop_skirts`.
    """
    labels = layers.labels
    label = labels[tile, layer]
    least = min(CLEAR, _CORE * sums.peaks[label])  # in a strong region, every clear layer speaks
    if powers[tile, layer] <= least:
        return

    signature = layers.signatures[tile, layer]
    for way, step in ((IN_FREQUENCY, -1), (IN_FREQUENCY, 1), (IN_TIME, -1), (IN_TIME, 1)):
        is_unbroken = way == IN_FREQUENCY  # no valley has come between the two
        for distance in range(1, 1 + _reach(layers.slices, way)):
            faced = _tile_at(layers, tile, way, step * distance)
            if faced < 0 or _holds(labels, powers, faced, label, least):
                break
            for k in range(labels.shape[1]):
                other = labels[faced, k]
                if powers[faced, k] > least and is_host[hosts[other]]:
                    usual = sums.squared_turns[label, way], sums.squared_turns[other, way]
                    allowed = _allowed(layers, tile, faced, way, distance, usual)
                    if is_unbroken and _are_one_spectrum(layers, sums, (tile, layer), (faced, k)):
                        allowed = max(allowed, _MOST_APART)
                    apart = 1 - likeness(signature, layers.signatures[faced, k])
                    margins[hosts[other]] = max(margins[hosts[other]], allowed - apart)
            is_unbroken &= highest(layers.powers[faced]) > SKIRT * powers[tile, layer]


@light_subroutine
def _reach(slices: int, way: int) -> int:
    """How many tiles a region looks across."""
    if way == IN_TIME:
        return _LONGEST_PAUSE
    return min(max(2 * _NEAR, int(_WIDEST_GAP * slices)), slices // 2)


@light_subroutine
def _tile_at(layers: Layers, tile: int, way: int, offset: int) -> int:
    """The tile so many slices or frames from this one; -1 if there is none."""
    slices = layers.slices
    if way == IN_FREQUENCY:
        return beside(tile, offset, slices)
    other = tile + offset * slices
    return other if 0 <= other < len(layers.labels) else -1


@light_subroutine
def _are_one_spectrum(
    layers: Layers, sums: RegionSums, here: tuple[int, int], there: tuple[int, int]
) -> bool:
    """Whether two layers, with no valley between them, look like one wide signal.

    Its signature is then excused a jump, which a null or a stronger signal in between can cause.
    """
    powers, frames = layers.powers, len(layers.labels) // layers.slices
    if min(powers[here], powers[there]) < SKIRT * max(powers[here], powers[there]):
        return False
    for label in (layers.labels[here], layers.labels[there]):
        if sums.powers[label] > _WIDE * frames * sums.peaks[label]:
            return True
    return False


@light_subroutine
def _holds(labels: Integer, powers: Real, tile: int, label: int, least: float) -> bool:
    """Whether the tile has a layer of this label, with more than the `least` power."""
    for layer in range(labels.shape[1]):
        if labels[tile, layer] == label and powers[tile, layer] > least:
            return True
    return False


@light_subroutine
def _allowed(
    layers: Layers, tile: int, faced: int, way: int, distance: int, usual: tuple[float, float]
) -> float:
    """How far apart one transmitter's signatures may be in two tiles at this `distance`.

    `usual` are the squared turns from tile to tile that their two regions have as a rule.
    """
    allowed = _SAME + layers.errors[tile] + layers.errors[faced]
    here, there = layers.squared_turns[tile, way], layers.squared_turns[faced, way]
    if way == IN_TIME:  # in quick motion this reaches 1, and any signature passes
        return min(allowed + (_SLACK * distance) ** 2 * max(max(usual), here, there), 1.0)
    if distance <= _NEAR:
        # A tile that holds another transmitter's skirt seems to turn, so both sides must agree.
        allowed += (_SLACK * distance) ** 2 * max(min(usual), min(here, there))
    return min(allowed, _MOST_APART)

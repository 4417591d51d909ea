"""Joining the regions of a window that are one source.

Linking stops at a gap: a null in the channel, a pause, the space between two tones. So each
region, strongest first, looks across its gaps for a stronger one whose signature it continues.
It also joins one that has the same signature anywhere in the band, as a covariance could not tell
the two apart. Two that share their tiles are two, whatever their signatures.
"""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Integer, Mask, Real
from ..kernels.compiled import subroutine
from .linking import CLEAR, NO_REGION
from .vectors import add, assign, dot, likeness, normalise

# Angles between signatures are given as squared sines.
_SAME = 0.09  # empirical: 0.3 radians; across a gap, nearer signatures are one transmitter's
_MOST_APART = 0.75  # derived: 60°; unrelated signatures on five antennas are 0.8 apart on average
_WIDEST_GAP = 0.1  # empirical: of the band; regions further apart do not continue each other
_SLACK = 2.0  # empirical: times the measured turn from tile to tile, which is only its slope
_NEAR = 2  # derived: tiles; a turn that was measured across one says nothing further off
_LONGEST_PAUSE = 16  # speed: frames; by then a signature that moves has long been lost
_SHARED = 0.25  # empirical: of a region's tiles; fewer in common are errors of rank
_PROVEN = 1.5  # empirical: times the edge; a tile with two layers so high proves them two
_CORE = 0.25  # empirical: of a weak region's peak; under it, a tile is only its skirt

_IN_FREQUENCY, _IN_TIME = 0, 1  # the columns of `turns`


class Layers(NamedTuple):
    """The T tiles of one window, each with K layers. Tile t lies in frame t // slices."""

    slices: int
    labels: Integer  # (T, K): regions at first, and then sources; NO_REGION if there is none
    signatures: Complex  # (T, K, P)
    powers: Real  # (T, K): over the noise, its eigenvalue less 1; 0 in a tile of rank 0
    levels: Real  # (T, K): its eigenvalue less ghosts, over the tile's edge
    errors: Real  # (T,), as in `Regions`
    turns: Real  # (T, 2), as in `Tiles`


class RegionSums(NamedTuple):
    """One row for each label of a window."""

    powers: Real  # (n,), summed over its layers
    peaks: Real  # (n,), of its strongest layer
    sizes: Integer  # (n,): how many layers it has
    signatures: Complex  # (n, P): the mean, weighted by power, as a unit vector
    errors: Real  # (n,): the squared sine by which noise may have turned that
    turns: Real  # (n, 2): the mean square of its tiles' turns, weighted by power
    starts: Integer  # (n + 1,): label j has `members[starts[j] : starts[j + 1]]`
    members: Integer  # layers, as tile × K + layer


@subroutine
def join(layers: Layers) -> RegionSums:
    """Relabel the layers, in place, with their sources. Those are numbered by falling power."""
    totals = _totals(layers)
    while True:
        hosts = _hosts(layers, totals)
        joined = 0
        for label, host in enumerate(hosts):
            joined += host != label
        if not joined:
            break
        _relabel(layers.labels, hosts)
        totals = _totals(layers)

    numbers = np.empty(len(totals.powers), np.int64)
    for number, label in enumerate(np.argsort(-totals.powers)):
        numbers[label] = number if totals.sizes[label] else NO_REGION
    _relabel(layers.labels, numbers)
    return _totals(layers)


@subroutine
def _relabel(labels: Integer, new: Integer) -> None:
    for tile, layer in np.ndindex(*labels.shape):
        if labels[tile, layer] != NO_REGION:
            labels[tile, layer] = new[labels[tile, layer]]


@subroutine
def _totals(layers: Layers) -> RegionSums:
    """Layers without power are left out."""
    channels = layers.signatures.shape[2]
    labels, powers = layers.labels.ravel(), layers.powers.ravel()
    signatures = layers.signatures.reshape(len(labels), channels)
    count = labels.max() + 1
    sizes = np.zeros(count, np.int64)
    for n, label in enumerate(labels):
        if label != NO_REGION and powers[n] > 0:
            sizes[label] += 1
    starts = np.zeros(count + 1, np.int64)
    for label in range(count):
        starts[label + 1] = starts[label] + sizes[label]
    totals = RegionSums(
        np.zeros(count),
        np.zeros(count),
        sizes,
        np.zeros((count, channels), np.complex64),
        np.zeros(count),
        np.zeros((count, 2)),
        starts,
        np.empty(starts[count], np.int64),
    )

    free = starts.copy()
    for n, label in enumerate(labels):
        if label != NO_REGION and powers[n] > 0:
            totals.members[free[label]] = n
            free[label] += 1
            totals.powers[label] += powers[n]
            tile = n // layers.labels.shape[1]
            totals.errors[label] += powers[n] ** 2 * layers.errors[tile]
            for way in range(2):
                totals.turns[label, way] += powers[n] * layers.turns[tile, way] ** 2
            if powers[n] > totals.peaks[label]:
                totals.peaks[label] = powers[n]
                assign(totals.signatures[label], signatures[n])

    # Steps of the power method on Σ p a aᴴ, from the strongest layer's signature
    product = np.empty(channels, np.complex64)
    for label in range(count):
        mean = totals.signatures[label]
        totals.errors[label] /= max(totals.powers[label] ** 2, 1e-30)
        for way in range(2):
            totals.turns[label, way] /= max(totals.powers[label], 1e-30)
        for _ in range(2 if sizes[label] > 1 else 0):
            product[:] = 0
            for n in totals.members[starts[label] : starts[label + 1]]:
                add(product, powers[n] * dot(signatures[n], mean), signatures[n])
            normalise(product)
            assign(mean, product)
    return totals


@subroutine
def _hosts(layers: Layers, totals: RegionSums) -> Integer:
    """For each label, the stronger one that it joins, or else itself."""
    count, depth = len(totals.powers), layers.labels.shape[1]
    hosts = np.arange(count)
    is_host = np.zeros(count, np.bool_)
    shared = np.zeros(count)
    margins = np.empty(count)  # by which each host's signature passes for this label's
    for label in np.argsort(-totals.powers):
        if not totals.sizes[label]:
            continue
        for host in range(count):
            shared[host] = 0
            margins[host] = _margin_anywhere(layers, totals, label, host) if is_host[host] else -1
        for member in totals.members[totals.starts[label] : totals.starts[label + 1]]:
            tile, layer = member // depth, member % depth
            for k, other in enumerate(layers.labels[tile]):
                if other != NO_REGION:
                    weaker = min(layers.levels[tile, k], layers.levels[tile, layer])
                    shared[hosts[other]] += np.inf if weaker > _PROVEN else 1
            _look_across_gaps(layers, totals, hosts, is_host, tile, layer, margins)

        best = 0.0
        for host in range(count):
            is_other = shared[host] > _SHARED * min(totals.sizes[label], totals.sizes[host])
            if margins[host] > best and not is_other:
                hosts[label], best = host, margins[host]
        is_host[label] = hosts[label] == label
    return hosts


@subroutine
def _margin_anywhere(layers: Layers, totals: RegionSums, label: int, host: int) -> float:
    """Positive if the mean signatures are so alike that the weaker adds no eigenvalue."""
    apart = 1 - likeness(totals.signatures[label], totals.signatures[host])
    unseen = min(len(layers.labels) / totals.powers[label], _SAME)  # adds less than the noise
    return min(unseen + totals.errors[label] + totals.errors[host], _MOST_APART) - apart


@subroutine
def _look_across_gaps(
    layers: Layers,
    totals: RegionSums,
    hosts: Integer,
    is_host: Mask,
    tile: int,
    layer: int,
    margins: Real,
) -> None:
    """Raise the `margins` of the hosts that this layer faces, in frequency and in time."""
    slices, tiles = layers.slices, len(layers.labels)
    label = layers.labels[tile, layer]
    least = min(CLEAR, _CORE * totals.peaks[label])  # weaker layers cannot speak for a region
    if layers.powers[tile, layer] <= least:
        return
    frame_start = tile - tile % slices
    widest_gap = min(max(2 * _NEAR, int(_WIDEST_GAP * slices)), slices // 2)
    for step in (-1, 1, -slices, slices):
        in_frequency = abs(step) == 1
        for distance in range(1, 1 + (widest_gap if in_frequency else _LONGEST_PAUSE)):
            faced = tile + step * distance
            if in_frequency:
                faced = frame_start + (faced + slices) % slices
            if not 0 <= faced < tiles or _holds(layers, faced, label, least):
                break
            for k, other in enumerate(layers.labels[faced]):
                if layers.powers[faced, k] > least and is_host[hosts[other]]:
                    way = _IN_FREQUENCY if in_frequency else _IN_TIME
                    usual = max(totals.turns[label, way], totals.turns[other, way])
                    allowed = _allowed(layers, tile, faced, way, distance, usual)
                    alike = likeness(layers.signatures[tile, layer], layers.signatures[faced, k])
                    margin = allowed - (1 - alike)
                    margins[hosts[other]] = max(margins[hosts[other]], margin)


@subroutine
def _allowed(layers: Layers, tile: int, faced: int, way: int, distance: int, usual: float) -> float:
    """How far apart one transmitter's signatures may be in two tiles at this `distance`.

    `usual` is the squared turn from tile to tile that their regions have as a rule.
    """
    allowed = _SAME + layers.errors[tile] + layers.errors[faced]
    here, there = layers.turns[tile, way] ** 2, layers.turns[faced, way] ** 2
    if way == _IN_TIME:  # in motion, whatever comes next in a channel may be the same
        return min(allowed + (_SLACK * distance) ** 2 * max(usual, here, there), 1.0)
    if distance <= _NEAR:
        # One tile that holds the skirts of two transmitters looks like a quick turn.
        allowed += (_SLACK * distance) ** 2 * max(usual, min(here, there))
    return min(allowed, _MOST_APART)


@subroutine
def _holds(layers: Layers, tile: int, label: int, least: float) -> bool:
    """Whether the tile has a layer of this label, with more than the `least` power."""
    for layer in range(layers.labels.shape[1]):
        if layers.labels[tile, layer] == label:
            return bool(layers.powers[tile, layer] > least)
    return False

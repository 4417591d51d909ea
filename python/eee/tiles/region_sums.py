"""The layers of one window, and what each region's layers add up to."""

from typing import NamedTuple

import numpy as np

from ..core.numeric import Complex, Integer, Real
from ..kernels.compiled import light_subroutine, subroutine
from .linking import NO_REGION
from .vectors import add, assign, dot, normalise

IN_FREQUENCY, IN_TIME = 0, 1  # the columns of `squared_turns`

_POWER_STEPS = 2  # speed: towards a mean signature; its strongest layer is a good start


class Layers(NamedTuple):
    """The T tiles of one window, each with K layers. Tile t lies in frame t // slices."""

    slices: int
    labels: Integer  # (T, K): regions at first, and then sources; NO_REGION if it has no power
    signatures: Complex  # (T, K, P)
    powers: Real  # (T, K), as in `Strengths`
    errors: Real  # (T,), as in `Regions`
    squared_turns: Real  # (T, 2): of the radians by which signatures turn across the tile


class RegionSums(NamedTuple):
    """One row for each of the n labels of a window. Means are weighted by power."""

    powers: Real  # (n,): the sum over its layers
    peaks: Real  # (n,): the power of its strongest layer
    sizes: Integer  # (n,): how many layers it has, which may be none
    signatures: Complex  # (n, P): the mean, as a unit vector
    errors: Real  # (n,): the squared sine by which noise may have turned that
    squared_turns: Real  # (n, 2): the mean of its tiles'
    starts: Integer  # (n + 1,): label j has `members[starts[j] : starts[j + 1]]`
    members: Integer  # layers, as tile × K + layer


@subroutine
def sum_regions(layers: Layers) -> RegionSums:
    channels = layers.signatures.shape[2]
    labels, powers = layers.labels.ravel(), layers.powers.ravel()
    signatures = layers.signatures.reshape(len(labels), channels)
    starts, members = _sort_by_label(labels)
    count = len(starts) - 1
    sums = RegionSums(
        powers=np.zeros(count),
        peaks=np.zeros(count),
        sizes=np.zeros(count, np.int64),
        signatures=np.zeros((count, channels), np.complex64),
        errors=np.zeros(count),
        squared_turns=np.zeros((count, 2)),
        starts=starts,
        members=members,
    )
    scratch = np.empty(channels, np.complex64)
    for label in range(count):
        if starts[label] < starts[label + 1]:
            _sum_region(layers, powers, signatures, sums, label, scratch)
    return sums


@light_subroutine
def _sum_region(
    layers: Layers,
    powers: Real,
    signatures: Complex,
    sums: RegionSums,
    label: int,
    scratch: Complex,
) -> None:
    """Fill in one label's row, from the `powers` (T K,) and `signatures` (T K, P) of all layers."""
    members = sums.members[sums.starts[label] : sums.starts[label + 1]]
    strongest = members[0]
    for member in members:
        sums.powers[label] += powers[member]
        if powers[member] > powers[strongest]:
            strongest = member
    sums.sizes[label] = len(members)
    sums.peaks[label] = powers[strongest]
    for member in members:
        tile, weight = member // layers.labels.shape[1], powers[member] / sums.powers[label]
        sums.errors[label] += weight**2 * layers.errors[tile]
        for way in (IN_FREQUENCY, IN_TIME):
            sums.squared_turns[label, way] += weight * layers.squared_turns[tile, way]

    # The power method, for the first eigenvector of Σ p a aᴴ
    mean = sums.signatures[label]
    assign(mean, signatures[strongest])
    for _ in range(_POWER_STEPS if len(members) > 1 else 0):
        scratch[:] = 0
        for member in members:
            add(scratch, powers[member] * dot(signatures[member], mean), signatures[member])
        normalise(scratch)
        assign(mean, scratch)


@subroutine
def _sort_by_label(labels: Integer) -> tuple[Integer, Integer]:
    """A counting sort, which gives `starts` and `members` as in `RegionSums`."""
    starts = np.zeros(labels.max() + 2, np.int64)
    for label in labels:
        if label != NO_REGION:
            starts[label + 1] += 1
    for label in range(1, len(starts)):
        starts[label] += starts[label - 1]
    members, free = np.empty(starts[-1], np.int64), starts.copy()
    for member, label in enumerate(labels):
        if label != NO_REGION:
            members[free[label]] = member
            free[label] += 1
    return starts, members


@light_subroutine
def relabel(labels: Integer, new: Integer) -> bool:
    """Replace each of `labels` (T, K) by its `new` one. Returns whether any has changed."""
    has_changed = False
    for tile in range(labels.shape[0]):
        for layer in range(labels.shape[1]):
            label = labels[tile, layer]
            if label != NO_REGION and new[label] != label:
                labels[tile, layer] = new[label]
                has_changed = True
    return has_changed

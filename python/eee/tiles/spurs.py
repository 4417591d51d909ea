"""A tuner's own spurs: bare lines that one channel has, and the others have not.

A transmitter reaches every antenna. So in a layer's strongest bin, with the tile's other
transmitters nulled, a spur leaves the unit vector of one channel and a transmitter does not.
"""

import numpy as np

from ..core.numeric import Complex, Integer, Real, from_db
from ..kernels.compiled import kernel, light_subroutine, subroutine
from ..kernels.tiles import BINS
from .linking import NO_REGION, Regions
from .vectors import assign, extend, normalise, project_out, squared

NO_SPUR = -1

_FALSE_SPUR = 0.003  # rate: the share of carriers in Rayleigh fading that lie so near a channel
_STRONGEST = from_db(30)  # physical: over a tile's noise; a stronger line is on the air
_NOISE_MARGIN = 2.0  # derived: times its mean, which four channels' noise passes once in 25
_MOST_ELSEWHERE = 0.45  # derived: however faint it is, most of a spur is in its own channel
_LEAST_LINE = 16.0  # derived: over the noise; a bin of 4096 passes this once in 2000 windows
_BARE = 0.35  # empirical: of a layer's energy, in three bins; the recorded spurs have more
_LEAST_SPARE = 3  # derived: dimensions; in fewer, a transmitter may lie along a channel by chance
_MOST_SLICES = 3  # derived: that a line and the taper's skirts can fill


def find_spurs(spectra: Complex, gains: Real, noise: Real, regions: Regions) -> Integer:
    """The channel (W, F, S, K) whose spur each layer is, or NO_SPUR.

    The `spectra` are (W, F, P, L), the `gains` (W, P) level them, and the `noise` (W, F, S) is each
    tile's, levelled. A region is a spur as a whole, if most of its power is.
    """
    return _find_spurs(spectra, gains, noise, regions.labels, regions.signatures)


@kernel(
    "complex64[:, :, :, ::1]",
    "float32[:, ::1]",
    "float32[:, :, ::1]",
    "int64[:, :, :, ::1]",
    "complex64[:, :, :, :, ::1]",
)
def _find_spurs(
    spectra: Complex, gains: Real, noise: Real, labels: Integer, signatures: Complex
) -> Integer:
    windows, frames, slices, layers = labels.shape
    channels = gains.shape[1]
    found = np.full(labels.shape, NO_SPUR)
    span = np.empty((layers + 2, channels), np.complex64)
    beam = np.empty(BINS, np.complex64)
    for w in range(windows):
        is_narrow = _narrow_regions(labels[w])
        votes = np.zeros((len(is_narrow), channels + 1))  # the last, at NO_SPUR, is against
        for f, s, k in np.ndindex(frames, slices, layers):
            label = labels[w, f, s, k]
            if label != NO_REGION and is_narrow[label]:
                others = _span_others(labels[w, f, s], signatures[w, f, s], k, span)
                cells = spectra[w, f, :, s * BINS : (s + 1) * BINS]
                channel, power = _judge(cells, gains[w], noise[w, f, s], span, others, beam)
                votes[label, channel] += power
        for f, s, k in np.ndindex(frames, slices, layers):
            label = labels[w, f, s, k]
            if label != NO_REGION and is_narrow[label]:
                channel = votes[label].argmax()
                if channel < channels and votes[label, channel] > 0:
                    found[w, f, s, k] = channel
    return found


@subroutine
def _narrow_regions(labels: Integer) -> Integer:
    """Whether each region of a window's `labels` (F, S, K) lies in so few slices as a line does."""
    frames, slices, layers = labels.shape
    widths = np.zeros(labels.max() + 1, np.int64)
    latest = np.full(len(widths), -1)
    for s, f, k in np.ndindex(slices, frames, layers):
        label = labels[f, s, k]
        if label != NO_REGION and latest[label] != s:
            latest[label] = s
            widths[label] += 1
    return widths <= _MOST_SLICES


@light_subroutine
def _span_others(labels: Integer, signatures: Complex, layer: int, span: Complex) -> int:
    """Fill `span` with an orthonormal basis of a tile's other layers, and then the unit beam that
    nulls them and hears this `layer`. Returns how many others there are.
    """
    others = 0
    for k in range(len(labels)):
        if k != layer and labels[k] != NO_REGION:
            extend(span, others, signatures[k])
            others += 1
    extend(span, others, signatures[layer])
    return others


@light_subroutine
def _judge(
    cells: Complex, gains: Real, noise: float, span: Complex, others: int, beam: Complex
) -> tuple[int, float]:
    """The channel whose spur a layer is, or NO_SPUR; and the layer's energy over the noise's.

    `cells` (P, 32) are the tile's bins, `span` is from `_span_others`, and `beam` is scratch.
    """
    channels = len(gains)
    beam[:] = 0
    for p in range(channels):
        weight = span[others, p].conjugate() * np.float32(gains[p] / np.sqrt(noise))
        for n in range(BINS):
            beam[n] += weight * cells[p, n]
    peak, energy = 0, 0.0
    for n in range(BINS):
        energy += squared(beam[n]) - 1
        if squared(beam[n]) > squared(beam[peak]):
            peak = n
    in_line = 0.0
    for n in range(max(peak - 1, 0), min(peak + 2, BINS)):
        in_line += squared(beam[n])

    is_line = in_line > max(_BARE * energy, _LEAST_LINE) and energy < _STRONGEST * BINS
    spare = channels - others
    if not is_line or (others and spare < _LEAST_SPARE):
        return NO_SPUR, max(energy, 0.0)

    snapshot = span[others + 1]
    assign(snapshot, cells[:, peak])
    for p in range(channels):
        snapshot[p] *= gains[p] / np.sqrt(noise)
    project_out(snapshot, span, others)
    power = normalise(snapshot)
    # A random vector in D dimensions leaves under x of its power off an axis with chance x^(D - 1).
    crosstalk = (_FALSE_SPUR / channels) ** (1 / (spare - 1))
    most_elsewhere = min(crosstalk + _NOISE_MARGIN * (spare - 1) / power, _MOST_ELSEWHERE)
    for p in range(channels):
        left_of_channel = 1.0  # the squared length of its unit vector, once the others are nulled
        for k in range(others):
            left_of_channel -= squared(span[k, p])
        if squared(snapshot[p]) > (1 - most_elsewhere) * left_of_channel:
            return p, max(energy, in_line)
    return NO_SPUR, max(energy, 0.0)

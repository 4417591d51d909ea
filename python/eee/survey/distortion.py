"""What the receiver makes of a strong signal at other frequencies: images and clipping products."""

import numpy as np

from ..core.numeric import Complex, Real, adjoint, diagonal, from_db, power
from .band import Band
from .spectrogram import transform

_IMAGE = from_db(-12)  # the strongest that a receiver makes
_LEAST_IMAGE = 0.5  # times the noise
_RIDGE = 1e-5  # of the original's power

_SHOULDER = from_db(-10)
_SHOULDER_WIDTH = 0.15  # of the main lobe
_OWN_PEAK = from_db(5)
_EDGE = 0.04  # of the band, in which a receiver's filter falls

_PROBED = 4096  # samples a channel that show whether it clips
_LEAST_CLIPPED = 1e-3  # share of the I and Q values
_HARMONICS = np.array([-3, 5, -7])


def without_image(band: Band, bins: slice, weakest: float) -> tuple[Complex, Complex] | None:
    """The covariance of these bins less the opposite frequencies' image, and its signature.

    None unless there is an image that could pass for a source as strong as `weakest`.
    """
    size = len(band.frames)
    if bins.start < 1 or bins.stop > size:
        return None
    opposite = slice(size - bins.stop + 1, size - bins.start + 1)
    most = _IMAGE * band.energy[opposite].sum() / band.frames[bins].sum()
    if most < weakest:
        return None
    frames = band.frames_at(bins)
    cells = band.cells_at(bins, frames).reshape(len(band.noise.whitener), -1)
    originals = band.cells_at(opposite, frames)[:, :, ::-1].reshape(cells.shape).conj()
    gram, cross = (originals @ adjoint(each) / cells.shape[1] for each in (originals, cells))
    # The ridge keeps a weak signal there, or the noise, from being magnified to fit.
    ridge = (1 + _RIDGE * diagonal(gram).sum()) * np.eye(len(gram))
    weights = np.linalg.solve(gram + ridge, cross)
    image = adjoint(weights) @ cross
    if not _LEAST_IMAGE < diagonal(image).sum() < most:
        return None
    left = cells - adjoint(weights) @ originals
    return left @ adjoint(left) / cells.shape[1], np.linalg.eigh(image)[1][:, -1]


def is_shoulder(band: Band, spectrum: Real, strong: Real, lobe: tuple[int, int]) -> bool:
    """Whether a signal is the regrowth beside a wide, strong one, whose main lobe is given.

    Each channel distorts in its own way, so that has many signatures, but no peak of its own.
    """
    peak, (low, high) = int(spectrum.argmax()), lobe
    edge = low if peak < low else high
    if low <= peak <= high or abs(peak - edge) > _SHOULDER_WIDTH * (high - low):
        return False
    slope = band.energy[min(peak, edge) : max(peak, edge) + 1]
    own = slope[0 if peak < low else -1]
    return bool(spectrum[peak] < _SHOULDER * strong.max() and own < _OWN_PEAK * slope.min())


def is_alias(spectrum: Real, strongest: Real) -> bool:
    """Whether a signal is what folds over the band's edge, of one that fills the band."""
    edge = max(2, round(_EDGE * len(spectrum)))
    fills = strongest[edge] > 0 and strongest[-edge - 1] > 0
    return bool(fills and spectrum[edge:-edge].sum() < 0.1 * spectrum.sum())


def is_harmonic(spectrum: Real, strongest: Real) -> bool:
    """Whether a signal lies where clipping I and Q apart puts a low power of the strongest."""
    size = len(spectrum)
    centre = np.average(np.arange(size), weights=strongest) - size / 2
    places = np.rint(_HARMONICS * centre + size / 2).astype(int) % size
    return bool(spectrum[places].max() > 0.1 * spectrum.max())


def clipping_bound(samples: Complex, band: Band) -> Real | None:
    """The most energy that clipping can have put in each bin; None if nothing clips.

    What was cut off is unknown, but it lies at the clipped samples and has their sign. So the
    spectrum of those signs has a line wherever the distortion has one.
    """
    step = max(1, samples.shape[1] // _PROBED) | 1
    probe = np.ascontiguousarray(samples[:, ::step]).view(np.float32)
    tops, bottoms = probe.max(axis=1, keepdims=True), probe.min(axis=1, keepdims=True)
    at_limit = np.count_nonzero(probe == tops, axis=1)
    below = np.where(probe < tops, probe, -np.inf)
    next_level = below.max(axis=1, keepdims=True)
    clips = (
        (at_limit > _LEAST_CLIPPED * probe.shape[1])
        & (at_limit > 3 * np.count_nonzero(below == next_level, axis=1))
        & (next_level > 0.9 * tops)[:, 0]
    )
    if not clips.any():
        return None
    values = np.ascontiguousarray(samples[clips]).view(np.float32)
    signs = (values >= tops[clips]).astype(np.float32) - (values <= bottoms[clips])
    size = len(band.frames)
    shares = np.abs(signs[:, : signs.shape[1] // size * size]).reshape(len(signs), -1, size).mean(2)
    share = (shares**2).sum(axis=1) / shares.sum(axis=1)  # while it clips
    depth = np.maximum(0.25, 1.2 * share) * tops[clips, 0]
    energy = power(transform(signs.view(np.complex64), size)).sum(axis=1)
    weights = band.noise.weights[clips] * len(band.noise.whitener) * depth**2
    return weights @ energy / band.noise.floor

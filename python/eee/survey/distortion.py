"""What the receiver makes of a strong signal at other frequencies, without clipping."""

import numpy as np

from ..core.numeric import Complex, Real, adjoint, from_db, power
from .band import Band

_IMAGE = from_db(-14)  # the strongest that a receiver makes
_LEAST_IMAGE = 0.5  # times the noise
_ORIGINAL = from_db(-11)  # the weakest, against what is here

_SHOULDER = from_db(-10)
_SHOULDER_WIDTH = 0.15  # of the main lobe
_OWN_PEAK = from_db(5)
_EDGE = 0.04  # of the band, in which a receiver's filter falls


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
    values, vectors = np.linalg.eigh(originals @ adjoint(originals) / cells.shape[1])
    # A weaker dimension there may hold the image of what is here.
    strong = values > _ORIGINAL * band.energy[bins].sum() / band.frames[bins].sum()
    regressors = adjoint(vectors[:, strong] / np.sqrt(values[strong])) @ originals
    mixing = cells @ adjoint(regressors) / cells.shape[1]
    if not _LEAST_IMAGE < power(mixing).sum() < most:
        return None
    left = cells - mixing @ regressors
    return left @ adjoint(left) / cells.shape[1], mixing[:, -1] / np.linalg.norm(mixing[:, -1])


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

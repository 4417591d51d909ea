"""What the receiver makes of a strong signal at other frequencies, without clipping."""

import numpy as np

from ..core.numeric import Complex, Real, adjoint, diagonal, from_db, power
from .band import Band

_IMAGE = from_db(-14)  # empirical: the strongest that a receiver makes
_RIPPLE = from_db(10)  # empirical: by so much its image rejection may vary across the band
_LEAST_IMAGE = 0.5  # empirical: times the noise
_ORIGINAL = from_db(-11)  # empirical: the weakest original, over the power where its image falls

_SHOULDER = from_db(-10)  # empirical: the highest, over the main lobe's peak
_SHOULDER_WIDTH = 0.15  # empirical: of the main lobe's width
_OWN_PEAK = from_db(5)  # empirical: over the valley before it, for a transmitter of its own
_EDGE = 0.04  # empirical: share of the band in which a receiver's filter falls


def remove_images(
    band: Band, spans: list[slice], covariances: Complex, weakest: Real
) -> dict[int, Complex]:
    """Take from each span's covariance (n, P, P), in place, the opposite frequencies' image.

    Only an image that could pass for a source as strong as `weakest` (n,) is sought. Returns the
    signature (P,) of each that was found, by its row.
    """
    size, opposite = len(band.frames), np.zeros(len(spans))
    own = diagonal(covariances).sum(axis=1)
    for i, bins in enumerate(spans):
        if bins.start > 0 and bins.stop <= size:
            opposite[i] = band.energy[_mirror(bins, size)].sum() / band.frames[bins].sum()
    images: dict[int, Complex] = {}
    ratios: list[float] = []
    worst = 0.0
    for i in np.argsort(-opposite).tolist():
        # The strongest signals come first, and show how good this receiver's rejection is.
        rejection = _IMAGE if len(ratios) < 2 else _RIPPLE * max(sorted(ratios)[1], worst)
        if min(rejection, _IMAGE) * opposite[i] < weakest[i] or opposite[i] < _ORIGINAL * own[i]:
            continue
        mixing, original, left = _predicted(band, spans[i])
        if original:
            ratios.append(float(power(mixing).sum()) / original)
        if _LEAST_IMAGE < power(mixing).sum() < _IMAGE * opposite[i]:
            covariances[i], images[i] = left, mixing[:, -1] / np.linalg.norm(mixing[:, -1])
            worst = max(worst, ratios[-1])
    return images


def _mirror(bins: slice, size: int) -> slice:
    return slice(size - bins.stop + 1, size - bins.start + 1)


def _predicted(band: Band, bins: slice) -> tuple[Complex, float, Complex]:
    """The regression of these bins on the conjugates of the opposite ones' K eigen-signals.

    Returns its coefficients (P, K) for unit powers, the power that those K signals had, and the
    residual's covariance (P, P).
    """
    frames = band.frames_at(bins)
    cells = band.cells_at(bins, frames).reshape(len(band.noise.whitener), -1)
    originals = band.cells_at(_mirror(bins, len(band.frames)), frames)[:, :, ::-1]
    originals = originals.reshape(cells.shape).conj()
    values, vectors = np.linalg.eigh(originals @ adjoint(originals) / cells.shape[1])
    # A weaker dimension there may hold the image of what is here.
    strong = values > _ORIGINAL * band.energy[bins].sum() / band.frames[bins].sum()
    regressors = adjoint(vectors[:, strong] / np.sqrt(values[strong])) @ originals
    mixing = cells @ adjoint(regressors) / cells.shape[1]
    left = cells - mixing @ regressors
    return mixing, float(values[strong].sum()), left @ adjoint(left) / cells.shape[1]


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

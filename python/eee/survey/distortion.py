"""What the receiver makes of a strong signal at other frequencies: images and clipping products."""

import numpy as np

from ..core.numeric import Complex, Real, diagonal, from_db, power
from .band import Band
from .spectrogram import transform

_IMAGE = from_db(-12)  # the strongest that a receiver makes
_EXPLAINED = 0.6  # share of an image's power that its original predicts

_PROBED = 4096  # samples a channel that show whether it clips
_LEAST_CLIPPED = 1e-3  # share of the I and Q values
_PILE_UP = 2.0  # at the limit, over as many values as lie in the tenth below it, times a tenth
_CLIP_FRAMES = 128


def is_image(band: Band, signature: Complex, peak: int) -> bool:
    """Whether a signal is the conjugate of a much stronger one at the opposite frequency."""
    size = len(band.frames)
    if not 2 <= peak <= size - 2:
        return False
    own = (signature.conj() @ band.scatter[peak] @ signature).real
    if own > _IMAGE * diagonal(band.scatter[size - peak]).sum():
        return False
    bins = slice(peak - 1, peak + 2)
    frames = band.frames_at(bins)
    cells = band.cells_at(bins, frames).reshape(len(signature), -1).astype(complex)
    mirrored = band.cells_at(slice(size - peak - 1, size - peak + 2), frames)[:, :, ::-1]
    originals = mirrored.reshape(len(signature), -1).conj().astype(complex)
    target = signature.conj() @ cells
    gram = originals.conj() @ originals.T
    cross = originals.conj() @ target
    # The ridge keeps a weak signal there, or the noise, from being magnified to fit.
    ridge = power(target).sum() * np.eye(len(gram))
    explained = np.vdot(cross, np.linalg.solve(gram + ridge, cross)).real
    others = power(cells).sum() - power(target).sum()
    noise = min(others / (len(signature) - 1), band.floor[peak] * len(target))
    return bool(explained > _EXPLAINED * (power(target).sum() - noise))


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

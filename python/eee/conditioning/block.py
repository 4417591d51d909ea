"""The receiver's faults taken out of one block of samples, where nothing is counted from it."""

from typing import NamedTuple

import numpy as np

from ..core.estimate import BIT
from ..core.hermitian import DOUBLE_ROUNDING, decompose
from ..core.numeric import Complex, Mask
from ..kernels.covariance import moments, without_means
from .channels import working_channels
from .faults import lacks_quadrature, repair
from .impulses import without_impulses


class Conditioned(NamedTuple):
    samples: Complex  # (P', N), complex64; only the working channels, of which there may be none
    working: Mask  # (P,)
    flags: int  # a sum of BIT
    scale: float  # the amplitude that the samples have been multiplied by


def condition(block: Complex, removes_mean: bool = True) -> Conditioned:
    """Of (P, N) samples. A channel that is mostly not finite is left out, and any other such
    snapshot becomes zeros.

    Images and unequal noise show only in the spectra: `images` and `tiles` take those out.
    """
    with np.errstate(all="ignore"):
        repaired = repair(block[None])
        windows = np.ascontiguousarray(repaired.windows, np.complex64)
    covariances, offsets, values = moments(windows)
    if not np.isfinite(offsets).all() and not (finite := np.isfinite(block)).all():
        is_kept = finite.mean(axis=1, keepdims=True) > 0.5
        mended = condition(
            np.where(is_kept & (finite | ~is_kept).all(axis=0), block, 0), removes_mean
        )
        return mended._replace(flags=mended.flags | BIT["non_finite"])
    if removes_mean:
        windows, covariances, values = without_means(windows, covariances, offsets, values, 0)
    flags, working = int(repaired.flags[0]), np.zeros(len(block), bool)
    if values[0, 0] > 0:
        working = working_channels(covariances, block.shape[1], DOUBLE_ROUNDING)[0]
        working &= ~lacks_quadrature(block[None])[0]
    if not working.all():
        flags |= BIT["bad_channels"]
        windows, covariances = windows[:, working], covariances[:, working][:, :, working]
    if working.sum() > 1:
        windows, rows, *_ = without_impulses(windows, *decompose(covariances), removes_mean, True)
        flags |= BIT["impulses"] * int(rows[0])
    return Conditioned(windows[0], working, flags, float(repaired.scales[0]))

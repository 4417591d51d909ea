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
    distortion: float = 0.0


def condition(block: Complex, removes_mean: bool = True) -> Conditioned:
    """Of (P, N) samples. Snapshots that are not finite become zeros.

    Images and unequal noise show only in the spectra: `images` and `tiles` take those out.
    """
    windows, flags = block[None], 0
    if not np.isfinite(block.sum()):
        windows, flags = np.where(np.isfinite(block).all(axis=0), windows, 0), BIT["non_finite"]
    repaired = repair(windows)
    windows = np.ascontiguousarray(repaired.windows, np.complex64)
    covariances, offsets, values = moments(windows)
    if removes_mean:
        windows, covariances, values = without_means(windows, covariances, offsets, values, 0)
    flags, working = flags | int(repaired.flags[0]), np.zeros(len(block), bool)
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

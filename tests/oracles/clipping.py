"""The formulas of `eee.kernels.clipping`, in plain numpy."""

import numpy as np


def peaks(windows):
    magnitudes = np.abs(np.ascontiguousarray(windows).view(windows.real.dtype))
    largest = magnitudes.max(axis=2)
    return largest, (magnitudes == largest[:, :, None]).sum(axis=2) * np.isfinite(largest)

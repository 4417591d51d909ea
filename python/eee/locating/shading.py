"""The picture of the likelihood, which lies under the route and the places."""

from collections.abc import Sequence

import numpy as np

from ..core.numeric import Complex, Real
from .results import Shading
from .search import Posterior

PIXELS = 192  # speed: along each side

_DEPTH = 15.0  # how far below each peak the logarithm of the density is still shaded
_MARGIN = 1.25  # the picture's side, over that of all that it must show
_LEAST_SIDE = 400.0  # metres


def shade(posteriors: Sequence[Posterior], shown: Complex) -> Shading:
    """On a square around the points `shown`."""
    if not len(shown):
        shown = np.zeros(1, complex)
    low = complex(shown.real.min(), shown.imag.min())
    high = complex(shown.real.max(), shown.imag.max())
    side = max(_MARGIN * max((high - low).real, (high - low).imag), _LEAST_SIDE)
    corner = (low + high) / 2 - side / 2 * (1 + 1j)
    steps = (np.arange(PIXELS) + 0.5) * side / PIXELS
    levels = np.zeros((PIXELS, PIXELS), np.float32)
    for posterior in posteriors:
        np.maximum(levels, _smoothed(posterior, corner, steps), out=levels)
    return Shading(levels, corner, side)


def _smoothed(posterior: Posterior, corner: complex, steps: Real) -> Real:
    """The mean of the squares' shades around each pixel, by Gaussians as wide as the squares."""
    densities = posterior.probabilities / posterior.sides**2
    shades = 1 + np.log(np.maximum(densities / densities.max(), np.exp(-_DEPTH))) / _DEPTH
    widths = np.maximum(posterior.sides, steps[1] - steps[0])[:, None] / 2
    centres = (posterior.centres - corner)[:, None]
    north, east = (
        np.exp(-np.minimum(((steps - along) / widths) ** 2 / 2, 30)).astype(np.float32)
        for along in (centres.real, centres.imag)
    )
    return ((north.T * shades.astype(np.float32)) @ east) / (north.T @ east)

"""Define an estimator, and compare it with EEE and MDL in impulsive (mixture) noise.

python own_estimator.py [PICTURE]
"""

import sys

import numpy as np
from numpy.typing import NDArray

import eee


def largest_ratio(eigenvalues: NDArray[np.float64], _snapshots: int) -> int:
    """The sources end where one eigenvalue stands highest over the next. They come descending."""
    return 1 + int(np.argmax(eigenvalues[:-1] / eigenvalues[1:]))


methods: list[str | eee.Method] = [
    eee.Method("largest ratio", largest_ratio),
    eee.Method("largest ratio, cleaned", largest_ratio, clean=True),  # impulses are mended first
    "eee",
    "mdl",
]
# Three sources on eight antennas. One noise sample in a hundred is 30 dB stronger than the rest.
scene = eee.Scene([-40, 0, 25], channels=8, epsilon=0.01, eta=1000)
result = eee.compare_methods(
    scene, methods, sweep=("snr_db", range(-5, 26, 5)), window=200, trials=200
)
print(result)

picture = sys.argv[1] if len(sys.argv) > 1 else "own_estimator.png"
result.plot(title="Three sources in mixture noise (simulated)").savefig(picture)
print(f"The plot is in {picture}.")

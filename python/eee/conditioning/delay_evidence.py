"""The evidence that one channel is whole samples late or early.

Cut a frame's spectrum into tiles. In a tile the transmitters and their echoes fill few dimensions,
so the other channels predict channel c, by least squares with weights w, and leave only noise: its
own, and theirs times ‖w‖². Let r_t(d) be the residual in tile t over 1 + ‖w‖², once the channel is
advanced by d samples. A wrong delay adds a dimension, and raises r over the noise. So

    G(d) = Σ_t n log(r_t(0) / r_t(d)),    n being the independent bins in a tile,

is the log-likelihood ratio of the delay. Unlike a correlation peak, it is not pulled aside by a
second transmitter, an echo or motion, as the other channels have those too. Without the division,
it would favour any delay that turns two transmitters' signatures towards each other.

Narrow tiles show long delays and narrow signals, and wide tiles show short delays.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..core.numeric import Complex, Integer, Real, adjoint, energy, power
from ..kernels.products import scatter
from .delay_watch import FRAME, INDEPENDENT, NARROW, RIDGE, TINY, WIDTHS, FrameSpectra, spectra_of

_CHANCE = 5.0  # rate: standard deviations of G that a delay must pass


class Predictors:
    """The other channels' tiles (T, P - 1, n), ready to predict one channel's (T, n)."""

    def __init__(self, others: Complex) -> None:
        energies, vectors = np.linalg.eigh(scatter(others, others.shape[2])[0][:, 0])
        self._energies = np.maximum(energies, RIDGE * energies[:, -1:] + TINY)[:, :, None]
        whitening = (adjoint(vectors) / np.sqrt(self._energies)).astype(np.complex64)
        self._basis = (whitening @ others).conj()  # orthonormal rows
        self.bins = INDEPENDENT * others.shape[2]

    @property
    def second_energies(self) -> Real:
        """Of each tile's second strongest eigen-signal, (T,)."""
        return self._energies[:, -2, 0]

    def residuals(self, suspect: Complex) -> Real:
        """r (T,)."""
        return self._residuals(suspect, self._basis @ suspect[:, :, None])[:, 0]

    def residuals_if_advanced(self, suspect: Complex, ramps: Complex) -> Real:
        """r (T, D), for the D delays whose phase `ramps` (n, D) are given."""
        products = self._basis * suspect[:, None]
        projections = products.reshape(-1, suspect.shape[1]) @ ramps
        return self._residuals(suspect, projections.reshape(*products.shape[:2], -1))

    def predicted_share(self, suspect: Complex) -> Real:
        """Of its energy, (T,)."""
        return energy((self._basis @ suspect[:, :, None])[:, :, 0]) / (energy(suspect) + TINY)

    def least_significant(self) -> float:
        """By chance each predictor adds about ±1 to G in each tile, at either delay."""
        tiles, predictors, _ = self._basis.shape
        return _CHANCE * float(np.sqrt(2 * predictors * tiles))

    def _residuals(self, suspect: Complex, projections: Complex) -> Real:
        total, predicted = energy(suspect).astype(float)[:, None], power(projections)
        left = np.maximum(total - predicted.sum(axis=1), RIDGE * total + TINY)
        # Along a direction of energy E, |w|² is what it predicts, over E. If E is far under the
        # residual, w is only the fit's own error. So it is shrunk by E / (E + left / 2).
        shrunk = self._energies / (self._energies + left[:, None] / 2) ** 2
        return left / (1 + (predicted * shrunk).sum(axis=1))


def likeliest_delay(frame: FrameSpectra, channel: int, width: int) -> int:
    """Roughly how late the channel is, by tiles of this width; 0 if no delay is likely.

    A phase ramp stands in for the delay. That also moves the taper, which a strong carrier's tile
    holds against every delay. So the tiles that fit well as they are have no say.
    """
    tiles = frame.levelled_tiles(width)
    predictors = Predictors(np.delete(tiles, channel, axis=1))
    delays, ramps = _trial_delays(width)
    residuals = predictors.residuals_if_advanced(tiles[:, channel], ramps)
    gains = predictors.bins * np.log(residuals[:, :1] / residuals)
    limit = predictors.least_significant()
    total = gains[gains.max(axis=1) > 2 * limit / _CHANCE].sum(axis=0)
    return int(delays[total.argmax()]) if total.max() > limit / 2 else 0


def still_likely(frame: FrameSpectra, channel: int, width: int, delay: int) -> bool:
    """Whether another frame speaks for a delay that `likeliest_delay` gave. Most are chance."""
    tiles = frame.levelled_tiles(width)
    predictors = Predictors(np.delete(tiles, channel, axis=1))
    ramps = np.exp(2j * np.pi / FRAME * np.outer(np.arange(width), [0, delay])).astype(np.complex64)
    residuals = predictors.residuals_if_advanced(tiles[:, channel], ramps)
    gains = predictors.bins * np.log(residuals[:, 0] / residuals[:, 1])
    return bool(gains.max() > 2 * predictors.least_significant() / _CHANCE)


@cache
def _trial_delays(width: int) -> tuple[Integer, Complex]:
    """Delays (D,), with 0 first, and their ramps (width, D). They lie closest together near 0."""
    resolution = FRAME // width
    short = np.unique(np.geomspace(1, resolution, 10).round())
    long = np.arange(resolution, 12 * resolution, max(resolution // 3, 4))[1:]
    delays = np.concatenate([[0], short, long, -short, -long]).astype(int)
    ramps = np.exp(2j * np.pi * np.outer(np.arange(width), delays) / FRAME)
    return delays, ramps.astype(np.complex64)


class Trial:
    """The exact test of one channel's delay, on a few frames.

    `read(d)` gives that channel's samples (F, FRAME) in the frames, advanced by d.
    """

    def __init__(
        self, frames: list[FrameSpectra], channel: int, read: Callable[[int], Complex]
    ) -> None:
        self.frames = len(frames)
        self._frames, self._channel, self._read = frames, channel, read
        self._suspect_tiles: dict[int, dict[int, Complex]] = {}
        self._ratios: dict[tuple[int, int], Real] = {}
        self._others, self._predictors = {}, {}
        for width in WIDTHS:
            tiles = np.concatenate([frame.levelled_tiles(width) for frame in frames])
            self._others[width] = np.delete(tiles, channel, axis=1)
            self._predictors[width] = Predictors(self._others[width])
        self._as_it_is = {
            width: self._predictors[width].residuals(self._suspect(0)[width]) for width in WIDTHS
        }

    def ratios(self, delay: int, width: int) -> Real:
        """r_t(0) / r_t(d), shaped (T,), frame by frame.

        A delay can only gain what the others then predict. Without that limit it would gain by
        moving the channel to a moment at which it happens to be quieter.
        """
        if (delay, width) not in self._ratios:
            predictors, suspect = self._predictors[width], self._suspect(delay)[width]
            by_chance = self._others[width].shape[1] / predictors.bins
            most = (1 - by_chance) / np.maximum(1 - predictors.predicted_share(suspect), RIDGE)
            ratios = self._as_it_is[width] / predictors.residuals(suspect)
            self._ratios[delay, width] = np.minimum(ratios, np.maximum(most, 1))
        return self._ratios[delay, width]

    def gain(self, delay: int, width: int) -> float:
        """G(d)."""
        return self._predictors[width].bins * float(np.log(self.ratios(delay, width)).sum())

    def is_significant(self, delay: int, width: int, share: float = 1.0) -> bool:
        """Whether G is beyond chance, and all frames agree: two impulses can coincide in one."""
        predictors = self._predictors[width]
        gains = predictors.bins * self.frame_gains(delay, width)
        return bool(gains.min() > 0 and gains.sum() > share * predictors.least_significant())

    def is_contradicted(self, delay: int) -> bool:
        """Whether the narrow tiles fit worse with it.

        In a wide tile, a false delay can turn the signatures of transmitters that lie side by side
        towards each other. But it then spoils each of them within its own narrow tile.
        """
        return self.gain(delay, NARROW) < -self._predictors[NARROW].least_significant() / 2

    def frame_gains(self, delay: int, width: int) -> Real:
        """Each frame's share (F,) of G / n."""
        return np.log(self.ratios(delay, width)).reshape(self.frames, -1).sum(axis=1)

    def refined(self, delay: int, width: int, step: int) -> int:
        """The nearest maximum of G, sought in steps that halve from `step` to 1."""
        while step:
            best = max(delay, delay - step, delay + step, key=lambda d: self.gain(d, width))
            delay, step = best, step // 2 if best == delay else step
        return delay

    def level(self, delay: int, width: int) -> float:
        """The channel's amplitude over the others', in the tiles that speak for the delay."""
        suspect = energy(self._suspect(delay)[width]) + TINY
        others = energy(self._others[width]).mean(axis=1) + TINY
        return self._typical(suspect / others, delay, width) ** 0.5

    def tiles_halved(self, delay: int, width: int) -> int:
        """In how many tiles it halves the residual, in the frame that has fewest."""
        return int((self.ratios(delay, width) > 2).reshape(self.frames, -1).sum(axis=1).min())

    def crowding(self, delay: int, width: int) -> float:
        """The others' second eigenvalue over the noise, in the tiles that speak for the delay."""
        noise = np.median(self._as_it_is[width])
        return self._typical(self._predictors[width].second_energies / noise, delay, width)

    def over_echoes(self, delay: int, width: int) -> float:
        """The ghost that the delay makes, over what echoes make in each other dimension.

        A short delay adds the signal's derivative, f S(f), to one channel. Echoes add it to all,
        so that after realigning the array still predicts the derivative of its strongest signal.
        """
        tiles = np.concatenate([self._others[width], self._suspect(delay)[width][:, None]], axis=1)
        principal = np.linalg.eigh(tiles @ adjoint(tiles))[1][:, :, -1:]
        signal = (adjoint(principal) @ tiles)[:, 0]
        bins = np.arange(width)
        centre = power(signal) @ bins / (energy(signal) + TINY)
        derivative = signal * (bins - centre[:, None]).astype(np.float32)
        share = Predictors(tiles).predicted_share(derivative)
        echoes = share / np.maximum(1 - share, RIDGE) / self._others[width].shape[1]
        ghosts = np.maximum(self.ratios(delay, width) - 1, TINY)
        return self._typical(ghosts / (echoes + 1 / NARROW), delay, width)

    def _typical(self, values: Real, delay: int, width: int) -> float:
        """The geometric mean of one value a tile, each weighted by its share of G."""
        weights = np.maximum(np.log(self.ratios(delay, width)), TINY)
        return float(np.exp(np.average(np.log(values), weights=weights)))

    def _suspect(self, delay: int) -> dict[int, Complex]:
        """The channel's levelled tiles (T, n), for each width."""
        if delay not in self._suspect_tiles:
            floors = np.array([frame.floors[self._channel] for frame in self._frames])
            spectra = spectra_of(self._read(delay)) * (floors[:, None] ** -0.5).astype(np.float32)
            pairs = list(zip(self._frames, spectra[:, None], strict=True))
            self._suspect_tiles[delay] = {
                width: np.concatenate(
                    [frame.tiles(width, suspect)[:, 0] for frame, suspect in pairs]
                )
                for width in WIDTHS
            }
        return self._suspect_tiles[delay]

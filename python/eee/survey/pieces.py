"""What is measured of each piece: its spectrum, its envelope and its signature.

A block has F frames of S slices, and a tile is one slice of one frame. A component is one
transmitter's share of one tile. A piece is a set of components that are certainly one
transmitter's. `joining` adds pieces together until each transmitter is one piece.

Powers are in units of the noise in one cell, which is one bin of one frame's transform. In this
folder a "bin" is always one of a piece's spectrum, which sums `CELLS_A_BIN` cells.
"""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from ..core.numeric import Complex, Integer, Mask, Real, from_db
from ..kernels import kernel, subroutine
from ..kernels.fourier import inverse_fft
from ..kernels.tiles import BINS
from ..tiles.band import TiledBlock
from ..tiles.regions import Components

CELLS_A_BIN = 4  # speed: cells that make one bin of a piece's spectrum, about 1.2 kHz
BINS_A_SLICE = BINS // CELLS_A_BIN
STEPS = 14  # derived: of an envelope in a frame; 16 of two samples, less the taper's two ends
LEAST_MAST_RATIO = from_db(-30)  # empirical: of the levels of two channels on one mast
SHARED_WEIGHT = 0.01  # empirical: of a signature that was measured beside another transmitter

_LOBE_EDGE = from_db(-13)  # physical: under the peak; square symbols' first side lobe is lower
_DEEPEST_FADE = 0.01  # empirical: of its power while it is keyed
_ON_SIGMAS = 3.0  # rate: standard deviations, which the noise passes once in 700 steps


@dataclass(frozen=True)
class Pieces:
    """K pieces. Every field is a sum over components, so pieces are joined by adding.

    A component has the energy e and the unit signature a, and lies in frame t. Its weight w is e,
    or far less if it shares its tile.

    Attributes
    ----------
    spectra
        (K, S × BINS_A_SLICE): the energy by frequency, less the noise.
    envelopes
        (K, F × STEPS): the power by time, with the noise.
    noise
        (K, F): the noise's share of that power. It is 0 in frames that the piece is not in.
    covariances, timed_covariances
        (K, P²): Σ w a aᴴ and Σ w t a aᴴ, flattened.
    squared_times
        Σ w t².
    covariance_noise
        What the noise adds to each eigenvalue of `covariances`.
    spread_energy
        The energy that one signature did not explain, in the tiles that it has to itself.
    lone_energy
        All its energy in those tiles.
    frequency_moments
        Σ energy × frequency, in cells from the band's lower edge.
    tiles, ranks
        How many tiles it is in, and the sum of their ranks.
    shared
        (K, K): in how many tiles two pieces were counted as different transmitters.
    """

    spectra: Real
    envelopes: Real
    noise: Real
    covariances: Complex
    timed_covariances: Complex
    squared_times: Real
    covariance_noise: Real
    spread_energy: Real
    lone_energy: Real
    frequency_moments: Real
    tiles: Real
    ranks: Real
    shared: Real

    def __len__(self) -> int:
        return len(self.tiles)

    def joined(self, groups: Integer) -> "Pieces":
        """Piece k becomes part of piece `groups[k]`, or is dropped if that is -1."""
        members = (np.arange(groups.max() + 1)[:, None] == groups).astype(np.float32)
        sums = {each.name: members @ getattr(self, each.name) for each in fields(self)}
        sums["shared"] = sums["shared"] @ members.T
        return Pieces(**sums)

    @cached_property
    def energy(self) -> Real:
        return np.maximum(self.spectra.sum(axis=1), 1e-9)

    @cached_property
    def snr(self) -> Real:
        """In its beam, over all its tiles."""
        return self.energy / (BINS * self.noise.sum(axis=1))

    @cached_property
    def frames(self) -> Integer:
        """How many frames each is in."""
        return (self.noise > 0).sum(axis=1)

    @cached_property
    def is_hidden(self) -> Mask:
        """Whether it is mostly heard together with others."""
        return self.lone_energy < self.energy / 2

    @cached_property
    def densities(self) -> Real:
        """The spectra, averaged over four bins so that a carrier does not tower over a voice."""
        wrapped = np.hstack([self.spectra[:, -2:], self.spectra, self.spectra[:, :1]])
        pairs = wrapped[:, :-1] + wrapped[:, 1:]
        return np.maximum((pairs[:, :-2] + pairs[:, 2:]) / 4, np.float32(1e-9))

    @cached_property
    def heights(self) -> Real:
        """The highest density of each."""
        return self.densities.max(axis=1)

    @cached_property
    def lobes(self) -> tuple[Integer, Integer]:
        """The first bin of each one's main lobes, and the bin after their last."""
        inside = self.densities >= _LOBE_EDGE * self.heights[:, None]
        return inside.argmax(axis=1), inside.shape[1] - inside[:, ::-1].argmax(axis=1)

    @cached_property
    def powers(self) -> Real:
        """The envelopes less the noise."""
        return self.envelopes - self.noise.repeat(STEPS, axis=1)

    @cached_property
    def keyed(self) -> Mask:
        """When each is on, shaped like the envelopes."""
        # Three steps are averaged, and each has two samples of every tile of its frame.
        samples = 3 * 2 * self.tiles / self.frames
        noise_limits = _ON_SIGMAS * self.noise / np.sqrt(samples)[:, None]
        keyed = np.empty(self.envelopes.shape, bool)
        _mark_keyed(self.powers, noise_limits, keyed)
        return keyed


@kernel("float32[:, ::1]", "float32[:, ::1]", "out bool[:, ::1]")
def _mark_keyed(powers: Real, noise_limits: Real, keyed: Mask) -> None:
    """Where `powers` (K, steps), averaged over three steps, pass three thresholds.

    The first is half the highest amplitude within a frame's length, as a frame's power leaks into
    its pauses. The second is the deepest fade. The third is the noise's limit (K, frames), but no
    more than half the piece's usual level, so that a faint piece is on at all.
    """
    steps = powers.shape[1]
    smooth = np.empty(steps, np.float32)
    for k in range(len(powers)):
        squares, total = 0.0, 1e-9
        for n in range(steps):
            before, after = max(n - 1, 0), min(n + 1, steps - 1)
            smooth[n] = (powers[k, before] + powers[k, n] + powers[k, after]) / 3
            squares += float(smooth[n]) ** 2
            total += abs(smooth[n])
        level = squares / total
        for n in range(steps):
            least = max(_DEEPEST_FADE * level, min(noise_limits[k, n // STEPS], level / 2))
            keyed[k, n] = smooth[n] > least and smooth[n] > _highest_near(smooth, n) / 4


@subroutine
def _highest_near(values: Real, place: int) -> float:
    highest = values[place]
    for n in range(max(place - STEPS, 0), min(place + STEPS + 1, len(values))):
        highest = max(highest, values[n])
    return highest


def measure_pieces(found: Components, tiles: TiledBlock) -> Pieces:
    """One piece for each label in `found.regions`."""
    frames, slices = tiles.ranks.shape
    labels, count = found.regions, found.regions.max() + 1

    def summed(values: Real) -> Real:
        return np.bincount(labels, values, count)

    spectra = np.zeros((count, slices * BINS_A_SLICE), np.float32)
    energies, moments = np.empty((2, len(labels)))
    _add_spectra(labels, found.slices, found.cells, found.noise, spectra, energies, moments)

    # Transformed back, a tile's cells are its 32 samples in time, under the frame's taper.
    taper_gains = len(tiles.taper) * tiles.taper[:: len(tiles.taper) // BINS] ** 2
    envelopes = np.zeros((count, frames * STEPS), np.float32)
    _add_envelopes(labels, found.frames, inverse_fft(found.cells), taper_gains, envelopes)
    noise = np.bincount(labels * frames + found.frames, found.noise, count * frames)

    is_alone = found.ranks == 1
    trust = np.where(is_alone, 1, SHARED_WEIGHT)
    weights = trust * energies
    covariances, timed = np.zeros((2, count, found.signatures.shape[1] ** 2), complex)
    _add_covariances(labels, found.frames, found.signatures, weights, covariances, timed)

    return Pieces(
        spectra=spectra,
        envelopes=envelopes,
        noise=noise.reshape(count, frames).astype(np.float32),
        covariances=covariances,
        timed_covariances=timed,
        squared_times=summed(weights * found.frames**2),
        covariance_noise=summed(trust * found.noise),
        spread_energy=summed(energies * found.spreads * is_alone),
        lone_energy=summed(energies * is_alone),
        frequency_moments=summed(moments),
        tiles=np.bincount(labels).astype(float),
        ranks=summed(found.ranks),
        shared=_shared_tiles(found, count, frames, slices),
    )


@kernel(
    "int64[:]",
    "int64[:]",
    "complex64[:, ::1]",
    "float64[:]",
    "out float32[:, ::1]",
    "out float64[:]",
    "out float64[:]",
)
def _add_spectra(
    labels: Integer,
    slices: Integer,
    cells: Complex,
    noise: Real,
    spectra: Real,
    energies: Real,
    moments: Real,
) -> None:
    """Add each component's spectrum, less the noise, to its piece's. Give its energy and moment.

    A component that was cut at a valley has zeros for the other part's cells, and all its noise
    lies in the rest.
    """
    powers = np.empty(BINS, np.float32)
    for n in range(len(labels)):
        own_cells = 0
        for i in range(BINS):
            powers[i] = cells[n, i].real ** 2 + cells[n, i].imag ** 2
            own_cells += powers[i] > 0
        cell_noise = np.float32(BINS * noise[n] / max(own_cells, 1))
        energy, moment = np.float32(0), np.float32(0)
        for i in range(BINS):
            powers[i] -= cell_noise if powers[i] > 0 else np.float32(0)
            energy += powers[i]
            moment += powers[i] * np.float32(i)
        spectrum = spectra[labels[n], slices[n] * BINS_A_SLICE :]
        for i in range(BINS):
            spectrum[i // CELLS_A_BIN] += powers[i]
        energies[n] = max(energy, 1e-9)
        moments[n] = moment + float(energy) * slices[n] * BINS


@kernel("int64[:]", "int64[:]", "complex64[:, ::1]", "float32[::1]", "out float32[:, ::1]")
def _add_envelopes(
    labels: Integer, frames: Integer, samples: Complex, taper_gains: Real, envelopes: Real
) -> None:
    """Add the mean power of each two of a component's samples to one step of its piece."""
    scales = np.float32(1) / (np.float32(2 * BINS) * taper_gains[2:-2])
    for n in range(len(labels)):
        envelope = envelopes[labels[n], frames[n] * STEPS :]
        inner = samples[n, 2:-2]
        for i in range(2 * STEPS):
            envelope[i // 2] += scales[i] * (inner[i].real ** 2 + inner[i].imag ** 2)


@kernel(
    "int64[:]",
    "int64[:]",
    "complex64[:, ::1]",
    "float64[:]",
    "out complex128[:, ::1]",
    "out complex128[:, ::1]",
)
def _add_covariances(
    labels: Integer,
    frames: Integer,
    signatures: Complex,
    weights: Real,
    covariances: Complex,
    timed: Complex,
) -> None:
    """Add w a aᴴ to its piece's `covariances`, and w t a aᴴ to its `timed` ones."""
    channels = signatures.shape[1]
    for n in range(len(labels)):
        plain_sum, timed_sum = covariances[labels[n]], timed[labels[n]]
        for p in range(channels):
            weighted = weights[n] * signatures[n, p]
            for q in range(channels):
                product = weighted * np.conj(signatures[n, q])
                plain_sum[p * channels + q] += product
                timed_sum[p * channels + q] += frames[n] * product


def _shared_tiles(found: Components, count: int, frames: int, slices: int) -> Real:
    """(K, K): in how many tiles each two pieces are different layers."""
    layers = np.full((found.layers.max() + 1, frames, slices), -1)
    layers[found.layers, found.frames, found.slices] = found.regions
    shared = np.zeros((count, count))
    for depth, lower in enumerate(layers):
        for upper in layers[depth + 1 :]:
            both = (lower >= 0) & (upper >= 0)
            pairs = np.bincount(lower[both] * count + upper[both], minlength=count**2)
            shared += pairs.reshape(count, count)
    return shared + shared.T


def step_edges(starts: Integer, length: int) -> Real:
    """The samples between the steps of an envelope, for frames of `length` at `starts`."""
    # A step is a sixteenth of a frame. The first begins half a sample before the frame's third.
    within_frame = length * (np.arange(STEPS) + 0.75) / 16
    edges = np.append((starts[:, None] + within_frame).ravel(), starts[-1] + length)
    edges[0] = starts[0]
    return np.maximum.accumulate(edges)

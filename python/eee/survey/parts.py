"""What each probe holds of each transmitter: a signature, a spectrum and an envelope."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.numeric import Complex, Integer, Real, adjoint, from_db, power
from ..kernels.cells import add_beam_powers
from .band import Band
from .echoes import transmitters_of, without_delayed
from .keying import keyed_power
from .probes import Probe
from .separation import expected_rotation, independent_rotation, mixing_matrix

# From a subspace (channels, K) and its offset in cycles a sample, to the signatures (channels, n)
# that may lie in it, the likeliest first.
Expectation = Callable[[Complex, float], Complex]

_LEAK = from_db(-27)  # empirical: of a bin's power gets into a beam that should null it
_CLEAR_SHARE = 0.1  # empirical: of an image must lie outside the signal subspace, to be nulled
_SKIRT = from_db(-17)  # empirical: bins so far under a part's peak add only noise to its envelope
_FEW_BINS = 12  # speed: of more, every other one gives the envelope
_DOUBTFUL, _OWN = from_db(-15), 0.1  # empirical: so little may leak too, unless near its peak
_CROSSTALK = from_db(-20)  # empirical: of one separated signal's power may remain in another
_MOST_CROSSTALK = 0.2  # empirical: of its own keyed power, so that a weak signal stays on
_TRUSTED = from_db(-3)  # empirical: a neighbour's power, over the weakest source here
_PRESENT = 0.5  # empirical: of the beam's noise


@dataclass(frozen=True)
class Parts:
    """One row a part. Powers are summed over the antennas, in units of one cell's noise.

    Attributes
    ----------
    probes
        The index of each one's probe.
    signatures, spans
        Whitened unit vectors (n, P), and projectors (n, P, P) onto those of all its paths.
    errors
        The share of a signature's power that noise is expected to have misplaced.
    spreads
        The share of its power that its paths put outside its signature.
    spectra
        Its energy in each bin (n, bins); zero outside its probe's territory.
    envelopes, noise, widths
        Its power in each frame (n, frames), and that of the noise, which was taken from it.
        Both are summed over so many bins.
    """

    probes: Integer
    signatures: Complex
    spans: Complex
    errors: Real
    spreads: Real
    spectra: Real
    envelopes: Real
    noise: Real
    widths: Integer


@dataclass(frozen=True)
class _Beam:
    signature: Complex
    paths: Complex  # (P, paths), orthonormal
    row: Complex  # passes it, and nulls the probe's other transmitters
    power: float
    spread: float = 0.0


def find_parts(band: Band, probes: list[Probe], expect: Expectation) -> Parts:
    """Separate each probe's transmitters, and measure each through a beam that nulls the rest."""
    resolved = _resolve_all(band, probes, expect)
    owners = np.array([i for i in range(len(probes)) for _ in resolved[i]])
    beams = [beam for i in range(len(probes)) for beam in resolved[i]]
    rows = np.array([_nulling(beam.row, probes[i]) for beam, i in zip(beams, owners, strict=True)])

    territories = [probes[i].territory for i in owners]
    bins = np.concatenate([np.arange(each.start, each.stop) for each in territories])
    parts = np.repeat(np.arange(len(beams)), [each.stop - each.start for each in territories])
    scatter = band.scatter[bins]
    noise = power(rows).sum(axis=1)[parts] * band.floor[bins]
    energy = np.einsum("np,npq,nq->n", rows[parts], scatter, rows[parts].conj()).real
    energy -= noise * band.frames[bins]
    # The nulls were fitted at the probe's centre, so nothing leaks there.
    centres = np.array([probes[i].centre for i in owners])
    leak = _LEAK * band.energy[bins] * (np.abs(bins - centres[parts]) > 1)
    least = np.maximum(_PRESENT * noise * band.frames[bins], leak)
    peaks = np.maximum.reduceat(energy, np.searchsorted(parts, np.arange(len(beams))))[parts]
    present = (energy > least) & (energy > np.minimum(_DOUBTFUL * band.energy[bins], _OWN * peaks))
    bins, parts, noise = bins[present], parts[present], noise[present]
    spectra = np.zeros((len(beams), len(band.frames)))
    spectra[parts, bins] = energy[present]

    # An envelope gains little from a part's skirts, or from every one of many correlated bins.
    used = spectra[parts, bins] > _SKIRT * spectra.max(axis=1)[parts]
    used &= (np.bincount(parts[used], minlength=len(beams))[parts] <= _FEW_BINS) | (bins % 2 == 0)
    bins, parts, noise = bins[used], parts[used], noise[used]
    floors = band.noise.floor[centres]
    raw_rows = (rows @ band.noise.whitener / np.sqrt(floors)[:, None]).astype(np.complex64)
    powers = np.zeros((len(band.usable), len(beams)), np.float32)
    add_beam_powers(band.cells, raw_rows, parts, bins, powers)
    noise = np.bincount(parts, noise * band.noise.floor[bins], len(beams)) / floors
    snr = np.array([beam.power / probes[i].noise for beam, i in zip(beams, owners, strict=True)])
    snapshots = np.array([probes[i].snapshots for i in owners])
    return Parts(
        probes=owners,
        signatures=np.array([beam.signature for beam in beams]),
        spans=np.array([beam.paths @ adjoint(beam.paths) for beam in beams]),
        errors=(rows.shape[1] - 1) * (1 + snr) / (snapshots * snr**2),
        spreads=np.array([beam.spread for beam in beams]),
        spectra=spectra,
        envelopes=_without_crosstalk((powers.T - noise[:, None]) * band.usable, owners),
        noise=noise,
        widths=np.bincount(parts, minlength=len(beams)),
    )


def _without_crosstalk(envelopes: Real, probes: Integer) -> Real:
    """Less what each beam (n, frames) may pass of the others in its probe, which would key it."""
    for probe in np.flatnonzero(np.bincount(probes) > 1):
        own = envelopes[probes == probe]
        others = np.maximum(own.sum(axis=0) - own, 0)
        most = _MOST_CROSSTALK * keyed_power(np.maximum(own, 0))
        envelopes[probes == probe] -= np.minimum(_CROSSTALK * others, most)
    return envelopes


def _resolve_all(band: Band, probes: list[Probe], expect: Expectation) -> dict[int, list[_Beam]]:
    """A signature is best known where it is alone. The rest are resolved outwards from there."""
    resolved: dict[int, list[_Beam]] = {}
    for i, probe in enumerate(probes):
        if len(probe.values) == 1:
            vector = probe.basis[:, 0]
            resolved[i] = [_Beam(vector, vector[:, None], vector.conj(), probe.values[0])]
    waiting = set(range(len(probes))) - resolved.keys()
    beside = {i: [j for j in (i - 1, i + 1) if _touch(probes, i, j)] for i in waiting}
    while waiting:
        i = max(
            waiting,
            key=lambda i: (not resolved.keys().isdisjoint(beside[i]), probes[i].values[1], i),
        )
        nearest = sorted(beside[i], key=lambda j: abs(probes[j].centre - probes[i].centre))
        # One that was separated where it is far weaker is known less well than it can be here.
        least = _TRUSTED * probes[i].values[-1]
        known = [
            beam.signature
            for j in nearest
            for beam in resolved.get(j, ())
            if beam.power > least or len(resolved[j]) == 1
        ]
        resolved[i] = _resolve(
            band, probes[i], np.reshape(known, (-1, len(probes[i].basis))).T, expect
        )
        waiting.remove(i)
    return resolved


def _touch(probes: list[Probe], i: int, j: int) -> bool:
    low, high = sorted((i, j))
    return (
        low >= 0
        and high < len(probes)
        and probes[low].territory.stop == probes[high].territory.start
    )


def _resolve(band: Band, probe: Probe, beside: Complex, expect: Expectation) -> list[_Beam]:
    """`beside` (P, n) are the signatures in the neighbouring probes."""
    values, count = probe.values, len(probe.values)
    rotation, fitting = expected_rotation(values, probe.basis[:, :count], beside)
    if fitting < count:
        wider = slice(max(0, probe.bins.start - 1), probe.bins.stop + 1)
        signals = band.cells_at(wider, band.frames_at(probe.bins), adjoint(probe.basis))
        count = without_delayed(signals, values, probe.noise)
        if count < len(values):
            values = values[:count]
            rotation, fitting = expected_rotation(values, probe.basis[:, :count], beside)
    vectors, amplitudes = probe.basis[:, :count], np.sqrt(values)
    labels: Integer = np.arange(count)
    expected = beside
    if count > max(fitting, 1):
        offset = probe.centre / len(band.frames) - 0.5
        more = band.noise.whitener @ expect(band.noise.colourer @ vectors, offset)
        more = more / np.maximum(np.linalg.norm(more, axis=0), np.finfo(float).tiny)
        expected = np.hstack([beside, more])
        rotation, _ = expected_rotation(values, vectors, expected)
        white = signals[:count] / amplitudes.astype(np.float32)[:, None, None]
        rotation = independent_rotation(white[:, :, 1:-1], rotation, fitting, probe.snapshots)
        separated = np.tensordot(adjoint(rotation).astype(white.dtype), white, 1)
        labels = transmitters_of(separated, vectors * amplitudes @ rotation, probe.noise)
    if len(set(labels.tolist())) < count:  # one transmitter's paths are correlated in earnest
        expected = expected[:, :0]
    mixing = mixing_matrix(values, vectors, rotation, expected)
    unmixing = np.linalg.solve(adjoint(vectors) @ mixing, adjoint(vectors))
    return [_beam(mixing[:, labels == k], unmixing[labels == k]) for k in set(labels.tolist())]


def _nulling(row: Complex, probe: Probe) -> Complex:
    """The same beam with a null on the probe's image, if that lies clear of its sources."""
    if probe.image is None:
        return row
    rest = probe.basis[:, len(probe.values) :]
    clear = rest @ (adjoint(rest) @ probe.image)
    share = power(clear).sum()
    return row - (row @ probe.image) / share * clear.conj() if share > _CLEAR_SHARE else row


def _beam(mixing: Complex, unmixing: Complex) -> _Beam:
    """From one transmitter's columns (P, paths) of the mixing matrix, and its inverse's rows."""
    paths, amplitudes, _ = np.linalg.svd(mixing, full_matrices=False)
    row, powers = paths[:, 0].conj() @ mixing @ unmixing, amplitudes**2
    return _Beam(paths[:, 0], paths, row, powers[0], 1 - powers[0] / powers.sum())

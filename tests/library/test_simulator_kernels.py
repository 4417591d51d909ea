"""The simulator's compiled kernels give what their formulas in plain numpy give."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import oracles.channel
from eee.kernels.channel import TAP_GROUP, amplify, delay, fade, mix_down
from eee.simulate.noise import gaussian

generators = st.integers(0, 2**32).map(np.random.default_rng)
lengths, sizes = st.integers(1, 3000), st.integers(1, 4)


def in_place(kernel, samples, *arguments):
    """What the kernel and its oracle leave of the samples."""
    results = samples.copy(), samples.copy()
    with np.errstate(invalid="ignore"):
        for form, result in zip(
            (kernel, getattr(oracles.channel, kernel.__name__)), results, strict=True
        ):
            form(result, *arguments)
    return results


@given(generators, lengths, sizes, st.booleans())
def test_delay(rng, length, rows, shared):
    taps = rng.standard_normal((rows, 3 * TAP_GROUP)).astype(np.float32)
    taps[0, :TAP_GROUP] = 0
    shifts = rng.integers(0, 50, rows)
    signals = gaussian(rng, 1 if shared else rows, length + shifts.max() + 3 * TAP_GROUP - 1)
    arguments = signals, taps, shifts, length
    np.testing.assert_allclose(delay(*arguments), oracles.channel.delay(*arguments), atol=1e-4)


@given(generators, lengths, sizes, st.integers(1, 1000))
def test_fade(rng, length, paths, step):
    gains = gaussian(rng, length // step + 3, 3, paths)
    arguments = gaussian(rng, paths, length), gains, rng.integers(step), step
    np.testing.assert_allclose(fade(*arguments), oracles.channel.fade(*arguments), atol=1e-4)


@given(generators, lengths, sizes, st.sampled_from([0, 1e4, np.nan, np.inf]))
def test_mix_down_and_amplify(rng, length, rows, odd_one):
    samples = gaussian(rng, rows, length)
    samples[0, length // 2] = odd_one
    phases, drifts = rng.uniform(-0.5, 0.5, (2, rows))
    inner = np.sort(rng.integers(-50, length + 50, (rows, 5)))
    moments = np.hstack([np.full((rows, 1), -60), inner, np.full((rows, 1), length + 60)])
    for found, expected in (
        in_place(mix_down, samples, phases, drifts, 0.1 * np.exp(1j * phases)),
        in_place(amplify, samples, moments, 1 + rng.random((rows, 6)), rng.random((rows, 6)) / 1e3),
    ):
        finite = np.isfinite(expected)
        np.testing.assert_array_equal(np.isfinite(found), finite)
        np.testing.assert_allclose(found[finite], expected[finite], rtol=1e-5, atol=1e-5)

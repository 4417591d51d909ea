"""No window of any values may raise, and none that is bad may be given a count."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eee
from support import simulate


@st.composite
def odd_windows(draw, lengths=(2, 5, 9, 64, 200, 1100, 4096)):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    channels, length = draw(st.integers(2, 6)), draw(st.sampled_from(lengths))
    sources = [
        {"angle": 40 * i - 50, "snr_db": draw(st.sampled_from([0, 30, 150])), "waveform": waveform}
        for i, waveform in enumerate(
            draw(st.lists(st.sampled_from(["gaussian", "tone", "fm"]), max_size=3))
        )
    ]
    x = simulate(sources, length, int(rng.integers(99)), channels=channels, skew=0.5).astype(
        complex
    )
    for change in draw(st.lists(st.sampled_from(range(10)), min_size=1, max_size=3)):
        place, level = rng.integers(length), np.abs(x).mean() + 1e-30
        if change == 0:
            x[:, min(place, 20) :] = 0
        elif change == 1:
            x *= rng.random(x.shape) < rng.choice([0.002, 0.1, 0.6])
        elif change == 2:
            x = np.round(x / level / 4)
        elif change == 3:
            x[:, place] = rng.choice([1e6, 1e19, 1e38]) * np.exp(1j * np.arange(channels))
        elif change == 4:
            x[rng.integers(channels)] *= rng.choice([0, 1e-20, 1e-5, 1e5, 1e15])
        elif change == 5:
            x[:, place:] = x[:, place, None]
        elif change == 6:
            x = np.clip(x.real, -level, level) + 1j * np.clip(x.imag, -level, level)
        elif change == 7:
            x[rng.integers(channels), place] = rng.choice([1e10, -1e30j])
        elif change == 8:
            x[:, :place] *= rng.choice([0, 1e-12, 1e9])
        else:
            x[1:] = x[0] * rng.choice([1, 1j])
    with np.errstate(all="ignore"):
        x *= draw(st.sampled_from([1, 1, 1, 1e-40, 1e-44, 1e-20, 1e18, 1e-160, 1e-300, 1e140]))
        return x.astype(draw(st.sampled_from([np.complex64, np.complex64, complex])))


def check(x, method, **options):
    try:
        estimate = eee.count_sources(x, method, **options)
    except ValueError as error:  # np.linalg.LinAlgError is one too
        assert " needs " in str(error)
        return
    assert -1 <= estimate.count < len(x)
    assert estimate.count >= 0 or estimate.flags
    assert estimate.count < 0 or np.isfinite(estimate.eigenvalues).all()
    assert estimate.count < 0 or np.isfinite(x).all()


@pytest.mark.parametrize(
    "options", [{}, {"tolerance_db": 0}, {"bandwidth": 0.3}, {"remove_mean": False}]
)
@given(odd_windows())
def test_robust_counts_any_window(options, x):
    check(x, "robust", **options)


@pytest.mark.parametrize("method", eee.METHODS[1:])
@given(odd_windows(lengths=(2, 5, 9, 64)))
def test_the_other_methods_count_any_window(method, x):
    check(x, method)


@pytest.mark.parametrize("scale", [1e-40, 1e-25, 1e25])
def test_an_extreme_scale_changes_only_the_units(scale):
    x = simulate()
    plain, scaled = (
        eee.count_sources(x),
        eee.count_sources((x.astype(complex) * scale).astype(x.dtype)),
    )
    assert scaled.count == 2
    assert scaled.eigenvalues / scale**2 == pytest.approx(plain.eigenvalues, rel=1e-3)
    assert scaled.raw_eigenvalues / scale**2 == pytest.approx(plain.raw_eigenvalues, rel=1e-3)


@pytest.mark.parametrize("scale", [1e-300, 1e-160, 1e140])
def test_clipped_samples_of_any_scale_raise_nothing(scale):
    x = simulate().astype(complex)
    level = np.abs(x).mean()
    check(np.clip(x.view(float), -level, level).view(complex) * scale, "robust")


def test_zeros_are_no_snapshots():
    x = simulate()
    x[:, 20:] = 0
    estimate = eee.count_sources(x)
    assert (estimate.count, estimate.effective_snapshots, estimate.snapshots) == (2, 19, 4096)


@pytest.mark.parametrize("gain", [0.2, 0.25, 0.4])
def test_noise_that_mostly_rounds_to_zero_is_no_source(gain):
    assert eee.count_sources(np.round(simulate([]) * gain)).count <= 0


@pytest.mark.parametrize("channels", [slice(2, 3), slice(None)])
@pytest.mark.parametrize("value", [1e10, 1e19])
@pytest.mark.parametrize("options", [{}, {"bandwidth": 0.5}])
def test_one_corrupt_snapshot_spoils_nothing(channels, value, options):
    x = simulate()
    x[channels, 1000] = value
    estimate = eee.count_sources(x, **options)
    assert (estimate.count, estimate.bad_channels, estimate.flags) == (2, (), ("impulses",))


@pytest.mark.parametrize("method", ["robust", "mdl"])
def test_samples_without_q_get_no_count(method):
    estimate = eee.count_sources(simulate([20]).real.astype(complex), method)
    assert (estimate.count, estimate.flags) == (-1, ("not_complex",))


def test_one_channel_without_q_is_left_out():
    x = simulate([20])
    x[1] = x[1].real
    estimate = eee.count_sources(x)
    assert (estimate.count, estimate.bad_channels) == (1, (1,))


def test_identical_channels_get_no_count():
    estimate = eee.count_sources(np.tile(simulate([])[0], (5, 1)))
    assert (estimate.count, estimate.bad_channels) == (-1, (1, 2, 3, 4))


def test_a_band_is_counted_in_one_snapshot_among_zeros():
    x = np.zeros((3, 4096), np.complex64)
    x[:, 808] = -1024j, 1024, 1024
    assert eee.count_sources(x, bandwidth=0.3).count <= 1


@pytest.mark.parametrize("channels", [2, 4])
def test_the_last_samples_before_a_mute_separate_into_finite_ones(channels):
    x = simulate([{"angle": 20, "snr_db": 30}], 70000, channels=channels)
    x[:, 3:] = 0
    (signal,) = eee.separate(x, 1e6)
    assert np.isfinite(signal).all()


def test_clipped_samples_with_no_noise_are_flagged():
    x = simulate([{"angle": 0, "snr_db": 150, "waveform": "tone"}], 200)
    x[4] = 0
    level = np.abs(x).mean()
    clipped = np.clip(x.view(np.float32), -level, level).view(np.complex64)
    assert "clipped" in eee.count_sources(clipped).flags


@pytest.mark.parametrize("waveform", ["gaussian", "fm", "tone"])
@pytest.mark.parametrize("held", [0, 1])
def test_a_stream_that_mutes_or_freezes_adds_no_emitter(waveform, held):
    x = simulate([{"angle": 20, "snr_db": 30, "waveform": waveform}], 95000) + 20  # a DC offset
    x[:, 30000:] = held * x[:, 30000, None]
    assert len(eee.find_emitters(x, 1e6)) == 1

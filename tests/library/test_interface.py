import dataclasses
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eee
from eee.estimators import STREAMING_METHODS
from support import simulate, trials

X = simulate()
METHODS = st.sampled_from(STREAMING_METHODS)
FAULTY = {"epsilon": 0.005, "skew": 0.3, "gain_spread_db": 2, "dc_db": 0, "snr_db": 20}


@given(METHODS, st.floats(-12, 12), st.permutations(range(5)), st.integers(0, 50), st.booleans())
def test_scale_and_channel_order_do_not_matter(method, exponent, order, seed, faulty):
    x = simulate(length=1024, seed=seed, **(FAULTY if faulty else {}))
    changed = x[list(order)] * np.float32(10**exponent)
    assert eee.count_sources(changed, method).count == eee.count_sources(x, method).count


@given(
    METHODS,
    st.integers(4, 9),
    st.sampled_from([10, 13, 40, 64, 300, 1100]),
    st.lists(
        st.sampled_from(["zero", "copy", "huge", "tiny", "half", "spike", "constant"]), max_size=4
    ),
    st.integers(0, 50),
)
def test_odd_windows_get_an_answer(method, channels, length, faults, seed):
    x = simulate(length=length, seed=seed, channels=channels)
    for channel, fault in enumerate(faults):
        if fault == "half":
            x[:, length // 3 :] = 0
        elif fault == "spike":
            x[channel, 3] = 1e12
        else:
            row = x[channel]
            x[channel] = {"zero": 0, "copy": x[-1], "huge": 1e15 * row, "tiny": 1e-20 * row}.get(
                fault, 3
            )
    assert -1 <= eee.count_sources(x, method).count < channels


@pytest.mark.parametrize("method", STREAMING_METHODS)
@pytest.mark.parametrize("options", [{}, {"bandwidth": 0.5}])
def test_bad_windows_are_flagged_and_do_not_spoil_the_next(method, options):
    x = trials([-20, 35], count=4, channels=6)
    x[0, 1, 5], x[1, 0, 0], x[2] = np.nan, np.inf, 0
    batch = eee.count_sources(x, method, **options)
    assert batch.count.tolist() == [-1, -1, -1, eee.count_sources(x[3], method, **options).count]
    assert batch.flags[:3].tolist() == [("non_finite",), ("non_finite",), ("no_signal",)]


@pytest.mark.parametrize("options", [{}, {"bandwidth": 0.5}])
def test_a_stuck_converter_gives_no_count(options):
    stuck = np.full((4, 1000), 0.3 + 0.1j, np.complex64)
    assert eee.count_sources(stuck, **options).flags == ("no_signal",)


def test_noise_free_sources():
    steering = eee.Array.line(5).steering([-20, 35])
    assert [eee.count_sources(steering[:, :k] @ simulate([])[:k]).count for k in (1, 2)] == [1, 2]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: eee.count_sources(X[0]), "channels, snapshots"),
        (lambda: eee.count_sources(X[:1]), "at least 2 channels"),
        (lambda: eee.count_sources(X[:3].T), "transposed"),
        (lambda: eee.find_emitters(X.real), "complex"),
        (lambda: eee.count_sources([[1j, 2], [3]]), "equal length"),
        (lambda: eee.count_sources(X, "best"), "one of robust, eee"),
        (lambda: eee.count_sources(X, tolerance=1), "tolerance_db"),
        (lambda: eee.count_sources(X, false_alarm=2), "false_alarm"),
        (lambda: eee.count_sources(X, bandwidth=0.001), "window of at least 96000"),
        (lambda: eee.count_sources(X, array="kerberos"), "4 antennas"),
        (lambda: eee.count_from_covariance(X, 4096), "use count_sources"),
        (lambda: eee.count_from_covariance(X[:, :5], 5), "Hermitian"),
        (lambda: eee.count_from_covariance(np.eye(3), 0.5), "snapshots"),
        (lambda: eee.count_from_eigenvalues([3, -20], 100), "not in dB"),
        (lambda: eee.Counter(64, 2**22), "at most 1048576"),
        (lambda: eee.Counter(5).push(X[:4]), r"shaped \(5, snapshots\)"),
    ],
)
def test_malformed_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_batch_keeps_its_shape_and_indexes_to_windows():
    x = trials([-20, 35], 256, 6).reshape(2, 3, 5, 256)
    batch = eee.count_sources(x)
    assert (batch.count.shape, batch.scores.shape) == ((2, 3), (2, 3, 5))
    assert batch[1, 2].to_dict() == batch[1][2].to_dict() == eee.count_sources(x[1, 2]).to_dict()
    assert eee.count_sources(x[0, :0]).count.shape == (0,)


def test_an_estimate_is_frozen_and_makes_strict_json():
    estimate = eee.count_sources(X)
    with pytest.raises(dataclasses.FrozenInstanceError):
        estimate.count = 3
    record = json.loads(json.dumps(estimate.to_dict(), allow_nan=False))
    assert (record["count"], record["scores"][0], record["time"]) == (2, None, None)
    exact = X.astype(complex)
    expected = np.linalg.eigvalsh(exact @ exact.conj().T / 4096)[::-1]
    np.testing.assert_allclose(record["raw_eigenvalues"], expected, rtol=1e-4)


def test_the_callers_samples_are_left_alone():
    x = simulate(**FAULTY)
    before = x.copy()
    eee.count_sources(x), eee.count_sources(x, remove_mean=False), eee.calibrate(x)
    np.testing.assert_array_equal(x, before)

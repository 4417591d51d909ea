"""The simulator's standard delay profiles."""

import numpy as np
import pytest

import eee
from eee.simulate.own_signals import OwnSignals
from eee.simulate.terrain import TERRAINS
from support import simulate


@pytest.mark.parametrize(("name", "ns"), [("pedestrian", 43), ("vehicular", 357), ("urban", 991)])
def test_delay_spreads_are_those_that_3gpp_states(name, ns):
    delays, levels_db = map(np.array, TERRAINS[name])
    assert np.cov(delays, aweights=10 ** (levels_db / 10), ddof=0) ** 0.5 == pytest.approx(
        ns, abs=1
    )


@pytest.mark.parametrize("doppler", [0, 40])
def test_an_impulse_comes_back_with_the_profile(doppler):
    scene = {"array": "kraken", "snr_db": 100, "sample_rate": 5e6, "doppler": doppler}
    air = OwnSignals(eee.Scene([70], terrain="hilly", **scene))
    response = air(np.eye(1, 256, dtype=np.complex64))[:, 32:] / 1e5
    taps = np.flatnonzero(abs(response[0]) > 0.01)
    assert taps.tolist() == [0, 1, 2, 3, 75, 86]
    powers = abs(response[0, taps]) ** 2
    assert powers.sum() == pytest.approx(1, abs=0.01)
    np.testing.assert_allclose(10 * np.log10(powers / powers[0]), TERRAINS["hilly"][1], atol=0.1)
    direct = OwnSignals(eee.Scene([70], **scene))(np.ones((1, 1), np.complex64))[:, 0]
    np.testing.assert_allclose(response[:, 0] / response[0, 0], direct / direct[0], atol=0.01)


def test_the_seed_draws_the_paths_and_a_change_keeps_them():
    def signature(simulator):
        x = simulator.read(16384)[:, 8192:]
        return x @ x[0].conj() / np.vdot(x[0], x[0])

    scene = eee.Scene([eee.Source(10, 60, "tone")], sample_rate=2.4e6, terrain="urban")
    simulator = eee.Simulator(scene)
    first = signature(simulator)
    assert not np.allclose(first, signature(eee.Simulator(scene, 1)), atol=0.1)
    simulator.change(terrain=None)
    np.testing.assert_allclose(abs(signature(simulator)), 1, atol=0.01)
    simulator.change(terrain="urban")
    np.testing.assert_allclose(signature(simulator), first, atol=0.01)


@pytest.mark.parametrize(
    ("scene", "words"),
    [
        ({"terrain": "alpine", "sample_rate": 1e6}, "one of rural"),
        ({"terrain": ["urban"], "sample_rate": 1e6}, "one of rural"),
        ({"terrain": "urban"}, "sample_rate in Hz"),
        ({"terrain": "hilly", "sample_rate": 1e8}, "at most"),
    ],
)
def test_refusals(scene, words):
    with pytest.raises(ValueError, match=words):
        simulate(**scene)

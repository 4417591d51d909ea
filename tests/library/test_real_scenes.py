"""The simulator's real-valued sensors."""

import numpy as np
import pytest

import eee


def test_each_source_has_rank_one_and_its_power():
    x = eee.Simulator(eee.Scene([-30, 30], 8, real=True, snr_db=10)).read(20000)
    assert x.dtype == np.float32
    np.testing.assert_allclose(np.linalg.eigvalsh(np.cov(x)), [1] * 6 + [81] * 2, rtol=0.05)


def test_sound_reaches_the_nearer_microphone_first():
    scene = eee.Scene([90], 3, "line:0.343m", 30, sample_rate=8000, real=True, wave_speed=343)
    x = eee.Simulator(scene).read(2000)
    assert np.corrcoef(x[0, 16:], x[2, :-16])[0, 1] > 0.99


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"wave_speed": 343}, "give real too"),
        ({"real": True, "wave_speed": 343, "sample_rate": 8000}, "array in metres"),
        ({"real": True, "wave_speed": 1, "sample_rate": 8000, "array": "line:1m"}, "cross"),
        ({"real": True, "image_db": -20}, "no mixer"),
    ],
)
def test_refusals(fields, cause):
    with pytest.raises(ValueError, match=cause):
        eee.Scene([10], **fields)

"""`eee.explain`: its steps agree with the count, and name what the scene holds."""

import io
import json
import re

import numpy as np
import pytest
from matplotlib.collections import PolyCollection

import eee
from support import simulate

RATE = 2.4e6
WIDE = eee.Source(40, 28, "ofdm", 4e5, 6e5)
VOICE = eee.Source(200, -10, "nfm", -6e5, 12e3)


def heard(sources=(WIDE,), length=16384, **scene):
    return simulate(sources, length, array="kraken", sample_rate=RATE, **scene)


def found(told):
    return "; ".join(words for step in told.steps for words in step.found)


def checked(x, **options):
    """The explanation, which must end where `count_sources` does, and print and draw."""
    told, estimate = eee.explain(x, **options), eee.count_sources(x, **options)
    assert told.estimate.to_dict() == estimate.to_dict()
    assert (told.steps[0].name, told.steps[-1].count) == ("covariance", estimate.count)
    np.testing.assert_allclose(told.steps[-1].eigenvalues, estimate.eigenvalues, rtol=1e-9)
    assert all(f"\n{step.name} " in str(told) for step in told.steps)
    assert len(json.loads(json.dumps(told.to_dict(), allow_nan=False))["steps"]) == len(told.steps)
    assert len(told.plot().axes) == 4
    return told


@pytest.mark.parametrize(
    ("scene", "step", "words", "absent"),
    [
        ({"image_db": -22}, "images", "I/Q image", "echoes|motion|clipping"),
        ({"terrain": "urban"}, "tiles", "echoes", "motion|image|clipping"),
        ({"drift": 30}, "tiles", "motion", "echoes|image|clipping"),
        ({"full_scale": 30}, "clipping", "clipping", "image|gain steps"),
        ({"dc_db": 15}, "DC offset", "DC offset at -13 dB", "echoes|motion|clipping"),
        ({"gain_step_db": 3, "gain_period": 0.01}, "gain steps", "gain steps", "echoes|image"),
        ({"epsilon": 0.01, "eta": 1e4, "joint_impulses": True}, "impulses", "impulses", "image"),
    ],
)
def test_each_cause_is_named_at_its_step(scene, step, words, absent):
    told = checked(heard(**scene), sample_rate=RATE)
    assert told.estimate.count == 1
    assert words in "".join(next(each.found for each in told.steps if each.name == step))
    assert not re.search(absent, found(told))


def test_the_count_falls_at_the_step_that_removes_the_ghost():
    x = heard([eee.Source(40, 40, "fsk", 4e5, 1e5)], image_db=-28)
    told = eee.explain(x)
    counts = {step.name: step.count for step in told.steps}
    assert (counts["covariance"], counts["gain steps"], counts["images"]) == (2, 2, 1)
    assert abs(int(re.search(r"image at (-\d+) dB", found(told))[1]) + 28) <= 2
    plain = np.linalg.eigvalsh(x.astype(complex) @ x.conj().T / x.shape[1])[::-1]
    np.testing.assert_allclose(told.steps[0].eigenvalues, plain, rtol=1e-2)


def test_a_faultless_window_has_no_findings():
    for sources in ([], [WIDE], [WIDE, eee.Source(200, 15)]):
        assert found(checked(heard(sources))) == ""


def test_a_narrow_source_unequal_noise_and_a_dead_channel():
    told = checked(heard([WIDE, VOICE]), sample_rate=RATE)
    assert (told.steps[0].count, told.estimate.count) == (1, 2)
    assert "narrow source" in found(told)
    assert "unequal noise" in found(checked(heard(noise_spread_db=4)))
    assert "left out channel 2" in found(checked(heard() * [[1], [1], [0], [1], [1]]))


@pytest.mark.parametrize("method", [*eee.METHODS, eee.Method("m", "mdl", clean=True)])
def test_every_method(method):
    told = checked(simulate(length=256), method=method)
    assert told.steps[0].count == eee.count_sources(simulate(length=256), method).count


def test_options_that_change_the_count_have_their_steps():
    def last_counts(x, name, **options):
        steps = checked(x, **options).steps
        place = [step.name for step in steps].index(name)
        return steps[place - 1].count, steps[place].count

    x = heard([WIDE, eee.Source(200, 5, "fsk", -6e5, 1e5)])
    band = {"sample_rate": RATE, "band_offset": -6e5, "bandwidth": 2e5}
    assert last_counts(x, "band", **band) == last_counts(x, "band", method="mdl", **band) == (2, 1)
    assert last_counts(x, "dynamic range", dynamic_range_db=10) == (2, 1)
    spur = eee.Source(50, 0, "tone")
    calibration = eee.calibrate(simulate([spur], 2**16))
    assert last_counts(simulate([spur, -20]), "calibration", calibration=calibration) == (2, 1)
    coherent = simulate([eee.Source(-20, echoes=[(35, 0.8, 0)])])
    assert last_counts(coherent, "decorrelation", array="line", smoothing=2) == (1, 2)


def test_odd_windows():
    x = simulate()
    muted = np.hstack([x, np.zeros_like(x)])
    assert "4096 muted samples" in found(checked(muted))
    for window in (x[:, :2], x[:, :12], x[:, :64], x[:2], x * 1e-15, x.astype(complex) * 1e60):
        checked(window).plot().savefig(io.BytesIO())
    assert checked(simulate(channels=48)).estimate.count == 2
    assert checked(simulate(length=16, channels=32)).estimate.count == 2


@pytest.mark.parametrize("method", ["robust", "mdl"])
@pytest.mark.parametrize(("value", "words"), [(np.nan, "NaN"), (np.inf, "NaN"), (0, "all zero")])
def test_a_window_with_no_count_says_why(method, value, words):
    told = checked(np.full((5, 512), value, np.complex64), method=method)
    assert told.estimate.count == -1
    assert words in found(told)
    told.plot().savefig(io.BytesIO())


def test_a_batch_or_a_wrong_option_is_refused():
    with pytest.raises(ValueError, match="one window"):
        eee.explain(simulate()[None])
    with pytest.raises(ValueError, match="bandwith"):
        eee.explain(simulate(), bandwith=0.1)


@pytest.mark.parametrize("band", [{}, {"band_offset": 2e5, "bandwidth": 1.6e6}])
def test_tiles_are_coloured_where_each_source_is(band):
    late = eee.Source(200, 12, "fsk", -4e5, 1e5, start=0.005)
    told = eee.explain(heard([WIDE, late], 24576, terrain="vehicular"), sample_rate=RATE, **band)
    corners = {
        each.get_label(): np.vstack([path.vertices for path in each.get_paths()])
        for each in told.plot().axes[1].collections
        if isinstance(each, PolyCollection)
    }
    assert set(corners) - {"not counted"} == {"source 1", "source 2"}
    np.testing.assert_allclose(corners["source 1"].mean(axis=0), (400, 5.1), atol=0.5, rtol=0.1)
    np.testing.assert_allclose(corners["source 2"].mean(axis=0), (-400, 7.5), rtol=0.1)

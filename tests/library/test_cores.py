"""Work that is spread over cores gives what one core gives."""

import threading

import numpy as np
import pytest

import eee
from eee.core.cores import CORES, Cores
from support import simulate

FAULTS = {"epsilon": 1e-3, "eta": 1e3, "skew": 0.5, "image_db": -28}


@pytest.mark.parametrize("cores", [2, 3, 4])
@pytest.mark.parametrize(("faults", "flag"), [({}, "impulses"), ({"full_scale": 20}, "clipped")])
def test_a_stream_has_the_same_estimates_on_any_number(cores, faults, flag, monkeypatch):
    source = eee.Source(10, 25, bandwidth=0.3, band_offset=0.2)
    x = simulate([source], 2**16, **FAULTS, **faults)
    monkeypatch.setattr(CORES, "count", 1)
    alone = eee.Counter(5).push(x)
    monkeypatch.setattr(CORES, "count", cores)
    spread = eee.Counter(5).push(x)
    assert all(flag in each.flags for each in alone)
    assert [each.to_dict() for each in spread] == [each.to_dict() for each in alone]


def test_the_parts_run_side_by_side_and_come_back_in_order():
    cores, all_begun = Cores(), threading.Barrier(3)
    cores.use(3)

    def work(part):
        all_begun.wait(timeout=30)
        return np.arange(10)[part]

    assert np.concatenate(cores.map(work, 10, 2**20)).tolist() == list(range(10))


def test_a_part_that_fails_raises_for_the_caller():
    cores = Cores()
    cores.use(2)
    with pytest.raises(ZeroDivisionError):
        cores.map(lambda part: 1 / (part.start - 5), 10, 2**20)

"""What a researcher uses: `Method`, `compare_methods` and tables."""

import os
import sys

import numpy as np
import pytest

import eee
from support import ROOT, run, simulate, trials


def over_the_floor(values, _snapshots):
    return (values > 3 * values[-1]).sum()


PLAIN, CLEAN = (eee.Method(name, over_the_floor, name == "clean") for name in ("plain", "clean"))


def test_a_rule_is_given_descending_powers_and_the_snapshots():
    x, asked = simulate(length=500).astype(complex), []
    estimate = eee.count_sources(x, eee.Method("spy", lambda *given: asked.append(given) or 4))
    [(values, snapshots)] = asked
    np.testing.assert_allclose(values, np.linalg.eigvalsh(x @ x.conj().T / 500)[::-1])
    assert (snapshots, estimate.count, estimate.method) == (500, 4, "spy")
    assert np.isnan(estimate.threshold)


def test_cleaning_belongs_to_the_method_and_not_to_its_name():
    x = simulate([10], dc_db=10)
    x[3] = 0  # every method leaves this out, but only a clean one removes the offset
    named_robust = eee.Method("robust", over_the_floor)
    assert [eee.count_sources(x, each).count for each in (PLAIN, named_robust, CLEAN)] == [2, 2, 1]


def test_a_method_goes_wherever_a_name_does():
    x = simulate(length=8192)
    matrix = np.cov(x)
    counter = eee.Counter(5, 4096, "mdl")
    counter.change(method=PLAIN)
    estimates = [
        *eee.Counter(5, 4096, CLEAN).push(x),
        *counter.push(x),
        *eee.count_bands(x, 2, CLEAN),
        eee.count_from_covariance(matrix, 8192, CLEAN),
        eee.count_from_eigenvalues(np.linalg.eigvalsh(matrix), 8192, PLAIN),
        eee.find_bearings(x, "line", method=CLEAN).estimate,
    ]
    assert [each.count for each in estimates] == [2] * 9
    assert {each.method for each in estimates} == {"plain", "clean"}


@pytest.mark.parametrize("answer", [-1, 6, 1.5, None, "two", [1, 2]])
def test_the_library_tells_of_a_rule_that_gives_no_count(answer):
    method = eee.Method("odd", lambda values, n: answer)
    with pytest.raises(ValueError, match="rule of 'odd'"):
        eee.Counter(method=method).push(simulate())
    with pytest.raises(ValueError, match="rule of 'odd'"):
        eee.compare_methods(eee.Scene([10]), [method], trials=2, jobs=1)


@pytest.mark.parametrize("arguments", [("", max), ("a", "nonesuch"), ("a", max, "yes")])
def test_a_malformed_method(arguments):
    with pytest.raises(ValueError, match="must be"):
        eee.Method(*arguments)


def test_a_batch_as_a_table():
    windows = trials([10], 500, 6)
    windows[1], windows[2, 3] = np.nan, 0
    batch = eee.count_sources(windows.reshape(2, 3, 5, 500))
    table = batch.to_table()
    assert {column.shape for column in table.values()} == {(6,)}
    assert table["count"].tolist() == [1, -1, 1, 1, 1, 1]
    assert (table["flags"][1], table["bad_channels"][2]) == ("non_finite", "3")
    np.testing.assert_array_equal(table["eigenvalues_4"], batch.eigenvalues[..., 4].ravel())
    assert np.isnan(table["time"]).all()
    single = batch[0, 2].to_table()
    np.testing.assert_equal(single, {name: column[2:3] for name, column in table.items()})


def test_comparing_methods(tmp_path):
    always_three = eee.Method("three", lambda values, n: 3)
    sweep = ("sources", np.arange(2, 5))
    result = eee.compare_methods(
        eee.Scene(channels=8), [always_three, "mdl"], sweep=sweep, window=256, trials=20, jobs=1
    )
    assert result.share(always_three).tolist() == [0, 1, 0]
    table = result.to_table()
    assert table["sources"].tolist() == [2, 3, 4] * 2
    assert table["method"].tolist() == ["three"] * 3 + ["mdl"] * 3
    assert table["right"].tolist() == [0, 1, 0, 1, 1, 1]
    assert (table["over"][0], table["under"][2]) == (1, 1)
    assert table["right_low"][1] == pytest.approx(20 / (20 + 1.96**2))
    assert str(result).splitlines()[2].split() == ["3", "1.000", "1.000"]
    line = result.plot("over").axes[0].lines[0]
    assert (line.get_label(), line.get_ydata().tolist()) == ("three", [1, 0, 0])
    result.write_csv(tmp_path / "shares.csv")
    assert "\n3,three,20,1.00000,0.83887," in (tmp_path / "shares.csv").read_text()


@pytest.mark.parametrize(
    "wrong",
    [
        {"scene": [10]},
        {"methods": []},
        {"methods": ["nothing"]},
        {"methods": ["mdl", eee.Method("mdl", over_the_floor)]},
        {"sweep": ("colour", [1])},
        {"sweep": ("snr_db", [])},
        {"sweep": "snr_db"},
        {"trials": 0},
        {"method": "mdl"},
    ],
)
def test_a_malformed_comparison(wrong):
    with pytest.raises(ValueError, match=r"must be|unknown|named"):
        eee.compare_methods(**{"scene": eee.Scene([10]), "jobs": 1, **wrong})


def test_the_example_script(tmp_path):
    printed = run(sys.executable, ROOT / "examples/own_estimator.py", cwd=tmp_path).stdout
    rows = {int(row.split()[0]): row.split()[1:] for row in printed.splitlines()[1:-1]}
    plain, cleaned, _, _ = map(float, rows[0])
    _, _, entropy, mdl = map(float, rows[20])
    assert max(plain, mdl) < 0.3 < 0.9 < min(cleaned, entropy)
    assert (tmp_path / "own_estimator.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("setting", "limits"), [("", "[(1, 'blas')]"), ("1", "[]")])
def test_the_process_can_be_left_as_it_is(setting, limits):
    code = """if True:
        import eee, threadpoolctl
        from eee.core.process import prepare_for_streaming
        asked = []
        threadpoolctl.threadpool_limits = lambda *limit: asked.append(limit)
        eee.compare_methods(eee.Scene([10]), ["mdl"], trials=1, jobs=1)
        assert not asked
        prepare_for_streaming()
        print(asked)"""
    environment = {**os.environ, "EEE_NO_PROCESS_TUNING": setting}
    assert run(sys.executable, "-c", code, env=environment).stdout.strip() == limits


@pytest.mark.parametrize(("setting", "during"), [("", 1), ("1", 2)])
def test_blas_has_one_thread_during_a_count_and_its_own_after(setting, during):
    code = """if True:
        import eee, threadpoolctl
        x, seen = eee.Simulator(eee.Scene([10])).read(256), []
        threadpoolctl.threadpool_limits(2, "blas")
        def threads():
            return min(each["num_threads"] for each in threadpoolctl.threadpool_info())
        def rule(values, snapshots):
            eee.count_sources(x, "mdl")  # a second caller, which leaves first
            seen.append(threads())
            return 1
        if not threadpoolctl.threadpool_info():
            raise SystemExit(print("no threads"))
        eee.count_sources(x, eee.Method("mine", rule))
        print(*set(seen), threads())"""
    environment = {**os.environ, "EEE_NO_PROCESS_TUNING": setting}
    printed = run(sys.executable, "-c", code, env=environment).stdout.strip()
    if printed == "no threads":
        pytest.skip("this numpy's BLAS has no threads")
    assert printed == f"{during} 2"

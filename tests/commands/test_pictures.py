"""`eee.plot`, and the plot and summary of `gr-eee count`."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import eee
from eee.cli.inputs import Input
from eee.cli.summary import Summary
from eee.pictures.clock import Clock, Place
from eee.pictures.style import save_figure
from eee.pictures.timeline import Timeline
from support import BURSTS, simulate, trials

RATE = 4096


def lines(figure):
    return {line.get_label(): line for axes in figure.axes for line in axes.lines}


def texts(figure):
    return "\n".join(text.get_text() for text in figure.findobj(Text))


def with_gaps(**first):
    """Three stretches of 2 s each, with 6 s lost between them."""
    counter, x = eee.Counter(5), simulate(length=2 * RATE)
    chunks = [eee.Chunk(x, sample_rate=RATE, **first), *[eee.Chunk(x, True, 6 * RATE)] * 2]
    return [estimate for chunk in chunks for estimate in counter.push(chunk)]


def test_one_window():
    estimate = replace(eee.count_sources(simulate()), threshold=10.0)
    drawn = lines(eee.plot(estimate))
    assert drawn["source"].get_ydata() == pytest.approx(10 * np.log10(estimate.eigenvalues[:2]))
    assert list(drawn["noise"].get_xdata()) == [3, 4, 5]
    assert drawn["threshold"].get_ydata()[0] == pytest.approx(10)
    assert "threshold" not in lines(eee.plot(replace(estimate, threshold=np.nan)))


@pytest.mark.parametrize("shape", [(), (1,), (4,), (2, 2)])
@pytest.mark.parametrize("scale", [0, 1, np.nan])
def test_any_batch_is_drawn(shape, scale, tmp_path):
    windows = trials([10], 256, int(np.prod(shape))).reshape(*shape, 5, 256) * scale
    figure = eee.plot(eee.count_sources(windows, eee.Method("$_mine^$", lambda *_: 1)))
    figure.savefig(tmp_path / "a.png", dpi=20)
    assert "$_mine^$" in texts(figure)
    sources = len(lines(figure)["source"].get_xdata()) if "source" in lines(figure) else 0
    assert sources == np.prod(shape) * (scale == 1)


@pytest.mark.parametrize("given", [simulate(), "file.npy", None, [], [3]])
def test_what_is_no_estimate_is_refused(given):
    with pytest.raises(ValueError, match="plot"):
        eee.plot(given)


@pytest.mark.parametrize(("first", "rate"), [({"time": 1.7e9}, None), ({}, RATE)])
def test_a_plot_keeps_true_time_and_stops_at_gaps(first, rate):
    figure = eee.plot(with_gaps(**first), sample_rate=rate)
    expected = [0.5, 1.5, np.nan, 8.5, 9.5, np.nan, 16.5, 17.5]
    assert figure.axes[1].lines[0].get_xdata() == pytest.approx(expected, nan_ok=True)
    shaded = [path.get_extents().intervalx for path in figure.axes[1].collections[0].get_paths()]
    assert np.allclose(shaded, [(2, 8), (10, 16)])
    assert "heard 33.3% of 18 s, with 2 gaps" in texts(figure)


def test_endless_gaps_take_bounded_memory():
    timeline, one = Timeline(RATE), eee.count_sources(simulate())
    for i in range(10_000):
        timeline.add(replace(one, offset=i * RATE, lost=3 * i * RATE))
    assert len(timeline._gaps) <= 4000
    assert sum(gap[2] for gap in timeline._gaps) == pytest.approx(3 * 9999)


def test_the_clock_without_times_and_when_they_run_backwards():
    clock = Clock()
    assert clock.follow(Place(0), None, 50)[:2] == (0, None)
    assert clock.follow(Place(100), None, 51)[:2] == (1, None)
    assert clock.follow(Place(200, lost=300), None, 55)[:2] == (5, 3)
    assert clock.follow(Place(300, lost=300, after_gap=True), 100, 60)[:2] == (10, 4)
    assert clock.follow(Place(400, lost=300, time=90), 100, 60)[:2] == (11, None)
    assert clock.follow(Place(0, time=10), 100, 62)[:2] == (13, 2)


def test_the_summary_tells_warnings_from_cleaning():
    summary, estimates = Summary(RATE), with_gaps()
    estimates[1] = replace(estimates[1], flags=("impulses", "out_of_sync"))
    for estimate in estimates:
        summary.add(estimate)
    counts, heard, note, warning = str(summary).splitlines()
    assert (counts, heard) == ("2 sources in 6 of 6 windows", "heard 33.3% of 18 s, with 2 gaps")
    assert note == "note in 1 of 6 windows: impulses were suppressed"
    assert warning.startswith("warning in 1 of 6 windows: ")
    assert "resynchronise the receiver" in warning


@pytest.mark.parametrize(
    ("name", "start"),
    [("o.pdf", b"%PDF"), ("o.SVG", b"<?xml"), ("o.jpg", b"\xff\xd8"), ("o", b"\x89PNG")],
)
def test_the_suffix_names_the_format_and_a_name_stays_text(cli, name, start):
    np.save("price_$5_and_$6.npy", simulate())
    cli("count", "price_$5_and_$6.npy", "--plot", name)
    assert Path(name).read_bytes().startswith(start)


def test_an_unknown_suffix_is_refused_before_the_run(cli):
    done = cli("count", BURSTS, "--json", "--plot", "o.docx", status=1)
    assert (".pdf" in done.err, done.out, list(Path().iterdir())) == (True, "", [])


def test_any_text_is_drawn_and_a_logarithmic_axis_keeps_its_formulas(tmp_path):
    figure = Figure()
    axes = figure.subplots()
    axes.set(xscale="log", xlim=(1, 100), title="$\\x$ \udcff \x01 測")
    save_figure(figure, tmp_path / "a.svg")
    assert axes.get_title() == "$\\x$ \ufffd \ufffd 測"
    assert all(label.get_parse_math() for label in axes.get_xticklabels())


def test_what_was_heard_is_reported_when_the_input_fails(cli, monkeypatch):
    def dying(*_):
        yield eee.Chunk(simulate(length=8192), sample_rate=RATE)
        raise ConnectionError("the receiver is silent")

    monkeypatch.setattr(Input, "_open", dying)
    done = cli("count", "receiver", "--plot", "a.png", status=1)
    assert "2 sources in 2 of 2 windows\nheard 100% of 2 s" in done.out
    assert "is silent" in done.err
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")

import base64
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import tailgauge as tg


def curves(ax):
    return {line.get_gid(): line for line in ax.lines}


def test_curves_are_the_results_in_the_reports_colours(one_source):
    results, (_, ax) = tg.solve(one_source, ["ams", "duffield"]), pyplot.subplots()
    assert results.plot(ax) is ax and ax.get_yscale() == "log"
    tg.report(results)
    drawn = Path("reports/case/tail.svg").read_text()
    for solver, line in curves(ax).items():
        assert_allclose(line.get_xydata().T, [results.levels, results[solver].probability], rtol=1e-9)
        assert line.get_color() in drawn
    assert [line.get_linestyle() for line in ax.lines] == ["-", "--"]


def test_a_tail_below_the_doubles_is_drawn_by_its_logarithms(one_source):
    results = tg.solve(one_source, "ams", levels=[0, 30_000])
    ax = results.plot()
    assert_allclose(ax.lines[0].get_ydata(), results["ams"].log10)
    assert "10^{-4000}" in ax.yaxis.get_major_formatter()(-4000)
    # A shallow curve on the same axes must be in the same terms.
    tg.solve(one_source, "ams").plot(ax)
    assert ax.lines[1].get_ydata()[0] == pytest.approx(np.log10(0.5)) and ax.get_ylim()[0] < -8000


def test_a_named_function_is_shown_though_the_case_lists_other_curves():
    def mine(model, levels):
        return -levels

    results = tg.solve("voice-data-load-60", also=mine)
    assert set(curves(results.plot())) == {"mine", "elwalid-mitra", *(f"artiges-nain-{x}" for x in "bcd")}
    assert list(curves(results.plot(curves=[mine, "exact"]))) == ["mine", "elwalid-mitra"]
    with pytest.raises(tg.UsageError, match="no curve `mien`"):
        results.plot(curves=["mien"])
    with pytest.raises(tg.UsageError, match="they have tail"):
        results.plot(figure="tale")


def test_a_slotted_tail_is_a_staircase():
    assert tg.solve("on-off-8", "exact").plot().lines[0].get_drawstyle() == "steps-post"


JOBS = {
    "estimate": lambda: tg.solve("on-off-8", ["exact", "simulation"], levels="0:20:5"),
    "bracket": lambda: tg.solve("voice-data-load-60", ["artiges-nain-b", "artiges-nain-d"]),
    "buffer": lambda: tg.solve(tg.load("voice-data-load-60").replace(buffer=0.5, title="$1 & $2"), "exact"),
    "grid": lambda: tg.sweep("voice-data-load-60", {"load": [0.5, 0.8], "voice.count": [6, 12]}, levels="0:1:0.25"),
    "timed": lambda: tg.sweep("voice-data-load-60", {"scale": [1, 2]}, solvers=["exact", "duffield"], timed=True),
    "counts": lambda: tg.dimension("voice-data-load-60", "count:voice", [1e-2, 1e-3], level=[1, 2], solvers="duffield"),
    "region": lambda: tg.dimension("voice-data-load-60", "region:voice,data", 1e-3, level=1, solvers="duffield"),
}


@pytest.mark.parametrize("job", JOBS)
def test_every_figure_draws_and_a_notebook_gets_one_with_its_table(job):
    results = JOBS[job]()
    for name in results.figures:
        ax = results.plot(figure=name)
        ax.figure.savefig("figure.png", dpi=50)
        assert ax.has_data() and ax.get_ylabel(), name
        pyplot.close(ax.figure)
    shown = results._repr_html_()
    assert b"<svg" in base64.b64decode(re.search('base64,(.*?)"', shown)[1]) and "<table>" in shown
    assert results.case.title in repr(results)

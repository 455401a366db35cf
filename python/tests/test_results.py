import json
import pickle
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tailgauge as tg


def test_a_row_holds_the_closed_form(one_source):
    results = tg.solve(one_source)
    row = results["AMS"]
    assert_allclose(row.probability, np.exp(-2 * results.levels / 3) / 2, rtol=1e-9)
    assert_allclose(10**row.log10, row.probability, rtol=1e-9)
    assert (row.status, row.reason, row.kind) == ("ok", None, "exact") and row.digits >= 9
    assert row.constants["mean"] == pytest.approx(0.75, rel=1e-9)
    assert_allclose(results["effective_bandwidth"].gap, np.log10(2), rtol=1e-9)
    assert results.faults == results.violations == []
    with pytest.raises(KeyError, match="ams"):
        results["mine"]


def test_decimals_have_no_floor(one_source):
    truth = Decimal(-20_000).exp() / 2
    solved = tg.solve(one_source, "ams", levels=[30_000], digits=25)["ams"]
    assert abs(solved.decimals[0] / truth - 1) < Decimal("1e-24")
    # A sweep saves only logarithms, and must not show more digits than they hold.
    [swept] = tg.sweep(one_source, {"capacity": 1}, solvers="ams", levels=30_000)[0]["ams"].decimals
    assert len(swept.as_tuple().digits) >= 9
    assert abs(swept - truth).scaleb(-swept.as_tuple().exponent) <= 1


def test_a_named_solver_that_declines_warns_and_has_no_numbers(one_source):
    with pytest.warns(tg.SolverWarning, match="pgf declined"):
        results = tg.solve(one_source, solvers=["ams", "pgf"])
    row = results["pgf"]
    assert (row.status, row.cause) == ("skipped", "unsuited") and "slotted" in row.reason
    assert np.isnan([row.log10, row.probability, row.gap]).all() and row.decimals[0].is_nan()
    assert results.to_pandas()["status"].tolist() == ["ok"] * 3 + ["skipped"]


def test_advice_names_the_argument(slow_case):
    with pytest.warns(tg.SolverWarning, match="raise time_limit"):
        assert tg.solve(slow_case, "ams", time_limit=1e-3)["ams"].cause == "time-limit"


def test_options_and_digits_reach_the_solvers(one_source, same_as_command):
    results = tg.solve(one_source, ["ams", "simulation"], options={"seed": 7.0}, digits=30, levels="0:3:1")
    same_as_command(results, "solve", "--solver=ams,simulation", "--option=seed=7", "--digits=30", "--levels=0:3:1")
    estimate = results["simulation"]
    assert (estimate.log10_low < estimate.log10).all() and (estimate.log10 < estimate.log10_high).all()


def test_an_estimate_that_knows_nothing_is_not_a_zero():
    fields = dict(solver="s", kind="estimate", status="ok", log10=[None, None], log10_low=[None, None])
    row = tg.Row(fields | dict(log10_high=[0.0, -3.0], probability=["", "0"]), np.array([1.0, 2.0]))
    assert_array_equal([row.log10, row.probability], [[np.nan, -np.inf], [np.nan, 0]])


def test_the_tidy_table_keeps_zeros_and_every_digit(one_source):
    results = tg.solve(one_source.replace(buffer=2), "exact")
    table = results.to_pandas()
    assert table["log10"].tolist() == results["exact"].log10.tolist() and table["log10"][2] == -np.inf
    many = tg.solve(one_source, levels=np.linspace(0, 1, 300), solvers=["ams", "duffield"])
    assert many.to_pandas()["level"].tolist() == 2 * many.levels.tolist()
    assert list(table.columns) == results.to_csv().splitlines()[0].split(",")


def test_a_sweep_is_the_commands_and_the_closed_form(one_source, same_as_command):
    swept = tg.sweep(one_source, {"load": [0.25, Fraction(2, 3), 1.5], "a.peak": "2:4:2"}, solvers="exact")
    same_as_command(swept, "sweep", "--vary=load=0.25,2/3,1.5", "--vary=a.peak=2,4", "--solver=exact", "--no-store")
    assert swept[1].at == {"load": 0.25, "a.peak": 4} and swept[5].reason
    assert_allclose(10 ** swept.log10("exact")[:, 0], [0, 0, 2 / 3, 2 / 3, np.nan, np.nan], rtol=1e-9)
    table = swept.to_pandas()
    assert_allclose(table[table["level"] == 0]["probability"], [0, 0, 2 / 3, 2 / 3], rtol=1e-9)


def test_shards_from_python_are_merged_by_the_command(one_source, command):
    for shard in (1, 2):
        tg.sweep(one_source, {"load": "0.3:0.9:0.1"}, solvers="ams", shard=f"{shard}/2").save(f"{shard}.json")
    assert len(json.loads(command("merge", "1.json", "2.json").stdout)["points"]) == 7


def test_a_store_is_used_again(one_source):
    first, second = (tg.solve(one_source, "ams", store="saved")["ams"].seconds for _ in range(2))
    assert first == second and any(Path("saved").iterdir())


def test_dimensioning_is_the_commands_and_the_closed_form(one_source, same_as_command):
    design = tg.dimension(one_source, "level", [1e-3, 1e-9], solvers=["ams", "duffield"])
    assert_allclose(design.values("exact"), 1.5 * np.log([5e2, 5e8]), rtol=1e-8)
    assert design.questions[1]["duffield"].safe and len(design.to_pandas()) == 4
    same_as_command(design, "dimension", "--find=level", "--target=1e-3,1e-9", "--solver=ams,duffield")
    with pytest.raises(tg.UsageError, match="2 questions"):
        design["ams"]


def test_a_region_is_an_array_of_counts(same_as_command):
    design = tg.dimension("voice-data-load-60", "region:voice,data", 1e-3, delay=500, solvers="artiges-nain-d")
    counts = design["artiges-nain-d"].value
    assert counts.shape[1] == 2 and (np.diff(counts[:, 1]) <= 0).all()
    flags = ["--find=region:voice,data", "--target=1e-3", "--delay=500", "--solver=artiges-nain-d"]
    same_as_command(design, "dimension", *flags)


def test_results_are_saved_pickled_and_reported(one_source):
    swept = tg.sweep(one_source.replace(name="swept"), {"load": [0.4, 0.6]}, solvers="ams")
    design = tg.dimension(one_source.replace(name="design"), "level", 1e-3, solvers="ams")
    for results in (tg.solve(one_source), swept, design):
        results.save("saved.json")
        for copy in (tg.load_results("saved.json"), pickle.loads(pickle.dumps(results))):
            assert type(copy) is type(results) and copy.to_csv() == results.to_csv()
    index = tg.report([one_source, swept, "saved.json"], "pages")
    assert index == Path("pages/index.html")
    assert all(Path("pages", file).exists() for file in ("case/tail.pdf", "swept/sweep.csv", "design/dimension.csv"))


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda case: tg.solve(case, "amz"), tg.UsageError, "did you mean `ams`"),
        (lambda case: tg.solve(case.replace(solvers=["amz"])), tg.CaseError, "did you mean `ams`"),
        (lambda case: tg.solve(case, []), tg.UsageError, "empty"),
        (lambda case: tg.solve(case, [3]), tg.UsageError, "not a solver"),
        (lambda case: tg.solve({"time": "fluid"}), tg.UsageError, "give a Case"),
        (lambda case: tg.solve(case, solver="ams"), TypeError, "did you mean `solvers`"),
        (lambda case: tg.solve(case, digits=0), tg.UsageError, "digits.*1 to 1000"),
        (lambda case: tg.solve(case, digits=np.nan), tg.UsageError, "digits"),
        (lambda case: tg.solve(case, digits=20, precision="double"), tg.UsageError, "15 digits"),
        (lambda case: tg.solve(case, precision="quad"), tg.UsageError, "auto, double"),
        (lambda case: tg.solve(case, time_limit=np.nan), tg.UsageError, "time_limit"),
        (lambda case: tg.solve(case, threads=0), tg.UsageError, "threads"),
        (lambda case: tg.solve(case, options={"sead": 1}), tg.UsageError, "did you mean `seed`"),
        (lambda case: tg.solve(case, levels=[-1]), tg.UsageError, "levels.*negative"),
        (lambda case: tg.solve(case, levels=[[1, 2]]), tg.UsageError, "levels.*flat"),
        (lambda case: tg.sweep(case), tg.UsageError, "add vary"),
        (lambda case: tg.sweep(case, {"lod": [1]}), tg.CaseError, "load"),
        (lambda case: tg.sweep(case, {"load": [0.5]}, shard="3/2"), tg.UsageError, "shard"),
        (lambda case: tg.dimension(case), tg.UsageError, "find and target"),
        (lambda case: tg.dimension(case, target=0.1), tg.UsageError, "find"),
        (lambda case: tg.dimension(case, "level", 2), tg.UsageError, "target.*between 0 and 1"),
        (lambda case: tg.falsify("many-sources"), tg.UsageError, "no model can prove it wrong"),
        (lambda case: tg.falsify("duffield", time="discrete"), tg.UsageError, "slotted"),
        (lambda case: tg.falsify("duffield", seed=-1), tg.UsageError, "seed"),
        (lambda case: tg.falsify(lambda model, levels: -levels), tg.UsageError, "kind='upper'"),
        (lambda case: tg.solve(case, options=["seed"]), tg.UsageError, "options: write a dict"),
        (lambda case: tg.solve(case, "duffield", levels=1e300)["duffield"].decimals, tg.UsageError, "read `log10`"),
        (lambda case: tg.load_results("none.json"), tg.UsageError, "none.json"),
        (lambda case: tg.report([]), tg.UsageError, "nothing to report"),
        (lambda case: tg.report(case, Path(__file__, "inside"), solvers="ams"), tg.WriteError, "inside"),
    ],
)
def test_a_bad_argument_is_a_typed_error(one_source, call, error, words):
    with pytest.raises(error, match=words):
        call(one_source)


def test_numpy_is_the_only_dependency():
    script = """
import sys
sys.modules.update(pandas=None, matplotlib=None, scipy=None, IPython=None)
import tailgauge as tg
results = tg.solve("on-off-8", "exact")
assert "<table>" in results._repr_html_()
results.plot()
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert ended.stderr.endswith("this needs matplotlib; install it with `pip install matplotlib`\n")

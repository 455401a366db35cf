import pickle
import threading
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tailgauge as tg


@tg.solver(kind="upper")
def conjecture(model, levels):
    return np.log10(model.load) - model.decay_rate * levels / np.log(10)


def plain(model, levels):
    return -model.decay_rate * levels / np.log(10)


def test_a_plain_function_is_a_solver_in_every_job():
    case, pair = tg.load("voice-data-load-60"), ["effective-bandwidth", plain]
    results = tg.solve(case, pair)
    assert results[plain].kind == "approximation"
    assert_allclose(results["plain"].log10, results[pair[0]].log10, rtol=1e-12)
    swept = tg.sweep(case, {"load": "0.5:0.9:0.01"}, solvers=pair)
    assert_allclose(swept.log10(plain), swept.log10(pair[0]), rtol=1e-12)
    design = tg.dimension(case, "capacity", 1e-6, level=1, solvers=pair)
    assert design[plain].value == pytest.approx(design[pair[0]].value, rel=1e-8)
    tg.report(case.replace(figure=None), solvers="exact", also=plain)
    assert "\nplain,approximation,ok" in Path("reports/voice-data-load-60/results.csv").read_text()


def test_the_model_agrees_with_numpy():
    model = tg.load("voice-data-load-60").model
    assert [(each.name, each.count) for each in model.classes] == [("voice", 12), ("data", 6)]
    chain, thetas = model.matrices, np.array([0.5, model.decay_rate, 9])
    assert_allclose(chain.stationary @ chain.generator, 0, atol=1e-14)
    assert chain.stationary @ chain.rates == pytest.approx(model.mean_rate, rel=1e-13)

    def top(generator, rates):
        return [np.linalg.eigvals(generator + theta * np.diag(rates)).real.max() for theta in thetas]

    assert_allclose(model.cumulant(thetas), top(chain.generator, chain.rates), rtol=1e-10)
    voice = model.classes[0]
    assert_allclose(voice.cumulant(thetas), top(voice.matrix, voice.rates), rtol=1e-12)
    assert model.cumulant(model.decay_rate) == pytest.approx(model.capacity * model.decay_rate, rel=1e-13)
    with pytest.raises(tg.UsageError, match="0 or more"):
        model.cumulant(-1)


def test_the_net_cumulant_takes_in_a_modulated_service():
    transitions, served = np.array([[0.9, 0.1], [0.5, 0.5]]), np.array([3, 1])
    source = dict(arrivals=[dict(poisson=2)])
    model = tg.Case(time="slotted", source=source, service=dict(transitions=transitions, arrivals=served)).model

    def of_service(theta):
        return np.log(np.linalg.eigvals(transitions * np.exp(theta * served)).max())

    assert model.net_cumulant(0.7) == pytest.approx(2 * np.expm1(0.7) + of_service(-0.7), rel=1e-12)
    assert model.service.cumulant(0.7) == pytest.approx(of_service(0.7), rel=1e-12)
    assert model.net_cumulant(model.decay_rate) == pytest.approx(0, abs=1e-14)


def test_an_exception_is_a_failed_row_with_its_traceback(one_source):
    def broken(model, levels):
        return {}["prefactor"]

    with pytest.warns(tg.SolverWarning, match="broken failed"):
        results = tg.solve(one_source, ["ams", broken])
    row = results["broken"]
    assert row.status == "failed" and results["ams"].ok
    assert row.reason.startswith("Traceback") and row.reason.endswith("KeyError: 'prefactor'")
    assert 'return {}["prefactor"]' in row.reason and "_function.py" not in row.reason
    with pytest.raises(tg.SolverError, match="KeyError"):
        tg.falsify(broken, kind="upper")


@pytest.mark.parametrize(
    ("returned", "words"),
    [
        ([0, -1], "2 values.*3 levels"),
        ([0, np.nan, -1], "NaN"),
        (np.array([0, -1, -2 + 1j]), "real number"),
        (None, "returned None"),
        ({"probability": [0.5, -0.1, 0]}, "negative"),
        ({"log": [0, 0, 0]}, "must reply with"),
    ],
)
def test_a_reply_that_is_no_curve_fails(one_source, returned, words):
    with pytest.warns(tg.SolverWarning, match=f"(?s)lambda failed.*{words}"):
        assert tg.solve(one_source, lambda model, levels: returned)["lambda"].status == "failed"


def test_a_dict_carries_zeros_constants_and_notes(one_source):
    reply = {"log10": np.array([1, -1, -np.inf]), "constants": {"k": np.float32(0.5)}, "notes": ["a guess"]}
    row = tg.solve(one_source, tg.solver(lambda model, levels: reply, name="guess"))["guess"]
    assert (row.log10.tolist(), row.constants, row.notes) == ([0, -1, -np.inf], {"k": 0.5}, ["a guess"])


def test_a_function_gets_only_what_it_covers(one_source):
    def seen(model, levels):
        raise tg.Decline(f"saw a buffer of {model.buffer}")

    finite = one_source.replace(buffer=2)
    assert tg.solve(finite, "exact", also=seen)["seen"].reason == "does not hold for a finite buffer"
    covering = tg.solver(seen, covers="finite-buffer")
    assert tg.solve(finite, "exact", also=covering)["seen"].reason == "saw a buffer of 2.0"
    assert "bounded" in tg.solve(one_source.replace(capacity=2), "exact", also=conjecture)[conjecture].reason


@pytest.mark.parametrize(
    ("claims", "words"),
    [(dict(kind="uper"), "upper"), (dict(covers=["buffer"]), "finite-buffer"), (dict(name="ams"), "already")],
)
def test_a_wrong_claim_is_refused(one_source, claims, words):
    with pytest.raises(tg.UsageError, match=words):
        tg.solve(one_source, tg.solver(plain, **claims))


def test_a_counterexample_breaks_the_bound_when_solved_again():
    findings = tg.falsify(conjecture)
    assert not findings.held and not findings.failed and "confirms" in findings.message
    with pytest.warns(tg.ViolationWarning, match="conjecture falls below"):
        results = tg.solve(findings.counterexample, ["exact", conjecture])
    assert (results[conjecture].log10 < results["exact"].log10).any()


def test_a_true_bound_holds_alike_on_any_threads():
    @tg.solver(kind="upper")
    def martingale(model, levels):
        if not all(each.on_off for each in model.classes):
            raise tg.Decline("needs on-off sources")
        return plain(model, levels)

    first, second = (tg.falsify(martingale, time="fluid", models=100, threads=threads) for threads in (1, 3))
    assert first.held and first.compared == 100 and first.first_reason
    assert (first.declined, first.tightest.gap) == (second.declined, second.tightest.gap)


def test_a_search_that_compares_nothing_is_no_pass():
    def shy(model, levels):
        raise tg.Decline("takes nothing")

    with pytest.warns(tg.SolverWarning, match="compared on no model"):
        assert not tg.falsify(shy, kind="upper", models=1).held


def test_a_function_runs_on_the_calling_thread_and_may_start_jobs(one_source):
    threads = set()

    def nested(model, levels):
        threads.add(threading.current_thread())
        return tg.solve(one_source.replace(capacity=model.capacity), "ams", levels=levels)["ams"].log10

    swept = tg.sweep(one_source, {"capacity": "0.6:1.5:0.1"}, solvers=["ams", nested])
    assert_allclose(swept.log10(nested), swept.log10("ams"), rtol=1e-12)
    assert threads == {threading.current_thread()}


def test_a_solver_can_be_pickled():
    assert pickle.loads(pickle.dumps(conjecture)) is conjecture
    assert pickle.loads(pickle.dumps(tg.solver(plain, kind="lower"))).kind == "lower"

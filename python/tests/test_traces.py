import pickle
from pathlib import Path

import numpy as np
import pytest

import tailgauge as tg


def bursts(slots):
    """An on-off source of peak 3, which leaves off with probability 0.05 and on with 0.2."""
    lengths = np.random.default_rng(1).geometric([0.05, 0.2], (slots, 2)).ravel()
    return np.repeat(np.resize([0, 3], len(lengths)), lengths)[:slots]


def test_a_fit_of_an_array_recovers_its_source_and_keeps_the_trace_through_changes():
    trace = bursts(100_000)
    fitted = tg.fit(trace, capacity=1)
    assert fitted.converged and min(fitted.criteria, key=fitted.criteria.get) == 2
    assert fitted.case.model.classes[0].matrix == pytest.approx(np.array([[0.95, 0.05], [0.2, 0.8]]), rel=0.05)
    walk = np.cumsum(trace - 2)
    backlog = walk - np.minimum.accumulate(np.minimum(walk, 0))
    changed = pickle.loads(pickle.dumps(fitted.case.replace(capacity=2)))
    results = tg.solve(changed, solvers=["exact", "replay"], levels=[5, 1000])
    replay = results["replay"]
    assert replay.of_trace and not results["exact"].of_trace
    assert 10 ** replay.log10[0] == pytest.approx(np.mean(backlog > 5), rel=1e-3)
    assert np.isnan([replay.log10[1], replay.probability[1]]).all() and replay.decimals[1].is_nan()
    assert results.plot(figure="trace-variance").get_xscale() == "log"


def test_a_fit_of_a_file_is_the_commands(command):
    np.savetxt("stamps.txt", np.flatnonzero(bursts(5000)) / 100)
    fitted = tg.fit(Path("stamps.txt"), "times", slot=0.02, load=0.5, states=2, seed=3)
    flags = ["--holds=times", "--slot=0.02", "--load=0.5", "--states=2", "--seed=3"]
    printed = tg.Case.from_toml(command("fit", "stamps.txt", *flags).stdout)
    assert printed.model.classes[0].matrix.tolist() == fitted.case.model.classes[0].matrix.tolist()
    assert printed.model.capacity == fitted.case.model.capacity


@pytest.mark.parametrize(
    ("trace", "keys", "words"),
    [
        ([1, 2], {}, "capacity or a load"),
        ([1, 2], dict(load=1.5), "between 0 and 1"),
        ([1, 2], dict(load=0.5, states=0), "states"),
        ([1, 2], dict(load=0.5, holds="bytes"), "use one of"),
        ([1, np.nan], dict(load=0.5), "NaN"),
        ([[1], [2, 3]], dict(load=0.5), "real numbers"),
        (np.ones(3, complex), dict(load=0.5), "real numbers"),
        ("missing.txt", dict(load=0.5), "missing.txt"),
    ],
)
def test_a_bad_trace_or_argument_is_named(trace, keys, words):
    with pytest.raises(tg.Error, match=words):
        tg.fit(trace, **keys)


def test_a_trace_alone_is_replayed_and_has_no_model():
    case = tg.Case(
        time="slotted", capacity=2, levels=[0], source=dict(trace=dict(values=bursts(4000), holds="amounts"))
    )
    assert [id for id, row in tg.solve(case).items() if row.ok] == ["replay", "measured-bandwidth"]
    with pytest.raises(tg.UsageError, match="only a trace"):
        _ = case.model


@pytest.mark.parametrize(
    ("covers", "keys"),
    [
        ("trains", dict(time="slotted", source=dict(trains=[dict(poisson=0.1)], length=dict(mean=4)))),
        ("semi-markov", dict(time="fluid", source=dict(mean_off=3, on=dict(constant=1), peak=2))),
    ],
)
def test_a_function_gets_trains_and_semi_markov_sources_only_if_it_covers_them(covers, keys):
    def decay(model, levels):
        assert getattr(model.classes[0], covers.replace("-", "_"))
        assert model.net_cumulant(model.decay_rate) == pytest.approx(0, abs=1e-9)
        return -model.decay_rate * levels / np.log(10)

    case = tg.Case(capacity=1, levels=[2], **keys)
    results = tg.solve(case, solvers=["effective-bandwidth", tg.solver(decay, covers=covers)])
    assert results["decay"].log10 == pytest.approx(results["effective-bandwidth"].log10)
    with pytest.warns(tg.SolverWarning):
        assert tg.solve(case, solvers=decay)["decay"].status == "skipped"

import pickle
import tomllib
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import tailgauge as tg

GENERATOR = [[-0.1, 0.1], [0.3, -0.3]]
D0, D1 = np.array([[-2.2, 0.2], [0.1, -0.4]]), np.array([[1.9, 0.1], [0, 0.3]])
ON_OFF = dict(name="a", count=4, off_to_on=0.1, on_to_off=0.3, peak=1)
MARKED = [
    dict(batch=[], matrix=[[0.7]]),
    dict(batch=["a"], matrix=np.array([[0.2]])),
    dict(batch=("a", "b"), matrix=[[0.1]]),
]
MODELS = {
    "phase-type": dict(time="fluid", load=0.7, source=dict(off=dict(erlang=2, mean=3), on=dict(mean=1), peak=1)),
    "drifts": dict(time="fluid", source=[dict(generator=np.array(GENERATOR), drifts=np.array([-1, 1]))]),
    "buffer": dict(time="fluid", load=1.1, buffer=Fraction(7, 3), source=[ON_OFF]),
    "dbmap": dict(time="slotted", capacity=1, source=[dict(dbmap=np.array([[[0.6]], [[0.2]], [[0.2]]]))]),
    "service": dict(
        time="slotted",
        source=[ON_OFF],
        service=dict(transitions=sparse.csr_array([[0.9, 0.1], [0.5, 0.5]]), arrivals=[3, 1]),
    ),
    "map": dict(time="continuous", capacity=4, metric="delay", source=[dict(d0=D0, d1=D1, size=dict(mean=1))]),
    "marked": dict(
        time="slotted",
        capacity=1,
        metric=dict(kind="delay", source="b"),
        source=[dict(types=dict(a=1, b=3), marked=MARKED)],
    ),
    "priority": dict(
        time="continuous",
        capacity=1,
        discipline="priority",
        metric=dict(kind="wait", source="low"),
        source=[dict(name=name, poisson=0.3, size=dict(mean=1)) for name in ("high", "low")],
    ),
}


def markov(generator, **keys):
    return tg.Case(
        **dict(time="fluid", capacity=1, levels=[0, 5], source=[dict(generator=generator, rates=[0, 2])]) | keys
    )


@pytest.mark.parametrize("name", MODELS)
def test_the_command_runs_a_saved_case_to_the_same_numbers(name, same_as_command):
    results = tg.solve(tg.Case(name=name, levels=np.linspace(0, 2, 4), **MODELS[name]), solvers="exact")
    assert results["exact"].ok
    same_as_command(results, "solve", "--solver=exact")


@pytest.mark.parametrize(
    "matrix",
    [
        np.array(GENERATOR),
        np.array(GENERATOR, dtype=np.float32),
        np.asfortranarray(GENERATOR),
        memoryview(np.array(GENERATOR)),
        sparse.csr_matrix(GENERATOR),
        sparse.coo_array(GENERATOR),
        pd.DataFrame(GENERATOR),
        tuple(map(np.array, GENERATOR)),
        [[Fraction(-1, 10), Fraction(1, 10)], [Decimal("0.3"), "-3/10"]],
        "[-0.1 0.1; 0.3 -0.3]",
    ],
    ids=lambda matrix: type(matrix).__name__,
)
def test_every_form_of_a_matrix_is_the_same_exact_model(matrix):
    # The tail is exp(-x/5) / 2. A float that stood for its binary value would be off from the 17th digit.
    at_five = tg.solve(markov(matrix), solvers="ams", digits=26)["ams"].decimals[1]
    assert abs(at_five / (Decimal(-1).exp() / 2) - 1) < Decimal("1e-25")


def test_three_sources_of_a_tenth_never_overload_a_link_of_three_tenths():
    case = tg.Case(time="fluid", capacity=0.3, levels=0, source=[dict(count=3, mean_off=1, mean_on=1, peak=0.1)])
    row = tg.solve(case, solvers="ams")["ams"]
    assert (row.log10.tolist(), row.probability.tolist(), row.decimals) == ([-np.inf], [0], [0])


def test_any_text_and_any_size_of_number_survive():
    title = 'a "b" \\ θ 😀 \x7f'
    case = markov(GENERATOR, title=title, levels=[1e-7, 10**20, 1e22], description=None)
    assert tomllib.loads(case.to_toml())["title"] == title
    assert tg.solve(case, solvers="duffield").levels.tolist() == [1e-7, 1e20, 1e22]


def test_a_named_file_is_written_into_the_case():
    np.save("q.npy", GENERATOR)
    case = markov(Path("q.npy"))
    Path("q.npy").unlink()
    assert tg.Case.from_toml(case.to_toml()).model.classes[0].matrix.tolist() == GENERATOR


def test_a_dotted_key_is_a_path_as_in_a_file(one_source):
    assert tg.sweep(one_source.replace(sweep={"a.peak": [2, 3]}), solvers="ams").at["a.peak"].tolist() == [2, 3]


def test_replace_keeps_every_other_key_as_it_was_typed():
    text = "Time = 'fluid'\nLOAD = 0.5 # half\n[[source]]\nmean_off = 3\nmean_on = 1\npeak = 2.000000000000000000001\n"
    changed = tg.Case.from_toml(text).replace(load=None, capacity=1.5, units=dict(work="Mb"))
    assert changed.model.capacity == 1.5 and "2.000000000000000000001" in changed.to_toml()
    sources = [ON_OFF, ON_OFF | {"name": "b"}]
    assert [each.name for each in changed.replace(source=sources, capacity=5).model.classes] == ["a", "b"]


def test_a_mended_matrix_warns_at_the_line_that_gave_it():
    with pytest.warns(tg.CaseWarning, match="source.generator") as caught:
        case = markov([[-0.1, 0.10000001], [0.3, -0.3]])
    assert caught[0].filename == __file__
    assert pickle.loads(pickle.dumps(case)).to_toml() == case.to_toml()


def test_a_mistake_has_the_command_lines_message(command):
    Path("bad.toml").write_text("time = 'fluid'\nlod = 0.5\n")
    with pytest.raises(tg.CaseError, match="did you mean `load`") as caught:
        tg.load("bad.toml")
    assert str(caught.value) in command("solve", "bad.toml").stderr
    assert caught.value.line == pickle.loads(pickle.dumps(caught.value)).line == 2
    with pytest.raises(tg.UsageError, match="did you mean `on-off-8`") as caught:
        tg.load("on-off8")
    assert str(caught.value) in command("solve", "on-off8").stderr


def holding_itself():
    rows = []
    rows.append(rows)
    return rows


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        ([[-1, 2], [1, -1]], "sum"),
        (np.array([[np.nan, 1], [1, -1]]), "nan"),
        (np.array([[-np.inf, 1], [1, -1]], dtype=np.float32), "inf"),
        (np.array(GENERATOR, dtype=complex), "complex"),
        (np.ma.masked_less(GENERATOR, 0), "masked"),
        (np.zeros((0, 0)), "empty"),
        ([[-1, 1], [None, -1]], "NoneType"),
        ([[-1, 1], [10**5000, -1]], "too many digits"),
        ({1, 2}, "set"),
        (object(), "object"),
        (sparse.eye_array(10**6), "limit"),
        (range(10**30), "limit"),
        (holding_itself(), "holds itself"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_value_is_a_case_error_that_names_its_key(matrix, words):
    with pytest.raises(tg.CaseError, match=f"source.generator.*{words}"):
        markov(matrix)


def test_every_embedded_case_loads():
    assert [tg.load(name).name for name in tg.cases()] == tg.cases() != []

"""Times what the Python package adds to a small solve, and `falsify` on a Python bound. Prints a Markdown table."""

import math
import statistics
import time

import numpy as np
from numpy.typing import NDArray

import tailgauge as tg

SOLVES = 2000
SEARCHES = 5
MODELS = 5000


def small_case(levels: int) -> tg.Case:
    voice = dict(name="voice", count=12, mean_off=0.65, mean_on=0.352, peak=0.064)
    return tg.Case(time="fluid", load=0.6, levels=np.linspace(0, 1, levels), source=[voice])


def solve_row(solver: str, levels: int) -> tuple[str, str]:
    """Each case is new, since a model keeps its decay rate."""
    made, own, added = [], [], []
    for _ in range(SOLVES):
        start = time.perf_counter()
        case = small_case(levels)
        read = time.perf_counter()
        row = tg.solve(case, solvers=[solver])[solver]
        assert len(row.log10) == levels and row.seconds is not None
        added.append(time.perf_counter() - read - row.seconds)
        made.append(read - start)
        own.append(row.seconds)
    added_ms, own_ms, made_ms = (1000 * statistics.median(times) for times in (added, own, made))
    result = f"{added_ms:.2f} ms beyond the solver's {own_ms:.2f} ms; making the case takes {made_ms:.2f} ms"
    return f"`solve` of 12 voice sources by `{solver}` at {levels} levels, and reading `log10`", result


@tg.solver(kind="upper")
def busy(model: tg.Model, levels: NDArray[np.float64]) -> NDArray[np.float64]:
    """A link with a backlog is busy, and the share of the time that it is busy is the load."""
    return np.full(len(levels), math.log10(model.load) if model.load else -math.inf)


@tg.solver(kind="upper")
def martingale(model: tg.Model, levels: NDArray[np.float64]) -> NDArray[np.float64]:
    if not all(each.on_off for each in model.classes):
        raise tg.Decline("needs on-off sources")
    return -model.decay_rate * levels / float(np.log(10))


@tg.solver(kind="upper")
def perron(model: tg.Model, levels: NDArray[np.float64]) -> NDArray[np.float64]:
    """The same for any sources, from each class's Perron vector. It is doubled, to allow for their rounding."""
    log10 = np.log10(2)
    for each in model.classes:
        assert each.rates is not None
        reversed_chain = each.matrix.T * each.stationary / each.stationary[:, None]
        values, vectors = np.linalg.eig(reversed_chain + model.decay_rate * np.diag(each.rates))
        vector = np.abs(vectors[:, values.real.argmax()])
        if vector.min() < 1e-9:
            raise tg.Decline("needs a Perron vector that doubles can hold")
        log10 += each.count * np.log10(each.stationary @ vector / vector.min())
    return np.asarray(log10 - model.decay_rate * levels / np.log(10))


def falsify_row(bound: tg.Solver, words: str) -> tuple[str, str]:
    searches = [tg.falsify(bound, time="fluid", models=MODELS, progress=False) for _ in range(SEARCHES)]
    assert all(findings.held for findings in searches)
    seconds, found = statistics.median(findings.seconds for findings in searches), searches[0]
    result = f"{found.compared / seconds:,.0f} compared a second, and {found.declined / seconds:,.0f} more declined"
    return f"`falsify` on {MODELS:,} fluid models, of a Python bound {words}", result


def main() -> None:
    rows = [solve_row("ams", 11), solve_row("ams", 101), solve_row("duffield", 101)]
    rows.append(falsify_row(busy, "that is the load"))
    rows += [falsify_row(martingale, "for on-off sources"), falsify_row(perron, "with an eigenproblem for each class")]
    print("| Work | Result |\n|---|---|")
    for work, result in rows:
        print(f"| {work} | {result} |")


if __name__ == "__main__":
    main()

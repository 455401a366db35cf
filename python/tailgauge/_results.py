"""The results of every solver on one model."""

import math
from collections.abc import Iterable
from decimal import MIN_EMIN, Context, Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ._case import Case
from ._errors import UsageError
from ._function import SolverLike, name_of
from ._model import Floats
from ._view import BySolver, View

if TYPE_CHECKING:
    from pandas import DataFrame

# What a double holds, to be shared between a logarithm's whole part and its fraction.
DOUBLE_DIGITS = 15


class Row:
    """One solver's answer. Each array has an entry for each level, which is NaN where there is no value.

    Attributes:
        solver: Its id.
        kind: `"exact"`, `"upper"`, `"lower"`, `"approximation"` or `"estimate"`.
        status: `"ok"`, `"skipped"` where it declined, or `"failed"`.
        reason: Why there is no answer. For a function that raised, this is the traceback.
        cause: The same for a program to act on, such as `"unsuited"` or `"time-limit"`.
        digits: The significant digits that an exact solver stands behind, at its worst level.
        seconds: The time on the clock.
        constants: The numbers that describe the curve. One outside a double's range is `None`, beside `log10_NAME`.
        notes: Sentences that a reader of the numbers needs.
        options: The values of the solver's options.
        of_trace: Whether the answer is about the case's traces, and not about their model.

    >>> case = tg.Case(time="fluid", load=0.5, levels=[3000], source=[dict(mean_off=3, mean_on=1, peak=2)])
    >>> row = tg.solve(case, solvers="ams", digits=20)["ams"]
    >>> row.status, row.log10.round(3), row.decimals
    ('ok', array([-868.89]), [Decimal('1.2882679364805748...E-869')])
    """

    def __init__(self, fields: dict[str, Any], levels: Floats) -> None:
        self._fields, self.levels = fields, levels
        self.solver: str = fields["solver"]
        self.kind: str = fields["kind"]
        self.status: str = fields["status"]
        self.reason: str | None = fields.get("reason")
        self.cause: str | None = fields.get("cause")
        self.digits: int | None = fields.get("digits")
        self.seconds: float | None = fields.get("seconds")
        self.constants: dict[str, float | None] = fields.get("constants", {})
        self.notes: list[str] = fields.get("notes", [])
        self.options: dict[str, str] = fields.get("options", {})
        self.of_trace: bool = fields.get("of_trace", False)

    @property
    def ok(self) -> bool:
        """Whether the solver answered."""
        return self.status == "ok"

    @cached_property
    def log10(self) -> Floats:
        """The probabilities' logarithms to base 10, with -inf for 0."""
        values = self._column("log10", -math.inf)
        # An estimate that says no more than [0, 1] has no value, which is not a value of 0.
        if "log10_high" in self._fields:
            values[np.isneginf(values) & (self.log10_high == 0)] = math.nan
        return values

    @cached_property
    def probability(self) -> Floats:
        """The probabilities as doubles, in which one below 1e-308 rounds to 0. `log10` and `decimals` have no floor."""
        if texts := self._fields.get("probability"):
            return np.array([float(text or "nan") for text in texts])
        with np.errstate(under="ignore"):
            return np.power(10, self.log10)

    @cached_property
    def decimals(self) -> list[Decimal]:
        """The probabilities at any depth, to the digits that are worth printing."""
        if any(self.log10[np.isfinite(self.log10)] < MIN_EMIN):
            raise UsageError(f"a Decimal holds nothing below 1e{MIN_EMIN}; read `log10`")
        if texts := self._fields.get("probability"):
            return [Decimal(text or "nan") for text in texts]
        return [_power_of_ten(log10, self.digits or DOUBLE_DIGITS) for log10 in self.log10.tolist()]

    @cached_property
    def gap(self) -> Floats:
        """log10(this / exact). With no exact answer, it is from the bracket or the estimate that stands in."""
        return self._column("gap", math.nan)

    @cached_property
    def log10_low(self) -> Floats:
        """For an estimate, log10 of the lower end of the 95% confidence interval."""
        return self._column("log10_low", -math.inf)

    @cached_property
    def log10_high(self) -> Floats:
        """The same for the upper end."""
        return self._column("log10_high", -math.inf)

    @cached_property
    def details(self) -> dict[str, Floats]:
        """Other numbers that change with the level, by name."""
        return {name: np.array(values, dtype=float) for name, values in self._fields.get("details", {}).items()}

    def _column(self, name: str, null: float) -> Floats:
        if name not in self._fields:
            return np.full(len(self.levels), math.nan)
        return np.array([null if value is None else value for value in self._fields[name]], dtype=float)

    def __repr__(self) -> str:
        if not self.ok:
            return f"<{self.solver} ({self.kind}) {self.status}: {self.reason}>"
        gaps = self.gap[np.isfinite(self.gap)].tolist()
        digits = f", {self.digits} digits" if self.digits else ""
        worst = f", worst gap {max(gaps, key=abs):.3g}" if any(gaps) else ""
        return f"<{self.solver} ({self.kind}) at {len(self.levels)} levels{digits}{worst}>"


class Solved(BySolver[Row]):
    """The rows of one model, by solver.

    Attributes:
        levels: The levels x of P(X > x).
        states: The number of lumped states; `None` past the largest double.
        capacity: The capacity, or its mean.
        measures: The numbers that belong to the model and to no solver.
        reference: The id of the exact solver that gaps are measured from, or `None`.
        bracket: With no exact answer, the `upper` and `lower` bounds whose middle they are measured from, or `None`.
        estimate: With neither, the id of the simulation that they are measured from, or `None`.
        violations: Each broken bound, and each pair of exact solvers that disagree.
    """

    def __init__(self, fields: dict[str, Any]) -> None:
        self.levels: Floats = np.array(fields["levels"], dtype=float)
        self.states: int | float | None = fields["states"]
        self.capacity: float | None = fields["capacity"]
        self.load: float | None = fields["load"]
        self.measures: dict[str, Any] = fields["measures"]
        self.reference = fields["reference"]
        self.bracket: dict[str, Any] | None = fields.get("bracket")
        self.estimate: str | None = fields.get("estimate")
        self.violations: list[dict[str, Any]] = fields["violations"]
        self._entries = {row["solver"]: Row(row, self.levels) for row in fields["results"]}


class Results(View, Solved):
    """What `solve` gives: a `Row` for each solver, by its id. `"exact"` is the one that gaps are measured from.

    Attributes:
        metric: The event whose probability is given, such as `"backlog"` or `"delay"`.

    >>> results = tg.solve("voice-data-load-60", solvers=["exact", "artiges-nain-b"])
    >>> list(results), results.states, results.violations
    (['elwalid-mitra', 'artiges-nain-b'], 91, [])
    """

    _PART = 0

    def __init__(self, case: Case, text: str, faults: list[str], named: list[str]) -> None:
        View.__init__(self, case, text, faults, named)
        Solved.__init__(self, self._fields)
        self.metric: str = self._fields["metric"]

    def _curve(self, solver: SolverLike) -> str:
        return self[solver].solver if solver in self else name_of(solver)

    def _complete(self, table: "DataFrame") -> None:
        fill_values(table, self.values())

    def __repr__(self) -> str:
        rows = (repr(row)[1:-1].replace("\n", "\n    ") for row in self.values())
        wrong = (f"WRONG: {violation['message']}" for violation in self.violations)
        return "\n  ".join([f"Results of {self.case.title}", *rows, *wrong])


def fill_values(table: "DataFrame", rows: Iterable[Row]) -> None:
    """Gives a tidy table what CSV leaves empty: the logarithm of 0, and the probabilities of a sweep."""
    rows = list(rows)
    for column in ("log10", "probability", "log10_low", "log10_high"):
        # A solver with no answer has a single line.
        table[column] = np.concatenate([[], *(getattr(row, column) if row.ok else [math.nan] for row in rows)])


def _power_of_ten(log10: float, digits: int) -> Decimal:
    spent = len(str(int(-log10))) + 1 if math.isfinite(log10) else 0
    return Context(prec=max(1, min(digits, DOUBLE_DIGITS - spent)), Emin=MIN_EMIN).power(10, Decimal(log10))

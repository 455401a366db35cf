"""The results of every solver at every point of a grid."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ._function import SolverLike, name_of
from ._model import Floats
from ._results import Row, Solved, fill_values
from ._view import View

if TYPE_CHECKING:
    from pandas import DataFrame


class SweepPoint(Solved):
    """The rows at one point of a sweep, by solver.

    Attributes:
        at: The value of each key that was varied.
        reason: Why the point has no model, such as an unstable queue; or `None`.
    """

    def __init__(self, fields: dict[str, Any], keys: list[str]) -> None:
        super().__init__(fields)
        self.at: dict[str, float] = dict(zip(keys, fields["values"], strict=True))
        self.reason: str | None = fields.get("reason")

    def __repr__(self) -> str:
        return f"<SweepPoint at {self.at}: {self.reason or ', '.join(self)}>"


class Sweep(View):
    """What `sweep` gives: a sequence of `SweepPoint`s, in which the last key changes fastest.

    Its arrays have a row for each point and a column for each level, with NaN where there is no value.
    """

    _PART = 1

    @cached_property
    def points(self) -> list[SweepPoint]:
        """The points, in the grid's order."""
        return [SweepPoint(point, self._fields["keys"]) for point in self._fields["points"]]

    @cached_property
    def at(self) -> dict[str, Floats]:
        """For each key that was varied, its value at each point."""
        return {key: np.array([point.at[key] for point in self]) for key in self._fields["keys"]}

    @cached_property
    def levels(self) -> Floats:
        """The levels, which differ between points where they are scaled or left to the program."""
        return self._stacked([point.levels for point in self])

    def log10(self, solver: SolverLike) -> Floats:
        """The logarithms to base 10 of one solver's probabilities."""
        return self._of(solver, lambda row: row.log10)

    def gap(self, solver: SolverLike) -> Floats:
        """One solver's gaps, log10(this / exact)."""
        return self._of(solver, lambda row: row.gap)

    def _of(self, solver: SolverLike, column: Callable[[Row], Floats]) -> Floats:
        if not any(solver in point for point in self):
            raise KeyError(f"there is no answer of `{name_of(solver)}` at any point")
        return self._stacked([column(point[solver]) if solver in point else np.empty(0) for point in self])

    def _stacked(self, rows: list[Floats]) -> Floats:
        table = np.full((len(self), max((len(point.levels) for point in self), default=0)), math.nan)
        for line, row in zip(table, rows, strict=True):
            line[: len(row)] = row
        return table

    def _complete(self, table: "DataFrame") -> None:
        fill_values(table, (row for point in self for row in point.values()))

    def __getitem__(self, place: int) -> SweepPoint:
        return self.points[place]

    def __iter__(self) -> Iterator[SweepPoint]:
        return iter(self.points)

    def __len__(self) -> int:
        return len(self._fields["points"])

    def __repr__(self) -> str:
        return f"<Sweep of {self.case.title} over {' and '.join(self._fields['keys'])}: {len(self)} points>"

"""What the results of every job can do: be saved, tabled, drawn and shown."""

import base64
import html
import importlib
import io
import json
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from . import _native
from ._case import Case, FilePath
from ._errors import UsageError
from ._function import SolverLike, name_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

Entry = TypeVar("Entry")

# Every page has these, and they show no solver's answer.
FIGURES_OF_THE_MODEL = ("effective-bandwidth", "cumulant")
# Names are text even where they look like numbers.
TEXT_COLUMNS = ("solver", "reason", "case", "version", "sweep", "source", "classes")


class BySolver(Mapping[str, Entry]):
    """Answers by solver. A key is an id, a function, or `"exact"` for the exact solver that the others are held to."""

    _entries: dict[str, Entry]
    reference: str | None

    def __getitem__(self, solver: SolverLike) -> Entry:
        name = name_of(solver)
        for key in (name, name.lower().replace("_", "-"), self.reference if name == "exact" else None):
            if key is not None and key in self._entries:
                return self._entries[key]
        raise KeyError(f"there is no answer of `{name}`; these were asked: {', '.join(self._entries)}")

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)


class View:
    """The results of a job.

    Attributes:
        case: The case that they came from.
        faults: Each solver that failed, each named one that declined, and each broken bound. Empty where all is well.
    """

    # Which of a study's results, sweep and design these are.
    _PART: ClassVar[int]

    def __init__(self, case: Case, text: str, faults: list[str], named: list[str]) -> None:
        self.case, self.faults = case, faults
        self._text, self._named = text, named
        self._fields: dict[str, Any] = json.loads(text)

    def to_json(self) -> str:
        """The JSON that the command of the same name prints."""
        return self._text

    def to_csv(self) -> str:
        """The tidy table that the command prints."""
        return _native.to_csv(self._parts())

    def save(self, path: FilePath) -> None:
        """Writes that table to a `.csv` file, or to any other the JSON, which `load_results` and `report` read."""
        Path(path).write_text(self.to_csv() if Path(path).suffix.lower() == ".csv" else self._text, encoding="utf-8")

    def to_pandas(self) -> "DataFrame":
        """The tidy table. A probability below 1e-308 rounds to 0 there, and `log10` keeps it.

        >>> table = tg.solve("voice-data-load-60", solvers=["exact", "duffield"], levels=[0, 0.5]).to_pandas()
        >>> table[["solver", "kind", "level"]]
                  solver   kind  level
        0  elwalid-mitra  exact    0.0
        1  elwalid-mitra  exact    0.5
        2       duffield  upper    0.0
        3       duffield  upper    0.5
        """
        pandas = _optional("pandas")
        # Earlier releases read a double's last digit wrongly unless they are asked not to.
        is_exact = tuple(map(int, pandas.__version__.split(".")[:2])) >= (3, 1)
        table: DataFrame = pandas.read_csv(
            io.StringIO(self.to_csv()),
            dtype=dict.fromkeys(TEXT_COLUMNS, "string") | dict.fromkeys(("level", "probability"), "float64"),
            keep_default_na=False,
            na_values=[""],
            **({} if is_exact else {"float_precision": "round_trip"}),
        )
        self._complete(table)
        return table

    @property
    def figures(self) -> list[str]:
        """The names of the figures that `plot` can draw."""
        return self._page.figures()

    def plot(
        self, ax: "Axes | None" = None, figure: str | None = None, curves: Iterable[SolverLike] | None = None
    ) -> "Axes":
        """Draws a figure of the report with matplotlib, in the report's styles and with the case's figure options.

        A log axis is one of matplotlib's, so your own curves go on it as probabilities. Past 1e-300 it is a linear
        axis of logarithms to base 10, labelled with powers of ten. In a case with `axis = "delay"`, x is the delay.

        Args:
            ax: The axes to draw on; by default those of a new figure.
            figure: One of `figures`; by default the first.
            curves: The only curves to show. By default they are the report's, and every solver that you named.

        >>> ax = tg.solve("voice-data-load-60", solvers=["exact", "duffield"]).plot()
        >>> ax.get_yscale(), len(ax.lines)
        ('log', 2)
        """
        _optional("matplotlib")
        from ._plot import draw

        name = figure or self._first_figure()
        if name is None:
            raise UsageError("these results have no curve to draw; print them to see each answer or reason")
        only = (
            None
            if curves is None
            else [self._curve(curve) for curve in ([curves] if isinstance(curves, str) else curves)]
        )
        return draw(json.loads(self._page.data(name, self._named, only)), ax)

    def _repr_html_(self) -> str:
        parts = [f"<p><b>{html.escape(self.case.title)}</b></p>"]
        if name := self._first_figure():
            # As an image, since the ids inside two inline SVGs would clash.
            svg = base64.b64encode(self._page.svg(name, self._named).encode()).decode()
            parts.append(f'<img src="data:image/svg+xml;base64,{svg}" width="520" alt="{html.escape(name)}">')
        return "\n".join([*parts, self._page.summary_html()])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.case, self._text, self.faults, self._named)

    def _parts(self) -> tuple[str | None, str | None, str | None]:
        results, sweep, design = (self._text if part == self._PART else None for part in range(3))
        return results, sweep, design

    @cached_property
    def _page(self) -> _native.Page:
        return _native.Page(self.case._native, self._parts())

    def _first_figure(self) -> str | None:
        return next((name for name in self.figures if name not in FIGURES_OF_THE_MODEL), None)

    def _curve(self, solver: SolverLike) -> str:
        """The id of a solver's curve."""
        return name_of(solver)

    def _complete(self, table: "DataFrame") -> None:
        """Fills in what CSV leaves empty."""


def _optional(module: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"this needs {module}; install it with `pip install {module}`", name=module
        ) from error

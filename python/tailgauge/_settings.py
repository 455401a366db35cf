"""The choices that every job takes."""

import difflib
import math
import numbers
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Literal, SupportsInt, TypedDict

from . import _native, _progress, _text
from ._case import FilePath
from ._errors import SolverWarning, TailgaugeWarning, UsageError, ViolationWarning, warn
from ._function import Solver, SolverLike, name_of

MOST_THREADS = 1024
# A sweep can repeat one fault ten thousand times.
MOST_WARNINGS = 10


class Settings(TypedDict, total=False):
    """The keywords that every job takes. Each that is given overrides the case's own.

    Attributes:
        also: Ids or functions to run beside the chosen solvers, whichever those are.
        digits: The significant digits wanted of exact solvers, up to 1,000; by default at least 9.
        precision: `"double"` keeps exact solvers in doubles, and they say how many digits are left.
        time_limit: The seconds that one solver may spend on one model; by default 5, or 3,600 if it was named.
        memory_limit: The bytes that it may use; by default 2e9, or 16e9 if it was named.
        options: Solvers' options by `NAME` or `SOLVER.NAME`, such as `{"seed": 7}`.
        store: A folder in which the built-in solvers' answers are saved, and found again by a later job.
        fresh: Whether to solve again what the store already has.
        threads: By default, one for each core; two where a function is falsified.
        progress: Whether to draw a line of progress; by default on a terminal and in a notebook. Or a function, which
            is told what is being done, and the share of a sweep or search that is done or else `None`.
    """

    also: SolverLike | Iterable[SolverLike] | None
    digits: int | None
    precision: Literal["auto", "double"]
    time_limit: float | None
    memory_limit: float | None
    options: Mapping[str, object] | None
    store: FilePath | None
    fresh: bool
    threads: int | None
    progress: bool | Callable[[str, float | None], object] | None


class Choices:
    """The settings of one job, checked, in the form that the compiled module reads."""

    def __init__(self, solvers: SolverLike | Iterable[SolverLike] | None, settings: Settings) -> None:
        for key in settings.keys() - Settings.__optional_keys__:
            near = difflib.get_close_matches(key, {*Settings.__optional_keys__, "solvers"} - {key}, n=1)
            raise TypeError(f"there is no argument `{key}`" + (f"; did you mean `{near[0]}`?" if near else ""))
        named, added = _listed(solvers), _listed(settings.get("also"))
        if solvers is not None and not named:
            raise UsageError("solvers: the list is empty; name a solver, or leave it out")
        self.solvers, self.added = list(map(name_of, named)), list(map(name_of, added))
        given = {id(each): each for each in named + added if not isinstance(each, str)}.values()
        functions = [each if isinstance(each, Solver) else Solver(each) for each in given]
        self.functions = [(each.name, each._greeting(), each._reply) for each in functions]
        self.digits = whole_or_none("digits", settings.get("digits"), 1, _native.Workbench.MOST_DIGITS)
        self.precision = str(settings.get("precision", "auto"))
        self.time_limit = _positive_or_none("time_limit", settings.get("time_limit"), "seconds")
        self.memory_limit = _positive_or_none("memory_limit", settings.get("memory_limit"), "bytes")
        options, store = settings.get("options") or {}, settings.get("store")
        if not isinstance(options, Mapping):
            raise UsageError("options: write a dict, such as {'seed': 7}")
        if not isinstance(store, str | os.PathLike | None):
            raise UsageError("store: name a folder, or leave it out")
        self.options = {str(key).lower().replace("_", "-"): _option(value) for key, value in options.items()}
        self.store, self.fresh = store, bool(settings.get("fresh"))
        self.threads = whole_or_none("threads", settings.get("threads"), 1, MOST_THREADS)
        self.watch: Callable[[str, str, float, float | None], object] | None = None
        self._progress = settings.get("progress")

    @contextmanager
    def workbench(self, subject: str) -> Iterator[_native.Workbench]:
        """The workbench for a job, whose progress is shown until the block ends."""
        line = _progress.ProgressLine(subject)
        is_shown = _progress.is_watched() if self._progress is None else self._progress
        show = self._progress if callable(self._progress) else line

        def watch(solver: str, stage: str, share: float, share_of_job: float | None) -> None:
            show(f"{solver}: {stage} {share:.0%}" if stage else solver, share_of_job)

        self.watch = watch if is_shown else None
        try:
            yield _native.Workbench(self)
        finally:
            line.clear()


def tell(subject: str, remarks: list[tuple[str, str]]) -> list[str]:
    """Gives a job's remarks as warnings, and returns those that are faults."""
    for sort, category in (("solver", SolverWarning), ("violation", ViolationWarning), ("other", TailgaugeWarning)):
        messages = list(dict.fromkeys(message for own, message in remarks if own == sort))
        for message in messages[:MOST_WARNINGS]:
            warn(f"{subject}: {message}", category)
        if len(messages) > MOST_WARNINGS:
            warn(f"{subject}: and {len(messages) - MOST_WARNINGS} more", category)
    return [message for sort, message in remarks if sort != "other"]


def whole(argument: str, value: object, least: int, most: int = 2**64 - 1) -> int:
    """A whole number in a range. It may come as a float, as every number from MATLAB does."""
    is_whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if is_whole and isinstance(value, SupportsInt) and least <= int(value) <= most:
        return int(value)
    raise UsageError(f"{argument}: write a whole number from {least} to {most}, not {value!r}")


def whole_or_none(argument: str, value: object, least: int, most: int = 2**64 - 1) -> int | None:
    return None if value is None else whole(argument, value, least, most)


def positive(argument: str, value: object, unit: str) -> float:
    if isinstance(value, numbers.Real) and not value <= 0 and value < math.inf:
        return float(value) if value < 1e300 else 1e300
    raise UsageError(f"{argument}: write a finite number of {unit} above 0, not {value!r}")


def _positive_or_none(argument: str, value: object, unit: str) -> float | None:
    return None if value is None else positive(argument, value, unit)


def _option(value: object) -> str:
    # An option that counts something takes 1e6 for a million.
    return (_text.number(value) or str(value)).removesuffix(".0")


def _listed(solvers: SolverLike | Iterable[SolverLike] | None) -> list[SolverLike]:
    if solvers is None:
        return []
    if isinstance(solvers, str):
        return list(solvers.split(","))
    return list(solvers) if isinstance(solvers, Iterable) else [solvers]

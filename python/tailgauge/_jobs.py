"""The jobs of the command line, as calls."""

import json
import os
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal, TypeAlias, Unpack

from numpy.typing import ArrayLike

from . import _native
from ._case import Case, CaseLike, FilePath, as_case, cases, load
from ._design import Design
from ._errors import CaseWarning, UsageError, warn
from ._function import SolverLike
from ._results import Results
from ._settings import Choices, Settings, tell, whole_or_none
from ._sweep import Sweep
from ._text import number_list
from ._view import View

Number: TypeAlias = float | Fraction | Decimal | str
Numbers: TypeAlias = Number | Iterable[Number] | ArrayLike
Solvers: TypeAlias = SolverLike | Iterable[SolverLike] | None


def solve(
    case: CaseLike, solvers: Solvers = None, *, levels: Numbers | None = None, **settings: Unpack[Settings]
) -> Results:
    """Every chosen solver's answer for one case.

    A solver that declines or fails is a row with a `reason`, and no exception. A failure, a named solver that declines
    and a broken bound each give a warning too.

    Args:
        case: A `Case`, a file, or the name of an embedded case.
        solvers: Ids and functions; by default the case's list, or all that apply. `"exact"` is the cheapest exact one.
        levels: Levels in place of the case's: numbers, or a range such as `"0:10:0.5"` or `"1:100:log9"`.
        settings: See `Settings`.

    >>> results = tg.solve("voice-data-load-60", solvers=["exact", "artiges-nain-c"], levels=[0, 0.5])
    >>> bool(all(results["artiges-nain-c"].log10 >= results["exact"].log10))
    True
    """
    case, choices = as_case(case), Choices(solvers, settings)
    with choices.workbench(case.name) as workbench:
        text, remarks = workbench.solve(_at_levels(case, levels))
    return Results(case, text, tell(case.name, remarks), choices.solvers + choices.added)


def sweep(
    case: CaseLike,
    vary: Mapping[str, Numbers] | None = None,
    *,
    solvers: Solvers = None,
    levels: Numbers | None = None,
    timed: bool = False,
    shard: str | None = None,
    **settings: Unpack[Settings],
) -> Sweep:
    """Solves a case at every point of a grid. The arguments that are not listed are those of `solve`.

    Args:
        vary: The values of `scale`, `load`, `capacity`, `buffer` or `SOURCE.KEY`; by default the case's sweep table.
        timed: Whether to run one solver at a time, repeat the short runs, and measure each exact solver in doubles.
        shard: The only share to run, such as `"2/8"`. `tailgauge merge` joins the saved shares.

    >>> case = tg.Case(time="fluid", load=0.5, levels=[0], source=[dict(mean_off=3, mean_on=1, peak=2)])
    >>> swept = tg.sweep(case, {"load": [0.4, 0.8]}, solvers="ams")
    >>> swept.at["load"], (10 ** swept.log10("ams")).round(9)
    (array([0.4, 0.8]), array([[0.4], [0.8]]))
    """
    if not isinstance(vary, Mapping | None):
        raise UsageError("vary: write a dict of keys and their values, such as {'load': [0.5, 0.9]}")
    case, choices = as_case(case), Choices(solvers, settings)
    variations = [f"{key}={number_list(key, values)}" for key, values in (vary or {}).items()]
    with choices.workbench(case.name) as workbench:
        text, remarks = workbench.sweep(_at_levels(case, levels), variations, bool(timed), shard)
    return Sweep(case, text, tell(case.name, remarks), choices.solvers + choices.added)


def dimension(
    case: CaseLike,
    find: str | None = None,
    target: Numbers | None = None,
    *,
    level: Numbers | None = None,
    delay: Numbers | None = None,
    criterion: Literal["tail", "loss"] = "tail",
    step: Number | None = None,
    tangent_at: int | None = None,
    capacities: Numbers | None = None,
    solvers: Solvers = None,
    **settings: Unpack[Settings],
) -> Design:
    """Finds the least capacity or buffer, or the most sources, that meets a target, by every method.

    Args:
        find: `"capacity"`, `"level"`, `"count:NAME"`, `"region:NAME,NAME"` or `"tradeoff"`; by default the case's own
            questions.
        target: The probabilities not to exceed.
        level: The backlogs at which they apply.
        delay: Or the delays, in the case's delay unit.
        criterion: `"loss"` puts the target on the loss ratio of a buffer whose size is the level.
        step: A capacity or level that is found is a multiple of this.
        tangent_at: For a region, the count of the first class at which the Chernoff boundary gets its tangent.
        capacities: For a trade-off, the capacities to try.

    Here P(X > x) = exp(-2x/3) / 2, which is 0.001 at x = 9.32.

    >>> case = tg.Case(time="fluid", load=0.5, source=[dict(mean_off=3, mean_on=1, peak=2)])
    >>> tg.dimension(case, "level", 1e-3, step=0.01, solvers="ams")["ams"].value
    9.33
    """
    lists = {"target": target, "level": level, "delay": delay, "step": step, "capacities": capacities}
    asked: dict[str, Any] = {key: None if given is None else number_list(key, given) for key, given in lists.items()}
    asked["tangent_at"] = whole_or_none("tangent_at", tangent_at, 0)
    if find is None and (criterion != "tail" or any(value is not None for value in asked.values())):
        raise UsageError("find: say what to find, such as 'capacity' or 'count:NAME'")
    question = None if find is None else asked | {"find": str(find), "criterion": str(criterion)}
    case, choices = as_case(case), Choices(solvers, settings)
    with choices.workbench(case.name) as workbench:
        text, remarks = workbench.dimension(case._native, question)
    return Design(case, text, tell(case.name, remarks), choices.solvers + choices.added)


def report(
    subjects: CaseLike | View | Iterable[CaseLike | View] | None = None,
    output: FilePath = "reports",
    *,
    solvers: Solvers = None,
    **settings: Unpack[Settings],
) -> Path:
    """Writes pages that compare the methods, with figures as PDF, SVG, PNG and pgfplots. Returns the index's path.

    Args:
        subjects: Cases, which are solved with their sweeps and design questions; or results, which are only drawn.
            Each may be a file, and a folder stands for its cases. By default they are all the embedded cases.
        output: The folder to write.

    >>> index = tg.report("on-off-8", "figures", solvers=["exact", "duffield"])
    >>> (index.parent / "on-off-8" / "tail.pdf").exists()
    True
    """
    choices, pages = Choices(solvers, settings), []
    if Path(output).is_file():
        raise UsageError(f"{output} is a file; output names a folder")
    # Every case is read before any is solved, so that a mistake in the last does not cost the work on the others.
    for subject in _subjects(map(load, cases()) if subjects is None else subjects):
        if isinstance(subject, View):
            case, page = subject.case, subject._page
        else:
            case, parts, _ = _study(subject, choices)
            page = _native.Page(case._native, parts)
        for sentence in page.idle_options():
            warn(f"{case.name}: {sentence}", CaseWarning)
        pages.append(page)
    if not pages:
        raise UsageError("there is nothing to report; give a case, or a folder that holds one")
    return _native.write_report(pages, output)


def load_results(path: FilePath) -> Results | Sweep | Design:
    """Reads the JSON that `save`, a command or a report wrote, from this or any earlier release.

    >>> tg.solve("voice-data-load-60", solvers="duffield").save("results.json")
    >>> list(tg.load_results("results.json"))
    ['duffield']
    """
    case, parts, faults = _study(Path(path), Choices(None, {}))
    kinds: list[type[Results | Sweep | Design]] = [Results, Sweep, Design]
    for kind, text in zip(kinds, parts, strict=True):
        if text is not None:
            return kind(case, text, faults, [])
    raise UsageError(f"{path} holds no solver's answer")


def solvers() -> list[dict[str, Any]]:
    """The built-in solvers, each with its `id`, `kind`, `summary`, `citation` and `options`.

    >>> [each["id"] for each in tg.solvers() if each["kind"] == "lower"][0]
    'artiges-nain-b'
    """
    return list(json.loads(_native.solvers()))


def _at_levels(case: Case, levels: Numbers | None) -> _native.Case:
    return case._native if levels is None else case._native.at_levels(number_list("levels", levels))


def _subjects(given: CaseLike | View | Iterable[CaseLike | View]) -> list[Case | View | Path]:
    """Each case, each result, and the path of each file of saved results."""
    if isinstance(given, View):
        return [given]
    if isinstance(given, str | os.PathLike):
        if Path(given).is_dir():
            return _subjects(sorted(Path(given).glob("[!.]*.toml")))
        return [Path(given) if Path(given).suffix.lower() == ".json" else as_case(given)]
    if isinstance(given, Iterable):
        return [subject for each in given for subject in _subjects(each)]
    return [as_case(given)]


def _study(subject: Case | Path, choices: Choices) -> tuple[Case, tuple[str | None, str | None, str | None], list[str]]:
    """All that a page shows of a case or of a saved file, with the faults."""
    with choices.workbench(subject.name) as workbench:
        if isinstance(subject, Case):
            case, (parts, remarks) = subject, workbench.study(subject._native)
        else:
            native, parts, remarks = workbench.load(subject)
            case = Case._of(native)
    return case, parts, tell(case.name, remarks)

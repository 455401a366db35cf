"""The fit of a Markov source to a trace."""

import atexit
import os
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._case import Case, FilePath
from ._errors import CaseWarning, UsageError, warn
from ._jobs import Number
from ._settings import Choices, whole, whole_or_none
from ._text import number_list


@dataclass(frozen=True, repr=False)
class Fit:
    """What `fit` gives.

    Attributes:
        case: A case that holds both the fitted source and the trace.
        summary: What was chosen, in sentences.
        ln_likelihood: The natural logarithm of the likelihood, over the number of slots.
        criteria: The Bayesian information criterion of each number of states that was compared. The least is best.
        converged: Whether the likelihood had stopped rising.
    """

    case: Case
    summary: list[str]
    ln_likelihood: float
    criteria: dict[int, float]
    converged: bool

    def __repr__(self) -> str:
        return "\n".join(self.summary)


def fit(
    trace: FilePath | ArrayLike,
    holds: Literal["amounts", "gaps", "times"] = "amounts",
    *,
    capacity: Number | None = None,
    load: Number | None = None,
    service: bool = False,
    states: int | None = None,
    slot: Number | None = None,
    name: str | None = None,
    columns: str | int | Iterable[str | int] = (),
    seed: int = 1,
    threads: int | None = None,
    progress: bool | Callable[[str, float | None], object] | None = None,
) -> Fit:
    """Fits a slotted Markov source to a trace, by EM.

    Args:
        trace: A file, or an array with an entry in each row, and for packets perhaps a size beside it. A saved case
            holds up to 50,000 slots, and names the file of a longer trace. So give a long one as a file.
        holds: Whether the entries are the amounts in each slot, the gaps between packets, or their time stamps.
        capacity: The work that the link serves in a slot.
        load: Or the trace's mean over the capacity, which is rounded a little to keep the lattice coarse.
        service: Whether the trace is what a link could serve. The case then gets Poisson traffic at the load.
        states: By default from 1 to 8, by the Bayesian information criterion.
        slot: Its length in the unit of the gaps or stamps; by default a round one that holds a few packets.
        name: The variable, the member of an archive, or the heading of the column.
        columns: The column of the entries, and perhaps that of the sizes, by heading or by number from 1.

    >>> fitted = tg.fit(np.tile(np.repeat([0, 3], 50), 40), capacity=2)
    >>> [round(number, 3) for number in fitted.case.model.classes[0].on_off]
    [0.02, 0.02, 3.0]
    """
    if (capacity is None) == (load is None) or (service and load is None):
        raise UsageError("give either a capacity or a load; a service needs a load")
    key, rate = ("capacity", capacity) if load is None else ("load", load)
    measured = {
        "holds": str(holds),
        "slot": None if slot is None else number_list("slot", slot),
        "name": None if name is None else str(name),
        "columns": [str(column) for column in ([columns] if isinstance(columns, str | int) else columns)],
        "link": ("service" if service else key, number_list(key, rate)),
        "states": whole_or_none("states", states, 1, _native.Workbench.MOST_STATES),
        "seed": whole("seed", seed, 0),
    }
    path = os.fsdecode(trace) if isinstance(trace, str | os.PathLike) else _as_file(trace)
    with Choices(None, {"threads": threads, "progress": progress}).workbench(os.path.basename(path)) as workbench:
        case, (ln_likelihood, criteria, converged), summary, warnings = workbench.fit(measured | {"path": path})
    for message in warnings:
        warn(message, CaseWarning)
    return Fit(Case._of(case), summary, ln_likelihood, dict(criteria), converged)


def _as_file(trace: ArrayLike) -> str:
    if np.ma.is_masked(trace):
        raise UsageError("trace: some entries are masked; fill them")
    try:
        entries = np.asarray(trace)
        # A single keeps its type, so that the reader can take its shortest decimal.
        entries = entries.astype(float) if entries.dtype.kind in "bO" else entries
    except (TypeError, ValueError) as error:
        raise UsageError(f"trace: give a file or an array of real numbers ({error})") from None
    if entries.dtype.kind not in "iuf" or entries.ndim not in (1, 2):
        raise UsageError("trace: give a file, or an array of real numbers with an entry in each row")
    # It lasts until Python ends, since a case that is changed or unpickled reads its trace again.
    folder = tempfile.TemporaryDirectory(prefix="tailgauge-")
    atexit.register(folder.cleanup)
    path = os.path.join(folder.name, "trace.npy")
    np.save(path, entries)
    return path

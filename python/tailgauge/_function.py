"""A Python function as a solver."""

import functools
import json
import math
import numbers
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from typing import Any, Literal, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._errors import Decline, UsageError
from ._model import Floats, Model

# In two parts, since stubtest takes a single Literal of several words for a mistake.
Kind: TypeAlias = Literal["exact", "upper", "lower"] | Literal["approximation", "estimate"]  # noqa: PYI030
Reply: TypeAlias = ArrayLike | Mapping[str, Any]
Function: TypeAlias = Callable[[Model, Floats], Reply]

PROTOCOL = 1


class Solver:
    """A function with its name, its kind and the models that it covers. `solver` makes one."""

    def __init__(
        self, function: Function, kind: Kind = "approximation", name: str | None = None, covers: Iterable[str] = ()
    ) -> None:
        if not callable(function):
            raise UsageError(f"{function!r} is not a solver; give an id or a function, or write @solver(kind=…)")
        functools.update_wrapper(self, function, updated=())
        self.function, self.kind = function, kind
        self.name = name or name_of(function)
        self.covers = (covers,) if isinstance(covers, str) else tuple(covers)

    def __call__(self, model: Model, levels: ArrayLike) -> Reply:
        return self.function(model, np.asarray(levels, dtype=float))

    def __repr__(self) -> str:
        return f"<Solver {self.name} ({self.kind})>"

    def __reduce__(self) -> str | tuple[Any, ...]:
        # A decorated function has given its name to this object, so pickle can no longer find it.
        name = getattr(self, "__qualname__", "")
        is_global = getattr(sys.modules.get(self.__module__), name, None) is self
        return name if is_global else (Solver, (self.function, self.kind, self.name, self.covers))

    def _greeting(self) -> str:
        return json.dumps({"protocol": PROTOCOL, "kind": str(self.kind), "covers": list(map(str, self.covers))})

    def _reply(self, native: _native.Model, line: str) -> tuple[bool, str]:
        """Whether the function answered, with the protocol's reply or else the traceback."""
        question = json.loads(line)
        try:
            returned = self.function(Model(native, question), np.array(question["levels"], dtype=float))
            given = returned if isinstance(returned, Mapping) else {"log10": returned}
            fields = {str(key): _plain(value) for key, value in given.items()}
        except Decline as reason:
            fields = {"decline": str(reason) or "declined"}
        except Exception as error:  # noqa: BLE001 - whatever it is, the row reports it
            below_here = error.__traceback__ and error.__traceback__.tb_next
            text = "".join(traceback.format_exception(type(error), error, below_here))
            return False, text.rstrip().encode(errors="replace").decode()
        return True, json.dumps({**fields, "id": question["id"]})


@overload
def solver(
    function: Function, /, *, kind: Kind = ..., name: str | None = ..., covers: Iterable[str] = ...
) -> Solver: ...
@overload
def solver(
    function: None = None, /, *, kind: Kind = ..., name: str | None = ..., covers: Iterable[str] = ...
) -> Callable[[Function], Solver]: ...
def solver(
    function: Function | None = None,
    /,
    *,
    kind: Kind = "approximation",
    name: str | None = None,
    covers: Iterable[str] = (),
) -> Solver | Callable[[Function], Solver]:
    """Says what a function `f(model, levels)` claims. A function without this is an approximation.

    It returns log10 of the probability at each level, with `-inf` for 0, or raises `Decline`. It may instead return a
    dict with `log10` or `probability`, and any of `constants`, `notes`, `digits`, `log10_low` and `log10_high`. Any
    other exception makes a failed row with the traceback. It is called on the thread that started the job.

    Args:
        kind: What its curve claims to be.
        name: Its id in results; by default the function's name.
        covers: What it takes beyond the backlog of a constant link, such as `"service"` or `"finite-buffer"`. A model
            that needs more is declined for it.

    >>> @tg.solver(kind="upper")
    ... def kingman(model, levels):
    ...     return -model.decay_rate * levels / np.log(10)
    >>> case = tg.Case(time="fluid", load=0.5, levels=[0, 3], source=[dict(mean_off=3, mean_on=1, peak=2)])
    >>> tg.solve(case, solvers=["exact", kingman])["kingman"].gap.round(5)
    array([0.30103, 0.30103])
    """
    described = functools.partial(Solver, kind=kind, name=name, covers=covers)
    return described if function is None else described(function)


SolverLike: TypeAlias = str | Solver | Function


def name_of(solver: object) -> str:
    """The id that a solver has in results."""
    if isinstance(solver, str):
        return solver
    if isinstance(solver, Solver):
        return solver.name
    if isinstance(solver, functools.partial):
        return name_of(solver.func)
    return str(getattr(solver, "__name__", type(solver).__name__)).strip("<>")


def _plain(value: object) -> object:
    """A value that JSON can hold. A number that it cannot, such as -inf, goes as text."""
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, str):
        return value
    if isinstance(value, Decimal):
        return str(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic) and not isinstance(value, np.longdouble | np.clongdouble):
        return _plain(value.tolist())
    if isinstance(value, numbers.Complex) and value.imag == 0:
        return _plain(float(value.real))
    if isinstance(value, Iterable):
        return [_plain(item) for item in value]
    raise TypeError(f"the function returned {value!r} where a real number belongs; return log10 at each level")

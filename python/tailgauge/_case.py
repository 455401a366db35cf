"""Cases: a model, with what to compute for it and how to show that."""

import os
from functools import cached_property
from pathlib import Path
from typing import Self, TypeAlias

from . import _native, _text
from ._errors import CaseError, CaseWarning, UsageError, warn
from ._model import Model

FilePath: TypeAlias = str | os.PathLike[str]
LONGEST_QUOTED_LINE = 200


class Case:
    """A case, from the keys of a case file. `name` is what messages and reports call it.

    A matrix may be a NumPy array, a SciPy sparse matrix or lists. A number may be a `Fraction` or a `Decimal`, and a
    float means its shortest decimal. A key whose value is `None` is left out, and files are named from the working
    folder. A mistake raises `CaseError`, and whatever is mended gives a `CaseWarning`.

    >>> from fractions import Fraction
    >>> source = dict(generator=np.array([[-0.1, 0.1], [1, -1]]), rates=[0, 1])
    >>> case = tg.Case(time="fluid", capacity=Fraction(1, 3), source=[source])
    >>> print(case.to_toml())
    time = "fluid"
    capacity = "1/3"
    <BLANKLINE>
    [[source]]
    generator = [[-0.1, 0.1], [1.0, -1.0]]
    rates = [0, 1]
    """

    def __init__(self, *, name: str = "case", **keys: object) -> None:
        if all(value is None for value in keys.values()):
            raise CaseError(f"{name}: the case is empty; give `time`, `source`, and `capacity` or `load`")
        self._native = _warned(_parse(name, _text.document(keys)))

    @classmethod
    def from_toml(cls, text: str, name: str = "case") -> Self:
        """Reads the text of a case file."""
        return cls._of(_warned(_parse(name, text)))

    @classmethod
    def _of(cls, native: _native.Case) -> Self:
        case = cls.__new__(cls)
        case._native = native
        return case

    @property
    def name(self) -> str:
        """What messages call it, and the name of its folder in a report."""
        return self._native.name

    @property
    def title(self) -> str:
        """Its title, or else its name."""
        return self._native.title

    @cached_property
    def model(self) -> Model:
        """The model, in the form that a function solver gets.

        >>> tg.load("voice-data-load-60").model.states
        91
        """
        return Model(self._native.model)

    def replace(self, *, name: str | None = None, **keys: object) -> Self:
        """A copy with these keys of the whole case changed. `None` removes one.

        >>> tg.load("voice-data-load-60").replace(load=None, capacity=2).model.capacity
        2.0
        """
        return self.from_toml(self._native.edited(list(keys), _text.document(keys)), name or self.name)

    def to_toml(self) -> str:
        """The text of a case file that gives the same numbers. The files that the case named are written into it."""
        return self._native.text

    def save(self, path: FilePath) -> None:
        """Writes that text to a file."""
        Path(path).write_text(self.to_toml(), encoding="utf-8")

    def __str__(self) -> str:
        return self.to_toml()

    def __repr__(self) -> str:
        return f"<Case {self.name!r}: {self.title}>"

    def _repr_markdown_(self) -> str:
        return f"````toml\n{self.to_toml().rstrip()}\n````"

    def __getstate__(self) -> tuple[str, str]:
        return self.name, self.to_toml()

    def __setstate__(self, state: tuple[str, str]) -> None:
        self._native = _parse(*state)


CaseLike: TypeAlias = Case | FilePath


def load(path: FilePath) -> Case:
    """The case in a file, or the embedded case of that name.

    >>> tg.load("voice-data-load-60")
    <Case 'voice-data-load-60': Voice and data at load 0.6>
    """
    return Case._of(_warned(_native.Case.find(path)))


def cases() -> list[str]:
    """The names of the embedded cases.

    >>> "t1-voice-100" in tg.cases()
    True
    """
    return _native.cases()


def as_case(case: CaseLike) -> Case:
    if isinstance(case, Case):
        return case
    if isinstance(case, str | os.PathLike):
        return load(case)
    raise UsageError(f"expected a case, but found a {type(case).__name__}; give a Case, a path or a name")


def _parse(name: str, text: str) -> _native.Case:
    try:
        return _native.Case.parse(name, text, "")
    except CaseError as error:
        # The user has no file in which to look the line up.
        for line in text.split("\n")[error.line - 1 : error.line] if error.line else []:
            error.add_note(f"line {error.line} of the case is: {line[:LONGEST_QUOTED_LINE]}")
        raise


def _warned(case: _native.Case) -> _native.Case:
    for message in case.warnings:
        warn(message, CaseWarning)
    return case

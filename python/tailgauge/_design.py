"""Design questions, and every solver's answers to them."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ._errors import UsageError
from ._function import SolverLike
from ._model import Floats
from ._view import BySolver, View


class Answer:
    """One solver's answer to one question.

    Attributes:
        status: `"ok"`, `"skipped"` where it declined, or `"failed"`.
        value: A capacity, a level or a count. For a region it is an array of pairs of counts, and for a trade-off one
            of capacities and levels. It is `None` where there is no answer, or no value meets the target.
        difference: The value less the exact one; on a curve, the worst such difference.
        safe: Whether the true criterion meets the target at this value, where that is known.
        unrounded: A slotted capacity before it is rounded up to whole packets.
        reason: Why there is no value.
        notes: Sentences that a reader of the answer needs.
    """

    def __init__(self, fields: dict[str, Any]) -> None:
        value = fields["value"]
        self.solver: str = fields["solver"]
        self.kind: str = fields["kind"]
        self.status: str = fields["status"]
        self.value: float | Floats | None = np.array(value, float).reshape(-1, 2) if isinstance(value, list) else value
        self.difference: float | None = fields["difference"]
        self.safe: bool | None = fields["safe"]
        self.unrounded: float | None = fields.get("unrounded")
        self.reason: str | None = fields.get("reason")
        self.cause: str | None = fields.get("cause")
        self.notes: list[str] = fields.get("notes", [])
        self.seconds: float = fields["seconds"]

    def __repr__(self) -> str:
        value = f"a curve of {len(self.value)} points" if isinstance(self.value, np.ndarray) else self.value
        unsafe = ", unsafe" if self.safe is False else ""
        return f"<{self.solver} ({self.kind}): {self.reason if value is None else value}{unsafe}>"


class Question(BySolver[Answer]):
    """A question for one target at one threshold, with each solver's `Answer` by its id.

    Attributes:
        find: `"capacity"`, `"level"`, `"count"`, `"region"` or `"tradeoff"`.
        classes: The classes that are counted.
        criterion: The case's metric, or `"loss_ratio"`.
        level: Where the target applies, or `None`; and `delay` likewise.
        reference: The id of the exact solver that differences are taken from, or `None`.
        boundaries: For a region, the rules of thumb drawn beside it, as arrays of pairs of counts.
    """

    def __init__(self, fields: dict[str, Any], answers: list[dict[str, Any]]) -> None:
        self.find: str = fields["find"]
        self.classes: list[str] = fields["classes"]
        self.criterion: str = fields["criterion"]
        self.target: float = fields["target"]
        self.level: float | None = fields["level"]
        self.delay: float | None = fields["delay"]
        self.reference = fields["reference"]
        self.boundaries: dict[str, Floats] = {
            boundary["name"]: np.array(boundary["points"], float) for boundary in fields.get("boundaries", [])
        }
        self._entries = {answer["solver"]: Answer(answer) for answer in answers}

    def __repr__(self) -> str:
        where = "".join(
            f" at {name} {x:g}" for name, x in (("level", self.level), ("delay", self.delay)) if x is not None
        )
        heading = f"{' '.join([self.find, *self.classes])} for a target of {self.target:g}{where}"
        return "\n  ".join([heading, *(repr(answer)[1:-1] for answer in self.values())])


class Design(View):
    """What `dimension` gives. With a single question, `design[solver]` is that solver's `Answer`."""

    _PART = 2

    @cached_property
    def questions(self) -> list[Question]:
        """One for each target and threshold."""
        answers: list[list[dict[str, Any]]] = [[] for _ in self._fields["questions"]]
        for answer in self._fields["results"]:
            answers[answer["question"]].append(answer)
        return [Question(*pair) for pair in zip(self._fields["questions"], answers, strict=True)]

    @property
    def violations(self) -> list[str]:
        """Each upper bound whose answer is unsafe, and each exact answer that differs from another."""
        return list(self._fields["violations"])

    def values(self, solver: SolverLike) -> Floats:
        """One solver's number for each question, with NaN where it has none."""
        # Where no question has the solver, the first one's error lists those that were asked.
        asked = [question for question in self.questions if solver in question] or self.questions[:1]
        if any(isinstance(question[solver].value, np.ndarray) for question in asked):
            raise UsageError("some answers are curves; read each from `questions[i][solver].value`")
        values = [question[solver].value if solver in question else math.nan for question in self.questions]
        return np.array(values, dtype=float)

    def __getitem__(self, solver: SolverLike) -> Answer:
        if len(self.questions) != 1:
            raise UsageError(
                f"there are {len(self.questions)} questions; use `questions[i][solver]` or `values(solver)`"
            )
        return self.questions[0][solver]

    def __iter__(self) -> Iterator[Question]:
        return iter(self.questions)

    def __repr__(self) -> str:
        return "\n".join([f"Design of {self.case.title}", *map(repr, self.questions)])

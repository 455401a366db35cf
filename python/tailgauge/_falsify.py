"""The search for a model on which a bound is wrong."""

import html
import json
import os
from dataclasses import dataclass
from typing import Any, Literal, Unpack

from ._case import Case
from ._errors import SolverWarning, UsageError, warn
from ._function import Kind, Solver, SolverLike
from ._settings import MOST_THREADS, Choices, Settings, positive, whole


@dataclass(frozen=True)
class Extreme:
    """The least or the greatest gap, log10(this / exact), with its level and its model."""

    gap: float
    level: float
    case: Case


class Findings:
    """What `falsify` found.

    Attributes:
        counterexample: The case that ended the search, shrunk to few states and round numbers; or `None`.
        message: What is wrong on it, or `None`.
        failed: Whether the solver broke down on it, and so gave no wrong number.
        compared: The models on which the solver was held against an exact one.
        declined: Those that it declined; `first_reason` says why.
        unjudged: Those that no exact solver answered in time.
        tightest: Where it came closest to the exact curve, or `None`; and `loosest` likewise.
    """

    def __init__(self, fields: dict[str, Any]) -> None:
        found = fields["counterexample"] or {}
        self.solver: str = fields["solver"]
        self.kind: str = fields["kind"]
        self.seed: int = fields["seed"]
        self.counterexample = Case.from_toml(found["case"], f"{self.solver}-counterexample") if found else None
        self.message: str | None = found.get("message")
        self.failed: bool = found.get("failed", False)
        self.compared: int = fields["compared"]
        self.declined: int = fields["declined"]
        self.unjudged: int = fields["unjudged"]
        self.first_reason: str | None = fields["first_reason"]
        self.seconds: float = fields["seconds"]
        self.tightest, self.loosest = (_extreme(fields[name], name) for name in ("tightest", "loosest"))

    @property
    def held(self) -> bool:
        """Whether it was compared on some models, and right on them all. That is evidence, and no proof."""
        return self.compared > 0 and self.counterexample is None

    def __repr__(self) -> str:
        if self.counterexample:
            return f"At model {self.compared} of seed {self.seed}, {self.message}.\n\n{self.counterexample}"
        if not self.compared:
            reason = self.first_reason or "no exact solver answered"
            return (
                f"{self.solver} was compared on no model. It declined {self.declined}; the first reason was: {reason}"
            )
        gaps = "It never gave a probability between 0 and 1 to measure a gap by."
        if self.tightest and self.loosest:
            gaps = f"Its gaps ran from {self.tightest.gap:.3g} to {self.loosest.gap:.3g} decades."
        return (
            f"{self.solver} held on all {self.compared} models of seed {self.seed}. "
            f"It declined {self.declined} more, and {self.unjudged} could not be judged.\n{gaps}"
        )

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'


def falsify(
    solver: SolverLike,
    *,
    kind: Kind | None = None,
    models: int = 5000,
    seconds: float = 60,
    seed: int = 1,
    time: Literal["fluid", "continuous", "slotted"] | None = None,
    metric: str | None = None,
    discipline: Literal["fifo", "priority", "lcfs"] | None = None,
    large: bool = False,
    **settings: Unpack[Settings],
) -> Findings:
    """Searches seeded random models for one that breaks a bound or an exact solver.

    Args:
        solver: An id or a function.
        kind: What a function claims to be, where `solver` has not said so.
        models: How many to compare it on. Those that it declines do not count.
        seconds: When to stop, however few were compared.
        time: The only time base to draw; and `metric` and `discipline` likewise.
        large: Whether to draw only models with up to 100,000 fluid or 400 slotted sources.

    >>> @tg.solver(kind="upper")
    ... def mine(model, levels):
    ...     return np.log10(model.load) - model.decay_rate * levels / np.log(10)
    >>> findings = tg.falsify(mine)
    >>> findings.held, findings.counterexample.model.time
    (False, 'slotted')
    """
    if kind is not None:
        if isinstance(solver, str):
            raise UsageError(f"kind: {solver} has its own; leave it out")
        own = solver if isinstance(solver, Solver) else Solver(solver)
        solver = Solver(own.function, kind, own.name, own.covers)
    elif callable(solver) and not isinstance(solver, Solver):
        raise UsageError("kind: say what the function claims to be, such as kind='upper'")
    if not isinstance(solver, str) and settings.get("threads") is None:
        # A thread stands idle while it waits for the function, so a second one takes its core.
        settings["threads"] = min(2 * (os.cpu_count() or 1), MOST_THREADS)
    choices = Choices([solver], settings)
    sought = {"models": whole("models", models, 1), "seconds": positive("seconds", seconds, "seconds")}
    words = {"time": time, "metric": metric, "discipline": discipline}
    scope = {key: None if word is None else str(word) for key, word in words.items()}
    how = {"seed": whole("seed", seed, 0), "large": bool(large)}
    with choices.workbench(choices.solvers[0]) as workbench:
        findings = Findings(json.loads(workbench.falsify(choices.solvers[0], sought | scope | how)))
    # Either could pass for a verdict on the bound.
    if findings.failed:
        warn(str(findings.message), SolverWarning)
    elif not findings.compared:
        warn(repr(findings), SolverWarning)
    return findings


def _extreme(fields: dict[str, Any] | None, name: str) -> Extreme | None:
    return Extreme(fields["gap"], fields["level"], Case.from_toml(fields["case"], name)) if fields else None

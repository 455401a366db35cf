"""Exceptions and warnings."""

import inspect
import warnings


class Error(Exception):
    """The base of every error of tailgauge."""


class CaseError(Error, ValueError):
    """A case cannot be read. The message names the place and the fix, and `line` is the line of its TOML."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


class UsageError(Error, ValueError):
    """A call names something that does not exist, or asks for what makes no sense."""


class SolverError(Error, RuntimeError):
    """A solver broke down where no row can say so, as when the one to falsify fails on the simplest model."""


class WriteError(Error, OSError):
    """A file of a report cannot be written."""


class InternalError(Error, RuntimeError):
    """A fault in tailgauge itself."""


class Decline(Exception):
    """Raised by a solver that does not apply to a model. The reason follows its name: `Decline("needs fluid time")`."""


class TailgaugeWarning(UserWarning):
    """The base of every warning of tailgauge."""


class CaseWarning(TailgaugeWarning):
    """Something in a case was mended or dropped, such as a row of a matrix that missed its sum."""


class SolverWarning(TailgaugeWarning):
    """A solver failed, or one that was asked for by name declined. The other answers stand."""


class ViolationWarning(TailgaugeWarning):
    """A bound was broken, or two exact solvers disagreed."""


def warn(message: str, category: type[TailgaugeWarning]) -> None:
    """Warns at the user's own line, however deep in this package the call is."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)

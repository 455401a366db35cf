"""How likely is the backlog of a multiplexer fed by Markov sources to exceed x? Every method's answer, side by side.

>>> import tailgauge as tg
>>> case = tg.Case(time="fluid", load=0.5, levels=[0, 3], source=[dict(mean_off=3, mean_on=1, peak=2)])
>>> results = tg.solve(case, solvers=["ams", "duffield"])
>>> results["ams"].probability.round(6)
array([0.5     , 0.067668])
"""

from ._case import Case, cases, load
from ._design import Answer, Design, Question
from ._errors import (
    CaseError,
    CaseWarning,
    Decline,
    Error,
    InternalError,
    SolverError,
    SolverWarning,
    TailgaugeWarning,
    UsageError,
    ViolationWarning,
    WriteError,
)
from ._falsify import Extreme, Findings, falsify
from ._fit import Fit, fit
from ._function import Solver, solver
from ._jobs import dimension, load_results, report, solve, solvers, sweep
from ._model import Matrices, Model, OnOff, SourceClass
from ._native import VERSION
from ._results import Results, Row
from ._settings import Settings
from ._sweep import Sweep, SweepPoint

__version__ = VERSION

__all__ = [
    "Answer",
    "Case",
    "CaseError",
    "CaseWarning",
    "Decline",
    "Design",
    "Error",
    "Extreme",
    "Findings",
    "Fit",
    "InternalError",
    "Matrices",
    "Model",
    "OnOff",
    "Question",
    "Results",
    "Row",
    "Settings",
    "Solver",
    "SolverError",
    "SolverWarning",
    "SourceClass",
    "Sweep",
    "SweepPoint",
    "TailgaugeWarning",
    "UsageError",
    "ViolationWarning",
    "WriteError",
    "cases",
    "dimension",
    "falsify",
    "fit",
    "load",
    "load_results",
    "report",
    "solve",
    "solver",
    "solvers",
    "sweep",
]

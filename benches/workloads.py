"""The cases that the benchmark runs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Judge:
    """A run that correct digits are counted against."""

    solver: str
    digits: int | None = None
    case: str | None = None  # another case with the same tail


@dataclass(frozen=True)
class Workload:
    name: str
    solver: str
    case: str
    judge: Judge | None = None
    with_peer: bool = False


def on_off(count: int, mean_off: float, mean_on: float, peak: float) -> str:
    return f"[[source]]\ncount = {count}\nmean_off = {mean_off}\nmean_on = {mean_on}\npeak = {peak}\n"


def voice(count: int) -> str:
    return on_off(count, 0.65, 0.352, 0.064)


def data(count: int) -> str:
    return on_off(count, 0.8, 0.2, 0.32)


def birth_death(count: int) -> str:
    return f"[[source]]\ncount = {count}\ngenerator = [[-1, 1, 0], [2, -3, 1], [0, 4, -4]]\nrates = [0, 0.1, 0.27]\n"


def fluid(load: float, last_level: float, *sources: str) -> str:
    levels = f"levels = {{ from = 0, to = {last_level}, points = 101 }}\n"
    return f'time = "fluid"\nload = {load}\n' + levels + "".join(sources)


def voice_and_data(load: float, scale: int) -> str:
    return fluid(load, 5, voice(12 * scale), data(6 * scale))


def t1_line(calls: int) -> str:
    source = f"[[source]]\ncount = {calls}\noff_to_on = 0.025\non_to_off = 0.045\npeak = 1\n"
    return 'time = "slotted"\ncapacity = 48\nlevels = { from = 0, to = 3000, points = 101 }\n' + source


def twin_classes(name: str, load: float, count: int, classes: int) -> Workload:
    """Classes that differ in the 25th digit are solved as separate ones, and have the closed form of a single class."""
    twins = (voice(count).replace("0.65", f"0.65{twin:023}") for twin in range(classes))
    whole = Judge("ams", 18, fluid(load, 5, voice(count * classes)))
    return Workload(name, "elwalid-mitra", fluid(load, 5, *twins), whole)


VIDEO = (0.5, 0.45, 0.17)
BULK = (3, 0.9, 0.23)
FIFTY_CLASSES = fluid(
    0.999, 100, *(on_off(10**6, 0.5 + k / 64, 0.25 + k % 7 / 16, (37 + 11 * k) / 1000) for k in range(50))
)

WORKLOADS = [
    Workload("100 voice sources, load 0.4", "ams", fluid(0.4, 1, voice(100)), Judge("ams", 30), with_peer=True),
    Workload("1,000 voice sources", "ams", fluid(0.66, 5, voice(1000)), Judge("ams", 30), with_peer=True),
    Workload("1,000,000 voice sources", "ams", fluid(0.995, 100, voice(10**6))),
    Workload("two classes, 2,701 states", "elwalid-mitra", voice_and_data(0.6, 6), Judge("doubling"), with_peer=True),
    Workload("two classes, 104,653 states", "elwalid-mitra", voice_and_data(0.9, 38)),
    twin_classes("two twin classes, 104,329 states", 0.9, 322, 2),
    Workload("two classes, 1,004,653 states", "elwalid-mitra", voice_and_data(0.9, 118)),
    twin_classes("two twin classes, 1,000,000 states", 0.9, 999, 2),
    Workload("three classes, 50,653 states", "elwalid-mitra", fluid(0.8, 5, voice(36), data(36), on_off(36, *VIDEO))),
    Workload(
        "four classes, 50,625 states",
        "elwalid-mitra",
        fluid(0.8, 5, voice(14), data(14), on_off(14, *VIDEO), on_off(14, *BULK)),
    ),
    twin_classes("four twin classes, 50,625 states", 0.8, 14, 4),
    Workload("birth-death sources, 50,086 states", "elwalid-mitra", fluid(0.85, 5, birth_death(315))),
    Workload(
        "two classes, 1,225 states", "doubling", voice_and_data(0.6, 4), Judge("elwalid-mitra", 18), with_peer=True
    ),
    Workload("T1 line, 100 calls", "matrix-analytic", t1_line(100)),
    Workload("T1 line, 128 calls", "matrix-analytic", t1_line(128)),
    Workload("T1 line, 100 calls", "dominant-pole", t1_line(100)),
    Workload("T1 line, 128 calls", "dominant-pole", t1_line(128)),
    Workload("T1 line, 100 calls", "pgf", t1_line(100), Judge("matrix-analytic")),
    *(Workload("T1 line, 134 calls", solver, t1_line(134)) for solver in ("lnt-upper", "lnt-lower")),
    *(
        Workload("50 classes of 1,000,000 sources", solver, FIFTY_CLASSES)
        for solver in ("duffield", "artiges-nain-b", "artiges-nain-c", "artiges-nain-d")
    ),
]

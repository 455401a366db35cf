"""The cases that the benchmark runs."""

from dataclasses import dataclass

BUTOOLS_FLUID = ("CR", "ADDA", "SDA")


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
    judge: Judge | None = None  # or else the baseline
    baselines: tuple[str, ...] = ()  # the fastest of these is shown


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


def erlang_voice(count: int) -> str:
    return f"[[source]]\ncount = {count}\nmean_off = 0.65\non = {{ erlang = 2, mean = 0.352 }}\npeak = 1\n"


def buffered(load: float, *sources: str) -> str:
    return "buffer = 30\n" + fluid(load, 20, *sources)


def poisson_delay(count: int, size: str) -> str:
    """On-off sources that send 20 packets in a unit of time while they are on."""
    return 'metric = "delay"\n' + fluid(0.8, 1, on_off(count, 0.65, 0.352, 20) + f"size = {size}\n")


def calls(count: int, off_to_on: float = 0.025, on_to_off: float = 0.045, peak: int = 1) -> str:
    return f"[[source]]\ncount = {count}\noff_to_on = {off_to_on}\non_to_off = {on_to_off}\npeak = {peak}\n"


def slotted(link: str, last_level: int, *sources: str) -> str:
    return f'time = "slotted"\n{link}\nlevels = {{ from = 0, to = {last_level}, points = 101 }}\n' + "".join(sources)


def t1_line(count: int) -> str:
    return slotted("capacity = 48", 3000, calls(count))


def histogram() -> str:
    """A made-up law of the bytes in a slot: none, or an even number up to 3,000, or 4,500."""
    weights = [0 if size % 2 or size < 64 else 1 + size * size % 7 for size in range(3001)] + [0] * 1499 + [300]
    weights[0] = 1000
    pmf = ", ".join(f'"{weight}/{sum(weights)}"' for weight in weights)
    return f"[[source]]\narrivals = [{{ pmf = [{pmf}] }}]\n"


def twin_classes(name: str, load: float, count: int, classes: int) -> Workload:
    """Classes that differ in the 25th digit are solved as separate ones, and have the closed form of a single class."""
    twins = (voice(count).replace("0.65", f"0.65{twin:023}") for twin in range(classes))
    whole = Judge("ams", 18, fluid(load, 5, voice(count * classes)))
    return Workload(name, "elwalid-mitra", fluid(load, 5, *twins), whole)


VIDEO = (0.5, 0.45, 0.17)
BULK = (3, 0.9, 0.23)
PERIODIC = "[[source]]\ncount = 90\npeak = 1\non = { mean = 1 }\noff = { erlang = 99, mean = 99 }\n"
TWO_SLOTTED = slotted("capacity = 44", 200, calls(40, 0.1, 0.18), calls(40, 0.05, 0.25, 3))
TWO_BUFFERED = buffered(0.8, on_off(100, 0.65, 0.352, 1), on_off(50, 0.8, 0.2, 5))
FADING = (
    'time = "fluid"\nmetric = "delay"\nlevels = { from = 0, to = 2, points = 101 }\n'
    + voice(19)
    + on_off(9, 0.5, 4, 0.09).replace("[[source]]", "[service]")
)
PRIORITY = (
    'time = "fluid"\nload = 0.75\ndiscipline = "priority"\nmetric = { kind = "delay", source = "low" }\n'
    + "levels = [0.25, 0.5, 1, 2, 4]\n"
    + voice(19)
    + data(9)
    + 'name = "low"\n'
)
FIFTY_CLASSES = fluid(
    0.999, 100, *(on_off(10**6, 0.5 + k / 64, 0.25 + k % 7 / 16, (37 + 11 * k) / 1000) for k in range(50))
)

WORKLOADS = [
    Workload("100 voice sources, load 0.4", "ams", fluid(0.4, 1, voice(100)), Judge("ams", 30), BUTOOLS_FLUID),
    Workload("1,000 voice sources", "ams", fluid(0.66, 5, voice(1000)), Judge("ams", 30), BUTOOLS_FLUID),
    Workload("1,000,000 voice sources", "ams", fluid(0.995, 100, voice(10**6))),
    Workload("two classes, 2,701 states", "elwalid-mitra", voice_and_data(0.6, 6), Judge("doubling"), BUTOOLS_FLUID),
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
        "two classes, 1,225 states", "doubling", voice_and_data(0.6, 4), Judge("elwalid-mitra", 18), BUTOOLS_FLUID
    ),
    Workload("T1 line, 100 calls", "matrix-analytic", t1_line(100)),
    Workload("T1 line, 128 calls", "matrix-analytic", t1_line(128)),
    Workload("T1 line, 100 calls", "dominant-pole", t1_line(100)),
    Workload("T1 line, 128 calls", "dominant-pole", t1_line(128)),
    Workload("T1 line, 100 calls", "pgf", t1_line(100), Judge("matrix-analytic")),
    Workload("T1 line, 100 calls", "lindley", t1_line(100), Judge("matrix-analytic"), ("QBD",)),
    Workload("1,000 calls", "lindley", slotted("capacity = 420", 800, calls(1000)), None, ("recursion",)),
    Workload("30 calls at load 0.8", "lindley", slotted("load = 0.8", 100, calls(30)), None, ("recursion",)),
    Workload("two classes of 40", "lindley", TWO_SLOTTED, None, ("recursion",)),
    Workload("10,000 calls", "lindley", slotted("capacity = 3760", 800, calls(10_000))),
    Workload("a histogram of 1,471 amounts", "lindley", slotted("capacity = 2000", 10_000, histogram())),
    Workload("90 sources of period 100", "ballot", slotted("capacity = 1", 50, PERIODIC)),
    Workload("100 + 50 sources, finite buffer", "elwalid-mitra", TWO_BUFFERED, None, ("doubling",)),
    Workload("100 Erlang-2 sources", "transport", fluid(0.8, 20, erlang_voice(100)), None, ("doubling",)),
    Workload("100 + 50 sources, finite buffer", "transport", TWO_BUFFERED, Judge("elwalid-mitra")),
    Workload("10,000 sources, finite buffer", "elwalid-mitra", buffered(0.9, on_off(10_000, 0.65, 0.352, 1))),
    Workload("200 Erlang-2 sources", "transport", fluid(0.8, 20, erlang_voice(200))),
    Workload(
        "delay of 199 Poisson sources",
        "doubling",
        poisson_delay(199, "{ mean = 1 }"),
        Judge("doubling", 18),
        ("MMAPPH1FCFS",),
    ),
    Workload("delay of 19 sources on 9 servers", "doubling", FADING, Judge("busy-period", 14), ("FluidQueueSTD",)),
    Workload("delay of 9 sources below 19", "busy-period", PRIORITY, Judge("busy-period", 13), ("FluidPrioQueue",)),
    Workload("delay of 1,000 Poisson sources", "doubling", poisson_delay(1000, "{ mean = 1 }")),
    Workload("delay of 24 Poisson sources, fixed sizes", "level-crossing", poisson_delay(24, "1")),
    *(Workload("T1 line, 134 calls", solver, t1_line(134)) for solver in ("lnt-upper", "lnt-lower")),
    *(
        Workload("50 classes of 1,000,000 sources", solver, FIFTY_CLASSES)
        for solver in (
            "duffield",
            "artiges-nain-b",
            "artiges-nain-c",
            "artiges-nain-d",
            "union-bound",
            "piecewise-martingale",
            "many-sources-lower",
        )
    ),
]

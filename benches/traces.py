"""Times the reading, replay and fit of long traces, by the clock. Usage: traces.py TAILGAUGE"""

import gzip
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

MILLION = 1_000_000
STATES = 8


def amounts(dice: np.random.Generator) -> NDArray[np.int64]:
    """A million slots of Poisson arrivals, whose mean is one of eight and lasts 20 slots on average."""
    visits = MILLION // 10
    means = np.repeat(dice.integers(STATES, size=visits) ** 2, dice.geometric(0.05, visits))
    return dice.poisson(means[:MILLION])


def timed(work: str, command: list[str]) -> str:
    start = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{work} failed.")
    # A child's peak is never less than this process's own, so that is a floor under every row.
    print(f"| {work} | {time.monotonic() - start:.3g} | {usage.ru_maxrss * 1024 / 1e6:.0f} |", flush=True)
    return output


def replay(tailgauge: str, work: str, file: Path, keys: str, capacity: int) -> None:
    case = file.with_name("case.toml")
    trace = f"{{ file = '{file.name}', {keys} }}"
    case.write_text(f"time = 'slotted'\ncapacity = {capacity}\nlevels = '0:1000:10'\nsource = {{ trace = {trace} }}")
    rows = json.loads(timed(work, [tailgauge, "solve", str(case), "--format=json"]))["results"]
    assert sum(row["status"] == "ok" for row in rows) == 2


def main() -> None:
    tailgauge, dice = sys.argv[1], np.random.default_rng(1)
    counts = "".join(f"{amount}\n" for amount in amounts(dice).tolist()).encode()
    gaps = gzip.compress("".join(f"{gap:.6f}\n" for gap in dice.exponential(0.001, MILLION).tolist()).encode())
    reals = "".join(f"{amount!r}\n" for amount in dice.exponential(20, MILLION).tolist()).encode()
    kinds = [
        ("whole amounts", counts, "holds = 'amounts'", 30),
        ("amounts of 17 digits", reals, "holds = 'amounts'", 30),
        ("gaps, in gzip", gaps, "holds = 'gaps', slot = 0.005", 6),
    ]
    print("| work | s | MB |\n|---|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "trace"
        for kind, million, keys, capacity in kinds:
            for millions in (10, 100):
                with file.open("wb") as stream:
                    stream.writelines([million] * millions)
                replay(tailgauge, f"`solve` of {millions} million {kind}", file, keys, capacity)
        file.write_bytes(counts)
        fit = [tailgauge, "fit", str(file), "--holds=amounts", "--load=0.6"]
        timed(f"`fit` of a million slots, with {STATES} states", [*fit, f"--states={STATES}"])
        timed("The same, with the number of states chosen", fit)


if __name__ == "__main__":
    main()

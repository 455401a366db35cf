"""Times tailgauge and its baselines on the same cases, and prints a Markdown table.

Usage: compare.py TAILGAUGE [WORD]...
"""

import json
import math
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from workloads import BUTOOLS_FLUID, WORKLOADS, Judge, Workload

PEERS = dict.fromkeys(BUTOOLS_FLUID, "fluid_peer.py") | dict.fromkeys(("QBD", "recursion"), "slotted_peer.py")
PEERS |= dict.fromkeys(("MMAPPH1FCFS", "FluidQueueSTD", "FluidPrioQueue"), "delay_peer.py")
# A run, ours or the peer's, is repeated until this many seconds have gone, and its best time is kept.
REPEAT_SECONDS = 10.0
MOST_REPEATS = 20


@dataclass(frozen=True)
class Run:
    answer: dict[str, Any]
    megabytes: float

    @property
    def seconds(self) -> float:
        return float(self.answer.get("seconds", math.inf))

    def correct_digits(self, truth: "Run | None") -> str:
        if truth is None or "probability" not in truth.answer or "probability" not in self.answer:
            return "–"
        pairs = zip(self.answer["probability"], truth.answer["probability"], strict=True)
        # In units of the true value's first digit: n digits are right if the nth is off by no more than 1.
        errors = [abs(Decimal(got) - Decimal(want)).scaleb(-Decimal(want).adjusted()) for got, want in pairs]
        if not all(error.is_finite() for error in errors):
            return "0"
        limit = min(run.answer.get("digits", 16) for run in (self, truth))
        return str(min(limit, max(0, math.floor(1 - max(errors).log10()))) if max(errors) else limit)

    def cells(self) -> list[str]:
        return [f"{self.seconds:.3g}", f"{self.megabytes:.0f}"]


def run_once(command: list[str]) -> Run:
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, _, usage = os.wait4(process.pid, 0)
    answer = json.loads(output or "{}")
    bytes_in_unit = 1 if sys.platform == "darwin" else 1024
    return Run(answer["results"][0] if "results" in answer else answer, usage.ru_maxrss * bytes_in_unit / 1e6)


def best_run(command: list[str]) -> Run:
    runs = [run_once(command)]
    while len(runs) < MOST_REPEATS and sum(run.seconds for run in runs) < REPEAT_SECONDS:
        runs.append(run_once(command))
    return min(runs, key=lambda run: run.seconds)


def solve_command(tailgauge: str, file: Path, solver: str, digits: int | None = None) -> list[str]:
    command = [tailgauge, "solve", str(file), "--format=json", f"--solver={solver}"]
    return [*command, f"--digits={digits}"] if digits else command


def baseline_command(tailgauge: str, file: Path, method: str) -> list[str]:
    if method in PEERS:
        return [sys.executable, str(Path(__file__).with_name(PEERS[method])), str(file), method]
    return solve_command(tailgauge, file, method)


def judged(tailgauge: str, folder: Path, workload: Workload, judge: Judge) -> Run:
    file = folder / "judge.toml"
    file.write_text(judge.case or workload.case)
    return run_once(solve_command(tailgauge, file, judge.solver, judge.digits))


def row(tailgauge: str, folder: Path, workload: Workload) -> list[str]:
    file = folder / "case.toml"
    file.write_text(workload.case)
    ours = best_run(solve_command(tailgauge, file, workload.solver))
    cells = [f"`{workload.solver}`", workload.name]
    if ours.answer.get("status") != "ok":
        return [*cells, str(ours.answer.get("reason", "no answer"))]
    peers = {method: best_run(baseline_command(tailgauge, file, method)) for method in workload.baselines}
    truth = judged(tailgauge, folder, workload, workload.judge) if workload.judge else next(iter(peers.values()), None)
    cells += [*ours.cells(), str(ours.answer.get("digits", "–")), ours.correct_digits(truth)]
    if not peers:
        return cells
    method, peer = min(peers.items(), key=lambda pair: pair[1].seconds)
    how = ", ".join(filter(None, [method, peer.answer.get("kernel")]))
    return [
        *cells,
        *peer.cells(),
        "–" if peer is truth else peer.correct_digits(truth),
        how,
        f"{peer.seconds / ours.seconds:,.1f}",
    ]


def main() -> None:
    tailgauge, *words = sys.argv[1:]
    heads = ["solver", "work", "s", "MB", "digits claimed", "correct"]
    heads += ["baseline s", "MB", "correct", "method, kernel", "times as fast"]
    print("|", " | ".join(heads), "|\n" + "|---" * len(heads) + "|")
    with tempfile.TemporaryDirectory() as folder:
        for workload in WORKLOADS:
            if not words or any(word in f"{workload.solver} {workload.name}" for word in words):
                cells = row(tailgauge, Path(folder), workload)
                print("|", " | ".join(cells + [""] * (len(heads) - len(cells))), "|", flush=True)


if __name__ == "__main__":
    main()

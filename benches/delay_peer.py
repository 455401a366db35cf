"""Solves a case about delay with the BuTools port in line-solver, and prints JSON.

Usage: delay_peer.py CASE METHOD
"""

import json
import sys
import time
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg
from fluid_peer import Array, capacity, kernel, lumped
from line_solver.lib.thirdparty.butools.queues import fluidprio, fluidstd, mtfcfs

Case = dict[str, Any]


def packets(case: Case, levels: Array) -> Array:
    """One class of on-off Poisson sources with exponential sizes of mean 1. The levels are evenly spaced."""
    generator, (rates,) = lumped(case["source"])
    arrivals = [np.matrix(generator - np.diag(rates)), np.matrix(np.diag(rates))]
    service = np.matrix([[-capacity(case)]])
    start, exponent = mtfcfs.MMAPPH1FCFS(arrivals, [np.matrix([[1.0]])], [service], "stDistrME")
    advance, law = scipy.linalg.expm(np.asarray(exponent) * levels[1]), np.asarray(start).ravel()
    values = []
    for _ in levels:
        values.append(law.sum())
        law = law @ advance
    return np.array(values)


def fading(case: Case, levels: Array) -> Array:
    """Fluid on on-off servers. The phase-type form needs no inverse, and its matrix is sparse."""
    generator, (sent, served) = lumped([*case["source"], case["service"]])
    start, exponent = fluidstd.FluidQueueSTD(generator, np.diag(sent), np.diag(served), transToPH=True)
    sparse = scipy.sparse.csr_array(np.asarray(exponent).T)
    laws = scipy.sparse.linalg.expm_multiply(sparse, np.asarray(start).ravel(), 0, levels[-1], len(levels))
    return np.asarray(laws.sum(axis=1))


def priority(case: Case, levels: Array) -> Array:
    """The lowest class of fluid, which the peer numbers first. Its time grows as the square of the Erlang order."""
    generator, rates = lumped(case["source"])
    by_class, link = np.array(rates[::-1]), capacity(case)
    below = fluidprio.FluidPrioQueue(generator, by_class, link, "stDistr", levels, erlMaxOrder=20, classes=[1])
    return np.asarray(1 - below)


def main() -> None:
    case = tomllib.loads(Path(sys.argv[1]).read_text())
    given = case["levels"]
    levels = np.array(given, dtype=float) if isinstance(given, list) else np.linspace(0, given["to"], given["points"])
    method = {"MMAPPH1FCFS": packets, "FluidQueueSTD": fading, "FluidPrioQueue": priority}[sys.argv[2]]
    started = time.perf_counter()
    values = method(case, levels).tolist()
    print(json.dumps({"seconds": time.perf_counter() - started, "probability": values, "kernel": kernel()}))


if __name__ == "__main__":
    main()

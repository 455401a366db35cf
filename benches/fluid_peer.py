"""Solves a case of fluid on-off classes with the BuTools port in line-solver, and prints JSON.

Usage: fluid_peer.py CASE METHOD
"""

import functools
import json
import sys
import time
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg
import threadpoolctl
from line_solver.lib.thirdparty.butools.mam import fluid
from numpy.typing import NDArray

Array = NDArray[np.float64]


def lumped(classes: list[dict[str, Any]]) -> tuple[Array, list[Array]]:
    """The generator of some on-off classes, and each one's rate in each state."""
    generator: Array = np.zeros((1, 1))
    rates: list[Array] = []
    for source in classes:
        count = source["count"]
        on = np.arange(count + 1.0)
        own = np.diag((count - on[:-1]) / source["mean_off"], 1) + np.diag(on[1:] / source["mean_on"], -1)
        own -= np.diag(own.sum(axis=1))
        rates = [*(np.repeat(known, count + 1) for known in rates), np.tile(on * source["peak"], len(generator))]
        generator = np.kron(generator, np.eye(count + 1)) + np.kron(np.eye(len(generator)), own)
    return generator, rates


def capacity(case: dict[str, Any]) -> float:
    on_share = [source["mean_on"] / (source["mean_on"] + source["mean_off"]) for source in case["source"]]
    means = (source["count"] * source["peak"] * on for source, on in zip(case["source"], on_share, strict=True))
    return float(sum(means) / case["load"])


def kernel() -> str:
    return "/".join(sorted({str(pool.get("architecture")) for pool in threadpoolctl.threadpool_info()}))


def tail(generator: Array, drifts: Array, step: float, points: int) -> list[float]:
    """P(X > x) from the matrix exponential itself. The levels are evenly spaced, so one exponential serves them all."""
    _, start, exponent, closing = fluid.GeneralFluidSolve(np.matrix(generator), np.matrix(np.diag(drifts)))
    weights = np.linalg.solve(-np.asarray(exponent), np.asarray(closing).sum(axis=1))
    advance = scipy.linalg.expm(np.asarray(exponent) * step)
    density = np.asarray(start).ravel()
    values = []
    for _ in range(points):
        values.append(float(density @ weights))
        density = density @ advance
    return values


def main() -> None:
    case = tomllib.loads(Path(sys.argv[1]).read_text())
    # GeneralFluidSolve has no argument for the method.
    fluid.FluidFundamentalMatrices = functools.partial(fluid.FluidFundamentalMatrices, method=sys.argv[2])
    generator, rates = lumped(case["source"])
    drifts = np.sum(rates, axis=0) - capacity(case)
    points = case["levels"]["points"]
    started = time.perf_counter()
    values = tail(generator, drifts, case["levels"]["to"] / (points - 1), points)
    seconds = time.perf_counter() - started
    print(json.dumps({"seconds": seconds, "probability": values, "kernel": kernel()}))


if __name__ == "__main__":
    main()

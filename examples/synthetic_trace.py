"""Prints a synthetic trace: the packets in each slot from eight on-off sources with long-tailed bursts.

No Markov source of a few states made it, so a fit has something to miss. Usage: python3 synthetic_trace.py [SLOTS]
"""

import random
import sys

SOURCES = 8


def amounts(slots: int, dice: random.Random) -> list[int]:
    totals = [0] * slots
    for _ in range(SOURCES):
        slot = 0
        while slot < slots:
            slot += 1 + int(dice.expovariate(1 / 12))
            burst = min(int(2 * dice.paretovariate(1.6)), 200)
            for sending in range(slot, min(slot + burst, slots)):
                totals[sending] += dice.choice([1, 1, 2])
            slot += burst
    return totals


if __name__ == "__main__":
    print("# synthetic: packets in each slot")
    print(*amounts(int(sys.argv[1]) if len(sys.argv) > 1 else 20_000, random.Random(1)), sep="\n")

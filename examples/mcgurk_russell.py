"""The prefactor that McGurk and Russell (1997) print in section 4.1, which is not a bound.

tailgauge falsify --external 'printed=python3 mcgurk_russell.py'
"""

import json
import math
import sys
from typing import Any


def reply(ask: dict[str, Any]) -> dict[str, Any]:
    model, theta = ask["model"], ask["theta"]
    source, *others = model["sources"]
    if model["time"] != "slotted" or others or not source["on_off"] or not theta:
        return {"decline": "needs one class of slotted on-off sources"}
    a, d = source["on_off"]["off_to_on"], source["on_off"]["on_to_off"]
    # One source is served at its share of the capacity, and the prefactor is that source's to the power of the count.
    growth = math.exp(theta * model["capacity"] / source["count"])
    log10_prefactor = source["count"] * math.log10((growth + a - 1) / (growth + a + d - 1))
    return {
        "log10": [log10_prefactor - theta * x / math.log(10) for x in ask["levels"]],
        "constants": {"prefactor": 10**log10_prefactor},
    }


print(json.dumps({"protocol": 1, "kind": "upper"}))
for line in sys.stdin:
    question = json.loads(line)
    print(json.dumps({"id": question["id"], **reply(question)}))

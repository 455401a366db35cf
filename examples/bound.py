"""A tailgauge solver in Python: the upper bound D e^(-theta x), for one class of fluid on-off sources."""

import json
import math
import sys

print(json.dumps({"protocol": 1, "kind": "upper"}))
for line in sys.stdin:
    ask = json.loads(line)
    model, source = ask["model"], ask["model"]["sources"][0]
    if model["time"] != "fluid" or len(model["sources"]) > 1 or not source["on_off"] or not ask["theta"]:
        print(json.dumps({"id": ask["id"], "decline": "needs one class of fluid on-off sources"}))
        continue
    busy = source["mean_rate"] / source["on_off"]["peak"]
    full = model["capacity"] / (source["count"] * source["on_off"]["peak"])
    rate = full * math.log(full / busy) + (1 - full) * math.log((1 - full) / (1 - busy))
    curve = [(-source["count"] * rate - ask["theta"] * x) / math.log(10) for x in ask["levels"]]
    print(json.dumps({"id": ask["id"], "log10": curve}))

"""What a local change costs as the network grows, and what the largest network costs to load.

Each size runs in a process of its own, so that its peak memory is its own. Loading includes generating the
constraints, building the packs and their results.
"""

from __future__ import annotations

import gc
import random
import resource
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from multiprocessing import get_context

from benchmarks import plans
from benchmarks.harness import duration, table, verdict
from monitor import Pack

SIZES = (10_000, 100_000, 1_000_000)
REPEATS = 3000
TICK_WIDTHS = (10, 100, 1000, 10_000)


def timed(network, build, status, times):
    start = time.perf_counter()
    result = network.apply(build())
    times.append(time.perf_counter() - start)
    assert result.status == status, result
    return result


def measure(variables):
    start = time.perf_counter()
    network = plans.loaded(variables)
    load = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    pauses, began = [], []
    gc.callbacks.append(
        lambda phase, _: (
            began.append(time.perf_counter())
            if phase == "start"
            else pauses.append(time.perf_counter() - began.pop())
        )
    )
    chance = random.Random(3)
    times = {"add": [], "retract": [], "refusal": [], "tick": []}
    for _ in range(REPEATS):
        index = chance.randrange(12, variables)
        fits, clashes = (plans.between("n", index - 1, index, *slack) for slack in ((0, 0), (-500, 500)))
        timed(network, lambda row=fits: plans.as_pack([row]), "consistent", times["add"])
        timed(network, lambda: Pack(remove=["n"]), "consistent", times["retract"])
        timed(network, lambda row=clashes: plans.as_pack([row]), "inconsistent", times["refusal"])
    network.apply(Pack(now=0))
    for index in range(REPEATS):
        timed(network, lambda index=index: Pack(now=plans.hidden_time(index)), "consistent", times["tick"])
        network.apply(Pack(observe={f"v{index}": plans.hidden_time(index)}))
    every = sorted(seconds for kind in times.values() for seconds in kind)
    medians = {kind: statistics.median(seconds) for kind, seconds in times.items()}
    return load, medians, every[len(every) * 99 // 100], max(pauses, default=0)


def tick_widths():
    """On 100,000 variables, ticks that each move a given number of tasks that are ready and waiting."""
    network = plans.loaded(100_000)
    rows, now, ready = [], 0, 0
    for width in TICK_WIDTHS:
        network.apply(plans.as_pack([(None, "X0", f"ready{k}", 0, None) for k in range(ready, width)]))
        ready, times = width, []
        for _ in range(9):
            now += 1
            moved = timed(network, lambda now=now: Pack(now=now), "consistent", times).domains
            assert len(moved) == width
        rows.append(
            [f"{width:,}", duration(statistics.median(times)), duration(statistics.median(times) / width)]
        )
    table("A tick on 100,000 variables", ["variables moved", "tick", "per variable"], rows)


def main():
    found = []
    for size in SIZES:
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
            found.append(pool.submit(measure, size).result())
    rows = []
    for kind in found[0][1]:
        medians = [each[1][kind] for each in found]
        growth = max(larger / smaller for smaller, larger in pairwise(medians))
        rows.append([kind, *map(duration, medians), f"{growth:.2f}×", verdict(growth <= 2)])
    rows.append(["99th percentile of all", *(duration(each[2]) for each in found), "", ""])
    rows.append(["longest collector pause", *(duration(each[3]) for each in found), "", ""])
    header = ["median", *(f"{size:,}" for size in SIZES), "worst growth per tenfold", "target 2×"]
    table("A local pack, by variables in the network", header, rows)
    seconds, peak = found[-1][0]
    table(
        f"Loading {SIZES[-1]:,} variables and {3 * SIZES[-1]:,} constraints",
        ["what", "measured", "target", ""],
        [
            ["time", duration(seconds), "15 s", verdict(seconds <= 15)],
            ["peak memory", f"{peak / 1e9:.2f} GB", "1.5 GB", verdict(peak <= 1.5e9)],
        ],
    )
    tick_widths()


if __name__ == "__main__":
    main()

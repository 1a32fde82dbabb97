"""From starting a killed daemon's successor to the stored result of a pack for its large network."""

from __future__ import annotations

import argparse
import asyncio
import statistics
import time

from adapters.client import Client
from benchmarks.harness import agree, duration, table, verdict
from benchmarks.live import workbench
from monitor import Constraint, Network, Pack
from tests.support.brokers import Mosquitto
from tests.support.daemons import DaemonProcess
from tests.support.streams import wide_packs

TARGET_SECONDS = 3


async def measure(broker: Mosquitto, daemon: DaemonProcess, variables: int, rounds: int) -> list[float]:
    oracle, times = Network(), []
    async with Client(broker.url) as client:
        for pack in wide_packs(variables):
            agree(await client.send(pack), oracle.apply(pack))
        for round_ in range(rounds):
            pack = Pack(add=[Constraint(id="probe", to=f"t{variables - 1}", max=variables + 90 - round_)])
            daemon.kill()
            start = time.perf_counter()
            daemon.start(wait=False)
            result = await client.send(pack)
            times.append(time.perf_counter() - start)
            agree(result, oracle.apply(pack))
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--variables", type=int, default=100_000)
    parser.add_argument("--rounds", type=int, default=7)
    arguments = parser.parse_args()
    with workbench() as (directory, broker), DaemonProcess(directory, broker) as daemon:
        times = asyncio.run(measure(broker, daemon, arguments.variables, arguments.rounds))
    median = statistics.median(times)
    row = [f"{arguments.variables:,}", duration(median), duration(max(times)), duration(TARGET_SECONDS)]
    header = ["variables", "median", "worst", "target", ""]
    table("Serving again after SIGKILL", header, [[*row, verdict(max(times) <= TARGET_SECONDS)]])


if __name__ == "__main__":
    main()

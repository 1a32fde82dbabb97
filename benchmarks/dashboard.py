"""Frame times of the dashboard while it is scrolled and packs arrive: 10,000 variables against 100.

Chromium draws in software here, on the same cores as the daemon and the producer. On a busy machine
frames are late whatever the page does; the CPU time of the page's main thread is then the better guide.
"""

from __future__ import annotations

import argparse
import asyncio
import contextlib
import itertools
import random
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from adapters.client import Client
from benchmarks.harness import duration, table, verdict
from monitor import Constraint, Pack
from tests.support.brokers import Embedded
from tests.support.daemons import DaemonProcess
from tests.web.browsers import chromium, find_chromium

START = 1_906_707_600
STEPS = 20  # variables in one job
FRAME = 1 / 60
LATE = 1.5 * FRAME  # a frame that took this long has missed its turn
MOST_LATE = 0.05

# Scrolls up and down at 1,200 pixels a second, and gives the time between frames.
SCROLL = """async (seconds) => {
  const rows = document.getElementById("rows"), gaps = [];
  const frame = () => new Promise(requestAnimationFrame);
  let [last, direction] = [await frame(), 1];
  for (const end = last + 1000 * seconds; last < end; ) {
    if (rows.scrollTop + rows.clientHeight >= rows.scrollHeight - 1) direction = -1;
    if (rows.scrollTop <= 0) direction = 1;
    rows.scrollTop += 20 * direction;
    const now = await frame();
    gaps.push((now - last) / 1000);
    last = now;
  }
  return gaps;
}"""


def release(job: int, delay: int) -> Constraint:
    earliest = START + 120 * job + delay
    return Constraint(id=f"release-{job}", to=f"job-{job}.step-0", min=earliest, max=earliest + 600)


def plan(jobs: int) -> Iterator[Constraint]:
    """Jobs of `STEPS` steps each, released two minutes apart."""
    chance = random.Random(1)
    for job in range(jobs):
        yield release(job, 0)
        for step in range(1, STEPS):
            least = 60 * chance.randint(2, 9)
            before, name = f"job-{job}.step-{step - 1}", f"job-{job}.step-{step}"
            yield Constraint(from_=before, to=name, min=least, max=least + 60)


async def replan(client: Client, network: str, jobs: int, rate: float, sent: list[int]) -> None:
    """Each pack moves one job, half of them among the rows that are scrolled through."""
    chance, began = random.Random(2), time.monotonic()
    for number in itertools.count():
        await asyncio.sleep(began + number / rate - time.monotonic())
        job = chance.randrange(jobs if number % 2 else min(jobs, 30))
        result = await client.send(Pack(add=[release(job, 60 * chance.randrange(10))]), network)
        if result.status != "consistent":
            sys.exit(f"A pack that fits was not accepted: {result}")
        sent.append(result.seq)


async def measure(browser: Any, url: str, client: Client, variables: int, rate: int, seconds: float) -> list:
    network, jobs = f"plan-{variables}-{rate}", variables // STEPS
    sent = [(await client.send(Pack(add=list(plan(jobs))), network)).seq]
    page = await browser.new_page(viewport={"width": 1366, "height": 860})
    began = time.perf_counter()
    await page.goto(f"{url}?network={network}")
    await page.wait_for_selector(".row")
    opened = time.perf_counter() - began
    sending = asyncio.create_task(replan(client, network, jobs, rate, sent) if rate else asyncio.sleep(0))
    probe = await page.context.new_cdp_session(page)
    await probe.send("Performance.enable", {"timeDomain": "threadTicks"})
    gaps = sorted(await page.evaluate(SCROLL, seconds))
    metrics = (await probe.send("Performance.getMetrics"))["metrics"]
    busy = next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")
    arrived = len(sent) - 1
    sending.cancel()
    with contextlib.suppress(asyncio.CancelledError):
        await sending
    last = await client.send(Pack(), network)
    await page.wait_for_selector(f"#tile-status :text-is('as of pack {last.seq:,}')")  # it missed none
    await page.close()
    late = sum(gap > LATE for gap in gaps) / len(gaps)
    times = busy / len(gaps), statistics.median(gaps), gaps[int(0.99 * len(gaps))], gaps[-1]
    figures = [f"{arrived / seconds:.0f}", duration(opened), *map(duration, times), f"{late:.1%}"]
    return [f"{variables:,}", *figures, f"≤ {MOST_LATE:.0%} late: {verdict(late <= MOST_LATE)}"]


async def main(variables: int, rate: int, seconds: float) -> None:
    broker = Embedded()
    flags = ("--http", "127.0.0.1:0", "--no-retain-domains")
    with tempfile.TemporaryDirectory() as data, DaemonProcess(Path(data), broker, *flags) as daemon:
        url = daemon.wait_for_log("the dashboard")["url"]
        async with chromium() as browser, Client(broker.url) as client:
            runs = ((100, rate), (variables, 0), (variables, rate))
            rows = [await measure(browser, url, client, *run, seconds) for run in runs]
            title = f"Scrolling the dashboard for {seconds:g} s, Chromium {browser.version} with no GPU"
    frames = ["CPU per frame", "median frame", "p99", "worst", "late frames"]
    table(title, ["variables", "packs/s", "page opens", *frames, "target"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--variables", type=int, default=10_000)
    parser.add_argument("--rate", type=int, default=20, help="packs a second")
    parser.add_argument("--seconds", type=float, default=15)
    if find_chromium() is None:
        sys.exit("This benchmark needs Chromium, which is not installed.")
    asyncio.run(main(**vars(parser.parse_args())))

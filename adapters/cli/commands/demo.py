"""`planwatch demo`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from adapters.cli.exits import Failure
from adapters.cli.options import Amount, json_option, option

if TYPE_CHECKING:
    from adapters.daemon.service import Service
    from monitor import Pack

_MOST_ROWS = 20


@click.command(short_help="Watch a bundled scenario go through a real broker and daemon.")
@click.argument("scenario", default="turnaround")
@option(
    "--speed",
    type=Amount(min=0),
    default=2.0,
    metavar="N",
    help="Times the scenario's own pace; 0: no waits.",
)
@option(
    "--listen",
    default="127.0.0.1:0",
    metavar="HOST:PORT",
    help="Address of the broker; port 0 is any free one.",
)
@json_option
def command(scenario: str, speed: float, listen: str, as_json: bool) -> None:
    """Start the embedded broker and a daemon, play SCENARIO to them over MQTT, and show each result.

    SCENARIO is a bundled one or a file. Nothing is kept afterwards.
    """
    import asyncio
    import tempfile
    from pathlib import Path

    from adapters import logs
    from adapters.client import BrokerError
    from adapters.daemon.service import Embedded, Setup, serving
    from adapters.daemon.settings import Settings
    from adapters.formats import ReadError, read_packs
    from adapters.store.base import StoreError
    from monitor import DEFAULT_SEARCH_BUDGET

    async def run(packs: Sequence[Pack], data: Path) -> None:
        settings = Settings(search_budget=DEFAULT_SEARCH_BUDGET)
        async with serving(Setup(data=data, broker=Embedded(listen), settings=settings)) as service:
            await service.bridge.online.wait()
            await _play(service, packs, speed, as_json)

    logs.configure("error")
    try:
        with tempfile.TemporaryDirectory(prefix="planwatch-demo-") as data:
            asyncio.run(run(read_packs(scenario), Path(data)))
    except (ReadError, BrokerError, StoreError) as error:
        raise Failure(str(error)) from None


async def _play(service: Service, packs: Sequence[Pack], speed: float, as_json: bool) -> None:
    import asyncio

    from adapters.client import Client
    from adapters.replay.pacing import Pacer
    from adapters.terminal.results import result_lines
    from adapters.terminal.text import count, note, show, show_json

    note(f"playing {count(len(packs), 'pack')} through the broker at {service.broker}")
    pacer = Pacer(speed)
    async with Client(service.broker) as client:
        for pack in packs:
            await asyncio.sleep(pacer.delay(pack))
            result = await client.send(pack)
            if as_json:
                show_json(result)
            else:
                show(["", *result_lines(result, most=_MOST_ROWS)])

"""What the daemon's benchmarks share: a real Mosquitto, a real disk, and a producer."""

from __future__ import annotations

import asyncio
import contextlib
import sys
import tempfile
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from pathlib import Path

from adapters.mqtt.broker import Broker
from adapters.mqtt.link import Link, Message, connect
from tests.support.brokers import PATIENCE, Mosquitto, find_program
from tests.support.shared import ROOT


@contextlib.contextmanager
def workbench() -> Iterator[tuple[Path, Mosquitto]]:
    """The directory is in the checkout, since a temporary one may be in memory, where syncing is free."""
    if find_program("mosquitto") is None:
        sys.exit("This benchmark needs Mosquitto, which is not installed.")
    (ROOT / "build").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=ROOT / "build") as name, Mosquitto(Path(name, "broker")) as broker:
        yield Path(name), broker


class Producer:
    """Publishes on `<root>/packs` and hears `<root>/results`."""

    link: Link

    def __init__(self, root: str) -> None:
        self.root = root
        self.replies: asyncio.Queue[bytes] = asyncio.Queue()

    def receive(self, link: Link, message: Message) -> None:
        link.acknowledge(message.number)
        self.replies.put_nowait(message.payload)

    async def send(self, payload: bytes) -> None:
        await self.link.publish(f"{self.root}/packs", payload)

    async def reply(self) -> bytes:
        async with asyncio.timeout(PATIENCE):
            return await self.replies.get()

    async def stream(self, payloads: Iterable[bytes], window: int, take: Callable[[bytes], object]) -> None:
        """Keeps `window` packs unanswered, and hands each reply to `take`."""
        unanswered = 0
        for payload in payloads:
            await self.send(payload)
            unanswered += 1
            if unanswered == window:
                take(await self.reply())
                unanswered -= 1
        for _ in range(unanswered):
            take(await self.reply())


@contextlib.asynccontextmanager
async def producing(broker: Mosquitto, root: str = "planwatch/default") -> AsyncIterator[Producer]:
    producer = Producer(root)
    async with connect(Broker(broker.url), producer.receive) as producer.link:
        await producer.link.subscribe(f"{root}/results")
        yield producer


def require_consistent(result: bytes) -> None:
    if b'"status":"consistent"' not in result:
        sys.exit(f"A pack that fits was not accepted: {result[:300]!r}")

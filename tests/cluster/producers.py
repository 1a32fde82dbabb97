"""A producer that speaks NATS itself, with the plain client library."""

import asyncio
import contextlib
from collections import defaultdict

import nats as library

from tests.support.brokers import PATIENCE, parse, until


class Producer:
    def __init__(self, connection, fleet):
        self.connection = connection
        self.heard = defaultdict(list)
        self._fleet = fleet

    async def hear(self, message):
        self.heard[message.subject.removeprefix(f"{self._fleet}.")].append(parse(message.data))

    async def store(self, token, payload, key=None, channel="packs"):
        """Publishes until the stream has it. JetStream drops a repeat of `key`."""
        async with asyncio.timeout(PATIENCE):
            while True:
                try:
                    subject, headers = f"{self._fleet}.{channel}.{token}", key and {"Nats-Msg-Id": key}
                    return await self.connection.jetstream().publish(subject, payload, 2, headers=headers)
                except (library.errors.Error, library.js.errors.Error):
                    await asyncio.sleep(0.1)

    async def exchange(self, token, payload, channel="packs"):
        replies = self.heard[f"{'results' if channel == 'packs' else 'answers'}.{token}"]
        before = len(replies)
        await self.store(token, payload, None, channel)
        return (await until(lambda: replies[before:], f"a reply for {token}"))[0]


@contextlib.asynccontextmanager
async def nats_producer(nats, fleet, tokens="*", **login):
    async def ignore(_):
        pass

    connection = await library.connect(
        nats.urls.split(","), error_cb=ignore, reconnect_time_wait=0.1, **login
    )
    try:
        producer = Producer(connection, fleet.layout.fleet)
        for channel in ("results", "answers"):
            await connection.subscribe(fleet.layout.public(channel, tokens), cb=producer.hear)
        await connection.flush()
        yield producer
    finally:
        await connection.close()

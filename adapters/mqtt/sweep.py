"""Clears a network's retained topics, finding them by asking the broker."""

from __future__ import annotations

import asyncio

from adapters.mqtt.broker import Broker, BrokerError
from adapters.mqtt.link import Link, Message, connect

_QUIET_SECONDS = 0.2  # MQTT does not say when the retained messages have all been sent


async def sweep(broker: Broker, network: str) -> int:
    """Returns how many topics were cleared. It looks until none is left: a broker may send only some."""
    cleared: set[str] = set()
    while found := await _clear_once(broker, network):
        if found <= cleared:
            raise BrokerError(f"{broker} keeps {min(found)!r} although it was cleared: check its ACL")
        cleared |= found
    return len(cleared)


async def _clear_once(broker: Broker, network: str) -> set[str]:
    topics, found = broker.topics, set[str]()
    channels = topics.of(network, "state"), topics.of(network, "packs"), topics.of(network, "queries")

    def receive(_: Link, message: Message) -> None:
        place = topics.place(message.topic)
        if message.retained and message.payload and place and place.network == network:
            found.add(message.topic)

    async with connect(broker, receive) as link:
        await link.subscribe(*channels, topics.domains(network), qos=0)
        await link.subscribe(topics.status, qos=0)  # most brokers answer this after the retained messages
        seen = -1
        while seen < len(found):
            seen = len(found)
            await asyncio.sleep(_QUIET_SECONDS)
        for topic in list(found):
            await link.publish(topic, b"", retain=True)
        await link.drain()
    return found

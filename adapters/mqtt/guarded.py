"""amqtt with bounds: left alone, it queues all that a publisher sends or a subscriber leaves unread."""

from __future__ import annotations

import asyncio
from typing import Any

import amqtt.adapters
import amqtt.broker
import structlog

log = structlog.get_logger()

_CONFIG = {
    "listeners": {"default": {"type": "external", "bind": "-"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}
_QUEUED_MESSAGES = 64
_READS_PER_TURN = 64
UNREAD_BYTES = 64 << 20


class GuardedBroker(amqtt.broker.Broker):  # type: ignore[misc]  # amqtt ships without complete types
    def __init__(self) -> None:
        super().__init__(_CONFIG)

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        await self.external_connected(_PacedReader(reader, self), _BoundedWriter(writer), "default")

    async def _publish_retained_messages_for_subscription(self, subscription: Any, session: Any) -> None:
        # amqtt sends each new client the retained messages of everybody's subscriptions.
        if any(holder is session for holder, _ in self.subscriptions.get(subscription[0], ())):
            await super()._publish_retained_messages_for_subscription(subscription, session)


class _PacedReader(amqtt.adapters.StreamReaderAdapter):  # type: ignore[misc]
    """Reads no faster than the broker delivers, so that TCP slows a flooding publisher down."""

    def __init__(self, reader: asyncio.StreamReader, broker: GuardedBroker) -> None:
        super().__init__(reader)
        self._broker = broker
        self._session: Any = None
        self._reads = 0

    async def read(self, n: int = -1) -> Any:
        if self._session is None:
            sessions = self._broker.sessions.values()
            self._session = next((session for session, handler in sessions if handler.reader is self), None)
        self._reads += 1
        if self._reads % _READS_PER_TURN == 0:  # reading what is already buffered never lets others run
            await asyncio.sleep(0)
        while self._session and self._backlog() > _QUEUED_MESSAGES:  # noqa: ASYNC110  amqtt has no event for it
            await asyncio.sleep(0.001)
        return await super().read(n)

    def _backlog(self) -> int:
        return int(self._session.delivered_message_queue.qsize() + self._broker._broadcast_queue.qsize())


class _BoundedWriter(amqtt.adapters.StreamWriterAdapter):  # type: ignore[misc]
    """Never waits for a subscriber, and hangs up on one that has stopped reading."""

    def write(self, data: bytes) -> None:
        transport = self._writer.transport
        if transport.get_write_buffer_size() > UNREAD_BYTES:
            log.warning(
                "the embedded broker hung up on a client that does not read", peer=self.get_peer_info()
            )
            transport.abort()
        if not transport.is_closing():
            super().write(data)

    async def drain(self) -> None:
        pass

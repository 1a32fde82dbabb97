"""The amqtt broker that runs inside the daemon when no other is given."""

from __future__ import annotations

import asyncio
import contextlib
import errno
import ipaddress
import socket
from collections.abc import AsyncIterator
from typing import Any
from urllib.parse import urlsplit

import amqtt.broker

from adapters.mqtt.broker import BrokerError
from adapters.mqtt.topics import DEFAULT_LISTEN

_CONFIG = {
    "listeners": {"default": {"type": "external", "bind": "-"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}


class _Broker(amqtt.broker.Broker):  # type: ignore[misc]  # amqtt ships without complete types
    async def _publish_retained_messages_for_subscription(self, subscription: Any, session: Any) -> None:
        # amqtt sends each new client the retained messages of everybody's subscriptions.
        if any(holder is session for holder, _ in self.subscriptions.get(subscription[0], ())):
            await super()._publish_retained_messages_for_subscription(subscription, session)


@contextlib.asynccontextmanager
async def embedded_broker(listen: str = DEFAULT_LISTEN, *, public: bool = False) -> AsyncIterator[str]:
    """Runs a broker on `HOST:PORT` (port 0: any free one) and gives its URL.

    It has neither passwords nor TLS, so an address that other machines can reach needs `public`.
    """
    listener = _bind(listen, public)
    broker = _Broker(_CONFIG)
    clients: dict[asyncio.Task[None], asyncio.StreamWriter] = {}

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            with contextlib.suppress(OSError):
                await broker.stream_connected(reader, writer, "default")
        finally:
            writer.close()

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        task = asyncio.create_task(serve(reader, writer))
        clients[task] = writer
        task.add_done_callback(clients.pop)

    await broker.start()
    server = await asyncio.start_server(accept, sock=listener)
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    try:
        yield f"mqtt://[{host}]:{port}" if ":" in host else f"mqtt://{host}:{port}"
    finally:
        server.close()
        for writer in clients.values():
            writer.close()
        if clients:
            await asyncio.wait(clients, timeout=2)
        with contextlib.suppress(TimeoutError, OSError):
            await asyncio.wait_for(broker.shutdown(), 2)


def _bind(listen: str, public: bool) -> socket.socket:
    try:
        parts = urlsplit(f"//127.0.0.1:{listen}" if listen.isdecimal() else f"//{listen}")
        port = 1883 if parts.port is None else parts.port
        found = socket.getaddrinfo(
            parts.hostname or "0.0.0.0", port, 0, socket.SOCK_STREAM, socket.IPPROTO_TCP
        )
    except (ValueError, OSError) as error:
        raise BrokerError(
            f"--listen takes HOST:PORT, such as {DEFAULT_LISTEN}, not {listen!r}: {error}"
        ) from None
    family, kind, protocol, _, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    if not public and not ipaddress.ip_address(address[0]).is_loopback:
        raise BrokerError(
            f"the embedded broker has no passwords and no TLS, and other machines could reach {listen}. "
            "Use a broker of your own (--broker), or pass --listen-public to accept that."
        )
    listener = socket.socket(family, kind, protocol)  # asyncio sets TCP_NODELAY only if the protocol is named
    try:
        if hasattr(socket, "SO_REUSEPORT"):  # elsewhere SO_REUSEADDR would share a port that is in use
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
        listener.listen()
    except OSError as error:
        listener.close()
        if error.errno != errno.EADDRINUSE:
            raise BrokerError(f"the embedded broker cannot listen on {listen}: {error.strerror}") from None
        raise BrokerError(
            f"port {port} is taken, so the embedded broker cannot start. If a broker runs there, use it with "
            f"--broker mqtt://{parts.hostname or '127.0.0.1'}:{port}; if not, pick another with --listen."
        ) from None
    return listener

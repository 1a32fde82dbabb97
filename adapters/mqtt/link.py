"""One connection to a broker. This is the only module that knows aiomqtt and the paho client under it.

aiomqtt connects, subscribes and drives the socket. Messages pass through paho directly, because aiomqtt
acknowledges on receipt, queues without bound, and keeps publishes in order only by waiting for each.
"""

from __future__ import annotations

import asyncio
import contextlib
import logging
import socket
from collections import OrderedDict
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from adapters.mqtt.broker import Broker, BrokerError

T = TypeVar("T")

# What may be unconfirmed at once. It bounds the memory that a slow broker can tie up.
WINDOW_MESSAGES = 256
WINDOW_BYTES = 4 << 20
_CREDENTIALS_REFUSED = (134, 135)
_SILENT = logging.Logger("aiomqtt", logging.CRITICAL)  # its failures reach us as exceptions


class Message(NamedTuple):
    """A delivery. `number` is what `Link.acknowledge` takes: 0 when the broker expects no receipt."""

    topic: str
    payload: bytes
    retained: bool
    redelivered: bool
    number: int


@dataclass(slots=True)
class _Unconfirmed:
    size: int
    confirmed: Callable[[], None] | None
    answered: bool = False


Receiver = Callable[["Link", Message], None]


@contextlib.asynccontextmanager
async def connect(
    broker: Broker,
    receive: Receiver,
    *,
    session: str | None = None,
    will: tuple[str, bytes] | None = None,
    will_delay: int = 0,
) -> AsyncIterator[Link]:
    """Connects once. With `session`, the broker keeps subscriptions and messages under that client id.

    `receive` is called for each message, and must acknowledge it sooner or later. `will` is retained.
    A `will_delay` needs MQTT 5: the will is dropped if the session is resumed within that many seconds.
    """
    address = broker.address
    username, password = broker.credentials
    version: dict[str, Any] = {"clean_session": session is None}
    delay = None
    if will_delay:
        lasting = _properties(PacketTypes.CONNECT, "SessionExpiryInterval", 2 * will_delay)
        version = {"protocol": aiomqtt.ProtocolVersion.V5, "clean_start": False, "properties": lasting}
        delay = _properties(PacketTypes.WILLMESSAGE, "WillDelayInterval", will_delay)
    client = aiomqtt.Client(
        address.host,
        address.port,
        username=username,
        password=password,
        identifier=session,
        will=aiomqtt.Will(*will, qos=1, retain=True, properties=delay) if will else None,
        keepalive=broker.keepalive,
        timeout=max(broker.keepalive, 10),
        transport="websockets" if address.websocket else "tcp",
        websocket_path=(address.path or "/mqtt") if address.websocket else None,
        tls_context=broker.tls(),
        max_inflight_messages=0,
        logger=_SILENT,
        **version,
    )
    link = Link(broker, client, receive)
    try:
        await link._open()
        yield link
    finally:
        await link._close()


def _properties(packet: int, name: str, value: int) -> Properties:
    properties = Properties(packet)  # type: ignore[no-untyped-call]
    setattr(properties, name, value)
    return properties


class Link:
    """A live connection. Once it is lost every wait raises `BrokerError`, and it is never used again."""

    def __init__(self, broker: Broker, client: aiomqtt.Client, receive: Receiver) -> None:
        self._broker = broker
        self._client = client
        self._receive = receive
        self._loop = asyncio.get_running_loop()
        self._lost: asyncio.Future[str] = self._loop.create_future()
        self._opened = False
        self._delivered = 0
        self._unconfirmed: OrderedDict[int, _Unconfirmed] = OrderedDict()
        self._unconfirmed_bytes = 0
        self._progress = asyncio.Event()
        self._oldest: _Unconfirmed | None = None
        self._paho: Any = client._client
        self._paho.manual_ack_set(True)
        self._paho.on_message = self._on_message
        self._paho.on_publish = self._on_publish
        self._tell_aiomqtt: Any = self._paho.on_disconnect
        self._paho.on_disconnect = self._on_disconnect

    @property
    def alive(self) -> bool:
        return not self._lost.done()

    @property
    def full(self) -> bool:
        return len(self._unconfirmed) >= WINDOW_MESSAGES or self._unconfirmed_bytes >= WINDOW_BYTES

    @property
    def stuck_bytes(self) -> int:
        """The size of the oldest message that the broker has not confirmed, or 0."""
        return next((sent.size for sent in self._unconfirmed.values()), 0)

    async def subscribe(self, *filters: str, qos: int = 1) -> None:
        codes: Any = await self._unless_lost(self._client.subscribe([(each, qos) for each in filters]))
        for each, code in zip(filters, codes, strict=True):
            if code.is_failure:
                raise BrokerError(f"{self._broker} refused the subscription to {each}: check its ACL")

    async def publish(
        self, topic: str, payload: bytes, *, retain: bool = False, confirmed: Callable[[], None] | None = None
    ) -> None:
        """Waits for room in the window, not for the broker, which later makes `confirmed` be called."""
        while self.full:
            await self._next_confirmation()
        self._check()
        try:
            number = self._paho.publish(topic, payload, 1, retain).mid
        except ValueError as error:
            raise BrokerError(f"MQTT cannot carry the message for {topic[:80]!r}: {error}") from None
        self._unconfirmed[number] = _Unconfirmed(len(payload), confirmed)
        self._unconfirmed_bytes += len(payload)

    async def drain(self) -> None:
        """Waits until the broker has confirmed everything published so far."""
        waiting = list(self._unconfirmed)
        while waiting:
            if waiting[-1] in self._unconfirmed:
                await self._next_confirmation()
            else:
                waiting.pop()

    def acknowledge(self, number: int) -> None:
        if number and self.alive:
            self._paho.ack(number, 1)

    def read_in_bursts(self) -> None:
        """For a link that publishes little, where paho would read one message in each turn of the loop."""
        read = self._paho.loop_read

        def read_burst() -> None:
            first = self._delivered
            for count in range(1, WINDOW_MESSAGES):
                read()
                if self._delivered < first + count:
                    return

        self._paho.loop_read = read_burst

    async def hold(self) -> None:
        """Raises when the connection is lost, and not before."""
        await asyncio.shield(self._lost)
        self._check()

    def abandon(self, reason: str) -> None:
        """Gives the connection up without a goodbye, so that the broker publishes the will."""
        if self.alive:
            self._lost.set_result(reason)
            self._progress.set()

    def _check(self) -> None:
        if not self.alive:
            raise BrokerError(self._lost.result())

    async def _next_confirmation(self) -> None:
        self._check()
        self._progress.clear()
        await self._progress.wait()

    async def _unless_lost(self, call: Awaitable[T]) -> T:
        task = asyncio.ensure_future(call)
        try:
            either: list[asyncio.Future[Any]] = [task, self._lost]
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
            if not task.done():
                self._check()
            return task.result()
        except aiomqtt.MqttError as error:
            raise BrokerError(self._explain(error)) from None
        finally:
            task.cancel()

    async def _open(self) -> None:
        await self._unless_lost(self._client.__aenter__())
        self._check()
        self._opened = True
        self._paho.on_socket_register_write = lambda *_: self._loop.call_soon(self._flush)
        with socket.socket(fileno=socket.dup(self._paho.socket().fileno())) as raw:  # under TLS or WebSocket
            raw.setblocking(False)
            raw.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._watch()

    async def _close(self) -> None:
        try:
            if self._opened and self.alive:
                with contextlib.suppress(aiomqtt.MqttError, TimeoutError):
                    async with asyncio.timeout(2):
                        await self._client.__aexit__(None, None, None)
        finally:
            self.abandon(f"the connection to {self._broker} is closed")
            self._paho._sock_close()
            for outcome in (self._client._connected, self._client._disconnected):
                if outcome.done() and not outcome.cancelled():
                    outcome.exception()  # or asyncio logs it as never retrieved

    def _flush(self) -> None:
        """Writes at once, where aiomqtt would first ask the loop whether it may."""
        try:
            self._paho.loop_write()
        except OSError as error:
            self.abandon(f"lost the connection to {self._broker}: {error}")
        if self.alive and self._paho.want_write() and self._paho.socket():
            self._loop.add_writer(self._paho.socket().fileno(), self._flush)

    def _watch(self) -> None:
        """Keep-alives find a dead broker. This finds one that answers them and confirms nothing."""
        oldest = next(iter(self._unconfirmed.values()), None)
        if oldest is not None and oldest is self._oldest and not self._paho.want_write():
            self.abandon(f"{self._broker} has stopped confirming messages")
        self._oldest = oldest
        if self.alive:
            self._loop.call_later(2 * self._broker.keepalive, self._watch)

    def _on_message(self, _client: object, _data: object, message: Any) -> None:
        self._delivered += 1
        number = message.mid if message.qos else 0
        try:
            topic = message.topic
        except UnicodeDecodeError:
            self.acknowledge(number)
        else:
            self._receive(self, Message(topic, bytes(message.payload), message.retain, message.dup, number))

    def _on_publish(self, _client: object, _data: object, number: int, *_: object) -> None:
        """A message counts as confirmed only with all before it: a broker may pass over one it refuses."""
        if number in self._unconfirmed:
            self._unconfirmed[number].answered = True
        while self._unconfirmed and next(iter(self._unconfirmed.values())).answered:
            sent = self._unconfirmed.popitem(last=False)[1]
            self._unconfirmed_bytes -= sent.size
            self._progress.set()
            if sent.confirmed:
                sent.confirmed()

    def _on_disconnect(self, client: object, data: object, flags: object, code: Any, *rest: object) -> None:
        self._tell_aiomqtt(client, data, flags, code, *rest)
        answer = self._client._connected
        if self._opened:
            why = "it does not answer keep-alives" if "Keep alive" in str(code) else "it was closed"
            reason = f"lost the connection to {self._broker}: {why}"
        elif answer.done() and not answer.cancelled() and (refusal := answer.exception()):
            reason = self._explain(refusal)
        else:
            secure = self._broker.address.secure
            wish = "a client certificate (--cert-file)" if secure else "TLS (mqtts://) or a WebSocket (ws://)"
            reason = f"{self._broker} hung up before accepting the connection: it may want {wish}"
        self._loop.call_soon_threadsafe(self.abandon, reason)

    def _explain(self, error: BaseException) -> str:
        if getattr(getattr(error, "rc", None), "value", None) in _CREDENTIALS_REFUSED:
            username = self._broker.credentials[0]
            who = f"the user name {username!r} or its password" if username else "a client with no user name"
            return f"{self._broker} refused {who}: check --username and PLANWATCH_PASSWORD or --password-file"
        hint = ": check the host name and --ca-file" if "CERTIFICATE_VERIFY_FAILED" in str(error) else ""
        return f"cannot connect to {self._broker}: {error}{hint}"

"""Where a broker is, and how to be let in."""

from __future__ import annotations

import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from adapters.mqtt.topics import DEFAULT_PREFIX, DEFAULT_URL, Topics

_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}


class BrokerError(Exception):
    """The broker cannot be reached or used. The message says why, and never holds a password."""


@dataclass(frozen=True)
class Broker:
    """A broker's URL (`mqtt://`, `mqtts://`, `ws://` or `wss://`), credentials and topic prefix."""

    url: str = field(default=DEFAULT_URL, repr=False)
    prefix: str = DEFAULT_PREFIX
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: Path | str | None = None
    cert_file: Path | str | None = None
    key_file: Path | str | None = None
    keepalive: int = 15

    def __post_init__(self) -> None:
        try:
            Topics(self.prefix)
        except ValueError as error:
            raise BrokerError(str(error)) from None
        if not self.address.secure and (self.ca_file or self.cert_file or self.key_file):
            raise BrokerError(f"certificates need an mqtts:// or wss:// broker, and {self} is not one")
        if self.key_file and not self.cert_file:
            raise BrokerError("a client key needs its certificate too (--cert-file)")
        username, password = self.credentials
        if password is not None and username is None:
            raise BrokerError("a password needs a user name too (--username)")

    def __str__(self) -> str:
        return str(self.address)

    @property
    def address(self) -> Address:
        return Address.parse(self.url)

    @property
    def topics(self) -> Topics:
        return Topics(self.prefix)

    @property
    def credentials(self) -> tuple[str | None, str | None]:
        """The user name and password. Those given apart win over those in the URL."""
        address = self.address
        return self.username or address.username, self.password or address.password

    def tls(self) -> ssl.SSLContext | None:
        """Reads the certificates afresh, so that renewed ones are used from the next connection on."""
        return tls_context(self.ca_file, self.cert_file, self.key_file) if self.address.secure else None


def tls_context(
    ca_file: Path | str | None, cert_file: Path | str | None, key_file: Path | str | None
) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise BrokerError(f"cannot read the CA certificate {ca_file}: {error}") from None
    if cert_file:
        try:
            context.load_cert_chain(cert_file, key_file, password="")  # never prompt
        except OSError as error:
            raise BrokerError(
                f"cannot read the client certificate {cert_file} with its unencrypted key: {error}"
            ) from None
    return context


@dataclass(frozen=True)
class Address:
    """The parts of a broker's URL. It prints without the credentials."""

    scheme: str
    host: str
    port: int
    path: str
    username: str | None
    password: str | None = field(repr=False)

    @classmethod
    def parse(cls, url: str) -> Address:
        # No message quotes the URL: one that does not parse may hold a password anywhere.
        example = "write it like mqtt://host:1883, with special characters in a password percent-encoded"
        try:
            parts = urlsplit(url.strip() if "://" in url else f"mqtt://{url.strip()}")
            port = parts.port
            (parts.hostname or "").encode("idna")
        except ValueError:
            raise BrokerError(f"the broker's URL has a bad host or port: {example}") from None
        if parts.scheme not in _PORTS:
            raise BrokerError("the broker's URL must start with mqtt://, mqtts://, ws:// or wss://")
        if not parts.hostname or port == 0 or "@" in parts.path + parts.query + parts.fragment:
            raise BrokerError(f"the broker's URL has a bad host or port: {example}")
        path = parts.path + (f"?{parts.query}" if parts.query else "")
        if parts.scheme.startswith("mqtt") and path.strip("/"):
            raise BrokerError("an mqtt:// URL takes no path: give the topic prefix with --prefix")
        username, password = (unquote(part) if part else None for part in (parts.username, parts.password))
        return cls(parts.scheme, parts.hostname, port or _PORTS[parts.scheme], path, username, password)

    @property
    def secure(self) -> bool:
        return self.scheme in ("mqtts", "wss")

    @property
    def websocket(self) -> bool:
        return self.scheme in ("ws", "wss")

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}{self.path.partition('?')[0]}"

"""Options that say which broker to use, and which data directory."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from adapters.cli.options import Decorator, option, option_group
from adapters.mqtt.topics import DEFAULT_PREFIX

if TYPE_CHECKING:
    from adapters.mqtt.broker import Broker

EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


def read_secret(file: Path | None, variable: str, noun: str) -> str | None:
    """From the file, or else the environment: on the command line any user of the machine could see it."""
    if file is None:
        return os.environ.get(variable) or None
    try:
        return file.read_text(encoding="utf-8-sig").rstrip("\r\n")
    except (OSError, UnicodeDecodeError) as error:
        reason = error.strerror if isinstance(error, OSError) else "it is not UTF-8"
        raise ValueError(f"cannot read the {noun} file {file}: {reason}") from None


def broker_options(purpose: str, *, default: str | None = None) -> Decorator:
    """Passes `broker: Broker | None`, which is None without `--broker` or a default URL.

    The prefix matters to the embedded broker too, so it is also left in the context: see `given_prefix`.
    """

    def build(url: str | None, password_file: Path | None, **settings: Any) -> Broker | None:
        click.get_current_context().meta[__name__] = settings["prefix"]
        if url is None:
            return None
        from adapters.mqtt.broker import Broker, BrokerError

        try:
            broker = Broker(
                url, password=read_secret(password_file, "PLANWATCH_PASSWORD", "password"), **settings
            )
            broker.tls()
        except BrokerError as error:
            raise ValueError(str(error)) from None
        return broker

    members = {
        "url": option(
            "--broker",
            "url",
            default=default,
            metavar="URL",
            help=f"{purpose} mqtt://, mqtts://, ws:// or wss://.",
        ),
        "prefix": option("--prefix", default=DEFAULT_PREFIX, help="The first levels of every topic."),
        "username": option("--username", help="User name at the broker."),
        "password_file": option(
            "--password-file",
            type=EXISTING_FILE,
            help="File holding the password; or set PLANWATCH_PASSWORD.",
        ),
        "ca_file": option(
            "--ca-file", type=EXISTING_FILE, help="CA certificate (PEM), if not one of the system's."
        ),
        "cert_file": option("--cert-file", type=EXISTING_FILE, help="Client certificate (PEM)."),
        "key_file": option(
            "--key-file", type=EXISTING_FILE, help="Its private key (PEM), if in a file of its own."
        ),
        "keepalive": option(
            "--keepalive",
            type=click.IntRange(1, 65535),
            default=15,
            metavar="SECONDS",
            help="A silent broker is given up after twice this long.",
        ),
    }
    return option_group("broker", build, members)


def given_prefix() -> str:
    """The `--prefix` of the running command, with or without `--broker`."""
    return str(click.get_current_context().meta[__name__])


def _default_data() -> Path:
    import platformdirs

    return platformdirs.user_state_path("planwatch", appauthor=False)


data_option = option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    default=_default_data,
    show_default="the user's state directory",
    help="Where the daemon keeps its networks.",
)
"""Passes `data: Path`."""

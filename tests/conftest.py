"""Brokers and daemons for any test that needs them. Each test gets its own."""

import contextlib
import os
import signal

import pytest

from tests.support.brokers import Embedded, Mosquitto, find_program

# A run started in the background ignores SIGINT, and so would every command that a test interrupts.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def make_mosquitto(tmp_path):
    """`make_mosquitto(settings, scheme=...)` starts one with these lines for its listener."""
    if find_program("mosquitto") is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Mosquitto is not installed")
    with contextlib.ExitStack() as stack:
        yield lambda *args, **kwargs: stack.enter_context(Mosquitto(tmp_path / "mosquitto", *args, **kwargs))


@pytest.fixture
def mosquitto(make_mosquitto):
    return make_mosquitto()


@pytest.fixture
def embedded():
    return Embedded()


@pytest.fixture(params=["embedded", "mosquitto"])
def broker(request):
    """Each kind in turn. The embedded one exists only while a daemon is served on it."""
    return request.getfixturevalue(request.param)


@pytest.fixture
def serve(tmp_path):
    """`serve(broker, *flags)` starts a `planwatch serve` process, and waits until it is online."""
    from tests.support.daemons import DaemonProcess

    started = []

    def start(broker, *flags, env=None, wait=True):
        started.append(DaemonProcess(tmp_path / f"daemon-{len(started)}", broker, *flags, env=env))
        return started[-1].start(wait=wait)

    yield start
    for daemon in started:
        daemon.kill()

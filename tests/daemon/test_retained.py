"""Which forgotten variables are cleared, and when the store is told that they are."""

import asyncio

import pytest

from adapters.mqtt.retained import Retained
from adapters.mqtt.topics import Topics
from monitor import Constraint, Network, Pack
from tests.support.brokers import parse, until
from tests.support.streams import rolling_pack


class Peer:
    """Stands for both the broker and the store. The broker confirms only while `confirming` is set."""

    def __init__(self):
        self.published = []
        self.confirming = asyncio.Event()
        self.confirming.set()
        self.cleared = []

    async def publish(self, topic, payload, *, retain):
        self.published.append((topic.removeprefix("planwatch/n/"), payload))

    async def drain(self):
        await self.confirming.wait()

    def advance(self, network, *, cleared):
        self.cleared.append((cleared, {topic for topic, payload in self.published if not payload}))


@pytest.fixture
def peer():
    return Peer()


@pytest.fixture
async def retained(peer):
    keeper = Retained(peer, Topics(), peer, 8192, domains=True)
    running = asyncio.create_task(keeper.run())
    yield keeper
    running.cancel()


async def test_progress_never_runs_ahead_of_the_clearing(peer, retained):
    network = Network("n")
    network.apply(Pack(add=[Constraint(to=name) for name in ("old", "recent", "kept")]))
    network.apply(Pack(forget=["old"]))
    result = network.apply(Pack(forget=["recent"]))
    peer.confirming.clear()
    retained.change(network.state(), [result])
    await until(lambda: peer.published)
    retained.restate(network.state(), network.domains())
    retained.clear_stale("n", ["old", "recent", "kept"])
    peer.confirming.set()
    await retained.settled()
    assert peer.cleared == [(3, {"domains/old", "domains/recent"})]


async def test_a_variable_that_comes_and_goes_behind_a_slow_broker_costs_nothing(peer, retained):
    network = Network("n")
    peer.confirming.clear()
    for step in range(500):
        result = network.apply(rolling_pack(step, width=3))
        retained.change(network.state(), [result])
        await until(lambda: peer.published)
    peer.confirming.set()
    await retained.settled()
    kept = {topic for topic, payload in dict(peer.published).items() if payload}
    assert kept == {"state", "domains/task497", "domains/task498", "domains/task499"}
    assert len(peer.published) < 10


async def test_a_state_too_large_for_a_message_counts_the_violations_it_leaves_out(peer, retained):
    network = Network("n")
    network.apply(Pack(add=[Constraint(to=f"v{n}", max=1) for n in range(100)]))
    network.apply(Pack(now=2))
    retained.restate(network.state(), {})
    await retained.settled()
    ((_, payload),) = peer.published
    state = parse(payload)
    assert len(payload) <= 8192
    assert 0 < len(state["violations"]) == 100 - state["more_violations"]

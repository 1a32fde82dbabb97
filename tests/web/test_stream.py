"""The stream of results."""

import asyncio
import json

from adapters.web import stream
from tests.support.brokers import until
from tests.web.servers import next_event, reply, served

RESULTS = "/api/networks/default/results"


def at(time, **fields):
    return json.dumps({"add": [{"id": "when", "to": "a", "min": time}], **fields}).encode()


async def test_a_snapshot_the_past_and_then_every_result(tmp_path):
    async with served(tmp_path) as (daemon, http):
        past = [json.loads((await daemon.submit("default", at(time))).data) for time in range(3)]
        async with http.get(f"{RESULTS}?recent=2") as response:
            assert response.content_type == "text/event-stream"
            name, status = await next_event(response, beats=True)
            assert (name, status["faults"], status["timezone"]) == ("status", {}, "UTC")
            assert await next_event(response) == (
                "snapshot",
                (await reply(http.get("/api/networks/default")))[1],
            )
            assert [await next_event(response) for _ in range(2)] == [("past", each) for each in past[1:]]
            await daemon.submit("other", at(0))
            for pack in (at(3), b"nonsense", at(4, dry_run=True), at(5, meta="two\n\nlines\u2028")):
                result = json.loads((await daemon.submit("default", pack)).data)
                assert await next_event(response) == ("result", result)
            await daemon.drop("default")
            assert await next_event(response) is None


async def test_streams_that_open_amid_packs_miss_none_and_repeat_none(tmp_path):
    last = 150

    async def follow(http):
        async with http.get(RESULTS) as response:
            seqs = [(await next_event(response))[1]["seq"]]
            while seqs[-1] < last:
                seqs.append((await next_event(response))[1]["seq"])
        assert seqs == list(range(seqs[0], last + 1))

    async with served(tmp_path) as (daemon, http), asyncio.TaskGroup() as group:
        for time in range(last):
            if time % 10 == 0:
                group.create_task(follow(http))
            await daemon.submit("default", at(time))


async def test_a_reader_that_stops_is_cut_off_and_holds_nothing_up(tmp_path, monkeypatch):
    async with served(tmp_path) as (daemon, http), http.get(RESULTS) as stopped:
        await next_event(stopped)
        packs = 100
        for time in range(packs):  # far more than the sockets and the subscription hold
            await daemon.submit("default", at(time, meta="x" * 400_000))
        received = 0
        async for chunk in stopped.content.iter_any():
            received += len(chunk)
        assert received < packs * 400_000

        monkeypatch.setattr(stream, "_STALL_SECONDS", 0.05)
        async with http.get(RESULTS) as abandoned:
            await next_event(abandoned)
            while b"planwatch_streams 0.0" not in await (await http.get("/metrics")).read():
                await daemon.submit("default", at(0, meta="x" * 400_000))


async def test_streams_are_limited_and_a_closed_one_makes_room(tmp_path, monkeypatch):
    monkeypatch.setattr(stream, "MOST_STREAMS", 1)
    async with served(tmp_path) as (daemon, http):
        async with http.get(RESULTS) as first:
            await next_event(first)
            status, failure = await reply(http.get(RESULTS))
            assert (status, failure["error"]["message"]) == (503, "past the limit of 1 open streams")
        await until(lambda: not daemon.feed._subscriptions)
        async with http.get(RESULTS) as second:
            assert second.status == 200


async def test_a_stream_that_cannot_begin_says_why(tmp_path):
    async with served(tmp_path) as (daemon, http):
        await daemon.stop()
        async with http.get(RESULTS) as response:
            await next_event(response, beats=True)
            assert (await next_event(response, beats=True))[1]["faults"] == {
                "network": "the daemon is stopping"
            }
            assert await next_event(response) is None

"""An async client for a running daemon.

async with Client("mqtt://127.0.0.1:1883") as client:
    result = await client.send(Pack(add=[Constraint(to="arrive", max=60)]), "truck-7")
    async for view in client.follow("truck-7"):
        print(view.seq, view.domains["arrive"])
"""

from adapters.client.client import Client, NoReply
from adapters.client.view import View
from adapters.mqtt.broker import Broker, BrokerError

__all__ = ["Broker", "BrokerError", "Client", "NoReply", "View"]

"""The baseline: a bare aiomqtt echo, with one SQLite commit a message if given a file."""

import asyncio
import socket
import sqlite3
import sys

import aiomqtt


async def echo(port: int, leaf: str, path: str | None = None) -> None:
    db = sqlite3.connect(path) if path else None
    if db:
        db.executescript("PRAGMA journal_mode = WAL; CREATE TABLE messages (body)")
    options = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
    async with aiomqtt.Client("127.0.0.1", port, socket_options=options) as client:
        await client.subscribe("lowtide/icu/+/in", qos=1)
        async for message in client.messages:
            if db:
                db.execute("INSERT INTO messages VALUES (?)", (message.payload,))
                db.commit()
            # The same quality of service as the monitor gives that topic.
            topic = message.topic.value.removesuffix("in") + leaf
            await client.publish(topic, message.payload, qos=int(leaf == "alarm"))


if __name__ == "__main__":
    asyncio.run(echo(int(sys.argv[1]), *sys.argv[2:]))

"""Sends a ward's alarms, samples and states to the broker, and hears its commands."""

import asyncio
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any, Final, Protocol

from paho.mqtt.client import MQTTMessage
from paho.mqtt.subscribeoptions import SubscribeOptions

from drivers.backoff import Backoff
from drivers.broker import BrokerSettings
from drivers.connection import BROKER_ERRORS, Connection, connect, explain
from drivers.topics import Leaf, bed_and_leaf, topic
from monitor.runtime.journal.store import Notice

_MOST_IN_FLIGHT: Final = 200
_TOPICS_PER_REQUEST: Final = 100
_RETRY_DENIED_S: Final = 5.0
_DENIED: Final = "The broker refuses this bed's alarms. Check its access list."


class Ward(Protocol):
    def broker_failed(self, reason: str | None, bed: str | None = None) -> None:
        """None when it works again. Without a bed, it concerns them all."""

    def publish_all(self) -> None:
        """The broker may have lost every retained message."""

    def confirmed(self, seq: int) -> None: ...

    def command(self, bed: str, payload: bytes, retained: bool) -> None: ...


class Publisher:
    """An alarm stays in the outbox until the broker confirms it. The rest is sent or dropped."""

    def __init__(
        self, ward: Ward, name: str, beds: Sequence[str], broker: BrokerSettings, client_id: str
    ) -> None:
        self._ward, self._name, self._beds = ward, name, beds
        self._broker, self._client_id = broker, client_id
        self._connection: Connection | None = None
        self._waiting: deque[Notice] = deque()
        self._in_flight: dict[int, Notice] = {}
        self._denied: dict[str, list[Notice]] = {}
        """By bed, so that one bed's refusal neither holds up another nor breaks its own order."""

    @property
    def accepts_commands(self) -> bool:
        return self._broker.accept_commands

    @property
    def outbox(self) -> list[Notice]:
        denied = (notice for notices in self._denied.values() for notice in notices)
        return sorted([*self._waiting, *self._in_flight.values(), *denied])

    def send_alarms(self, notices: Iterable[Notice]) -> None:
        self._waiting.extend(notices)
        self._pump()

    def retain(self, bed: str, leaf: Leaf, body: str) -> None:
        if self._connection:
            self._connection.paho.publish(topic(self._name, bed, leaf), body, retain=True)

    async def run(self) -> None:
        backoff = Backoff()
        while True:
            try:
                async with connect(self._broker, self._client_id) as connection:
                    await self._serve(connection)
            except BROKER_ERRORS as error:
                self._ward.broker_failed(explain(error))
            await backoff.wait()

    async def drain(self) -> None:
        """Return once all that was published has left, or the connection has."""
        while (link := self._connection) and (self._in_flight or link.paho.want_write()):  # noqa: ASYNC110
            await asyncio.sleep(0.01)

    async def _serve(self, connection: Connection) -> None:
        connection.paho.on_publish = self._on_publish
        connection.on_each_message(self._on_command)
        if self._broker.accept_commands:
            options = SubscribeOptions(1, retainAsPublished=True)
            for start in range(0, len(self._beds), _TOPICS_PER_REQUEST):
                beds = self._beds[start : start + _TOPICS_PER_REQUEST]
                await connection.subscribe(
                    [(topic(self._name, b, "command"), options) for b in beds]
                )
        self._connection = connection
        retrying = asyncio.create_task(self._retry_denied())
        try:
            self._ward.broker_failed(None)
            self._pump()
            self._ward.publish_all()
            await connection.until_lost()
        finally:
            retrying.cancel()
            self._connection = None
            self._waiting = deque(self.outbox)
            self._in_flight, self._denied = {}, {}

    def _pump(self) -> None:
        while self._connection and self._waiting and len(self._in_flight) < _MOST_IN_FLIGHT:
            notice = self._waiting.popleft()
            if notice.bed in self._denied:
                self._denied[notice.bed].append(notice)
            else:
                self._publish(self._connection, notice)

    def _publish(self, connection: Connection, notice: Notice) -> None:
        sent = connection.paho.publish(topic(self._name, notice.bed, "alarm"), notice.body, qos=1)
        self._in_flight[sent.mid] = notice

    def _on_publish(self, _client: Any, _data: Any, mid: int, code: Any, _properties: Any) -> None:
        notice = self._in_flight.pop(mid, None)
        if notice is None:
            return
        # paho calls this with its locks held, so nothing may be published from here.
        soon = asyncio.get_running_loop().call_soon
        if code.is_failure:
            self._denied.setdefault(notice.bed, []).append(notice)
            soon(self._ward.broker_failed, _DENIED, notice.bed)
            return
        self._ward.confirmed(notice.seq)
        if (held := self._denied.pop(notice.bed, None)) is not None:
            self._waiting.extendleft(sorted(held, reverse=True))
            soon(self._ward.broker_failed, None, notice.bed)
        if self._waiting:
            soon(self._pump)

    async def _retry_denied(self) -> None:
        while connection := self._connection:
            await asyncio.sleep(_RETRY_DENIED_S)
            for notices in self._denied.values():
                if notices:
                    notices.sort()
                    self._publish(connection, notices.pop(0))
            self._pump()

    def _on_command(self, packet: MQTTMessage) -> None:
        bed, _ = bed_and_leaf(packet.topic)
        asyncio.get_running_loop().call_soon(
            self._ward.command, bed, bytes(packet.payload), packet.retain
        )

"""A connection to the broker, and plain words for why it failed.

This is the only module that reaches into the private parts of aiomqtt and paho.
"""

import asyncio
import logging
import socket
import ssl
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any, Final

import aiomqtt
from aiomqtt.exceptions import MqttConnectError
from paho.mqtt.client import Client as PahoClient
from paho.mqtt.client import MQTTMessage
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from drivers.broker import BrokerSettings
from drivers.errors import InputError

BROKER_ERRORS: Final = (aiomqtt.MqttError, OSError, InputError)
"""All that `connect`, and the use of its connection, raise for a fault of the link."""

MOST_UNACKNOWLEDGED: Final = 65535
_MOST_IN_FLIGHT: Final = 1000
_SESSION_KEPT_S: Final = 7 * 86400
_LARGEST_PACKET_BYTES: Final = 1 << 20
_PACKETS_PER_TURN: Final = 100
# At least a whole TLS record, so that none of one waits unseen by the loop.
_READ_BYTES: Final = 1 << 14

_LOG: Final = logging.getLogger(__name__)
# aiomqtt logs an error for each reply to a request that was made through paho directly.
_LOG.setLevel(logging.CRITICAL)


class Connection(aiomqtt.Client):
    """An aiomqtt client that can acknowledge late, stop reading, and say when it is lost."""

    forbidden = False
    """The broker has turned a message away. Only under MQTT 5 does it say so."""
    _reading = True
    _unread = memoryview(b"")

    @property
    def paho(self) -> PahoClient:
        """For publishing without a task for each message."""
        return self._client

    def on_each_message(self, take: Callable[[MQTTMessage], None]) -> None:
        """Call `take` in place of queueing for `messages`."""
        self._client.on_message = lambda _client, _userdata, message: take(message)

    async def until_lost(self) -> None:
        """Wait for the connection to end, and raise MqttError."""
        await asyncio.wait([self._disconnected])
        raise aiomqtt.MqttError("connection lost") from self._disconnected.exception()

    def pause_reading(self) -> None:
        self._reading = False
        if sock := self._client.socket():
            self._loop.remove_reader(sock.fileno())

    def resume_reading(self) -> None:
        self._reading = True
        self._watch()

    def _watch(self) -> None:
        if self._reading and (sock := self._client.socket()):
            self._loop.add_reader(sock.fileno(), self._read)
            self._loop.call_soon(self._read)

    def _read(self) -> None:
        """Take a batch of packets in one turn of the loop, where aiomqtt takes one."""
        try:
            for _ in range(_PACKETS_PER_TURN):
                if not self._reading or self._client.loop_read():
                    return
                # paho would gather up to 256 MB. What is kept is still too long to be accepted.
                del self._client._in_packet["packet"][_LARGEST_PACKET_BYTES:]
                if not self._unread:
                    return
        except Exception as error:
            self._fail(error)
        else:
            self._loop.call_soon(self._read)

    def _receive(self, bufsize: int) -> bytes:
        """Stands in for paho's reads, which make three system calls for each packet."""
        if not self._unread:
            self._unread = memoryview(PahoClient._sock_recv(self._client, _READ_BYTES))
        data, self._unread = self._unread[:bufsize], self._unread[bufsize:]
        return data.tobytes()

    def _write(self) -> None:
        """Write at once, and ask the loop to watch the socket only if it is full."""
        try:
            self._client.loop_write()
        except Exception as error:
            self._fail(error)
        if self._client.want_write() and (sock := self._client.socket()):
            self._loop.add_writer(sock.fileno(), self._write)

    def _fail(self, error: Exception) -> None:
        if not self._disconnected.done():
            self._disconnected.set_exception(error)
        self._client._sock_close()

    def _on_socket_open(self, client: PahoClient, userdata: Any, sock: Any) -> None:
        # Called on the connecting thread, which must finish before the loop uses the socket.
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _on_socket_register_write(self, client: PahoClient, userdata: Any, sock: Any) -> None:
        if self._misc_task:
            self._loop.call_soon(self._write)

    def _on_connect(
        self,
        client: PahoClient,
        userdata: Any,
        flags: Any,
        reason_code: Any,
        properties: Any = None,
    ) -> None:
        # paho overlooks an MQTT 5 broker's limit, and a strict broker disconnects for that.
        allowed = getattr(properties, "ReceiveMaximum", _MOST_IN_FLIGHT)
        client._max_inflight_messages = min(allowed, _MOST_IN_FLIGHT)
        super()._on_connect(client, userdata, flags, reason_code, properties)

    def _on_publish(
        self, client: PahoClient, userdata: Any, mid: int, reason_code: Any, properties: Any
    ) -> None:
        self.forbidden |= reason_code.is_failure
        super()._on_publish(client, userdata, mid, reason_code, properties)

    async def _open(self) -> None:
        dialling = self._loop.run_in_executor(None, self._client_connect)
        try:
            await asyncio.shield(dialling)
        except asyncio.CancelledError:
            dialling.add_done_callback(self._abandon)
            raise
        except UnicodeError as error:
            raise socket.gaierror(str(error)) from error
        self._client._sock_recv = self._receive  # type: ignore[method-assign]
        self._misc_task = self._loop.create_task(self._misc_loop())
        self._watch()
        self._write()
        # The second ends when the socket closes, which aiomqtt overlooks until it times out.
        either = [self._connected, self._misc_task]
        await asyncio.wait(either, timeout=self.timeout, return_when=asyncio.FIRST_COMPLETED)
        if not self._connected.done():
            raise _NoAnswerError
        self._connected.result()

    def _abandon(self, dialling: "asyncio.Future[None]") -> None:
        if not dialling.exception():
            self._close()

    def _close(self, *, cleanly: bool = False) -> None:
        if cleanly:
            with suppress(OSError):
                self._client.disconnect()
                self._client.loop_write()
        self._client._sock_close()
        if self._disconnected.done():
            self._disconnected.exception()

    async def _wait_for(self, fut: Any, timeout: float | None) -> Any:  # noqa: ASYNC109
        """As aiomqtt's, but it ends with the connection and never swallows a cancellation."""
        answer = asyncio.ensure_future(fut)
        try:
            either = [answer, self._disconnected]
            await asyncio.wait(
                either, timeout=timeout or self.timeout, return_when=asyncio.FIRST_COMPLETED
            )
            if not answer.done():
                raise aiomqtt.MqttError("no answer")
            return answer.result()
        finally:
            answer.cancel()


class _NoAnswerError(aiomqtt.MqttError):
    """Something accepted the connection but did not answer as a broker."""


@asynccontextmanager
async def connect(
    broker: BrokerSettings,
    identifier: str,
    *,
    persistent: bool = False,
    mqtt_5: bool = False,
    will: aiomqtt.Will | None = None,
    prepare: Callable[[Connection], None] | None = None,
    queue_length: int = 10_000,
) -> AsyncIterator[Connection]:
    """Connect once. The will is sent unless the block ends normally or is cancelled.

    A persistent session keeps its subscriptions and queue at the broker, and needs MQTT 5.
    Its messages come at once, so `prepare` is called first to set `on_each_message`.
    """
    connection = Connection(
        broker.host,
        broker.port,
        username=broker.username,
        password=broker.read_password(),
        identifier=identifier,
        will=will,
        keepalive=broker.keepalive_s,
        tls_context=broker.tls_context(),
        max_queued_incoming_messages=queue_length,
        max_inflight_messages=_MOST_IN_FLIGHT,
        logger=_LOG,
        **(_mqtt_5(persistent=persistent) if persistent or mqtt_5 else {}),
    )
    connection.pending_calls_threshold = MOST_UNACKNOWLEDGED
    connection.paho.disable_logger()
    if prepare:
        prepare(connection)
    try:
        await connection._open()
    except asyncio.CancelledError:
        if connection._misc_task:
            connection._close()
        raise
    except BaseException:
        connection._close()
        raise
    try:
        yield connection
    except Exception:
        connection._close()
        raise
    finally:
        connection._close(cleanly=True)


def _mqtt_5(*, persistent: bool) -> dict[str, Any]:
    properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
    properties.SessionExpiryInterval = _SESSION_KEPT_S if persistent else 0
    # Under MQTT 3, Mosquitto sends 20 at a time, and drops a burst that outruns the journal.
    properties.ReceiveMaximum = MOST_UNACKNOWLEDGED
    version = aiomqtt.ProtocolVersion.V5
    return {"protocol": version, "clean_start": not persistent, "properties": properties}


def explain(error: BaseException) -> str:
    """The cause and the mend for one of `BROKER_ERRORS`, in a sentence for the screen."""
    match error:
        case InputError():
            return str(error)
        case MqttConnectError() if error.rc in ("Bad user name or password", "Not authorized"):
            return "The broker refused the user name or password. Check them under [mqtt]."
        case MqttConnectError():
            return f"The broker refused the connection ({error.rc}). Check the broker's log."
        case ssl.SSLCertVerificationError():
            return (
                f"The broker's certificate is not trusted ({error.verify_message.rstrip('.')}). "
                "Check ca_file and host under [mqtt], and this computer's date."
            )
        case ssl.SSLError() | ConnectionResetError() | _NoAnswerError():
            return (
                "The broker did not complete the connection. Check that port, tls and any client "
                "certificate under [mqtt] are what it expects."
            )
        case ConnectionRefusedError():
            return "The broker refused the connection. Start it, or check host and port in [mqtt]."
        case socket.gaierror():
            return "The broker's name was not found. Check the network, and host under [mqtt]."
        case OSError():
            return "The broker is unreachable. Check the network cable, and host under [mqtt]."
    return "The connection to the broker was lost. Check the broker and the network."

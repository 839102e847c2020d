import asyncio

import aiomqtt
import pytest

from drivers.connection import BROKER_ERRORS, connect, explain
from tests.support.broker import Broker


async def test_the_will_is_sent_after_a_crash_and_not_after_a_clean_end(broker):
    settings = broker.settings()
    async with connect(settings, "watcher") as watcher:
        await watcher.subscribe("will", 1)
        async with connect(settings, "first", will=aiomqtt.Will("will", "ended", 1)):
            pass
        with pytest.raises(KeyError):
            async with connect(settings, "second", will=aiomqtt.Will("will", "crashed", 1)):
                raise KeyError
        assert (await asyncio.wait_for(anext(watcher.messages), 30)).payload == b"crashed"


async def test_a_publish_to_a_dead_broker_fails_with_a_reason(broker):
    async with connect(broker.settings(), "monitor") as connection:
        broker.kill()
        with pytest.raises(BROKER_ERRORS) as failure:
            await connection.publish("alarm", "low", qos=1)
    assert "was lost" in explain(failure.value)


async def test_more_than_the_socket_holds_is_all_written(broker):
    async with connect(broker.settings(), "monitor") as connection:
        await connection.subscribe("done", 1)
        for _ in range(40):
            connection.paho.publish("bulk", bytes(500_000))
        await connection.publish("done", "yes", qos=1)
        assert (await asyncio.wait_for(anext(connection.messages), 30)).payload == b"yes"


async def test_a_broker_that_asks_for_a_client_certificate(tmp_path):
    with Broker(tmp_path, tls=True, extra="require_certificate true") as broker:
        with pytest.raises(BROKER_ERRORS) as failure:
            async with connect(broker.settings(), "monitor"):
                pass
        assert "client certificate" in explain(failure.value)

        issued = broker.authority.issue_cert("monitor.example")
        issued.private_key_and_cert_chain_pem.write_to_path(tmp_path / "client.pem")
        async with connect(
            broker.settings(cert_file=tmp_path / "client.pem"), "monitor"
        ) as trusted:
            assert trusted.paho.is_connected()

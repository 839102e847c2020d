import asyncio
import re
import time
import tracemalloc

import pytest
import trustme

from drivers import health
from tests.drivers.listening import listening, message, until
from tests.support.broker import Broker

MQTT = [{"driver": "mqtt"}]
BED = {"1": MQTT}
IN = "lowtide/icu/1/in"


async def leave_a_session(broker, beds=BED):
    async with listening(beds, broker.settings()):
        pass


async def heard_so_far(broker, monitor):
    """The values before a marker, which the broker delivers after them."""
    await asyncio.to_thread(broker.publish, IN, message(9.9, age_s=0))
    await until(lambda: monitor.values()[-1:] == [9.9])
    return monitor.values()[:-1]


async def test_only_messages_that_were_not_stored_come_again(broker):
    async with listening(BED, broker.settings()) as monitor:
        await heard_so_far(broker, monitor)
        monitor.storing = False
        broker.publish(IN, message(4.0, age_s=2), "noise", message(3.0, age_s=1))
        await until(lambda: 3.0 in monitor.values())
    async with listening(BED, broker.settings()) as monitor:
        assert await heard_so_far(broker, monitor) == [4.0, 3.0]
    async with listening(BED, broker.settings()) as monitor:
        assert await heard_so_far(broker, monitor) == []
        assert not monitor.fault("bad_data")


async def test_a_burst_outrunning_the_journal_loses_nothing_on_a_default_broker(broker):
    async with listening(BED, broker.settings()) as monitor:
        monitor.storing = False
        broker.publish(IN, *[message(5.0)] * 3000)
        assert len(await heard_so_far(broker, monitor)) == 3000


async def test_a_queue_from_an_outage_keeps_its_dates_and_drops_what_has_none(tmp_path):
    with Broker(tmp_path, extra="max_queued_messages 60000") as broker:
        await leave_a_session(broker)
        broker.publish(IN, *[message(5.0, age_s=3600), message(2.0)] * 1500)
        async with listening(BED, broker.settings(), last_running=time.time() - 3600) as monitor:
            broker.publish(IN, message(4.0))
            assert await heard_so_far(broker, monitor) == [5.0] * 1500 + [4.0]
            assert "age is unknown" in monitor.fault("bad_data")


async def test_an_undated_message_from_a_quick_restart_is_kept(broker):
    await leave_a_session(broker)
    broker.publish(IN, message(2.0))
    async with listening(BED, broker.settings(), last_running=time.time()) as monitor:
        assert await heard_so_far(broker, monitor) == [2.0]


async def test_an_undated_message_sent_while_the_monitor_was_frozen_is_not_current(broker):
    async with listening(BED, broker.settings()) as monitor:
        broker.publish(IN, message(2.0))
        monitor.skipped_s = 3600
        await until(lambda: len(monitor.statuses("link_lost")) == 3)
        broker.publish(IN, message(4.0))
        assert await heard_so_far(broker, monitor) == [4.0]


@pytest.mark.parametrize(("age_s", "heard"), [(None, []), (600, []), (5, [2.0])])
async def test_a_retained_message_counts_only_if_it_is_dated_and_fresh(broker, age_s, heard):
    broker.publish(IN, message(2.0, age_s), retain=True)
    async with listening(BED, broker.settings(), last_running=time.time()) as monitor:
        assert await heard_so_far(broker, monitor) == heard
    async with listening(BED, broker.settings()) as monitor:
        assert await heard_so_far(broker, monitor) == []


@pytest.mark.parametrize("qos", [0, 1])
async def test_a_flood_hides_neither_another_bed_nor_its_own_last_reading(broker, monkeypatch, qos):
    monkeypatch.setattr(health, "BURST_MESSAGES", 100)
    monkeypatch.setattr(health, "MESSAGES_PER_S", 0)
    async with listening({"1": MQTT, "2": MQTT}, broker.settings()) as monitor:
        flood = [message(5.0), message(5.0) + " " * 200] * 1500
        broker.publish("lowtide/icu/2/in", *flood, message(2.0), qos=qos)
        assert await heard_so_far(broker, monitor) == []
        monkeypatch.setattr(health, "REPORT_EVERY_S", 0)
        await until(lambda: 2.0 in monitor.values("2"))
        await until(lambda: "2,901 dropped" in monitor.fault("bad_data", "2"))
    assert len(monitor.values("2")) < 500
    assert "a second" in monitor.fault("bad_data", "2")
    assert not monitor.fault("bad_data", "1")


async def test_a_flooding_bed_is_heard_apart_and_then_returns_to_the_session(tmp_path, monkeypatch):
    session = "monitor-[0-9a-f]+"

    def logged(pattern):
        return len(re.findall(pattern, broker.log.read_text()))

    with Broker(tmp_path, extra="log_type all") as broker:
        async with listening(BED, broker.settings()) as monitor:
            broker.publish(IN, *["noise"] * 600)
            await until(lambda: logged(f"Received UNSUBSCRIBE from {session}\n"))
            assert await heard_so_far(broker, monitor) == []
            assert logged(f"Sending PUBLISH to {session}-") == 1
            monkeypatch.setattr(health, "CLEAN_SPELL_S", 0)
            await until(lambda: logged(f"Received SUBSCRIBE from {session}\n") == 2)
        broker.publish(IN, message(3.0, age_s=1))
        async with listening(BED, broker.settings()) as monitor:
            assert await heard_so_far(broker, monitor) == [3.0]


async def test_nothing_more_is_read_while_the_monitor_has_no_room(broker):
    async with listening(BED, broker.settings()) as monitor:
        monitor.has_room.clear()
        broker.publish(IN, *[message(5.0)] * 900)
        await until(monitor.values)
        await asyncio.sleep(0.2)
        assert len(monitor.values()) <= 200
        monitor.has_room.set()
        assert len(await heard_so_far(broker, monitor)) == 900


async def test_a_huge_message_is_refused_without_being_held(broker):
    async with listening(BED, broker.settings()) as monitor:
        broker.publish(IN, " " * 60_000_000 + message(2.0))
        tracemalloc.start()
        heard = await heard_so_far(broker, monitor)
        peak_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert heard == []
    assert "longer than" in monitor.fault("bad_data")
    assert peak_bytes < 20_000_000


async def test_two_monitors_share_a_ward_of_a_thousand_beds(broker):
    beds = {str(number): MQTT for number in range(2, 1002)}
    async with (
        listening(beds, broker.settings(), client_id="many") as many,
        listening(BED, broker.settings()) as one,
    ):
        broker.publish(IN, message(3.0))
        broker.publish("lowtide/icu/1001/in", message(4.0))
        assert await until(lambda: many.values("1001")) == [4.0]
        assert await heard_so_far(broker, one) == [3.0]
    assert not many.values("1") + one.values("1001")


async def test_a_bed_that_left_the_configuration_is_let_go(broker):
    await leave_a_session(broker, {"1": MQTT, "2": MQTT})
    broker.publish("lowtide/icu/2/in", message(2.0, age_s=1))
    async with listening(BED, broker.settings()) as monitor:
        assert await heard_so_far(broker, monitor) == []
    assert {bed for bed, _ in monitor.delivered} == {"1"}


async def test_a_wrong_password_is_named_and_a_mended_file_needs_no_restart(tmp_path):
    with Broker(tmp_path, passwords={"monitor": "right"}, tls=True) as broker:
        settings = broker.settings("monitor")
        settings.password_file.write_text("hunter2\n")
        async with listening(BED, settings, linked=False) as monitor:
            assert "password" in await until(lambda: monitor.fault("link_lost"))
            settings.password_file.write_text("right\n")
            await until(monitor.linked)
            broker.publish(IN, *[message(5.0)] * 500, username="monitor")
            await until(lambda: len(monitor.values()) == 500)
    assert "hunter2" not in repr([monitor.delivered, settings])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"ca_file": "stranger.pem"}, "not trusted"),
        ({"host": "localhost"}, "Hostname mismatch"),
        ({"ca_file": None}, "port, tls"),
    ],
)
async def test_a_broker_that_cannot_be_trusted_is_not_used(tmp_path, changes, cause):
    trustme.CA().cert_pem.write_to_path(tmp_path / "stranger.pem")
    with Broker(tmp_path, tls=True) as broker:
        settings = broker.settings(**changes).relative_to(tmp_path)
        async with listening(BED, settings, linked=False) as monitor:
            assert cause in await until(lambda: monitor.fault("link_lost"))

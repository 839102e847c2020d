from drivers.health import BURST_MESSAGES, CLEAN_SPELL_S, MESSAGES_PER_S, REPORT_EVERY_S, LinkHealth
from drivers.messages import Reading
from tests.drivers.listening import Monitor, until


async def test_the_rate_limit_allows_a_burst_and_then_a_steady_rate():
    monitor = Monitor()
    health, now = LinkHealth(monitor, "1", "port"), round(monitor.now()) + 1

    def admit(now):
        return health.offer([Reading(now, 5.0)], now, None)

    assert sum(admit(now) for _ in range(2 * BURST_MESSAGES)) == BURST_MESSAGES
    assert sum(admit(now + 2) for _ in range(1000)) == 2 * MESSAGES_PER_S
    assert sum(admit(now + 1e6) for _ in range(2 * BURST_MESSAGES)) == BURST_MESSAGES
    health.close()


async def test_thousands_of_drops_make_one_report_then_a_count_then_an_end():
    monitor = Monitor()
    health = LinkHealth(monitor, "1", "port")
    for _ in range(5000):
        health.drop("it was noise", monitor.now())
    monitor.skipped_s += REPORT_EVERY_S
    await until(lambda: "5,000 dropped" in monitor.fault("bad_data"))
    monitor.skipped_s += CLEAN_SPELL_S
    await until(lambda: not monitor.fault("bad_data"))
    assert [status.active for status in monitor.statuses("bad_data")] == [True, True, False]


def test_a_link_that_keeps_failing_in_the_same_way_is_reported_once():
    monitor = Monitor()
    health = LinkHealth(monitor, "1", "port")
    for fault in ("unplugged", "unplugged", "in use", None, None):
        health.link(fault)
    assert [status.detail for status in monitor.statuses("link_lost")] == [
        "unplugged",
        "in use",
        "",
    ]

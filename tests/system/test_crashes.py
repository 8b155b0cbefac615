"""kill -9 of either daemon, under each protocol."""

import pytest
from router import wait_for
from row import PROTOCOLS, Row


@pytest.mark.parametrize("protocol", [
    pytest.param(name, marks=[] if name == "dvmrp" else pytest.mark.release_only)
    for name in PROTOCOLS])
def test_a_crash_of_the_control_plane_costs_nothing_and_one_of_the_data_plane_no_state(
        lab, protocol):
    row = Row(lab, protocol, more='[control]\nrestart_grace = "3s"\n')
    row.until_heard()
    with row.losing_nothing():
        for router in row.routers:
            router.control.kill()
            # The new run sweeps this when the grace is over.
            router.namespace.run("ip route add blackhole 30.0.0.0/8 proto ospf metric 110")
            router.control.start()
            wait_for(lambda: not router.namespace.run("ip route show 30.0.0.0/8"), every=0.25)

    before = [router.control.log.read_text() for router in row.routers]
    for router in row.routers:
        router.dataplane.kill()
        router.dataplane.start()
        row.until_heard()
    for router, old in zip(row.routers, before):
        news = router.control.log.read_text().removeprefix(old)
        assert not any(word in news for word in ("is down", "is listening", "is disabled")), news

"""What a router does for a gateway: policers, misses on shared trees, and reports."""

import pytest
from ramify.control.v1 import control_pb2 as pb
from ramify.v1 import events_pb2 as events
from router import PATIENCE, wait_for
from tun import needs_tun

GROUP = "239.1.1.1"
CENTRAL = 'protocol = "central"\n'


def changes_of(method):
    """Yields each change, and None for the end of the snapshot."""
    for page in method(pb.WatchRequest(), timeout=PATIENCE):
        yield from [None] if page.snapshot_done else page.changes


def test_a_policer_passes_its_burst_and_counts_the_rest(net):
    router = net.router
    router.batch([f"mroute add * {GROUP} --in p0 --out p1 --police 1k --burst 27000"])
    receiver, sender = net.hosts[1].receiver(GROUP), net.hosts[0].sender(GROUP)
    train = [bytes([i]) * 1472 for i in range(30)]
    for data in train:
        sender.send(data)
    # 18 packets fill the burst. The 19th may find a token, and the 20th is 12 s away.
    assert [receiver.recv(2000) for _ in range(18)] == train[:18]
    wait_for(lambda: router.show("mroute")[0]["packets"] == 30)
    [row] = router.show("mroute")
    assert row["policer"] == {"rate_bps": 1000, "burst_bytes": 27000}
    assert row["policed"] == router.drops("p0", "policed") and row["policed"] in (11, 12)
    assert f"p0[1kbit/s,burst:27000,policed:{row['policed']}]" in router.run("show mroute")
    assert "what exceeds 1 kbit/s is policed" in router.run(f"explain 10.0.0.2 {GROUP}")


@pytest.mark.parametrize("options, cause", [("--rpf --police 0", "rate of 0"),
                                            ("--rpf --others-miss", "only an io-set route")])
def test_a_bad_route_is_refused(router, options, cause):
    assert cause in router.attempt(f"mroute add '*' {GROUP} {options}").stderr
    assert router.show("mroute") == []


def test_a_shared_tree_grows_toward_a_new_sender_and_loses_nothing(lab):
    hosts = lab.add_hosts(3)
    router = lab.start("miss_hold_ms = 60000")
    subscriber = router.subscribe(misses=True, wrong_inputs=True)
    tree = f"mroute add '*' {GROUP} --io-set --others-miss --out p1,p2"
    router.run(tree)
    assert router.show("mroute")[0]["others_miss"]
    assert "(io-set,others-miss)" in router.run("show mroute")
    assert "no_route: p0 is not in" in router.run(f"explain 10.0.0.2 {GROUP} --in p0")
    receiver, sender = hosts[1].receiver(GROUP), hosts[0].sender(GROUP)
    train = [bytes([i]) for i in range(20)]
    for data in train:
        sender.send(data)
    assert subscriber.next("miss") == events.Miss(source="10.0.0.2", group=GROUP, interface="p0")
    hosts[2].sender(GROUP).send(b"member")
    assert receiver.recv(9) == b"member"
    router.run(tree + ",p0")
    assert [receiver.recv(9) for _ in train] == train


def test_on_central_links_the_daemon_reports_and_does_not_route(lab):
    router = lab.add_router()
    hosts = [lab.add_host(f"10.0.{i}.2/24", f"10.0.{i}.1") for i in range(3)]
    for i, keys in enumerate([CENTRAL + 'central = { cost = 3, capacity = "5M" }',
                              CENTRAL + 'rate_limit = "7M"', ""]):
        lab.link(router.plug(f"p{i}", f"10.0.{i}.1/24", keys), hosts[i])
    router.start('[igmp]\nlast_member_interval = 0.1\n[[rpf]]\nprefix = "0.0.0.0/0"\n'
                 'interface = "p2"')
    links = changes_of(router.control_api.WatchTopology)
    assert [(each.link.cost, each.link.capacity_bps) for each in iter(links.__next__, None)] == [
        (3, 5_000_000), (10, 7_000_000), (0, 0)]

    members = changes_of(router.control_api.WatchMembership)
    assert next(members) is None
    receiver = hosts[1].receiver(GROUP)
    assert next(members).reporters == ["10.0.1.2"]

    # Misses are handled in order, so the second flow's route shows that the first has none.
    subscriber = router.subscribe(misses=True)
    hosts[0].run("ip address add 198.51.100.7/32 dev eth0")
    hosts[0].run("ip route replace default dev eth0 src 198.51.100.7")
    hosts[0].sender(GROUP).send(b"x")
    assert subscriber.next("miss").source == "198.51.100.7"
    hosts[2].sender(GROUP).send(b"x")
    assert [(row["source"], row["outputs"]) for row in wait_for(lambda: router.show("mroute"))] == [
        ("10.0.2.2", [])]

    receiver.close()
    assert next(members).reporters == []
    assert next(members).removed


@needs_tun
def test_a_gateways_tunnel_gets_no_twin_whatever_templates_say(lab):
    router = lab.add_router().start('[[interface]]\nname = "p0"\ndevice = "null"\n'
                                    '[[interface_template]]\nnames = "*"\nprotocol = "dvmrp"')
    router.batch([f"interface add {name} --tunnel ipip --local 10.0.0.1 --remote 10.9.9.{i} "
                  f"--addresses 10.8.{i}.1/24" for i, name in enumerate(["cm-1", "tun"], 1)])
    wait_for(lambda: router.show("interfaces --interface tun")[0]["host_name"])
    assert router.show("interfaces --interface cm-1")[0]["host_name"] is None
    links = iter(changes_of(router.control_api.WatchTopology).__next__, None)
    assert [each.link.protocol for each in links] == ["central", "static", "dvmrp"]

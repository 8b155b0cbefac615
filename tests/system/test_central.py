"""A gateway over four routers in a diamond: trees, groups and reservations."""

import json
import socket
from types import SimpleNamespace

import grpc
import pytest
from central import (BRISK_IGMP, Controller, add_site, failure_of, listed, losing_nothing, outputs,
                     paused, pb, plugs_between, shared_lab)
from router import wait_for
from traffic import Stream, waiting_at

UPPER, LOWER = ["r1", "r2", "r4"], ["r1", "r3", "r4"]


@pytest.fixture(scope="module")
def diamond():
    """From r1 to r4 the way over r2 is the shorter, and that over r3 has more capacity. The link
    from r1 to r2 passes a bridge."""
    with shared_lab() as lab:
        routers, hosts = {}, {}
        for number in range(1, 5):
            routers[number], hosts[number] = add_site(lab, number)
        upper, lower = 'central.capacity = "2M"', 'central = { cost = 15, capacity = "5M" }'
        bridge = lab.lan(*plugs_between(routers, 1, 2, upper))
        for one, other, more in (2, 4, upper), (1, 3, lower), (3, 4, lower):
            lab.link(*plugs_between(routers, one, other, more))
        for router in routers.values():
            router.start(BRISK_IGMP)
        gateway = Controller(lab).start("[gateway]\noptimize_interval = 0.3\nhandover = 0.1\n"
                                        + "".join(map(listed, routers.values())))
        yield SimpleNamespace(r=routers, h=hosts, gateway=gateway, bridge=bridge)


@pytest.fixture
def gateway(diamond):
    made = diamond.gateway.wait_for_routers()
    wait_for(lambda: len(made.show("topology")["networks"]) == 8)
    yield made
    for group in made.created():
        made.run(f"group delete {group}")


@pytest.mark.parametrize("group, source", [("239.1.0.1", "*"), ("232.1.0.1", "10.1.0.2")],
                         ids=["shared", "per-source"])
def test_plain_hosts_get_the_first_packet_and_are_pruned(diamond, gateway, group, source):
    r, h = diamond.r, diamond.h
    receiver, stream = gateway.member(h[4], group), Stream(h[1], group)
    stream.reaches_once(receiver)
    assert gateway.path(group) == UPPER
    assert [(route["source"], route["owner"]) for route in r[2].show(f"mroute --group {group}")
            ] == [(source, "gateway")]
    assert not outputs(r[3], group)

    nearer = gateway.member(h[2], group)
    stream.until_heard(nearer)
    stream.reaches_once(receiver, nearer)
    receiver.close()
    wait_for(lambda: "r4" not in outputs(r[2], group))
    stream.reaches_once(nearer)


@pytest.mark.parametrize("group, is_silent", [("239.1.0.2", False), ("232.1.0.2", True)],
                         ids=["shared-carrier", "per-source-probes"])
def test_a_tree_goes_around_a_failed_link_and_comes_back_without_loss(diamond, gateway, group,
                                                                      is_silent):
    namespace, device = diamond.bridge if is_silent else (diamond.r[2].namespace, "v_r4")
    receiver, stream = gateway.member(diamond.h[4], group), Stream(diamond.h[1], group)
    stream.reaches_once(receiver)
    namespace.run(f"ip link set {device} down")
    try:
        wait_for(lambda: gateway.path(group) == LOWER)
        stream.until_heard(receiver)
        with losing_nothing(stream, receiver, may_repeat=True):
            namespace.run(f"ip link set {device} up")
            wait_for(lambda: gateway.path(group) == UPPER)
            wait_for(lambda: not outputs(diamond.r[3], group))
    finally:
        namespace.run(f"ip link set {device} up")


def test_a_stopped_router_delays_no_other_and_catches_up(diamond, gateway):
    group, h = "232.1.0.3", diamond.h
    stream = Stream(h[1], group)
    aside, receiver = gateway.member(h[3], group), gateway.member(h[4], group)
    with paused(diamond.r[3].process):
        stream.reaches_once(receiver, count=1)
        assert gateway.routers()["r3"].has_dataplane, "the packet waited for r3 to be given up"
        wait_for(lambda: not gateway.routers()["r3"].has_dataplane)
        assert "it does not answer" in gateway.routers()["r3"].trouble
        stream.reaches_once(receiver)
    stream.until_heard(aside)


def test_a_router_that_restarts_gets_its_routes_again(diamond, gateway):
    group, router = "239.1.0.4", diamond.r[4]
    receiver, stream = gateway.member(diamond.h[4], group), Stream(diamond.h[1], group)
    stream.reaches_once(receiver)
    with losing_nothing(stream, receiver):
        router.control.kill()
        wait_for(lambda: not gateway.routers()["r4"].has_control)
        router.control.start()
        gateway.wait_for_routers()
    router.dataplane.kill()
    wait_for(lambda: not gateway.routers()["r4"].has_dataplane)
    router.dataplane.start()
    stream.until_heard(receiver)


def test_addresses_are_allocated_and_a_request_id_makes_a_retry_safe(gateway):
    first = gateway.run("group create --request-id once --lifetime 1h").strip()
    assert first.startswith("239.192.")
    assert json.loads(gateway.run("group create --request-id once --lifetime 1h --json")
                      ) == {"group": first, "lifetime_seconds": 3600}
    second = gateway.run("group create --tree source --urgent").strip()
    rows = json.loads(gateway.run("group list 239.192.0.0/16 --json"))
    assert [(row["group"], row["tree"], row["urgent"], bool(row["expires_seconds"]))
            for row in rows if row["created"]] == [(first, "shared", False, True),
                                                   (second, "source", True, False)]
    assert first in gateway.refusal(f"group create {first} --tree source")
    gateway.run(f"group delete {first}")
    assert gateway.created() == {second}
    assert failure_of(gateway.api.DeleteGroup, pb.DeleteGroupRequest(group=first)
                      ).code() == grpc.StatusCode.NOT_FOUND


def test_a_join_by_request_needs_no_igmp(diamond, gateway):
    group = gateway.run("group create --tree source").strip()
    wire = diamond.h[4].wire()
    gateway.run(f"group join {group} 10.4.0.2 --sources 10.1.0.2 --lifetime 0")
    diamond.h[2].sender(group).send(b"unwanted")
    wait_for(lambda: "10.2.0.2" in gateway.group(group).senders)
    diamond.h[1].sender(group).send(b"chosen")
    while (frame := wire.recv(2000))[30:34] != socket.inet_aton(group):
        pass
    assert b"chosen" in frame
    gateway.run(f"group leave {group} 10.4.0.2")
    wait_for(lambda: not outputs(diamond.r[4], group))


def test_a_denied_join_gets_nothing_until_it_has_the_password(diamond, gateway):
    group, h, password = "239.1.0.5", diamond.h, "open sésame"
    gateway.run(f"group create {group} --access 'deny 10.2.0.2,10.0.0.0/8' --password '{password}'")
    denied = h[2].receiver(group)
    wait_for(lambda: gateway.group(group).denied_networks == 1)
    admitted, stream = gateway.member(h[4], group), Stream(h[1], group)
    for guess in "", "open barley":
        refusal = failure_of(gateway.api.Join,
                             pb.JoinRequest(group=group, host="10.2.0.2", password=guess))
        assert refusal.code() == grpc.StatusCode.PERMISSION_DENIED
    stream.reaches_once(admitted)
    assert waiting_at(denied) == []

    gateway.run(f"group join {group} 10.2.0.2 --password-file -", input=password + "\r\n")
    stream.reaches_once(admitted, denied)
    assert "access,password" in gateway.run("group list")
    for text in gateway.run("group list --json"), gateway.daemon.log.read_text():
        assert "sésame" not in text and "barley" not in text


def test_reservations_go_around_a_full_link_and_a_refusal_says_what_is_left(diamond, gateway):
    groups = [gateway.run("group create --tree source").strip() for _ in range(3)]
    receivers = [gateway.member(diamond.h[4], group) for group in groups]
    gateway.run(f"reservation add 10.1.0.2 {groups[0]} 1.5M")
    gateway.run(f"reservation add 10.1.0.2 {groups[1]} 1M --burst 100000")
    assert [gateway.path(group) for group in groups[:2]] == [UPPER, LOWER]
    Stream(diamond.h[1], groups[1]).reaches_once(receivers[1])
    assert outputs(diamond.r[3], groups[1]) == ["r4"]

    done = gateway.attempt(f"reservation add 10.1.0.2 {groups[2]} 4.5M --json")
    assert (done.returncode, json.loads(done.stdout)) == (1, {"available_bps": 4_000_000})
    assert "4 Mbit/s" in done.stderr
    assert [(row["group"], row["rate_bps"], row["burst_bytes"])
            for row in gateway.show("reservations")] == [(groups[0], 1_500_000, 0),
                                                         (groups[1], 1_000_000, 100_000)]
    assert "1.5 Mbit/s" in gateway.run(f"show reservations --group {groups[0]}")
    assert gateway.drawn("reservations") == (["10.1.0.2", *groups[:2]], 2)
    gateway.run(f"reservation del 10.1.0.2 {groups[1]}")
    gateway.run(f"reservation add 10.1.0.2 {groups[2]} 4.5M")


def test_a_sender_above_its_reservation_is_policed(diamond, gateway):
    group, first_router = gateway.run("group create --tree source").strip(), diamond.r[1]
    receiver, sender = gateway.member(diamond.h[4], group), diamond.h[1].sender(group)
    gateway.run(f"reservation add 10.1.0.2 {group} 1k --burst 15000")
    for _ in range(30):
        sender.send(bytes(1472))
    wait_for(lambda: first_router.show(f"mroute --group {group}")[0]["packets"] == 30)
    gateway.run(f"reservation del 10.1.0.2 {group}")
    sender.send(b"free")
    # Ten packets fill the burst. The 11th may find a token, and the 12th is 12 s away.
    assert len(list(iter(lambda: receiver.recv(2000), b"free"))) in (10, 11)


def test_the_map_and_a_tree_show_as_text_json_and_graphs(diamond, gateway):
    group = "232.1.0.6"
    Stream(diamond.h[1], group).reaches_once(gateway.member(diamond.h[2], group), count=1)
    assert gateway.run(f"show tree {group}") == gateway.run(f"show tree 10.1.0.2 {group}") == """\
(10.1.0.2, 232.1.0.6)    Interface    Cost
10.1.0.0/24              -               0  senders
└─ r1                    lan             0
   └─ 10.0.12.0/24       r2             10
      └─ r2              r1             10
         └─ 10.2.0.0/24  lan            20  members
"""
    assert gateway.drawn(f"tree {group}") == (
        ["10.0.12.0/24", "10.1.0.0/24 senders", "10.2.0.0/24 members", "r1", "r2"], 4)
    assert [tree["source"] for tree in gateway.show(f"tree {group}")] == ["10.1.0.2"]

    assert "10.0.13.0/24 r3 r1 10.0.13.3 15 5 Mbit/s -" in " ".join(
        gateway.run("show topology").split())
    labels, edges = gateway.drawn("topology")
    assert (labels[8:], edges) == (["r1", "r2", "r3", "r4"], 12)
    assert "leader of the domain default\n" in gateway.run("show controller")

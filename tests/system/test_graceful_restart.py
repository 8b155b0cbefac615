"""Restarts of ramify-control under OSPF and at borders, with numbered packets under way."""

import re
import socket
from types import SimpleNamespace

import pytest
from central import losing_nothing
from foreign import Bird, Frr, Key
from lab import PORT
from linkstate import (MOSPF, POINT_TO_POINT, add_lan, adjacent, assert_answers,
                       assert_ospf_decodes, linux_routes, settings)
from router import PATIENCE, wait_for
from test_borders import Border, given, states
from traffic import GROUP, Stream
from tun import needs_tun

pytestmark = needs_tun

SO_RCVBUFFORCE = 33
GRACE = "[control]\nrestart_grace = 1.5\n"
KEY = Key("md5", "sixteen-letters!")
STALE = "30.0.0.0/8"


def roomy(receiver):
    receiver.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 24)
    return receiver


def losing_no_unicast(near, far):
    address = far.address.split("/")[0]
    assert_answers(near, address)
    sender, receiver = (host.socket(socket.AF_INET, socket.SOCK_DGRAM) for host in (near, far))
    receiver.bind((address, PORT + 1))
    sender.connect((address, PORT + 1))
    return losing_nothing(SimpleNamespace(socket=sender), roomy(receiver))


def restart_state(router):
    [row] = router.show("ospf restart")
    return row["state"]


def restart(router, end):
    """Returns once the new run has swept a route that only seems to be the old one's."""
    end()
    router.namespace.run(f"ip route add blackhole {STALE} proto ospf metric 110")
    router.control.start()
    wait_for(lambda: STALE not in router.namespace.run("ip route"), 0.1)


def key_file(router):
    (router.folder / "ospf.keys").write_text(f"{KEY.id} {KEY.algorithm} {KEY.secret}\n")
    (router.folder / "ospf.keys").chmod(0o600)
    return 'key_file = "ospf.keys"\n'


def test_no_router_of_a_row_with_two_areas_costs_a_packet(lab):
    r = {i: lab.add_router(f"r{i}") for i in (1, 2, 3)}
    source, member = add_lan(lab, r[1], 1), add_lan(lab, r[3], 3, "ospf.area = 1")
    for i, j, area in ((1, 2, 0), (2, 3, 1)):
        lab.link(*(r[near].plug(f"r{far}", f"10.0.{i}{j}.{near}/24",
                                f"{POINT_TO_POINT}ospf.area = {area}")
                   for near, far in ((i, j), (j, i))))
    for i, router in r.items():
        router.start(GRACE + settings(i, key_file(router)).replace(
            "[igmp]", "[igmp]\nquery_response_interval = 0.5"))
    stream, receiver = Stream(source), roomy(member.receiver(GROUP))
    stream.until_heard(receiver)
    assert restart_state(r[2]) == "none"
    with losing_nothing(stream, receiver), losing_no_unicast(member, source):
        for i in (2, 3, 1):
            restart(r[i], r[i].control.kill)
            assert restart_state(r[i]) == "completed"
    assert r[2].counter("ospf_helped") == 2
    assert re.search(r"mospf +completed +- +0", r[2].run("show ospf restart"))
    assert r[2].show("ospf database --type opaque-as") == []


def between(lab, kinds, more, **port):
    """Ramify is router 1, between the foreign routers 2 and 3, which have a host each."""
    router, peers, hosts, wires = lab.add_router(), [], [], []
    for number, kind in enumerate(kinds, 2):
        peer = kind(lab, number)
        ours = router.plug(f"r{number}", f"10.0.1{number}.1/24", more)
        lab.link(ours, peer.plug("eth", f"10.0.1{number}.{number}/24", **port))
        hosts.append(lab.add_host(f"10.{number}.0.2/24", gateway=f"10.{number}.0.1"))
        lab.link(peer.plug("lan", f"10.{number}.0.1/24", passive=True), hosts[-1])
        peers.append(peer)
        wires.append(lab.capture(ours))
    return router, peers, hosts, wires


def wait_until_quiet(router, peers):
    """A router gets no help that has left a change unacknowledged."""
    wait_for(lambda: all({"10.2.0.0/24", "10.3.0.0/24", "20.2.0.0/16", "20.3.0.0/16"}
                         <= {*peer.routes(), f"20.{peer.number}.0.0/16"} for peer in peers), 0.2)
    wait_for(lambda: all(row["age_seconds"] >= 3 for row in router.show("ospf database")), 0.5)


@pytest.mark.release_only
@pytest.mark.parametrize("planned", [False, True], ids=["killed-on-lines", "planned-as-dr"])
def test_bird_and_frr_help(lab, planned):
    router, peers, hosts, wires = between(
        lab, (Bird, Frr), MOSPF if planned else POINT_TO_POINT,
        point_to_point=not planned, priority=0)
    router.start(GRACE + settings(1, key_file(router) + "announce_shutdown = false"))
    for peer in peers:
        peer.start(KEY)
    wait_until_quiet(router, peers)
    with losing_no_unicast(*hosts), losing_no_unicast(*reversed(hosts)):
        for _ in range(2):
            restart(router, router.control.stop if planned else router.control.kill)
            assert restart_state(router) == "completed"
    assert adjacent(router) == ["r2", "r3"]
    text = assert_ospf_decodes(wires[0], "10.0.12.1", signed=True)
    assert "Grace Period: 120 seconds" in text and "Restart IP: 10.0.12.1" in text
    assert "Restart Reason: Unknown" in text
    assert ("Restart Reason: Software Restart" in text) == planned


@pytest.mark.release_only
def test_it_helps_bird_for_longer_than_the_dead_interval(lab):
    router, peers, hosts, _ = between(lab, (Bird, Bird), MOSPF, priority=0)
    router.start(settings(1))
    bird = peers[0]
    bird.restarts_gracefully = True
    for peer in peers:
        peer.start()
    wait_until_quiet(router, peers)
    routes = linux_routes(router.namespace, "proto ospf")

    def neighbor():
        [row] = router.show("ospf neighbors --interface r2")
        return row

    with losing_no_unicast(*hosts), losing_no_unicast(*reversed(hosts)):
        bird.ask("birdc", "-s", bird.folder / "bird.sock", "graceful restart")
        bird.process.wait(PATIENCE)
        wait_for(lambda: neighbor()["expires_seconds"] == 0, 0.2)
        assert neighbor()["grace_seconds"] > 0 and router.show("ospf restart")[0]["helping"] == 1
    # When it is done, BIRD 2.0.12 can flush its router-LSA for a moment.
    bird.run("-R")
    wait_for(lambda: "it has restarted" in router.control.log.read_text())
    wait_for(lambda: linux_routes(router.namespace, "proto ospf") == routes, 0.2)
    assert neighbor()["state"] == "full" and router.show("ospf restart")[0]["helping"] == 0


@pytest.mark.release_only
@pytest.mark.parametrize("kinds", [("dvmrp", "mospf"), ("mospf", "static")], ids="-".join)
def test_neither_border_router_costs_or_doubles_a_packet(lab, kinds):
    border = Border(lab, kinds)
    border.domains[0].declaration += GRACE
    first, second = border.start().routers
    last = border.domains[-1]
    wait_for(lambda: states(second, last) == {"standby"} and not given(second, last.name))
    border.assert_delivers_once("b1")
    stream, receiver = border.streams[0], roomy(last.host.receiver(GROUP))
    stream.until_heard(receiver)
    with losing_nothing(stream, receiver):
        for router in (second, first):
            restart(router, router.control.kill)
            assert restart_state(router) == "completed"

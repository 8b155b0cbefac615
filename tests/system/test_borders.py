"""Whole routers that join domains of different protocols, between Linux hosts."""

import itertools
import re
import socket

import grpc
import pytest
from central import Controller, failure_of, listed, losing_nothing
from linkstate import assert_answers, assert_ospf_decodes
from ramify.control.v1 import control_pb2
from router import wait_for
from traffic import GROUP, Stream, route, waiting_at

ROUTED = ("dvmrp", "mospf", "central")
PAIRS = [pair for pair in itertools.combinations_with_replacement((*ROUTED, "static", "bridged"), 2)
         if pair != ("central", "central")]
UNDER_SANITIZERS = {("dvmrp", "mospf"), ("central", "static")}
# A neighbour is lost by its carrier, so that no timer has to be short.
TIMERS = """
[igmp]
last_member_interval = 0.1
query_response_interval = 0.3
[dvmrp]
probe_interval = 1
neighbor_timeout = 60
flash_interval = 0.05
hold_down = 0.3
prune_resend = 0.2
[ospf]
hello_interval = 1
dead_interval = 60
network = "point-to-point"
retransmit_interval = 0.3
min_ls_interval = 0.1
min_ls_arrival = 0
spf_delay = 0.01
"""


class Domain:
    """The host 10.N.0.2, behind one inner router or bridge, or on a bare LAN."""

    def __init__(self, lab, number, kind, borders, policy=""):
        self.lab, self.number, self.kind, self.borders = lab, number, kind, borders
        protocol = kind if kind in ROUTED else "static"
        self.name = "central" if kind == "central" else f"d{number}"
        self.declaration = f'[[domain]]\nname = "{self.name}"\nprotocol = "{protocol}"\n{policy}\n'
        self.host = lab.add_host(f"10.{number}.0.2/24", gateway=f"10.{number}.0.1")
        self.inner = lab.add_router(f"inner{number}") if kind != "static" else None
        self.plugs = {}
        for i, border in enumerate(borders, 1):
            address = f"10.{number}.{i}.2/24" if kind in ROUTED else f"10.{number}.0.{10 + i}/24"
            self.plugs[border] = border.plug(f"to{number}", address, f'domain = "{self.name}"')
        if kind == "static":
            lab.lan(self.host, *self.plugs.values())
            return
        for i, end in enumerate([self.host, *self.plugs.values()]):
            name = f"b{i}" if i else "lan"
            if kind == "bridged":
                lab.link(self.inner.plug(name, more='bridge = "br0"\nstp.edge = true'), end)
            else:
                passive = "\nospf.passive = true" if kind == "mospf" and not i else ""
                more = f'protocol = "{kind}"{passive}'
                lab.link(self.inner.plug(name, f"10.{number}.{i}.1/24", more), end)

    def start(self):
        if self.inner:
            self.inner.start(TIMERS)
        if self.kind == "central":
            self.config = listed(self.inner) + "".join(
                listed(border, protocol_border=True) for border in self.borders)
            self.gateway = Controller(self.lab).start(self.config).wait_for_routers()

    def enters_by(self, source):
        """The inner router's input for a flow that has outputs."""
        routes = self.inner.show(f"mroute --source {source} --group {GROUP}")
        return routes[0]["input"] if routes and routes[0]["outputs"] else None


class Border:
    """Two domains and the routers between them, of which the first has the higher priority."""

    def __init__(self, lab, kinds, count=2, policies=("", "")):
        self.routers = [lab.add_router(f"b{i}") for i in range(1, count + 1)]
        self.domains = [Domain(lab, number, kind, self.routers, policy)
                        for number, (kind, policy) in enumerate(zip(kinds, policies), 1)]

    def start(self):
        declarations = "".join(domain.declaration for domain in self.domains)
        for i, router in enumerate(self.routers):
            router.start(f"{TIMERS}[border]\npriority = {9 - i}\nhandover = 0.5\n"
                         f"hello_interval = 1\n{declarations}")
        for domain in self.domains:
            domain.start()
        self.streams = [Stream(domain.host) for domain in self.domains]
        return self

    def power_off(self, router):
        router.control.kill()
        router.dataplane.kill()
        for domain in self.domains:
            router.namespace.run(f"ip link set {domain.plugs[router].device} down")

    def assert_delivers_once(self, forwarder):
        """In both directions. A receiver lives for one, since it also hears its own host."""
        for stream, near, far in zip(self.streams, self.domains, reversed(self.domains)):
            with far.host.receiver(GROUP) as receiver:
                # Either router may give a static link's routes.
                ways = {forwarder} if near.kind in ROUTED else {forwarder, "b2"}
                if far.kind in ROUTED:
                    stream.until(lambda: far.enters_by(stream.source) in ways)
                stream.until_heard(receiver)
                stream.reaches_once(receiver, count=30)


def states(router, domain):
    return {row["state"] for row in router.show("border crossings")
            if row["to_domain"] == domain.name}


def given(router, domain):
    return {row["prefix"]: row["metric"] for row in router.show("border routes")
            if row["to_domain"] == domain}


@pytest.mark.parametrize("kinds", [
    pytest.param(pair, id="-".join(pair),
                 marks=() if pair in UNDER_SANITIZERS else pytest.mark.release_only)
    for pair in PAIRS])
def test_two_borders_deliver_once_both_ways_and_one_may_fail(lab, kinds):
    border = Border(lab, kinds).start()
    first, second = border.routers
    last = border.domains[-1]
    wait_for(lambda: states(second, last) == {"standby"} and not given(second, last.name))
    if last.kind not in ROUTED and kinds[0] not in ROUTED:
        assert states(second, border.domains[0]) == {"standby"}
    assert states(first, last) == {"forwarding"}
    border.assert_delivers_once("b1")

    border.power_off(first)
    wait_for(lambda: all(states(second, each) == {"forwarding"} for each in border.domains))
    border.assert_delivers_once("b2")


def test_a_leaf_gets_a_default_and_shows_one_aggregate_and_its_members(lab):
    leaf = 'default_route = true\naggregates = ["10.1.0.0/16"]'
    core = 'export_filter = ["deny 10.2.1.0/24"]'
    border = Border(lab, ("mospf", "dvmrp"), 1, (leaf, core))
    [router], (inside, outside) = border.routers, border.domains
    wire = lab.capture(inside.plugs[router])
    border.start()
    wait_for(lambda: given(router, "d1") == {"0.0.0.0/0": 1})
    wait_for(lambda: route(outside.inner, "10.1.0.0/16").get("metric") == 2)
    assert not route(outside.inner, "10.1.0.0/24")
    assert route(router, "10.1.0.0/16")["state"] == "imported"
    wait_for(lambda: inside.inner.show("ospf database --type external --prefix 0.0.0.0/32"))
    assert "default" not in inside.inner.namespace.run("ip route")

    stream = border.streams[1]
    stream.until(lambda: outside.inner.outputs(stream.source, GROUP) == [])
    with inside.host.receiver(GROUP) as receiver:
        wait_for(lambda: outside.inner.outputs(stream.source, GROUP) == ["b1"])
        stream.reaches_once(receiver)
    stream.until(lambda: outside.inner.outputs(stream.source, GROUP) == [])

    assert re.search(r"d1 +mospf +to1 +1 +all +no", router.run("show border domains"))
    assert re.search(r"d2 +d1 +forwarding +10.2.1.2", router.run("show border crossings"))
    assert router.show("ospf routes --domain d1") and not router.show("ospf routes --domain mospf")
    refusal = router.attempt("show dvmrp routes --domain d1").stderr
    assert 'no such domain as "d1"' in refusal and "d2" in refusal
    assert "AS-External-LSA" in assert_ospf_decodes(wire, "10.1.1.2")


@pytest.mark.release_only
def test_thresholds_scopes_and_filters_hold_in_both_directions(lab):
    policy = ('ttl_threshold = 32\nboundaries = ["239.192.0.0/14"]\n'
              'import_filter = ["deny 10.2.9.0/24"]')
    border = Border(lab, ("dvmrp", "dvmrp"), 1, (policy, ""))
    inside, outside = border.domains
    denied = lab.add_host("10.2.9.2/24")
    lab.link(outside.inner.plug("denied", "10.2.9.1/24", 'protocol = "dvmrp"'), denied)
    border.start()
    wait_for(lambda: route(border.routers[0], "10.2.9.0/24"))
    for near, far in ((inside, outside), (outside, inside)):
        scoped = [far.host.receiver(group) for group in ("239.193.0.1", "239.255.0.1")]
        with far.host.receiver(GROUP) as receiver:
            stream = Stream(near.host)
            stream.socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 34)
            stream.until_heard(receiver)
            for _ in range(3):
                near.host.sender(GROUP, ttl=33).send(b"has 32 left at the border")
                denied.sender(GROUP, ttl=255).send(b"filtered") if near is outside else None
                for each in scoped:
                    near.host.sender(each.getsockname()[0], ttl=255).send(b"scoped")
                stream.reaches_once(receiver, count=20)
        for each in scoped:
            wait_for(lambda: near.inner.outputs(stream.source, each.getsockname()[0]) == [])
            assert not waiting_at(each)
            each.close()
    assert not route(inside.inner, "10.2.9.0/24")


@pytest.mark.release_only
def test_a_domain_is_one_link_between_two_halves_of_a_higher_one(lab):
    """host - inner1 - west = transit = east - inner2 - host, and a member in the middle."""
    west, east, transit = (lab.add_router(name) for name in ("west", "east", "transit"))
    halves = [Domain(lab, 1, "dvmrp", [west]), Domain(lab, 2, "dvmrp", [east])]
    middle = lab.add_host("10.3.0.2/24", gateway="10.3.0.1")
    mospf = 'protocol = "mospf"\n'
    lab.link(transit.plug("lan", "10.3.0.1/24", mospf + "ospf.passive = true"), middle)
    for i, border in enumerate((west, east), 1):
        lab.link(transit.plug(f"b{i}", f"10.3.{i}.1/24", mospf),
                 border.plug("transit", f"10.3.{i}.2/24", mospf))
    for border, half in zip((west, east), halves):
        border.start(TIMERS + half.declaration)
        half.start()
    transit.start(TIMERS)
    # Each half counts its own links, and one for all of the domain between.
    wait_for(lambda: route(halves[1].inner, "10.1.0.0/24").get("metric") == 4)
    for near, far in (halves, reversed(halves)):
        with far.host.receiver(GROUP) as receiver, middle.receiver(GROUP) as between:
            stream = Stream(near.host)
            stream.until_heard(receiver, between)
            stream.reaches_once(receiver, between)
    assert_answers(middle, "10.3.2.2")


@pytest.mark.release_only
def test_a_central_border_outlasts_its_gateway_and_keeps_local_groups_in(lab):
    border = Border(lab, ("central", "mospf"), 1)
    [router], (central, outside) = border.routers, border.domains
    neighbor = lab.add_host("10.1.9.2/24")
    lab.link(router.plug("own", "10.1.9.1/24", 'protocol = "central"'), neighbor)
    border.start()
    stream, receiver = border.streams[1], central.host.receiver(GROUP)
    stream.until_heard(receiver)
    assert "other domains" in central.gateway.run(f"show tree {GROUP}")
    own, own_receiver = Stream(neighbor, "239.1.2.9"), central.host.receiver("239.1.2.9")
    own.until_heard(own_receiver)
    own.reaches_once(own_receiver, count=1000)
    with losing_nothing(stream, receiver), losing_nothing(own, own_receiver):
        central.gateway.daemon.kill()
        central.gateway.start(central.config).wait_for_routers()
        wait_for(lambda: central.gateway.path(GROUP) == ["b1", "inner1"])
    # A route that was withdrawn and made again would have begun to count anew.
    assert router.show(f"mroute --source {own.source}")[0]["packets"] > 1000

    local, other = "239.255.1.1", "239.1.2.4"
    kept, passed = outside.host.receiver(local), outside.host.receiver(other)
    wait_for(lambda: central.gateway.group(other).group)
    central.host.sender(other).send(b"the first packet")
    assert passed.recv(99) == b"the first packet"
    Stream(central.host, local).until(lambda: central.gateway.group(local).senders)
    Stream(central.host, other).reaches_once(passed)
    assert not waiting_at(kept)

    write = router.control_api.WriteBorder
    fact = control_pb2.BorderFact(route=control_pb2.BorderRoute(prefix="10.0.0.0/8", metric=32))
    failure = failure_of(write, control_pb2.WriteBorderRequest(changes=[fact]))
    assert failure.code() == grpc.StatusCode.INVALID_ARGUMENT
    assert "change 1: metric: 32 is too large" in failure.details()


@pytest.mark.release_only
def test_a_linux_bridge_learns_of_a_router_that_does_not_query(lab):
    router = lab.add_router()
    plug = router.plug("lan", "10.1.0.1/24", "igmp.querier = false")
    bridge = lab.lan(plug).device
    lab.core.run(f"ip link set {bridge} type bridge mcast_snooping 1")
    wire = lab.capture(plug)
    router.start()
    wait_for(lambda: "router ports" in lab.core.run("bridge -d mdb show"))
    assert wire.tshark("ip.dst == 224.0.0.106 and ip.opt.ra and frame[38] == 30")
    assert not wire.tshark("igmp.type == 0x11")

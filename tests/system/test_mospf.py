"""Whole routers that speak MOSPF to each other, between Linux hosts."""

import json
import socket
import subprocess

import pytest
from foreign import Bird, Frr
from lab import PORT
from linkstate import (MOSPF, POINT_TO_POINT, add_lan, adjacent, assert_answers,
                       assert_ospf_decodes, branch, forwarded, linux_routes, lsas_in, settings,
                       wait_for_tree)
from router import COMMAND, PATIENCE, Plug, wait_for
from traffic import GROUP, Stream, waiting_at
from tun import needs_tun

pytestmark = needs_tun

IP_ADD_SOURCE_MEMBERSHIP = 39
GROUP_LSA = 6


def add_routers(lab, count):
    return {i: lab.add_router(f"r{i}") for i in range(1, count + 1)}


def connect(lab, r, i, j, more=POINT_TO_POINT):
    """Router N is 10.0.IJ.N, on an interface that is named after the other. Returns a capture."""
    ends = [r[near].plug(f"r{far}", f"10.0.{i}{j}.{near}/24", more)
            for near, far in ((i, j), (j, i))]
    lab.link(*ends)
    return lab.capture(ends[0])


def start(r, more=""):
    for i, router in r.items():
        router.start(more + settings(i))


def data_on(wire):
    return len(wire.tshark(f"udp.port == {PORT}"))


@pytest.fixture
def line(lab):
    """r1 - r2 - r3, with a host on each. `wire` records between r2 and r3."""
    r = lab.r = add_routers(lab, 3)
    lab.h = {i: add_lan(lab, r[i], i) for i in r}
    connect(lab, r, 1, 2)
    lab.wire = connect(lab, r, 2, 3)
    lab.stream = Stream(lab.h[1])
    return lab


@pytest.mark.release_only
def test_a_diamond_uses_one_side_from_the_first_packet_and_fails_over_and_back(lab):
    r = add_routers(lab, 4)
    stream, member = Stream(add_lan(lab, r[1], 1)), add_lan(lab, r[4], 4)
    used, unused = connect(lab, r, 1, 2), connect(lab, r, 1, 3, POINT_TO_POINT + "ospf.cost = 15")
    connect(lab, r, 2, 4)
    connect(lab, r, 3, 4)
    start(r)
    wait_for(lambda: adjacent(r[1]) == adjacent(r[4]) == ["r2", "r3"])
    wait_for_tree([r[1]], stream.source, "lan >")
    stream.socket.send(b"trickle")
    wait_for(lambda: r[1].drops("lan", "no_outputs"))
    assert data_on(used) == 0

    def settles_on(side):
        wait_for_tree([r[1], r[side], r[4]], stream.source,
                      f"lan > r{side}:3", "r1 > r4:2", f"r{side} > lan:1")
        stream.until_heard(receiver)
        stream.reaches_once(receiver)

    # This group's first packet finds no route in any router.
    first = member.receiver("239.9.9.9")
    wait_for_tree([r[1], r[2], r[4]], stream.source, "lan > r2:3", "r1 > r4:2", "r2 > lan:1",
                  group="239.9.9.9")
    stream.socket.sendto(b"first", ("239.9.9.9", PORT))
    assert first.recv(9) == b"first"
    receiver = member.receiver(GROUP)
    settles_on(2)
    assert data_on(unused) == 0 and r[3].show("mroute") == []

    watch = r[4].namespace.spawn(COMMAND, "watch", "topology", env=r[4].environment,
                                 stdout=subprocess.PIPE)
    assert "adjacency r2 10.0.24.2 mospf up\n" in iter(watch.stdout.readline, "")
    for _ in range(2):
        r[2].namespace.run("ip link set v_r4 down")
        settles_on(3)
        wait_for(lambda: forwarded(r[1], "10.4.0.0/24") == ["r3"])
        r[2].namespace.run("ip link set v_r4 up")
        settles_on(2)
        wait_for(lambda: forwarded(r[1], "10.4.0.0/24") == ["r2"])
    assert "adjacency r2 10.0.24.2 mospf removed\n" in iter(watch.stdout.readline, "")

    assert "Group Membership LSA" in assert_ospf_decodes(used, "10.0.12.2")
    # RFC 1584 A.3: the group, the advertiser, and a vertex of type 1, which is a router.
    assert (socket.inet_aton(GROUP) + bytes([4] * 4), bytes([0, 0, 0, 1] + [4] * 4)) in {
        (lsa[4:12], lsa[20:]) for lsa in lsas_in(used, "10.0.12.2") if lsa[3] == GROUP_LSA}


def test_two_areas_carry_both_ways_and_the_command_shows_how(lab):
    """r2 borders on both. The link in area 1 has a designated router."""
    r = add_routers(lab, 3)
    h = {1: add_lan(lab, r[1], 1, "ospf.area = 1"), 2: add_lan(lab, r[2], 2),
         3: add_lan(lab, r[3], 3)}
    wire = connect(lab, r, 1, 2, MOSPF + "ospf.area = 1")
    connect(lab, r, 2, 3)
    start(r)
    receivers = {i: host.receiver(GROUP) for i, host in h.items()}
    for i in (1, 3):
        stream, others = Stream(h[i]), [receivers[j] for j in h if j != i]
        stream.until_heard(*others)
        stream.reaches_once(*others)
        waiting_at(receivers[i])
    assert_answers(h[1], "10.3.0.2")
    assert_ospf_decodes(wire, "10.0.12.2")
    assert {lsa[3] for lsa in lsas_in(wire, "10.0.12.2")} >= {1, 3}

    assert r[2].run(f"show tree 10.1.0.2 {GROUP}") == f"""\
Flow    (10.1.0.2, {GROUP}), on the tree of 10.1.0.0/24
Input   r1
Output  lan:1,r3:2

Area 0.0.0.0         Cost
router 2.2.2.2         20  from another area, members, this router
└─ router 3.3.3.3      30  members

Area 0.0.0.1               Cost
router 1.1.1.1                0  source, members
└─ network 10.0.12.0/24      10
   └─ router 2.2.2.2         10  wild-card, this router
"""
    drawing = json.loads(subprocess.run(
        ["dot", "-Tjson"], input=r[2].run(f"show tree 10.1.0.2 {GROUP} --dot"), text=True,
        capture_output=True, timeout=PATIENCE, check=True).stdout)
    label = [shape["label"].split("\\n")[0] for shape in drawing["objects"]]
    assert sorted((label[edge["tail"]], label[edge["head"]]) for edge in drawing["edges"]) == [
        ("network 10.0.12.0/24", "router 2.2.2.2"), ("router 1.1.1.1", "network 10.0.12.0/24"),
        ("router 2.2.2.2", "router 3.3.3.3")]

    def column(table, field):
        return [row[field] for row in r[2].show(f"ospf {table}")]

    assert column("neighbors --area 1", "router_id") == ["1.1.1.1"]
    assert column("neighbors --interface r3", "area") == ["0.0.0.0"]
    assert column("routes --area 0.0.0.1 --prefix 10.1.0.0/16", "cost") == [20]
    assert column("routes --interface r3", "prefix") == ["10.0.23.0/24", "10.3.0.0/24"]
    assert column("routes --type inter-area", "prefix") == []
    assert column("database --type group --area 0 --advertiser 3.3.3.3", "group") == [
        {"routers": ["3.3.3.3"], "networks": []}]
    assert column("database --type summary --prefix 10.3.0.0/16", "summary") == [
        {"prefix": "10.3.0.0/24", "metric": 20}]
    for table, text in (("interfaces", "point_to_point"), ("neighbors", "full"),
                        ("database", "10.0.12.0/24, 2 routers"), ("routes", "r3:10.0.23.3")):
        assert text in r[2].run(f"show ospf {table}")
    status = r[2].show("control")
    used = {table["name"]: table["used"] for table in status["tables"]}
    assert (used["ospf_lsas"], used["mospf_trees"]) == (len(column("database", "id")), 2)
    assert status["ospf"]["is_area_border"] and status["ospf"]["trees_computed"] >= 2
    for command, error in (("ospf routes --area x", "is not an area"),
                           ("ospf database --type grop", 'did you mean "group"'),
                           ("ospf neighbors --interface r9", "no interface"),
                           (f"tree 99.0.0.1 {GROUP}", "no route to 99.0.0.1"),
                           ("tree 10.1.0.2 10.1.0.3", "group")):
        refusal = r[2].attempt(f"show {command}")
        assert refusal.returncode == 1 and error in refusal.stderr


@pytest.mark.release_only
def test_an_expanding_ring_finds_the_nearest_member_and_sends_nothing_in_vain(line):
    r, h, stream = line.r, line.h, line.stream
    start(r)
    far = h[3].receiver(GROUP)

    def search(receiver):
        for ttl in range(1, 6):
            stream.socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, ttl)
            stream.socket.send(b"%d" % ttl)
        heard = [receiver.recv(9)]
        while heard[-1] != b"5":
            heard.append(receiver.recv(9))
        return int(heard[0])

    wait_for_tree(r.values(), stream.source, "lan > r2:3", "r1 > r3:2", "r2 > lan:1")
    assert search(far) == 4
    assert r[2].show("mroute")[0]["packets"] == 2

    near = h[2].receiver(GROUP)
    for router, thresholds in ((r[1], [2]), (r[2], [1, 2])):
        wait_for(lambda: thresholds == sorted(output["ttl_threshold"]
                                              for output in router.show("mroute")[0]["outputs"]))
    assert search(near) == 3
    assert [far.recv(9), far.recv(9), data_on(line.wire)] == [b"4", b"5", 4]


def test_the_last_router_filters_sources_and_mtrace_finds_the_way_back(line):
    r, h, stream = line.r, line.h, line.stream
    start(r)
    unwanted, lan = Stream(h[2]), line.capture(h[3])
    receiver = h[3].socket(socket.AF_INET, socket.SOCK_DGRAM)
    receiver.bind((GROUP, PORT))
    receiver.setsockopt(socket.IPPROTO_IP, IP_ADD_SOURCE_MEMBERSHIP,
                        b"".join(map(socket.inet_aton, (GROUP, "0.0.0.0", stream.source))))
    stream.until_heard(receiver)
    unwanted.until(lambda: r[3].drops("r2", "no_outputs"))
    stream.reaches_once(receiver)
    assert branch(r[3], unwanted.source) == "r2 >"
    assert set(lan.tshark("udp", "ip.src")) == {(stream.source,)}

    wait_for(lambda: all(forwarded(r[i], "10.3.0.0/24") for i in r)
             and forwarded(r[1], "10.0.23.0/24"))
    trace = json.loads(r[3].run(f"mtrace {stream.source} {GROUP} --receiver 10.3.0.2 --json"))
    assert [(hop["input"], hop["protocol"], hop["status"]) for hop in trace["hops"]] == [
        (address, "mospf", "ok") for address in ("10.0.23.3", "10.0.12.2", "10.1.0.1")]


@pytest.mark.release_only
def test_routes_outlast_the_control_plane_and_return_after_either_daemon_restarts(line):
    r, h, stream = line.r, line.h, line.stream
    start(r, "[control]\nrestart_grace = 3\n")
    receiver = h[3].receiver(GROUP)
    linux = r[2].namespace

    def recovers():
        wait_for(lambda: adjacent(r[2]) == ["r1", "r3"])
        wait_for_tree(r.values(), stream.source, "lan > r2:3", "r1 > r3:2", "r2 > lan:1")
        stream.until_heard(receiver)
        wait_for(lambda: (forwarded(r[2], "10.1.0.0/24"), forwarded(r[2], "10.3.0.0/24"))
                 == (["r1"], ["r3"]))
        assert_answers(h[1], "10.3.0.2")

    recovers()
    own = linux_routes(linux, "proto ospf")
    r[2].control.kill()
    stream.reaches_once(receiver)
    assert_answers(h[1], "10.3.0.2")
    linux.run("ip route add 30.0.0.0/8 via 10.0.12.1 proto ospf metric 110")
    linux.run("ip route add 40.0.0.0/8 via 10.0.12.1 proto ospf metric 20")  # As FRR's are.
    r[2].control.start()
    recovers()
    wait_for(lambda: linux_routes(linux, "proto ospf")
             == own | {"40.0.0.0/8": [("r1", "10.0.12.1")]})

    r[2].dataplane.kill()
    r[2].dataplane.start()
    recovers()
    linux.run("ip link del r3")
    wait_for(lambda: linux_routes(linux, "proto ospf") == own)
    assert r[2].counter("install_refused") == 0
    r[2].control.stop()
    assert linux_routes(linux, "proto ospf") == own


@pytest.mark.parametrize("kind, numbered", [("ipip", True), ("gre", False)])
@pytest.mark.variants
def test_a_tunnel_crosses_a_router_that_has_no_ospf(lab, kind, numbered):
    r = add_routers(lab, 2)
    middle = lab.add_router("linux").namespace
    h = {i: add_lan(lab, r[i], i) for i in r}
    for i, router in r.items():
        lab.link(router.plug("wan", f"192.168.{i}.2/24"), Plug(middle, f"eth{i}"))
        middle.run(f"ip address add 192.168.{i}.1/24 dev eth{i}")
        router.sections += (f'[[interface]]\nname = "tun"\ntunnel = "{kind}"\n{MOSPF}'
                            f'local = "192.168.{i}.2"\nremote = "192.168.{3 - i}.2"\n'
                            f'addresses = {[f"10.0.12.{i}/30"] if numbered else []}\n')
    middle.run("sysctl -w net.ipv4.ip_forward=1")
    wire = lab.capture(Plug(middle, "eth1"))
    start(r)
    for i, router in r.items():
        wait_for(lambda: forwarded(router, f"192.168.{i}.0/24"))
        router.namespace.run(f"ip route add default via 192.168.{i}.1")

    for i in r:
        stream = Stream(h[i])
        with h[3 - i].receiver(GROUP) as receiver:
            stream.until_heard(receiver)
            stream.reaches_once(receiver, count=5)
        wait_for(lambda: forwarded(r[i], f"10.{3 - i}.0.0/24") == ["tun"])
    assert_answers(h[1], "10.2.0.2")
    assert_ospf_decodes(wire, "192.168.1.2")


@pytest.mark.parametrize("kind", [Frr, Bird])
@pytest.mark.variants
def test_multicast_goes_around_a_foreign_router_and_serves_the_lan_that_it_leads(lab, kind):
    """The cheap way from r1 to r2 is through router 3, and then over a LAN with a host."""
    r, peer = add_routers(lab, 2), kind(lab, 3)
    h = {i: add_lan(lab, r[i], i) for i in r} | {3: lab.add_host("10.0.23.9/24", "10.0.23.2")}
    connect(lab, r, 1, 2, POINT_TO_POINT + "ospf.cost = 100")
    cheap = peer.plug("r1", "10.0.13.3/24", point_to_point=True)
    lab.link(r[1].plug("peer", "10.0.13.1/24", POINT_TO_POINT), cheap)
    lab.lan(h[3], r[2].plug("peer", "10.0.23.2/24", MOSPF + "ospf.priority = 0"),
            peer.plug("r2", "10.0.23.3/24"))
    wire = lab.capture(cheap)
    start(r)
    peer.start()
    receivers = {i: host.receiver(GROUP) for i, host in h.items()}
    wait_for(lambda: forwarded(r[1], "10.2.0.0/24") == forwarded(r[2], "10.1.0.0/24") == ["peer"])
    assert r[2].show("ospf interfaces --interface peer")[0]["dr"] == "10.0.23.3"
    assert_answers(h[1], "10.2.0.2")

    for i, host in h.items():
        stream, others = Stream(host), [receivers[j] for j in h if j != i]
        stream.until_heard(*others)
        stream.reaches_once(*others)
        waiting_at(receivers[i])
    assert set(wire.tshark(f"icmp or udp.port == {PORT}", "ip.proto")) == {("1",)}
    assert GROUP_LSA not in {lsa[3] for lsa in lsas_in(wire, "10.0.13.1")}
    assert len(r[1].show("ospf database --type group")) == 2

"""Whole routers that speak DVMRP to each other, between Linux hosts."""

import json
import os
import re
import subprocess

import pytest

from router import PATIENCE, ROOT, Plug, wait_for
from traffic import BRISK, DVMRP, GROUP, Stream, assert_decodes, dependents, prunes, route

SOURCES = "10.1.0.0/24"
RFC1075 = "version = 1\nreport_interval = 1\ngraft_resend = 0.1\n"


def add_host(lab, router, network):
    """The host is NETWORK.2, and the router NETWORK.1 on its interface "lan"."""
    host = lab.add_host(f"{network}.2/24", gateway=f"{network}.1")
    lab.link(router.plug("lan", f"{network}.1/24", DVMRP), host)
    return host


def connect(lab, routers, i, j, more=""):
    """Router N is 10.0.IJ.N, on an interface that is named after the other."""
    ends = [routers[near].plug(f"r{far}", f"10.0.{i}{j}.{near}/24", DVMRP + more)
            for near, far in ((i, j), (j, i))]
    lab.link(*ends)
    return ends[1]


def add_routers(lab, count):
    return {i: lab.add_router(f"r{i}") for i in range(1, count + 1)}


@pytest.fixture
def line(lab):
    """source - r1 - r2 - r3 - member, not yet started. `wire` records between r1 and r2."""
    r = lab.r = add_routers(lab, 3)
    lab.stream = Stream(add_host(lab, r[1], "10.1.0"))
    lab.member = add_host(lab, r[3], "10.3.0")
    lab.wire = lab.capture(connect(lab, r, 1, 2))
    connect(lab, r, 2, 3)
    return lab


def start(lab, config=BRISK):
    for router in lab.r.values():
        router.start(config)


def start_line(line, config=BRISK):
    start(line, config)
    wait_for(lambda: dependents(line.r[1], SOURCES) and dependents(line.r[2], SOURCES))
    return line.r, line.stream


@pytest.mark.release_only
def test_the_demo_floods_prunes_and_grafts_and_leaves_nothing(folder):
    done = subprocess.run([ROOT / "scripts/demo", "--no-build"], capture_output=True, text=True,
                          env=os.environ | {"TMPDIR": str(folder)}, timeout=4 * PATIENCE)
    assert done.returncode == 0, done.stderr
    assert "received 500 datagrams, each once and in order" in done.stdout
    packets = re.findall(r"239.1.1.1 +dvmrp +(\S+) +\S+ +(\d+)", done.stdout)
    assert packets == [("to-r2", "1"), ("lan", "101"), ("to-r1", "1"), ("to-r1", "501")]
    assert list(folder.iterdir()) == []


def test_a_line_floods_prunes_and_grafts(line):
    r, stream = start_line(line)
    assert route(r[3], SOURCES)["metric"] == 3

    stream.socket.send(b"trickle")
    wait_for(lambda: r[1].outputs(stream.source, GROUP) == [])
    assert r[3].show("mroute")[0]["packets"] == 1
    assert prunes(r[2]) == [("received", "10.0.23.3"), ("sent", "10.0.12.1")]
    stream.socket.send(b"trickle")
    wait_for(lambda: r[1].drops("lan", "no_outputs"))
    assert len(line.wire.tshark("udp")) == 1

    receiver = line.member.receiver(GROUP)
    wait_for(lambda: r[1].outputs(stream.source, GROUP) and not prunes(r[2]) and not prunes(r[3]))
    stream.reaches_once(receiver)
    receiver.close()
    stream.until(lambda: r[1].outputs(stream.source, GROUP) == [])

    assert_decodes(line.wire)
    assert line.wire.tshark("dvmrp.v3.code >= 7", "dvmrp.v3.code", "ip.dst", "dvmrp.saddr")[:3] == [
        ("0x07", "10.0.12.1", stream.source),
        ("0x08", "10.0.12.1", stream.source),
        ("0x09", "10.0.12.2", stream.source),
    ]


@pytest.mark.release_only
def test_the_first_packet_crosses_three_routers_and_restarts_lose_none(line):
    receiver = line.member.receiver(GROUP)
    r, stream = start_line(line, BRISK.replace("[igmp]", "[igmp]\nquery_response_interval = 0.5"))
    wait_for(lambda: r[3].show("groups"))
    stream.reaches_once(receiver)
    for router in r.values():
        router.control.kill()
        stream.reaches_once(receiver)
        router.control.start()
        stream.reaches_once(receiver, count=300)
        wait_for(lambda: route(router, SOURCES).get("metric"))
        stream.reaches_once(receiver)
    assert r[2].show("mroute")[0]["packets"] == 50 + 3 * 400

    r[2].dataplane.kill()
    r[2].dataplane.start()
    stream.until_heard(receiver)


def test_mtrace_follows_the_tree_back_to_the_source(line):
    r, stream = start_line(line)
    for router, rest in ((r[1], "10.0.12.2"), (r[2], "10.0.23.3")):
        router.namespace.run(f"ip route add default via {rest}")
    stream.until(lambda: r[1].outputs(stream.source, GROUP) == [])
    trace = json.loads(r[3].run(f"mtrace {stream.source} {GROUP} --receiver 10.3.0.2 --json"))
    assert [(hop["output"], hop["input"], hop["status"]) for hop in trace["hops"]] == [
        ("10.3.0.1", "10.0.23.3", "prune_sent"),
        ("10.0.23.2", "10.0.12.2", "prune_sent"),
        ("10.0.12.1", "10.1.0.1", "prune_received"),
    ]
    assert all(hop["flow_packets"] >= 1 for hop in trace["hops"])
    assert_decodes(line.wire)
    assert line.wire.tshark("igmp.type == 0x1e", "igmp.mtrace.q_fwd_code")[0] == ("0x02,0x02,0x03",)

    r[1].control.kill()
    silent = r[3].attempt(f"mtrace {stream.source} --timeout 0.5")
    assert silent.returncode == 1 and "10.0.12.1" in silent.stdout + silent.stderr


@pytest.mark.release_only
def test_a_line_speaks_rfc_1075(line):
    r, stream = start_line(line, BRISK + RFC1075)
    stream.until(lambda: r[1].outputs(stream.source, GROUP) == [])
    receiver = line.member.receiver(GROUP)
    stream.until_heard(receiver)
    stream.reaches_once(receiver)

    assert_decodes(line.wire)
    assert set(line.wire.tshark("dvmrp", "dvmrp.version", "dvmrp.v1.code")) == {
        ("1", f"0x0{subtype}") for subtype in (1, 2, 3, 4)}
    assert line.wire.tshark("ip.src == 10.0.12.2 and dvmrp.daddr == 10.1.0.0 and "
                            "dvmrp.split_horiz == 1 and dvmrp.metric == 16")


@pytest.mark.release_only
def test_a_diamond_fails_over_and_survives_20_flaps(lab):
    r = lab.r = add_routers(lab, 4)
    stream = Stream(add_host(lab, r[1], "10.1.0"))
    member = add_host(lab, r[4], "10.4.0")
    for i, j in ((1, 2), (1, 3), (2, 4), (3, 4)):
        connect(lab, r, i, j)
    start(lab)
    receiver = member.receiver(GROUP)

    def settles_on(used, unused):
        stream.until(lambda: route(r[4], SOURCES).get("interface") == f"r{used}" and
                     r[1].outputs(stream.source, GROUP) == [f"r{used}"] and
                     r[unused].outputs(stream.source, GROUP) == [])
        stream.until_heard(receiver)
        stream.reaches_once(receiver, count=5)

    settles_on(2, unused=3)
    for _ in range(20):
        r[2].namespace.run("ip link set v_r4 down")
        settles_on(3, unused=2)
        r[2].namespace.run("ip link set v_r4 up")
        settles_on(2, unused=3)


def two_routers_on_one_lan(lab, config):
    """r1 and r2 both lead from the source's LAN to another, with a member and r3 on it."""
    r = lab.r = add_routers(lab, 3)
    source, near = lab.add_host("10.1.0.9/24"), lab.add_host("10.2.0.9/24")
    lab.lan(source, *(r[i].plug("up", f"10.1.0.{i}/24", DVMRP) for i in (1, 2)))
    lab.lan(near, *(r[i].plug("shared", f"10.2.0.{i}/24", DVMRP) for i in r))
    far = add_host(lab, r[3], "10.3.0")
    start(lab, config)
    wait_for(lambda: route(r[3], SOURCES).get("neighbor") == "10.2.0.1" and
             dependents(r[1], SOURCES) and dependents(r[2], SOURCES) and
             route(r[2], SOURCES)["branches"][0]["forwarder"] == "10.2.0.1")
    receivers = near.receiver(GROUP), far.receiver(GROUP)
    wait_for(lambda: all(router.show("groups") for router in r.values()))
    return r, Stream(source), receivers


@pytest.mark.release_only
def test_one_of_two_routers_on_a_lan_forwards_and_the_other_takes_over(lab):
    r, stream, receivers = two_routers_on_one_lan(
        lab, BRISK + "probe_interval = 0.2\nneighbor_timeout = 4\n")
    stream.until_heard(*receivers)
    stream.reaches_once(*receivers)
    assert r[2].outputs(stream.source, GROUP) == []

    r[1].control.kill()
    r[1].dataplane.kill()
    stream.until_heard(*receivers)
    stream.reaches_once(*receivers)


@pytest.mark.release_only
def test_plain_flooding_doubles_on_the_lan_but_not_beyond_it(lab):
    """Figure 3 of Deering and Cheriton, in the real data plane."""
    r, stream, (near, far) = two_routers_on_one_lan(lab, BRISK + 'algorithm = "rpf"\n')
    stream.reaches_once(far, count=10)
    heard = [near.recv(200) for _ in range(20)]
    assert all(heard.count(datagram) == 2 for datagram in heard)
    wait_for(lambda: r[3].drops("shared", "wrong_input") == 10)


@pytest.mark.parametrize("kind, version", [("ipip", ""), ("gre", ""), ("source-route", RFC1075)],
                         ids=["ipip", "gre", "source-route"])
@pytest.mark.variants
def test_a_tunnel_crosses_a_router_that_has_no_multicast(lab, kind, version):
    r = lab.r = add_routers(lab, 2)
    middle = lab.add_router("linux").namespace
    hosts = {i: add_host(lab, r[i], f"10.{i}.0") for i in r}
    for i, router in r.items():
        lab.link(router.plug("wan", f"192.168.{i}.2/24"), Plug(middle, f"eth{i}"))
        middle.run(f"ip address add 192.168.{i}.1/24 dev eth{i}")
        router.sections += (f'[[interface]]\nname = "tun"\ntunnel = "{kind}"\n{DVMRP}'
                            f'local = "192.168.{i}.2"\nremote = "192.168.{3 - i}.2"\n')
    middle.run("sysctl -w net.ipv4.ip_forward=1 net.ipv4.conf.all.accept_source_route=1 "
               "net.ipv4.conf.eth1.accept_source_route=1 net.ipv4.conf.eth2.accept_source_route=1")
    wire = lab.capture(Plug(middle, "eth1"))
    start(lab, BRISK + (version or "probe_interval = 1\nneighbor_timeout = 35\n"))
    for i, router in r.items():
        router.namespace.run(f"ip route add default via 192.168.{i}.1")

    for i in r:
        stream = Stream(hosts[i])
        stream.socket.setsockopt(0, 10, 0)  # IP_MTU_DISCOVER off, so that it may be fragmented.
        wait_for(lambda: dependents(r[i], f"10.{i}.0.0/24"))
        stream.until(lambda: prunes(r[i]) and r[i].outputs(stream.source, GROUP) == [])
        with hosts[3 - i].receiver(GROUP) as receiver:
            stream.until_heard(receiver)
            stream.reaches_once(receiver, count=5, size=1472)
        assert r[3 - i].show(f"mroute --source {stream.source}")[0]["input"] == "tun"
    assert_decodes(wire)


def test_subnets_metrics_filters_and_pervasive_groups_come_from_the_file(lab):
    r = lab.r = add_routers(lab, 2)
    source = lab.add_host("172.16.0.2/24")
    lab.link(r[1].plug("lan", "10.1.0.1/24", DVMRP + "dvmrp.subnets = "
                       '["172.16.0.0/24", "172.17.0.0/24", "172.18.0.0/24"]'), source)
    lab.link(r[1].plug("r2", "10.0.12.1/24", DVMRP + "dvmrp.export_metric = 2\n"
                       'dvmrp.export_filter = "deny 172.17.0.0/24"'),
             r[2].plug("r1", "10.0.12.2/24", DVMRP + "dvmrp.metric = 4\n"
                       'dvmrp.import_filter = "deny 172.18.0.0/24"'))
    wire = add_host(lab, r[2], "10.2.0").wire()
    start(lab, f'[control]\npervasive_groups = "{GROUP}"\n{BRISK}')
    wait_for(lambda: dependents(r[1], "172.16.0.0/24"))
    learned = {row["prefix"]: row["metric"] for row in r[2].show("dvmrp routes") if row["neighbor"]}
    assert learned == {SOURCES: 7, "172.16.0.0/24": 7}

    source.sender(GROUP).send(b"to a LAN with no member")
    while not wire.recv(2048).endswith(b"to a LAN with no member"):
        pass
    assert prunes(r[1]) == prunes(r[2]) == []

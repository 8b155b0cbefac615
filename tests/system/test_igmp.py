"""IGMP against Linux's own hosts and bridge, with tshark as the judge of what we send."""

import itertools
import socket

import pytest
from lab import PORT
from router import Plug, wait_for
from scapy.contrib.igmp import IGMP
from scapy.contrib.igmpv3 import IGMPv3, IGMPv3gr, IGMPv3mr
from scapy.layers.inet import IP
from scapy.layers.l2 import Ether

GROUP = "239.1.1.1"
SOURCE = "10.0.0.2"
OTHER_SOURCE = "10.0.0.3"
IP_BLOCK_SOURCE = 38
IP_ADD_SOURCE_MEMBERSHIP = 39

# A leave takes 1 s. With BRISK a membership lasts 2.5 s, and a silent querier 2.25 s.
PROMPT = "[igmp]\nlast_member_interval = 0.5\n"
BRISK = PROMPT + "query_interval = 1\nquery_response_interval = 0.5\n"
# Hundredths of a second.
BRISK_BRIDGE = ("mcast_query_interval 100 mcast_startup_query_interval 100 "
                "mcast_query_response_interval 50 mcast_membership_interval 300 "
                "mcast_last_member_interval 20")


def build(lab, hosts=1, config=PROMPT, more="", address="10.0.1.1/24"):
    """A running router with a source behind "up", and hosts from 10.0.1.100 on "lan"."""
    router, source = lab.add_router(), lab.add_host(SOURCE)
    members = [lab.add_host(f"10.0.1.{100 + i}") for i in range(hosts)]
    lab.link(router.plug("up", "10.0.0.1/24"), source)
    lab.lan(router.plug("lan", address, more), *members)
    return router.start(config), source, *members


def force_version(host, version):
    with host, open("/proc/sys/net/ipv4/conf/eth0/force_igmp_version", "w") as setting:
        setting.write(str(version))


def filter_source(udp, option, source, group=GROUP):
    request = socket.inet_aton(group) + bytes(4) + socket.inet_aton(source)
    udp.setsockopt(socket.IPPROTO_IP, option, request)
    return udp


def include(host, *sources):
    udp = host.socket(socket.AF_INET, socket.SOCK_DGRAM)
    udp.bind((GROUP, PORT))
    for source in sources:
        filter_source(udp, IP_ADD_SOURCE_MEMBERSHIP, source)
    return udp


def membership(router):
    return next(iter(router.show(f"groups --interface lan --group {GROUP}")), None)


def querier(router):
    return next(row["querier"] for row in router.show("igmp") if row["interface"] == "lan")


def wait_for_more(router, counter, interface, count, meanwhile=lambda: None):
    goal = router.counter(counter, interface) + count
    wait_for(lambda: meanwhile() or router.counter(counter, interface) >= goal)


class Stream:
    """Numbered packets, each of which must reach the receiver once and in order."""

    def __init__(self, source, receiver):
        self.sender, self.receiver = source.sender(GROUP), receiver
        self.numbers = itertools.count()

    def step(self):
        packets = [b"%d" % next(self.numbers) for _ in range(4)]
        for packet in packets:
            self.sender.send(packet)
        assert [self.receiver.recv(99) for _ in packets] == packets


def bridge(lab, options, *ends):
    """A snooping switch that floods no unknown group."""
    name = lab.lan(*ends).device
    for line in lab.core.run(f"ip -brief link show master {name}").splitlines():
        lab.core.run(f"bridge link set dev {line.split('@')[0]} mcast_flood off")
    lab.core.run(f"ip link set {name} type bridge mcast_snooping 1 {BRISK_BRIDGE}")
    # Apart, since a new querier forwards by its table only after the response time that it finds.
    lab.core.run(f"ip link set {name} type bridge {options}")
    return Plug(lab.core, name)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_host_of_any_version_gets_a_flow_from_its_first_packet(lab, version):
    router, source, host = build(lab)
    force_version(host, version)
    stream = Stream(source, host.receiver(GROUP))
    member = wait_for(lambda: membership(router))
    assert (member["version"], member["last_reporter"]) == (version, "10.0.1.100")
    stream.step()
    stream.step()
    if version > 1:
        stream.receiver.close()
        wait_for(lambda: router.outputs(SOURCE, GROUP) == [])


@pytest.mark.parametrize("mode", ["include", "exclude"])
def test_a_source_filter_keeps_the_other_source_off_the_link(lab, mode):
    router, source, host = build(lab)
    source.run(f"ip address add {OTHER_SOURCE}/24 dev eth0")
    if mode == "include":
        receiver = include(host, SOURCE)
    else:
        receiver = filter_source(host.receiver(GROUP), IP_BLOCK_SOURCE, OTHER_SOURCE)
    unwanted = source.socket(socket.AF_INET, socket.SOCK_DGRAM)
    unwanted.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 16)
    unwanted.bind((OTHER_SOURCE, 0))
    unwanted.sendto(b"", (GROUP, PORT))
    wait_for(lambda: membership(router) and router.outputs(OTHER_SOURCE, GROUP) == [])

    capture = lab.capture(host)
    unwanted.sendto(b"", (GROUP, PORT))
    Stream(source, receiver).step()
    assert capture.tshark("udp", "ip.src") == [(SOURCE,)] * 4


@pytest.mark.parametrize("version, more", [
    (2, f'igmp.join_groups = ["{GROUP}"]'),  # Our own reports must not silence the hosts'.
    (3, "igmp.fast_leave = true"),
])
@pytest.mark.release_only
def test_one_leave_costs_the_other_member_nothing(lab, version, more):
    router, source, stays, goes = build(lab, 2, BRISK, f"igmp.version = {version}\n{more}")
    stream = Stream(source, stays.receiver(GROUP))
    wait_for(lambda: membership(router))
    with goes.receiver(GROUP):
        wait_for_more(router, "igmp_queries_sent", "up", 1, stream.step)
    wait_for_more(router, "igmp_queries_sent", "up", 8, stream.step)  # Three memberships long.
    stream.receiver.close()
    wait_for(lambda: router.outputs(SOURCE, GROUP) == [])


def test_a_link_with_no_address_finds_members_by_its_queries(lab):
    router, source, host = build(lab, config=BRISK, address=None)
    stream = Stream(source, host.receiver(GROUP))
    wait_for(lambda: membership(router))
    wait_for_more(router, "igmp_queries_sent", "lan", 5, stream.step)


def test_a_bare_report_from_zero_counts_and_half_a_report_does_not(lab):
    router, source, host = build(lab)
    wire = host.wire()
    records = [IGMPv3gr(rtype=4, maddr="239.2.2.2")]
    wire.send(bytes(Ether(src="02:00:00:00:00:01", dst="01:00:5e:00:00:16")
                    / IP(src="10.0.1.100", dst="224.0.0.22", ttl=1)
                    / IGMPv3() / IGMPv3mr(numgrp=2, records=records)))
    wire.send(bytes(Ether(src="02:00:00:00:00:01", dst="01:00:5e:01:01:01")
                    / IP(src="0.0.0.0", dst=GROUP, ttl=1) / IGMP(type=0x16, gaddr=GROUP)))
    wait_for(lambda: membership(router))
    assert [row["group"] for row in router.show("groups")] == [GROUP]
    assert router.counter("igmp_malformed", "lan") == 1


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.variants
def test_a_joined_group_is_drawn_through_a_snooping_switch_to_a_static_one(lab, version):
    router, source, host = lab.add_router(), lab.add_host(SOURCE), lab.add_host("10.0.1.100")
    up = router.plug("up", "10.0.0.1/24", f'igmp.querier = false\nigmp.join_groups = ["{GROUP}"]')
    bridge(lab, f"mcast_igmp_version {version} mcast_querier 1", up, source)
    lan = router.plug("lan", "10.0.1.1/24",
                      f'igmp.enabled = false\nigmp.static_groups = ["{GROUP}"]')
    lab.link(lan, host)
    router.start(BRISK)
    stream = Stream(source, host.receiver(GROUP))
    wait_for_more(router, "igmp_queries_received", "up", 2)
    wait_for(lambda: GROUP in lab.core.run("bridge mdb show"))
    wait_for_more(router, "igmp_queries_received", "up", 4, stream.step)
    assert [row["host_version"] for row in router.show("igmp")] == [3, version]
    assert router.counter("igmp_queries_sent") == 0


def test_a_linux_bridge_wins_only_with_an_address_and_is_succeeded(lab):
    router = lab.add_router()
    switch = bridge(lab, "mcast_igmp_version 3", router.plug("lan", "10.0.1.10/24"))
    router.start(BRISK)

    def set_bridge(options):
        lab.core.run(f"ip link set {switch.device} type bridge {options}")

    lab.core.run(f"ip address add 10.0.1.5/24 dev {switch.device}")
    set_bridge("mcast_querier_interval 1 mcast_querier 1")  # It gives way for no time at all.
    wait_for_more(router, "igmp_queries_received", "lan", 1)
    assert querier(router) == "10.0.1.10"
    set_bridge("mcast_query_use_ifaddr 1")
    wait_for(lambda: querier(router) == "10.0.1.5")
    set_bridge("mcast_querier 0")
    wait_for(lambda: querier(router) == "10.0.1.10")


def test_a_second_router_follows_the_querier_and_takes_over(lab):
    first, second, host = lab.add_router("r1"), lab.add_router("r2"), lab.add_host("10.0.1.100")
    lab.lan(first.plug("lan", "10.0.1.1/24"), second.plug("lan", "10.0.1.2/24"), host)
    second.start("[igmp]\nquery_response_interval = 1")  # It must adopt the first's interval.
    first.start(BRISK)
    wait_for(lambda: querier(second) == "10.0.1.1")
    with host.receiver(GROUP):
        wait_for(lambda: membership(second))
    wait_for(lambda: not membership(second))
    assert querier(first) == "10.0.1.1"
    first.stop()
    wait_for(lambda: querier(second) == "10.0.1.2")


@pytest.mark.release_only
def test_tshark_decodes_all_that_we_send(lab):
    router, hosts = lab.add_router(), [lab.add_host(f"10.0.{n}.100") for n in (1, 2, 3)]
    channels = [f"232.1.1.1 from 198.51.100.{n}" for n in range(1, 201)]
    plugs = [router.plug(f"v{n}", f"10.0.{n}.1/24", f"igmp.version = {n}\nmtu = 576")
             for n in (1, 2, 3)]
    for plug, host in zip(plugs, hosts):
        lab.link(plug, host)
    captures = [lab.capture(host) for host in hosts]
    router.start(BRISK + f"join_groups = {['239.9.9.9', *channels]}")
    with hosts[1].receiver(GROUP), hosts[2].receiver("239.2.2.2"), include(hosts[2], SOURCE):
        wait_for(lambda: len(router.show("groups")) == 3)
        wait_for_more(router, "igmp_queries_sent", "v3", 2)
    wait_for(lambda: not router.show("groups"))
    router.control.stop()

    def kinds(capture, router_address):
        rows = capture.tshark(f"igmp && ip.src == {router_address}", "igmp.version", "igmp.type",
                              "ip.dst", "igmp.record_type", "ip.ttl", "ip.opt.ra", "ip.len",
                              "ip.checksum.status", "igmp.checksum.status", "_ws.expert.severity",
                              "_ws.malformed")
        for *_, ttl, alert, length, ip_sum, igmp_sum, expert, malformed in rows:
            assert (ttl, alert, ip_sum, igmp_sum, expert, malformed) == ("1", "0", "1", "1", "", "")
            assert int(length) <= 576
        return {(int(version), int(kind, 16), record or to)
                for version, kind, to, records, *_ in rows for record in records.split(",")}

    expected = [
        {(1, 0x11, "224.0.0.1"), (1, 0x12, "239.9.9.9")},
        {(2, 0x11, "224.0.0.1"), (2, 0x11, GROUP), (2, 0x16, "239.9.9.9"), (2, 0x17, "224.0.0.2")},
        {(3, 0x11, "224.0.0.1"), (3, 0x11, GROUP), (3, 0x11, "239.2.2.2"),
         *((3, 0x22, record_type) for record_type in "123456")},
    ]
    for n, (capture, wanted) in enumerate(zip(captures, expected), 1):
        wait_for(lambda: kinds(capture, f"10.0.{n}.1") >= wanted)
    assert captures[2].tshark(f"igmp.type == 0x11 && ip.dst == {GROUP}",
                              "igmp.maddr", "igmp.saddr")[0] == (GROUP, SOURCE)

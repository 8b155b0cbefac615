"""Linux as the router's host stack, and unicast by the routes that Linux has."""

import json
import random
import re
import shutil
import signal
import socket
import subprocess

import pytest
from lab import PORT
from router import PATIENCE, Plug, wait_for
from scapy.contrib.igmp import IGMP
from scapy.layers.inet import ICMP, IP, UDP
from tun import Tun, needs_tun

pytestmark = needs_tun


def router_between_hosts(lab, far_mtu=1500):
    """It does not run yet. The hosts are 10.0.0.2 on p0 and 10.0.1.2 on p1."""
    router = lab.add_router()
    hosts = [lab.add_host(f"10.0.{i}.2/24", f"10.0.{i}.1") for i in range(2)]
    lab.link(router.plug("p0", "10.0.0.1/24"), hosts[0])
    lab.link(router.plug("p1", "10.0.1.1/24"), hosts[1], mtu=far_mtu)
    return router, *hosts


def route(router, prefix):
    """The data plane's next hops for exactly `prefix`, or its action, or None."""
    for row in router.show(f"routes --prefix {prefix}"):
        if row["prefix"] == prefix:
            hops = [" ".join(filter(None, hop.values())) for hop in row["next_hops"]]
            return ", ".join(hops) or row["action"]


def start(router):
    router.start()
    wait_for(lambda: (route(router, "10.0.0.0/24"), route(router, "10.0.1.0/24")) == ("p0", "p1"))


@pytest.fixture
def line(lab):
    router, *hosts = router_between_hosts(lab)
    start(router)
    return router, *hosts


def ping(host, arguments):
    return host.spawn("ping", "-n", f"-W{PATIENCE}", *arguments.split(), stdout=subprocess.PIPE,
                      stderr=subprocess.STDOUT).communicate(timeout=PATIENCE)[0]


def assert_answers_once(host, address):
    """With no deadline, ping would give the last answer only two round-trip times."""
    output = ping(host, f"-c5 -A -w{PATIENCE} {address}")
    assert re.findall(r"bytes from .* icmp_seq=(\d+)", output)[:5] == list("12345"), output
    assert "DUP" not in output


def traceroute(host, address):
    lines = host.run(f"traceroute -n -q1 -N1 -m4 -w10,0,0 {address}").splitlines()
    return [line.split()[1] for line in lines[1:]]


def statistic(namespace, name):
    return json.loads(namespace.run(f"nstat -asjz {name}"))["kernel"][name]


def addresses(router, name):
    """The interface's in the data plane, and its twin's."""
    row, = (row for row in router.show("interfaces") if row["name"] == name)
    return row["addresses"], router.namespace.run(f"ip -4 -br address show dev {name}").split()[2:]


def test_ping_and_traceroute_are_answered_once_and_the_workers_do_the_forwarding(lab):
    router, near, far = router_between_hosts(lab)
    router.namespace.run("sysctl net.ipv4.ip_forward=1 net.ipv4.conf.all.rp_filter=0 "
                         "net.ipv4.conf.v_p0.rp_filter=0")
    start(router)
    capture = lab.capture(near)
    # No neighbour is known yet, so the first of these waits for ARP in the data plane.
    assert_answers_once(near, "10.0.1.2")
    assert_answers_once(near, "10.0.0.1")
    assert_answers_once(near, "10.0.1.1")
    assert_answers_once(router.namespace, "10.0.1.2")
    assert traceroute(near, "10.0.0.1") == ["10.0.0.1"]
    assert traceroute(near, "10.0.1.2") == ["10.0.0.1", "10.0.1.2"]

    assert statistic(router.namespace, "IpForwDatagrams") == 0
    answers = capture.tshark("icmp.type != 8", "icmp.type", "icmp.checksum.status")
    assert answers == [("0", "1")] * 15 + [("3", "1"), ("11", "1"), ("3", "1")]
    assert (len(capture.tshark("arp.opcode == 2 && arp.src.proto_ipv4 == 10.0.0.1"))
            == len(capture.tshark("arp.opcode == 1 && arp.dst.proto_ipv4 == 10.0.0.1")))


def test_a_sender_is_told_why_its_packet_went_no_further(lab):
    router, near, far = router_between_hosts(lab, far_mtu=1200)
    start(router)
    router.namespace.run("sysctl net.ipv4.icmp_ratemask=0")
    router.namespace.run("ip route add prohibit 20.1.0.0/16")
    wait_for(lambda: route(router, "20.1.0.0/16") == "host")
    assert "From 10.0.0.1 icmp_seq=1 Packet filtered" in ping(near, "-c1 20.1.0.1")
    assert "From 10.0.0.1 icmp_seq=1 Destination Net Unreachable" in ping(near, "-c1 20.2.0.1")
    assert "Frag needed and DF set (mtu = 1200)" in ping(near, "-c1 -Mdo -s1300 10.0.1.2")
    assert "1 received" in ping(near, "-c1 -Mdont -s1300 10.0.1.2")


def test_tcp_reaches_the_router_and_crosses_it_although_the_sender_offloads_it(line):
    router, near, far = line
    assert "tcp-segmentation-offload: on" in near.run("ethtool -k eth0")
    for server, address in [(router.namespace, "10.0.0.1"), (far, "10.0.1.2")]:
        listener = server.socket(socket.AF_INET, socket.SOCK_STREAM)
        listener.bind((address, PORT))
        listener.listen()
        client = near.socket(socket.AF_INET, socket.SOCK_STREAM)
        client.connect((address, PORT))
        with listener.accept()[0] as accepted:
            accepted.settimeout(PATIENCE)
            for size in [1, 1600, 3000, 50_001, 60_000, 60_000]:
                data = random.Random(size).randbytes(size)
                client.sendall(data)
                assert accepted.makefile("rb").read(size) == data
    assert router.drops("p0", "frame_too_long") == 0
    for receiver in (router.namespace, far):
        assert statistic(receiver, "TcpInCsumErrors") == 0


def test_routes_follow_ip_route_and_the_carrier(line):
    router, near, far = line
    far.run("ip address add 20.0.0.1/32 dev eth0")
    router.namespace.run("ip route add 20.0.0.0/8 via 10.0.1.2")
    router.namespace.run("ip route add blackhole 20.0.0.0/8 metric 9")
    for _ in range(2):
        wait_for(lambda: route(router, "20.0.0.0/8") == "p1 10.0.1.2")
        assert_answers_once(near, "20.0.0.1")
        far.run("ip link set eth0 down")
        wait_for(lambda: route(router, "20.0.0.0/8") == "discard")
        far.configure(far.address, far.gateway)
    router.namespace.run("ip route flush 20.0.0.0/8")
    wait_for(lambda: route(router, "20.0.0.0/8") is None)


def test_a_neighbour_that_changes_its_ethernet_address_is_followed(line):
    router, near, far = line
    assert_answers_once(near, "10.0.1.2")
    far.run("sysctl net.ipv4.conf.eth0.arp_notify=1")
    far.run("ip link set eth0 address 02:00:00:00:00:77")
    wait_for(lambda: "02:00:00:00:00:77" in router.run("show neighbors"))
    assert_answers_once(near, "10.0.1.2")


BIRD = """
router id %s;
protocol device { }
protocol kernel { ipv4 { export where source = RTS_OSPF; }; }
protocol ospf { area 0 { interface "%s" { type ptp; hello 1; retransmit 2; }; stubnet %s; }; }
"""


@pytest.mark.skipif(not shutil.which("bird"), reason="BIRD is not installed")
@pytest.mark.release_only
def test_bird_speaks_ospf_over_a_twin_and_its_routes_are_used(lab, line):
    router, near, far = line

    def run_bird(namespace, name, *settings):
        path = lab.folder / name
        path.with_suffix(".conf").write_text(BIRD % settings)
        return namespace.spawn("bird", "-f", "-c", f"{path}.conf", "-s", f"{path}.sock")

    far.run("ip route del default")
    far.run("ip address add 20.0.0.1/32 dev eth0")
    run_bird(router.namespace, "ours", "10.0.1.1", "p1", "10.0.0.0/24")
    theirs = run_bird(far, "theirs", "10.0.1.2", "eth0", "20.0.0.0/8")
    wait_for(lambda: route(router, "20.0.0.0/8") == "p1 10.0.1.2")
    wait_for(lambda: "10.0.0.0/24 via 10.0.1.1" in far.run("ip route"))
    assert_answers_once(near, "20.0.0.1")
    theirs.terminate()
    wait_for(lambda: route(router, "20.0.0.0/8") is None)


@pytest.mark.release_only
def test_a_hundred_thousand_routes_arrive_despite_a_netlink_overrun(lab, line):
    router, near, far = line
    prefixes = [f"{20 + (i >> 16)}.{i >> 8 & 255}.{i & 255}.0/24" for i in range(100_000)]
    far.run("ip address add 21.134.159.1/32 dev eth0")
    router.namespace.run("ip route add 30.0.0.0/8 via 10.0.1.2")
    wait_for(lambda: route(router, "30.0.0.0/8"))
    batch = lab.folder / "routes"
    batch.write_text("".join(f"route add {prefix} via 10.0.1.2\n" for prefix in prefixes)
                     + "route del 30.0.0.0/8\n")

    router.control.process.send_signal(signal.SIGSTOP)
    try:
        router.namespace.run(f"ip -batch {batch}")
    finally:
        router.control.process.send_signal(signal.SIGCONT)
    wait_for(lambda: route(router, "30.0.0.0/8") is None)
    assert "netlink overran" in router.control.log.read_text()
    assert [row["prefix"] for row in router.show("routes --prefix 20.0.0.0/7")] == prefixes
    assert_answers_once(near, "21.134.159.1")


def test_addresses_change_on_either_side_and_outlast_the_control_plane(line):
    router, near, far = line

    def wait_until_both_have(*expected):
        wait_for(lambda: [set(side) for side in addresses(router, "p1")] == [set(expected)] * 2)

    router.namespace.run("ip address add 10.0.8.1/24 dev p1")
    wait_until_both_have("10.0.1.1/24", "10.0.8.1/24")
    assert_answers_once(near, "10.0.8.1")
    router.run("interface set p1 --addresses 10.0.8.1/24,10.0.9.1/24")
    wait_until_both_have("10.0.8.1/24", "10.0.9.1/24")
    assert_answers_once(near, "10.0.9.1")

    router.control.kill()
    router.run("interface set p1 --addresses 10.0.8.1/24,10.0.10.1/24")
    router.namespace.run("ip address add 10.0.11.1/24 dev p1")
    router.control.start()
    wait_until_both_have("10.0.8.1/24", "10.0.10.1/24", "10.0.11.1/24")
    router.namespace.run("ip address del 10.0.10.1/24 dev p1")
    wait_until_both_have("10.0.8.1/24", "10.0.11.1/24")


def test_subnets_of_two_addresses_and_of_one(lab):
    router = lab.add_router()
    near, far = lab.add_host("10.0.0.1/31", "10.0.0.0"), lab.add_host("20.0.0.2/32", "10.0.1.1")
    lab.link(router.plug("p0", "10.0.0.0/31"), near)
    lab.link(router.plug("p1", "10.0.1.1/32"), far)
    router.start()
    wait_for(lambda: route(router, "10.0.1.1/32") and route(router, "10.0.0.0/31"))
    router.namespace.run("ip route add 20.0.0.2 dev p1")
    wait_for(lambda: route(router, "20.0.0.2/32"))
    assert_answers_once(near, "20.0.0.2")
    assert_answers_once(near, "10.0.0.0")
    assert_answers_once(far, "10.0.1.1")


@pytest.mark.parametrize("end", ["stop", "kill"])
def test_the_device_keeps_its_own_address_and_is_left_as_it_was(lab, end):
    router, near, far = router_between_hosts(lab)
    linux = router.namespace
    linux.run("ip address add 192.168.0.1/24 dev v_p0")
    near.run("ip address add 192.168.0.2/24 dev eth0")
    wait_for(lambda: linux.run("ip link").count("state UP") == 2)

    def settings():
        return linux.run("ip -4 -details address") + linux.run("sysctl net.ipv4.conf")

    before = settings()
    start(router)
    assert_answers_once(near, "192.168.0.1")
    assert_answers_once(near, "10.0.0.1")
    getattr(router, end)()
    wait_for(lambda: settings() == before)
    linux.run("ip address add 10.0.0.1/24 dev v_p0")
    assert_answers_once(near, "10.0.0.1")


def test_a_device_with_its_interfaces_name_can_appear_late_and_be_replaced(lab):
    router = lab.add_router()
    router.start('[[interface]]\nname = "up0"\ndevice = "af_packet:up0"\n'
                 'addresses = ["10.0.0.1/24"]', links_up=False)
    wait_for(lambda: "its twin is up0-host" in router.log.read_text())
    router.namespace.run("sysctl net.ipv4.conf.all.rp_filter=0 net.ipv4.conf.default.rp_filter=0")
    for _ in range(2):
        host = lab.add_host("10.0.0.2/24")
        lab.link(Plug(router.namespace, "up0"), host)
        wait_for(lambda: route(router, "10.0.0.0/24") == "up0")
        assert_answers_once(host, "10.0.0.1")
        router.namespace.run("ip link del up0")
        wait_for(lambda: route(router, "10.0.0.0/24") is None)


def test_unicast_goes_on_while_the_control_plane_is_killed_and_restarted(line):
    router, near, far = line
    router.namespace.run("ip route add 30.0.0.0/8 via 10.0.1.2")
    wait_for(lambda: route(router, "30.0.0.0/8"))
    assert_answers_once(near, "10.0.1.2")
    stream = near.spawn("ping", "-q", "-A", "-i0.002", f"-w{PATIENCE}", "10.0.1.2",
                        stdout=subprocess.DEVNULL)
    router.control.kill()
    assert_answers_once(near, "10.0.0.1")
    router.namespace.run("ip route del 30.0.0.0/8")
    router.control.start()
    wait_for(lambda: route(router, "30.0.0.0/8") is None)
    stream.kill()
    assert statistic(near, "IcmpOutEchos") > 10
    wait_for(lambda: statistic(near, "IcmpInEchoReps") == statistic(near, "IcmpOutEchos"))
    assert statistic(router.namespace, "IpForwDatagrams") == 0


def test_routes_and_addresses_return_after_the_data_plane_restarts(line):
    router, near, far = line
    router.dataplane.kill()
    router.dataplane.start()
    wait_for(lambda: route(router, "10.0.0.0/24") and route(router, "10.0.1.0/24"))
    assert_answers_once(near, "10.0.1.2")


def next_packet(tun, wanted):
    while not wanted(packet := IP(tun.receive())):
        pass
    return packet


def test_tun_devices_are_upstream_and_downstream(lab):
    router = lab.add_router()
    up = Tun(router.namespace, router.plug("up0", "10.0.0.1/32").device)
    late = router.plug("down0", "10.0.1.0/31")
    router.start('[[rpf]]\nprefix = "0.0.0.0/0"\ninterface = "up0"', links_up=False)
    down = Tun(router.namespace, late.device)
    wait_for(lambda: route(router, "10.0.1.0/31") == "down0")
    router.namespace.run("ip route add default dev up0")
    wait_for(lambda: route(router, "0.0.0.0/0") == "up0")

    query = next_packet(down, lambda packet: packet.proto == socket.IPPROTO_IGMP)
    assert (query.src, query.dst) == ("10.0.1.0", "224.0.0.1")
    down.send(IP(src="10.0.1.1", dst="239.1.1.1", ttl=1) / IGMP(type=0x16, gaddr="239.1.1.1"))
    wait_for(lambda: router.show("groups --group 239.1.1.1"))
    for entry, exit, source, destination in [(up, down, "20.0.0.1", "239.1.1.1"),
                                             (up, down, "20.0.0.1", "10.0.1.1"),
                                             (down, up, "10.0.1.1", "20.0.0.1")]:
        entry.send(IP(src=source, dst=destination, ttl=9) / UDP())
        assert next_packet(exit, lambda packet: UDP in packet).ttl == 8
    for tun, source, own in [(up, "20.0.0.1", "10.0.0.1"), (down, "10.0.1.1", "10.0.1.0")]:
        tun.send(IP(src=source, dst=own) / ICMP())
        assert next_packet(tun, lambda packet: ICMP in packet)[ICMP].type == 0
    assert statistic(router.namespace, "IcmpInEchos") == 2
    assert statistic(router.namespace, "IpForwDatagrams") == 0

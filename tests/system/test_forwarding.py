"""Linux hosts send and receive through the real daemon."""

import os
import random
import socket
import subprocess

import pytest
from lab import read_frame
from router import wait_for
from scapy.layers.inet import IP, UDP, IPOption_Router_Alert, IPOption_RR
from scapy.layers.l2 import Dot1Q, Ether
from scapy.utils import wrpcap

GROUP = "232.1.1.1"
ROUTE = f"mroute add 10.0.0.2 {GROUP} --in p0 --out p1,p2"
ETHER = Ether(src="02:00:00:00:00:99", dst="01:00:5e:01:01:01")
IP_MTU_DISCOVER, DONT, DO = 10, 0, 2
UDP_SEGMENT = 103


def packet(payload=b"data", **fields):
    return IP(src="10.0.0.2", dst=GROUP, ttl=16, **fields) / UDP(sport=4000, dport=5000) / payload


def test_each_receiver_gets_each_datagram_although_the_sender_offloads_checksums(net):
    assert "tx-checksumming: on" in net.hosts[0].run("ethtool -k eth0")
    net.router.run(ROUTE)
    receivers = [host.receiver(GROUP) for host in net.hosts[1:]]
    sender = net.hosts[0].sender(GROUP)
    sizes = range(0, 1473, 23)
    for size in sizes:
        data = random.Random(size).randbytes(size)
        sender.send(data)
        assert [each.recv(2000) for each in receivers] == [data, data]
    [route] = net.router.show("mroute")
    assert (route["packets"], route["bytes"]) == (len(sizes), sum(sizes) + 28 * len(sizes))


def test_ttl_1_is_counted_and_ttl_2_arrives_as_1(net):
    net.router.run(ROUTE)
    wire = net.hosts[1].wire()
    for ttl in (1, 2):
        net.hosts[0].sender(GROUP, ttl).send(b"sent with %d" % ttl)
    got = Ether(read_frame(wire))
    assert (got[IP].ttl, got.load) == (1, b"sent with 2")
    assert net.router.drops("p0", "ttl_expired") == 1


def test_what_must_not_be_routed_is_counted_by_name_and_the_next_packet_passes(net):
    net.router.batch(["mroute add * 224.0.0.0/4 --in p0 --out p1",
                      "interface set p0 --group-filter deny:233.0.0.0/8"])
    faults = {"bad_header": {"version": 5}, "bad_checksum": {"chksum": 1},
              "truncated": {"len": 999}, "martian_source": {"src": "127.0.0.1"},
              "link_local_group": {"dst": "224.0.0.251", "ttl": 255},
              "group_filter": {"dst": "233.0.0.1"}}
    source, sink = net.hosts[0].wire(), net.hosts[1].wire()
    for fields in faults.values():
        faulty = packet(b"bad")
        faulty.fields.update(fields)
        source.send(bytes(ETHER / faulty))
    source.send(bytes(ETHER / packet(b"good")))
    assert Ether(read_frame(sink)).load == b"good"
    drops = net.router.show("drops --interface p0")
    assert {row["reason"]: row["packets"] for row in drops} == dict.fromkeys(faults, 1)


def test_a_shared_tree_keeps_to_thresholds_boundaries_and_rate_limits(net):
    # At this rate one large datagram is all that p2 may send in 11 seconds.
    net.router.batch(["mroute add * 224.0.0.0/4 --io-set --out p0:16,p1,p2",
                      "interface set p0 --boundaries 239.0.0.0/8",
                      "interface set p2 --rate-limit 1k"])
    scoped, limited = net.hosts[0].receiver(GROUP), net.hosts[2].receiver(GROUP)
    for group, ttl in ((GROUP, 16), ("239.1.1.1", 17), (GROUP, 17)):
        net.hosts[1].sender(group, ttl).send(bytes([ttl]) * 1400)
    assert (scoped.recv(1)[0], limited.recv(1)[0]) == (17, 16)
    assert [net.router.drops(*where) for where in (
        ("p0", "ttl_threshold"), ("p0", "boundary"), ("p2", "rate_limit"))] == [1, 1, 2]


def test_a_flood_of_unknown_flows_holds_few_buffers_and_costs_a_known_flow_nothing(lab):
    hosts = lab.add_hosts(3)
    router = lab.start("miss_flows = 100\nmiss_hold_ms = 60000")
    router.run(ROUTE)
    sender, receiver = hosts[0].sender(GROUP), hosts[1].receiver(GROUP)
    for high in range(100):
        for low in range(200):
            sender.sendto(b"unwanted", (f"233.0.{high}.{low}", 5000))
        sender.send(bytes([high]))
        assert receiver.recv(9) == bytes([high])
    wait_for(lambda: router.show("status")["buffer_pools"][0]["used"] == 100)
    assert router.drops("p0", "miss_rate_limit") + router.drops("p0", "miss_queue_full") == 19900


def test_linux_reassembles_what_is_fragmented_and_df_is_dropped_on_that_output_only(net):
    net.router.batch([ROUTE, "interface set p1 --mtu 576"])
    narrow, wide = (host.receiver(GROUP) for host in net.hosts[1:])
    sender = net.hosts[0].sender(GROUP)
    sender.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, DO)
    sender.send(bytes(1400))
    assert wide.recv(9999) == bytes(1400)
    sender.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, DONT)
    for size in (1400, 9000):  # The second arrives in fragments, which are cut again.
        data = random.Random(size).randbytes(size)
        sender.send(data)
        assert narrow.recv(9999) == wide.recv(9999) == data
    assert net.router.drops("p1", "mtu_exceeded") == 1


def test_datagrams_that_arrive_unsegmented_are_counted_and_not_sent_as_one(net):
    net.router.run(ROUTE)
    receiver = net.hosts[1].receiver(GROUP)
    sender = net.hosts[0].sender(GROUP)
    sender.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, 400)
    for size in (1200, 12000):
        sender.send(b"a" * size)
    net.hosts[0].run("ethtool -K eth0 tx-udp-segmentation off")
    sender.send(b"b" * 1200)
    assert [receiver.recv(9999) for _ in range(3)] == [b"b" * 400] * 3
    # Before 6.2, Linux itself drops them, and says so.
    assert net.router.drops("p0", "frame_too_long") + net.router.show("ports")[0]["rx_missed"] == 2


def test_jumbo_frames_pass_whole(lab):
    hosts = lab.add_hosts(3, mtu=9000)
    lab.start().run(ROUTE)
    wire = hosts[1].wire()
    hosts[0].sender(GROUP).send(b"j" * 8972)
    assert Ether(read_frame(wire)).load == b"j" * 8972


def test_tshark_finds_tags_options_fragments_and_checksums_right(net):
    net.router.batch(["interface add a --parent p0 --vlan 10",
                      "interface add b --parent p0 --vlan 20 --mtu 600 --addresses 10.0.20.1/24",
                      f"mroute add 10.0.0.2 {GROUP} --in a --out b"])
    wire = net.hosts[0].wire()
    options = [IPOption_RR(routers=["0.0.0.0"]), IPOption_Router_Alert()]
    wire.send(bytes(ETHER / Dot1Q(vlan=10) / packet(b"x" * 1000, options=options)))
    wrpcap(str(net.folder / "out.pcap"), [Ether(read_frame(wire)) for _ in range(2)])
    fields = ("vlan.id ip.ttl ip.len ip.checksum.status ip.rec_rt ip.opt.ra udp.checksum.status "
              "udp.length _ws.malformed")
    decoded = net.core.run(f"tshark -n -r {net.folder}/out.pcap -o ip.check_checksum:TRUE "
                           "-o udp.check_checksum:TRUE -T fields -E separator=, -e "
                           + " -e ".join(fields.split()))
    assert decoded.split() == ["20,15,600,1,10.0.20.1,0,,,", "20,15,464,1,,0,1,1008,"]


def test_one_group_reaches_500_interfaces(net):
    vlans = range(1, 501)
    net.router.batch([f"interface add v{i} --parent p1 --vlan {i}" for i in vlans]
                     + [f"mroute add * {GROUP} --rpf --out " + ",".join(f"v{i}" for i in vlans)])
    wire = net.hosts[1].wire()
    if wire.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) < 1 << 20:
        pytest.skip("500 frames need a larger socket buffer; run as root, or raise rmem_max")
    net.hosts[0].sender(GROUP).send(b"w" * 300)
    frames = [Ether(read_frame(wire)) for _ in vlans]
    assert sorted(frame.vlan for frame in frames) == list(vlans)
    assert {frame.load for frame in frames} == {b"w" * 300}


def test_two_workers_share_the_flows_and_keep_each_in_order_with_its_fragments(lab):
    cpus = sorted(os.sched_getaffinity(0))[:2]
    if len(cpus) < 2:
        pytest.skip("it takes two CPUs")
    hosts = lab.add_hosts(2)
    # Else Linux gives a datagram up if the other worker sends 64 fragments between two of its own.
    with hosts[1], open("/proc/sys/net/ipv4/ipfrag_max_dist", "w") as distance:
        distance.write("0")
    router = lab.start(f'workers = {cpus}\nidle = "sleep"')
    router.run("mroute add * 232.0.0.0/8 --rpf --out p1")
    groups = [f"232.1.1.{i}" for i in range(16)]
    flows = [(hosts[0].sender(group), hosts[1].receiver(group)) for group in groups]
    train = [bytes([i]) * (2000 if i % 3 == 0 else 10) for i in range(15)]
    for _ in range(10):
        for data in train:
            for sender, _ in flows:
                sender.send(data)
        for _, receiver in flows:
            assert [receiver.recv(2000) for _ in train] == train
    assert all(worker["rx_packets"] > 400 for worker in router.show("workers"))
    hosts[0].wire().send(bytes(ETHER)[:12] + b"\x08\x00 too short")
    assert wait_for(lambda: router.drops("p0", "truncated")) == 1


def test_iperf_loses_nothing_while_its_route_and_others_change(net):
    net.router.run(ROUTE)
    server = net.hosts[1].spawn("iperf", "-s", "-u", "-B", GROUP, "-y", "C", "-w", "4M",
                                stdout=subprocess.PIPE)
    wait_for(lambda: GROUP in net.hosts[1].run("ip maddress"))
    client = net.hosts[0].spawn("iperf", "-c", GROUP, "-u", "-T", "8", "-b", "2M", "-l", "500",
                                "-n", "500000", stdout=subprocess.DEVNULL)
    wait_for(lambda: net.router.show("mroute")[0]["packets"])
    while client.poll() is None:
        others = [f"* 233.0.0.{i}" for i in range(200)]
        net.router.batch([ROUTE.removesuffix(",p2"), "interface set p1 --mtu 1400"]
                         + [f"mroute add {key} --rpf --out p1" for key in others]
                         + [f"mroute del {key}" for key in others]
                         + [ROUTE, "interface set p1 --mtu 0"])
    lost, total, _, out_of_order = server.stdout.readline().strip().split(",")[10:14]
    assert (lost, out_of_order) == ("0", "0")
    assert net.router.show("mroute")[0]["packets"] >= int(total) >= 1000


@pytest.mark.release_only
def test_traffic_resumes_after_each_of_20_flaps(net):
    net.router.run(ROUTE)
    links = net.router.subscribe(links=True)
    receiver = net.hosts[1].receiver(GROUP)
    sender = net.hosts[0].sender(GROUP)
    for flap in range(20):
        for state in ("down", "up"):
            net.core.run(f"ip link set v{flap % 2} {state}")
            change = links.next("link")
            assert (change.interface, change.up) == (f"p{flap % 2}", state == "up")
        for host in net.hosts[:2]:
            wait_for(lambda: "state UP" in host.run("ip link show eth0"))
        sender.send(bytes([flap]))
        assert receiver.recv(9) == bytes([flap])


def test_it_starts_with_a_link_down_uses_it_later_and_survives_its_removal(lab):
    hosts = lab.add_hosts(3)
    lab.core.run("ip link set v1 down")
    router = lab.start(links_up=False)
    router.run(ROUTE)
    late, steady = (host.receiver(GROUP) for host in hosts[1:])
    sender = hosts[0].sender(GROUP)

    def send_with_links(expected, data):
        wait_for(lambda: [port["link_up"] for port in router.show("ports")] == expected)
        sender.send(data)
        assert steady.recv(9) == data

    send_with_links([True, False, True], b"down")
    lab.core.run("ip link set v1 up")
    send_with_links([True, True, True], b"up")
    assert late.recv(9) == b"up"
    lab.core.run("ip link del v1")
    send_with_links([True, False, True], b"gone")
    assert router.drops("p1", "link_down") == 2

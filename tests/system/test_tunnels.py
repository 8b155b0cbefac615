"""Two data planes joined by a tunnel across a Linux router that knows unicast only.

source 10.1.0.2 -- near -- 10.8.1.0/24 -- hop -- 10.8.2.0/24 -- far -- sink 10.2.0.2
"""

import json
import random
import socket
import subprocess
from types import SimpleNamespace

import pytest
from lab import Host, Namespace, read_frame
from ramify.v1 import dataplane_pb2 as api
from ramify.v1 import events_pb2 as events
from ramify.v1 import tables_pb2 as tables
from router import Router, wait_for
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import GRE, Ether
from scapy.utils import wrpcap

GROUP = "232.1.1.1"
IP_MTU_DISCOVER, DONT, DO = 10, 0, 2
KINDS = {"ipip": "", "gre": "key = 7", "source-route": ""}


def mac_of(namespace, device):
    return json.loads(namespace.run(f"ip -json link show {device}"))[0]["address"]


def add_site(lab, hop, n, kind):
    """Router n with its host, and its link to the hop, where it is eth1 or eth0."""
    core, host, uplink = Namespace(lab), Host(lab), f"eth{2 - n}"
    core.run(f"ip link add in up type veth peer name eth0 netns {host.path}")
    core.run(f"ip link add out up type veth peer name {uplink} netns {hop.path}")
    host.configure(f"10.{n}.0.2")
    hop.run(f"ip link set {uplink} up")
    hop.run(f"ip address add 10.8.{n}.2/24 dev {uplink}")
    hop.run(f"ip neighbour add 10.8.{n}.1 dev {uplink} lladdr {mac_of(core, 'out')}")
    hop.run(f"sysctl -w net.ipv4.conf.{uplink}.accept_source_route=1")
    router = Router(core, lab.folder / f"r{n}")
    router.configure(f"""
        [[interface]]
        name = "lan"
        device = "af_packet:in"
        addresses = ["10.{n}.0.1/24"]
        [[interface]]
        name = "wan"
        device = "af_packet:out"
        addresses = ["10.8.{n}.1/24"]
        [[interface]]
        name = "tun"
        tunnel = "{kind}"
        local = "10.8.{n}.1"
        remote = "10.8.{3 - n}.1"
        {KINDS[kind]}
        [[route]]
        prefix = "10.8.0.0/16"
        via = "wan:10.8.{n}.2"
        [[neighbor]]
        interface = "wan"
        address = "10.8.{n}.2"
        mac = "{mac_of(hop, uplink)}"
        [[rpf]]
        prefix = "10.{3 - n}.0.0/24"
        interface = "tun"
        [[mroute]]
        group = "232.0.0.0/8"
        accept = "rpf"
        out = ["lan", "tun"]
        """)
    router.dataplane.start()
    router.wait_for_links()
    return SimpleNamespace(core=core, host=host, router=router)


def build(lab, kind):
    """The hop's eth0 leads to the far site."""
    hop = Host(lab)
    hop.run("sysctl -w net.ipv4.ip_forward=1 net.ipv4.conf.all.accept_source_route=1")
    return add_site(lab, hop, 1, kind), hop, add_site(lab, hop, 2, kind)


def sender(site, fragmentation):
    udp = site.host.sender(GROUP)
    udp.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, fragmentation)
    return udp


@pytest.mark.parametrize("kind, mtu, decoded", [
    ("ipip", 1480, "eth:ethertype:ip:ip:udp:echo;10.8.2.1,10.2.0.2;64,15;1,1;;;1;"),
    ("gre", 1472, "eth:ethertype:ip:gre:ip:udp:echo;10.8.2.1,10.2.0.2;64,15;1,1;0x00000007;;1;"),
    # UDP's checksum is of the original source, so it is wrong while the tunnel's stands in.
    ("source-route", 1488, "eth:ethertype:ip:udp:echo;10.8.2.1;15;1;;1,131;0;")],
    ids=list(KINDS))
def test_multicast_crosses_both_ways_whole_and_tshark_reads_the_tunnel(lab, kind, mtu, decoded):
    near, hop, far = build(lab, kind)
    assert near.router.show("interfaces --interface tun")[0]["mtu"] == mtu
    wire, receiver = hop.wire(), near.host.receiver(GROUP)
    sender(far, DONT).send(b"back")
    assert receiver.recv(9) == b"back"
    receiver.close()
    wrpcap(str(lab.folder / "out.pcap"), [Ether(read_frame(wire))])
    fields = ("frame.protocols ip.src ip.ttl ip.checksum.status gre.key ip.opt.type "
              "udp.checksum.status _ws.malformed")
    assert hop.run(f"tshark -n -r {lab.folder}/out.pcap -o ip.check_checksum:TRUE "
                   "-o udp.check_checksum:TRUE -d udp.port==5000,echo -T fields -E separator=; -e "
                   + " -e ".join(fields.split())).strip() == decoded

    receiver = far.host.receiver(GROUP)
    sender(near, DO).send(bytes(mtu - 27))
    for size, fragmentation in ((mtu - 28, DO), (1472, DONT), (20000, DONT)):
        data = random.Random(size).randbytes(size)
        sender(near, fragmentation).send(data)
        assert receiver.recv(30000) == data
    assert near.router.drops("tun", "mtu_exceeded") == 1

    hop.run("ip link set eth0 mtu 700")  # Linux now fragments the tunnel's packets.
    sender(near, DONT).send(data)
    assert receiver.recv(30000) == data


def test_only_the_far_end_is_heard_and_rpf_is_judged_on_the_tunnel(lab):
    _, hop, far = build(lab, "gre")
    receiver, wire = far.host.receiver(GROUP), hop.wire()
    for end, key, source in (("10.8.1.9", 7, "10.1.0.2"), ("10.8.1.1", 8, "10.1.0.2"),
                             ("10.8.1.1", 7, "10.2.0.9"), ("10.8.1.1", 7, "10.1.0.2")):
        wire.send(bytes(Ether(src="02:00:00:00:00:09", dst=mac_of(far.core, "out"))
                        / IP(src=end, dst="10.8.2.1")
                        / GRE(chksum_present=1, key_present=1, key=key)
                        / IP(src=source, dst=GROUP) / UDP(dport=5000) / f"{end} {key} {source}"))
    assert receiver.recv(99) == b"10.8.1.1 7 10.1.0.2"
    assert far.router.drops("wan", "unknown_tunnel") == 2
    assert far.router.drops("tun", "wrong_input") == 1


def test_routers_talk_through_the_tunnel_and_beside_it(lab):
    near, _, far = build(lab, "ipip")
    speaker, hearer = near.router.subscribe(), far.router.subscribe(punts=[events.PUNT_CLASS_IGMP])
    for interface, to, heard_on in (("tun", "224.0.0.4", "tun"), ("", "10.8.2.1", "wan")):
        packet = IP(src="10.8.1.1", dst=to, proto=2) / b"\x13\x01probe!"
        speaker.send(interface=interface, ip_packet=bytes(packet))
        punt = hearer.next("packet")
        heard = IP(punt.frame[punt.network_offset:])
        assert (punt.interface, heard.dst, bytes(heard.payload)) == (heard_on, to, packet.load)


def test_linux_pings_through_the_twins_of_a_tunnel(lab):
    near, _, far = build(lab, "gre")
    twin = tables.Entry(host_interface=tables.HostInterface(interface="tun"))
    for n, site in enumerate((near, far), 1):
        site.router.run(f"interface set tun --addresses 10.9.0.{n}/30")
        site.router.api.Write(api.WriteRequest(owner="test", updates=[api.Update(put=twin)]))
        site.core.run(f"ip address add 10.9.0.{n}/30 dev tun")
        wait_for(lambda: "LOWER_UP" in site.core.run("ip link show tun"))
    assert "mtu 1472" in near.core.run("ip link show tun")
    assert "1 received" in near.core.run("ping -c1 -W30 -s3000 10.9.0.2")


@pytest.mark.parametrize("kind, options", [("ipip", ""), ("gre", "key 7 ocsum oseq")])
def test_linuxs_own_tunnel_can_be_the_far_end(lab, kind, options):
    linux = Host(lab)
    try:
        linux.run(f"ip link add tun up mtu 1500 type {kind} local 10.8.2.1 remote 10.8.1.1 "
                  f"nopmtudisc {options}")
    except subprocess.CalledProcessError:
        pytest.skip(f"this kernel has no {kind}; scripts/vm runs another")
    near = add_site(lab, linux, 1, kind)
    linux.run("ip address add 10.8.2.1/32 dev eth1")
    linux.run("ip address add 10.2.0.2/32 dev tun")
    linux.run("ip route add default dev tun")
    data = random.Random(1).randbytes(1472)
    for source, sink in ((near.host, linux), (linux, near.host)):
        udp = source.sender(GROUP)
        udp.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, DONT)
        with sink.receiver(GROUP) as receiver:
            udp.send(data)
            assert receiver.recv(2000) == data

"""Each kind of device forwards, and says what is wrong when it cannot start."""

import os
from pathlib import Path

import pytest
from lab import Host
from router import FAULTS, StartFailed, wait_for
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether
from scapy.utils import rdpcap, wrpcap
from tun import Tun, needs_tun

GROUP = "232.1.1.1"
ROUTE = f'[[mroute]]\ngroup = "{GROUP}"\nin = "p0"\nout = ["p1", "p2"]\n'


def assert_forwards(source, sink, sizes=(1, 1400)):
    with sink.receiver(GROUP) as receiver:
        sender = source.sender(GROUP)
        for size in sizes * 20:
            sender.send(b"d" * size)
            assert receiver.recv(9999) == b"d" * size


@needs_tun
def test_tap(lab):
    router = lab.start(devices=["tap:t0", "tap:t1", "null"], more=ROUTE)
    hosts = [Host(lab), Host(lab)]
    for i, host in enumerate(hosts):
        lab.core.run(f"ip link set t{i} netns {host.path}")
        host.run(f"ip link set t{i} name eth0")
        host.configure(f"10.0.{i}.2")
    router.wait_for_links()
    assert_forwards(*hosts)


@pytest.mark.skipif(Path("/proc/self/uid_map").read_text().split()[2] == "1",
                    reason="loading an XDP program takes the real root")
def test_af_xdp(lab):
    hosts = lab.add_hosts(2)
    lab.start(devices=["af_xdp:v0", "af_xdp:v1", "null"], more=ROUTE)
    assert_forwards(*hosts)


def test_memif_joins_two_routers_and_carries_jumbo_frames(lab):
    hosts = lab.add_hosts(2, mtu=9000)
    memif = f"memif:{lab.folder}/memif.sock\nmtu = 9000"
    first = lab.start(devices=["af_packet:v0", memif, "null"], more=ROUTE, links_up=False)
    second = lab.start(devices=[memif + '\ndevice_args = "role=client"', "af_packet:v1", "null"],
                       more=ROUTE, name="second")
    first.wait_for_links()
    assert_forwards(*hosts, sizes=(1, 8972))
    assert second.show("mroute")[0]["packets"] == 40


def test_pcap_replays_one_file_into_another(lab):
    frames = [Ether(src="02:00:00:00:00:99", dst="01:00:5e:01:01:01")
              / IP(src="10.0.0.2", dst=GROUP, ttl=9, id=i) / UDP() / bytes(5 * i)
              for i in range(200)]
    wrpcap(f"{lab.folder}/in.pcap", frames)
    router = lab.start(devices=["pcap:../in.pcap,", "pcap:,../out.pcap", "null"], more=ROUTE)
    wait_for(lambda: [row["tx_packets"] for row in router.show("interfaces")] == [0, 200, 200])
    for frame in frames:
        frame.ttl = 8
    written = rdpcap(f"{lab.folder}/out.pcap")
    assert [bytes(f[IP]) for f in written] == [bytes(f[IP]) for f in frames]


def test_any_eal_argument_and_device_string_reach_dpdk(lab):
    router = lab.start('eal_args = ["--vdev", "net_ring7"]',
                       devices=["dpdk:net_ring7", "dpdk:net_null5,no-rx=1"])
    assert [port["driver"] for port in router.show("ports")] == ["net_ring", "net_null"]


def test_a_port_takes_all_multicast_only_while_the_router_runs(net):
    def accepts_all():
        return "allmulti 1" in " ".join(net.core.run("ip -details link show v0").split())

    assert accepts_all()
    net.router.kill()
    wait_for(lambda: not accepts_all())


def test_a_device_that_refuses_all_multicast_is_reported_at_the_start(lab):
    router = lab.add_router()
    router.configure('[[interface]]\nname = "vf"\ndevice = "dpdk:net_ring0"')
    router.dataplane.start("env", f"LD_PRELOAD={FAULTS}")
    assert ('router.toml:5: interface "vf": the device refuses all-multicast and promiscuous mode'
            in router.log.read_text())


def test_a_missing_device_is_named_and_is_used_each_time_that_it_appears(lab):
    source, = lab.add_hosts(1)
    router = lab.start(devices=["af_packet:v0", "af_packet:v1", "null"], more=ROUTE, links_up=False)
    warning, = (line for line in router.log.read_text().splitlines() if "no interface" in line)
    assert 'router.toml:11: interface "p1": its link is down until the device appears' in warning
    assert '"v1" in this namespace; did you mean "v0"?' in warning

    for removal in [["del v1"], ["set v1 down", "set v1 name spare"], ["del v1"]]:
        wait_for(lambda: not router.show("ports")[1]["link_up"])
        sink = Host(lab)
        lab.core.run(f"ip link add v1 up type veth peer name eth0 netns {sink.path}")
        sink.configure("10.0.1.2")
        router.wait_for_links()
        assert_forwards(source, sink)
        for step in removal:
            lab.core.run(f"ip link {step}")
    wait_for(lambda: router.log.read_text().count("p1: v1 is gone") == 3)


@needs_tun
@pytest.mark.parametrize("workers", ["", f"workers = {sorted(os.sched_getaffinity(0))[:2]}"])
def test_tun_devices_carry_bare_packets_of_any_size(lab, workers):
    sink, = lab.add_hosts(1)
    early = Tun(lab.core, "tun0")
    router = lab.start(workers, ["af_packet:tun0", "af_packet:tun1", "af_packet:v0"], ROUTE,
                       links_up=False)
    late = Tun(lab.core, "tun1")
    router.wait_for_links()
    wire = sink.wire()
    for i, size in enumerate([0, 1, 100, 1472] * 4):
        packet = IP(src=f"10.0.0.{i + 2}", dst=GROUP, ttl=9) / UDP() / (b"d" * size)
        early.send(packet)
        packet.ttl = 8
        assert late.receive() == bytes(packet)
        frame = Ether(wire.recv(9999))
        assert (frame.dst, bytes(frame.payload)) == ("01:00:5e:01:01:01", bytes(packet))


@pytest.mark.parametrize("device, remedy", [
    ("pcap:absent.pcap,", "IN must be a capture"),
    ("dpdk:net_absent0", "check device_args"),
])
def test_a_device_that_cannot_start_is_named_with_its_line(lab, device, remedy):
    with pytest.raises(StartFailed) as failure:
        lab.start(devices=[device])
    last_line = str(failure.value).splitlines()[-1]
    assert last_line.startswith('router.toml:6: interface "p0": ')
    assert remedy in last_line

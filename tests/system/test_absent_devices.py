"""A device that DPDK drives may be absent at start, go, and return."""

import os
from pathlib import Path

import pytest
from lab import Host
from router import wait_for
from test_devices import ROUTE, assert_forwards
from tun import needs_tun

pytestmark = pytest.mark.release_only


def is_up(router, port):
    return router.show("ports")[port]["link_up"]


def buffers_in_use(router):
    return router.show("status")["buffer_pools"][0]["used"]


def test_a_missing_card_is_a_link_that_is_down(lab):
    source, sink = lab.add_hosts(2)
    router = lab.start(devices=["af_packet:v0", "af_packet:v1", "ffff:ff:1f.7"], more=ROUTE,
                       links_up=False)
    assert ('router.toml:16: interface "p2": its link is down until the device appears'
            in router.log.read_text())
    assert "dpdk-devbind.py --status" in router.log.read_text()
    assert_forwards(source, sink)
    assert not is_up(router, 2) and router.drops("p2", "link_down") == 40


@pytest.mark.skipif(Path("/proc/self/uid_map").read_text().split()[2] == "1",
                    reason="loading an XDP program takes the real root")
def test_af_xdp_is_used_each_time_that_it_appears_and_loses_no_more_buffers(lab):
    other, = lab.add_hosts(1)
    back = '[[mroute]]\ngroup = "232.1.1.2"\nin = "p1"\nout = ["p0"]\n'
    router = lab.start(devices=["af_packet:v0", "af_xdp:v1", "null"], more=ROUTE + back,
                       links_up=False)
    assert 'did you mean "v0"?' in router.log.read_text()
    used, receiver = [], other.receiver("232.1.1.2")
    for _ in range(3):
        host = Host(lab)
        lab.core.run(f"ip link add v1 up type veth peer name eth0 netns {host.path}")
        host.configure("10.0.1.2")
        router.wait_for_links()
        assert_forwards(other, host)
        host.sender("232.1.1.2").send(b"back")
        assert receiver.recv(99) == b"back"
        lab.core.run("ip link del v1")
        wait_for(lambda: router.log.read_text().count("af_xdp:v1 is gone") == len(used) + 1)
        used.append(buffers_in_use(router))
    assert used[0] == used[2]


@needs_tun
def test_a_deleted_tap_is_made_again(lab):
    sink, = lab.add_hosts(1)
    router = lab.start(devices=["tap:t0", "af_packet:v0", "null"], more=ROUTE)
    used = buffers_in_use(router)
    for count in (1, 2):
        source = Host(lab)
        lab.core.run(f"ip link set t0 netns {source.path}")
        source.run("ip link set t0 name eth0")
        source.configure("10.0.0.3")
        router.wait_for_links()
        assert_forwards(source, sink)
        source.run("ip link del eth0")
        wait_for(lambda: router.log.read_text().count("tap:t0 has appeared") == count)
    wait_for(lambda: buffers_in_use(router) == used)


def test_a_memif_client_waits_for_its_server_and_outlives_it(lab):
    hosts = lab.add_hosts(2)
    memif = f"memif:{lab.folder}/memif.sock"
    client = lab.start(devices=[memif + '\ndevice_args = "role=client"', "af_packet:v1", "null"],
                       more=ROUTE, name="client", links_up=False)
    assert "no memif server listens" in client.log.read_text()
    for count in (1, 2):
        server = lab.start(devices=["af_packet:v0", memif, "null"], more=ROUTE)
        client.wait_for_links()
        assert_forwards(*hosts)
        server.kill()
        wait_for(lambda: client.log.read_text().count("memif.sock is gone") == count)

    client.stop()
    server = lab.start(devices=[memif], name="alone", links_up=False)
    os.unlink(lab.folder / "memif.sock")
    wait_for((lab.folder / "memif.sock").exists)

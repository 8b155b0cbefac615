"""Linux hosts on a bridge of the data plane alone."""

import json
import random
import socket
import threading

import pytest
from lab import PORT, read_frame
from ramify.v1 import dataplane_pb2 as api
from ramify.v1 import events_pb2 as events
from ramify.v1 import tables_pb2 as tables
from router import wait_for
from traffic import GROUP, Stream

BROADCAST = b"\xff" * 6
PORT_OF_BR0 = 'bridge = "br0"\n'


def start(lab, config, *more):
    """The hosts 10.0.0.2 and up, on the ports p0 and up of br0."""
    router = lab.router = lab.add_router()
    for i, keys in enumerate(more):
        lab.hosts.append(lab.add_host(f"10.0.0.{i + 2}/24"))
        lab.link(router.plug(f"p{i}", more=PORT_OF_BR0 + keys), lab.hosts[i])
    router.configure(config)
    router.dataplane.start()
    router.wait_for_links()
    return router


@pytest.fixture
def hub(lab):
    start(lab, '[[bridge]]\nname = "br0"\nstp.enabled = false', "", f'members = ["{GROUP}"]', "")
    return lab


def device(namespace, name="eth0"):
    return json.loads(namespace.run(f"ip -json -details link show {name}"))[0]


def frame(mark, to=BROADCAST, tag=b""):
    return (to + b"\2\0\0\0\0\x99" + tag + b"\x88\xb5" + mark).ljust(60, b".")


def frames_before(wire, last):
    frames = []
    while (heard := read_frame(wire)) != last:
        frames.append(heard)
    return frames


def transfer(sender, receiver, family, address):
    data = random.Random(1).randbytes(2 << 20)
    listener, client = receiver.socket(family), sender.socket(family)
    listener.bind((address, PORT))
    listener.listen()
    client.connect((address, PORT))
    writer = threading.Thread(target=client.sendall, args=[data])
    writer.start()
    with listener.accept()[0] as server, server.makefile("rb") as stream:
        server.settimeout(listener.gettimeout())
        assert stream.read(len(data)) == data
    writer.join()


def test_hosts_talk_tcp_of_both_versions_and_are_learned_until_their_link_falls(hub):
    router, (one, two, _) = hub.router, hub.hosts
    transfer(one, two, socket.AF_INET, "10.0.0.3")
    if socket.has_dualstack_ipv6():
        for number, host in enumerate([one, two], 1):
            host.run("sysctl -w net.ipv6.conf.eth0.disable_ipv6=0")
            host.run(f"ip address add fd00::{number}/64 dev eth0 nodad")
        transfer(one, two, socket.AF_INET6, "fd00::2")
    assert not any(row["reason"] == "frame_too_long" for row in router.show("drops"))
    assert router.show("interfaces --interface p2")[0]["tx_packets"] < 50
    assert device(router.namespace, "v_p0")["promiscuity"] == 1

    def learned():
        return {row["interface"]: row["mac"] for row in router.show("bridge addresses")}

    assert learned() == {"p0": device(one)["address"], "p1": device(two)["address"]}
    two.run("ip link set eth0 down")
    wait_for(lambda: list(learned()) == ["p0"])
    assert router.run("bridge flush br0") == "1 station forgotten\n"


def test_a_group_goes_to_members_entered_by_hand_and_other_frames_pass_unchanged(hub):
    router, (source, member, other) = hub.router, hub.hosts
    stream, near, far = Stream(source), source.wire(), other.wire()
    stream.reaches_once(member.receiver(GROUP), size=1400)
    tagged = frame(b"tagged", tag=b"\x81\x00\xa0\x07")
    near.send(tagged)
    assert not any(heard[23] == socket.IPPROTO_UDP for heard in frames_before(far, tagged))

    explained = json.loads(router.run(f"explain 10.0.0.2 {GROUP} --in p0 --json"))
    assert [(row["interface"], row["drop"]) for row in explained["bridged"]] == [
        ("p1", None), ("p2", "no_ports")]
    router.run(f"bridge-member add p2 {GROUP}")
    stream.reaches_once(other.receiver(GROUP))
    assert [row["interface"] for row in router.show(f"bridge members --group {GROUP}")] == [
        "p1", "p2"]


def test_a_bridge_made_at_run_time_is_routed_and_its_twin_alone_answers(lab):
    one, two, outside = lab.add_hosts(3)
    two.configure("10.0.0.3")
    router = lab.start()
    router.batch(["bridge add br0 --no-stp --addresses 10.0.0.1/24",
                  "interface del p0", "interface add p0 --port p0 --bridge br0",
                  "interface del p1", "interface add p1 --port p1 --bridge br0",
                  f"mroute add * {GROUP} --io-set --out br0,p2"])
    twin = tables.Entry(host_interface=tables.HostInterface(interface="br0"))
    assert router.api.Write(api.WriteRequest(owner="test", updates=[api.Update(put=twin)])).applied
    lab.core.run("ip address add 10.0.0.1/24 dev br0")

    wire = one.wire()
    one.run("ping -n -c1 -W30 10.0.0.1")
    two.wire().send(frame(b"end"))
    [settings] = router.show("bridge settings")
    assert [heard[6:12].hex(":") for heard in frames_before(wire, frame(b"end"))
            if heard[12:14] + heard[20:22] == b"\x08\x06\x00\x02"] == [settings["mac"]]

    one.address, outside.address = "10.0.0.2", "10.0.2.2"
    inner, outer = two.receiver(GROUP), outside.receiver(GROUP)
    Stream(one).reaches_once(inner, outer)
    Stream(outside).reaches_once(inner)

    assert "(--force)" in router.attempt("bridge del br0").stderr
    router.run("bridge del br0 --force")
    assert device(lab.core, "v0")["promiscuity"] == 0
    assert "br0" not in lab.core.run("ip -brief link")


def test_a_controller_hears_and_speaks_on_blocked_ports_and_opens_them(lab):
    router = start(lab, "", "", "")
    assert "br0: blocking p0, p1 until the spanning tree decides" in router.log.read_text()
    near, far = (host.wire() for host in lab.hosts)
    controller = router.subscribe(punts=[events.PUNT_CLASS_BPDU])
    bpdu = frame(b"bpdu", to=bytes.fromhex("0180c2000000"))
    near.send(frame(b"early"))
    near.send(bpdu)
    punt = controller.next("packet")
    assert (punt.interface, punt.frame) == ("p0", bpdu)
    controller.send(interface="p1", ethernet_frame=bpdu)
    assert read_frame(far) == bpdu
    assert router.drops("p0", "port_blocked") == 1

    router.batch(["bridge-port set p0 forwarding", "bridge-port set p1 forwarding"])
    assert {row["state"] for row in router.show("bridge states")} == {"forwarding"}
    near.send(frame(b"late"))
    assert read_frame(far) == frame(b"late")

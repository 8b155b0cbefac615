"""REUNITE's forwarding table with static entries, judged by Linux's sockets and by tshark."""

import json
import socket
import struct

import pytest
from lab import PORT
from ramify.v1 import dataplane_pb2 as api
from ramify.v1 import events_pb2 as events
from ramify.v1 import tables_pb2 as tables
from router import wait_for

SO_NO_CHECK = 11
IP_MTU_DISCOVER, DONT = 10, 0
GROUP = "239.1.1.1"
ROOT = "10.0.0.2:4000"
ENTRY = f"""
[[mft]]
root = "{ROOT}"
destination = "10.0.1.2:6000"
in = "p0"
receivers = ["10.0.2.2:7000", "10.0.2.2:7001"]
"""
CHECKED = "ip.checksum.status", "udp.checksum.status"
GOOD, ABSENT = "1", "3"


@pytest.fixture
def net(lab):
    """The root 10.0.0.2 and two more hosts around a router with one entry."""
    hosts = lab.add_hosts(3)
    router = lab.start(more=ENTRY)
    for i, (host, interface) in enumerate(zip(hosts, router.show("interfaces"))):
        [link] = json.loads(host.run("ip -json link show eth0"))
        host.run(f"ip neighbor add 10.0.{i}.254 lladdr {interface['mac']} dev eth0")
        host.run(f"ip route replace default via 10.0.{i}.254")
        host.run(f"ip neighbor add 10.0.{i}.1 lladdr {interface['mac']} dev eth0")
        router.batch([f"route add 10.0.{i}.0/24 --via p{i}",
                      f"neighbor add p{i} 10.0.{i}.2 {link['address']}"])
    return lab


def bound(host, port):
    udp = host.socket(socket.AF_INET, socket.SOCK_DGRAM)
    udp.bind(("", port))
    return udp


def judge(capture, *fields):
    return capture.tshark("udp and not icmp", *fields)


def pieces(sequence, datagram, size=1400):
    return [struct.pack("!HBBIIHH", 0x8a52, 1, number, 77, sequence + number, offset, len(datagram))
            + datagram[offset:offset + size]
            for number, offset in enumerate(range(0, len(datagram), size))]


def test_each_receiver_gets_the_datagram_with_a_right_or_an_absent_checksum(net):
    root = bound(net.hosts[0], 4000)
    receivers = bound(net.hosts[1], 6000), bound(net.hosts[2], 7000), bound(net.hosts[2], 7001)
    capture = net.capture(net.hosts[2])
    sizes = 0, 1, 18, 19, 300, 1472
    for no_check in 0, 1:
        root.setsockopt(socket.SOL_SOCKET, SO_NO_CHECK, no_check)
        for size in sizes:
            datagram = (bytes(range(256)) * 6)[:size]
            root.sendto(datagram, ("10.0.1.2", 6000))
            for receiver in receivers:
                assert receiver.recvfrom(2000) == (datagram, ("10.0.0.2", 4000))
    assert judge(capture, "ip.ttl", *CHECKED) == (
        [("63", GOOD, GOOD)] * 12 + [("63", GOOD, ABSENT)] * 12)
    [entry] = net.router.show("mft")
    assert (entry["packets"], entry["bytes"]) == (12, 2 * sum(28 + size for size in sizes))


def test_fragments_and_other_ports_go_on_uncopied_and_a_wrong_input_is_dropped(net):
    root = bound(net.hosts[0], 4000)
    first, second = bound(net.hosts[1], 6000), bound(net.hosts[2], 7000)
    root.sendto(bytes(4000), ("10.0.1.2", 6000))
    assert first.recv(5000) == bytes(4000)
    bound(net.hosts[0], 4001).sendto(b"another port", ("10.0.1.2", 6000))
    assert first.recv(100) == b"another port"
    net.router.run(f"mft add {ROOT} 10.0.1.2:6000 --in p2 --receivers 10.0.2.2:7000")
    root.sendto(b"wrong", ("10.0.1.2", 6000))
    wait_for(lambda: net.router.drops("p0", "wrong_input") == 1)
    net.router.batch([f"mft add {ROOT} 10.0.1.2:6000 --receivers 10.0.2.2:7000",
                      "interface set p2 --mtu 500"])
    root.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, DONT)
    root.sendto(bytes(1400), ("10.0.1.2", 6000))
    assert first.recv(5000) == second.recv(5000) == bytes(1400)
    heading, row = (line.split() for line in net.router.run("show mft").splitlines())
    shown = dict(zip(heading, row))
    assert (shown["Packets"], shown["WrongIf"], shown["Fragments"]) == ("1", "1", "1")


def test_the_root_option_is_added_and_is_looked_up(net):
    net.router.run(f"mft add {ROOT} 10.0.1.2:6000 --receivers 10.0.2.2:7000@10.0.2.1")
    net.router.run("mft add 192.0.2.9:4000 10.0.1.2:6000 --receivers 10.0.2.2:7000@10.0.2.1")
    root, receiver = bound(net.hosts[0], 4000), bound(net.hosts[2], 7000)
    capture = net.capture(net.hosts[2])
    for options in b"", bytes([158, 8, 1, 0, 192, 0, 2, 9]):
        root.setsockopt(socket.IPPROTO_IP, socket.IP_OPTIONS, options)
        root.sendto(b"named", ("10.0.1.2", 6000))
        assert receiver.recvfrom(100) == (b"named", ("10.0.2.1", 4000))
    assert judge(capture, "ip.hdr_len", *CHECKED) == [("28", GOOD, GOOD)] * 2
    for named in "0a:00:00:02", "c0:00:02:09":
        assert len(capture.tshark(f"frame[34:8] == 9e:08:01:00:{named}")) == 1


def test_a_gateway_delivers_each_datagram_once_as_local_multicast(net):
    net.router.batch(["interface set p2 --ttl-threshold 32",
                      f"mft add {ROOT} 10.0.0.1:7386 --gateway {GROUP}:{PORT} --out p1,p2"])
    root = bound(net.hosts[0], 4000)
    members = [host.receiver(GROUP) for host in net.hosts[1:]]
    capture = net.capture(net.hosts[2])
    large = bytes(range(251)) * 40
    for payload in [b"no header", *pieces(1, b"small") * 2, *pieces(2, large)[::-1] * 2,
                    *pieces(20, b"last")]:
        root.sendto(payload, ("10.0.0.1", 7386))
    for member in members:
        for datagram in b"small", large, b"last":
            assert member.recvfrom(65536) == (datagram, ("10.0.0.2", 4000))
    assert judge(capture, "ip.ttl", *CHECKED) == [
        ("1", GOOD, GOOD), ("1", GOOD, ABSENT), ("1", GOOD, GOOD)]
    assert {row["reason"]: row["packets"] for row in net.router.show("drops --interface p0")} == {
        "no_data_header": 1, "duplicate": 9}


def test_a_message_is_punted_or_else_goes_on_and_is_never_copied(net):
    message = b"\x89REUNITE and more"
    root, first = bound(net.hosts[0], 4000), bound(net.hosts[1], 6000)
    net.router.run("interface set p0 --reunite")
    root.sendto(message, ("10.0.1.2", 6000))
    assert first.recv(100) == message
    assert "yes(bypassed:1)" in net.router.run("show interfaces")
    subscriber = net.router.subscribe(punts=[events.PUNT_CLASS_REUNITE])
    for to in ("10.0.1.2", 6000), ("10.0.0.1", 7386):
        root.sendto(message, to)
        assert subscriber.next("packet").frame.endswith(message)
    net.router.run("interface set p0 --no-reunite")
    root.sendto(message + b" again", ("10.0.1.2", 6000))
    assert first.recv(100) == message + b" again"
    assert net.router.show("mft")[0]["packets"] == 0


def test_entries_are_owned_listed_swept_and_lose_a_deleted_interface(router):
    def entry(number, **fields):
        return tables.MftEntry(root=f"192.0.2.{1 + number % 2}:5000",
                               destination=f"198.51.100.7:{1 + number}", **fields)

    def write(*entries, **options):
        updates = [api.Update(put=tables.Entry(mft_entry=each)) for each in entries]
        return router.api.Write(api.WriteRequest(owner="test", updates=updates, **options))

    def listed(**only):
        pages = router.api.ListMftEntries(api.ListMftEntriesRequest(**only))
        return [each.mft_entry for page in pages for each in page.mft_entries]

    full = entry(0, receivers=[{"endpoint": "203.0.113.1:1", "source": "10.0.0.1"},
                               {"endpoint": "203.0.113.1:2"}],
                 gateway={"group": f"{GROUP}:1", "outputs": ["p1", "p2"]})
    entries = [full, entry(1, input="p1"), *map(entry, range(2, 5000))]
    assert write(*entries).applied == 5000
    assert listed() == listed(owner="test") == entries
    assert listed(root="192.0.2.2") == listed(root="192.0.2.2:5000") == entries[1::2]
    assert listed(root=full.root, destination=full.destination) == [full]
    assert listed(interface="p1") == entries[:2] and not listed(owner="static")
    assert "belongs to" in router.attempt(f"mft del {full.root} {full.destination}").stderr

    [failure] = write(entry(7000), entry(1, input="p9"), atomic=True).failures
    assert "MFT entry (192.0.2.2:5000, 198.51.100.7:2): there is no interface" in (
        failure.error.message)
    assert write(*entries[:2], mark=True, sweep=True).swept == 4998
    assert "it has 2 users" in router.attempt("interface del p1").stderr
    p1 = api.Update(delete=tables.Entry(interface=tables.Interface(name="p1")))
    router.api.Write(api.WriteRequest(owner="test", updates=[p1], take_over=True))
    full.gateway.outputs.remove("p1")
    assert listed() == [full]


def test_a_table_change_names_the_owners_of_unicast_routes(router):
    subscriber = router.subscribe(table_changes=True)
    router.run("route add 10.9.0.0/16 --via p1")
    assert subscriber.next("table_change").unicast_route_owners == ["static"]
    router.run("route add 10.9.0.0/16 --via p1")
    route = tables.UnicastRoute(prefix="10.9.0.0/16", next_hops=[{"interface": "p1"}])
    for update, owners in ("put", ["static", "test"]), ("delete", ["test"]):
        updates = [api.Update(**{update: tables.Entry(unicast_route=route)})]
        router.api.Write(api.WriteRequest(owner="test", updates=updates, take_over=True))
        assert subscriber.next("table_change").unicast_route_owners == owners

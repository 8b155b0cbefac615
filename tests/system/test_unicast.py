"""Unicast through the data plane alone, and the twins that make Linux its host stack."""

import json
import socket
import subprocess

import pytest
from lab import PORT
from ramify.v1 import dataplane_pb2 as api
from ramify.v1 import events_pb2 as events
from ramify.v1 import tables_pb2 as tables
from router import wait_for

IP_MTU_DISCOVER, DONT = 10, 0


def link(namespace, name):
    return json.loads(namespace.run(f"ip -json link show {name}"))[0]


def write(router, *updates, **options):
    return router.api.Write(api.WriteRequest(owner="test", updates=updates, **options))


def twin(name):
    return tables.Entry(host_interface=tables.HostInterface(interface=name))


def status(router, name):
    [page] = router.api.ListInterfaces(api.ListInterfacesRequest(name=name))
    return page.interfaces[0]


def route_hosts(lab):
    """Does what a control plane would: twins with addresses, routes and neighbours."""
    lab.core.run("sysctl -w net.ipv4.ip_forward=1 net.ipv4.icmp_ratelimit=0")
    for i, host in enumerate(lab.hosts):
        assert write(lab.router, api.Update(put=twin(f"p{i}"))).applied == 1
        lab.core.run(f"ip address add 10.0.{i}.1/24 dev p{i}")
        host.run(f"ip route replace default via 10.0.{i}.1")
        lab.router.batch([f"route add 10.0.{i}.0/24 --via p{i}",
                          f"neighbor add p{i} 10.0.{i}.2 {link(host, 'eth0')['address']}"])


def ping(host, options):
    process = host.spawn("ping", "-n", "-c1", "-W30", *options.split(), stdout=subprocess.PIPE)
    return process.communicate()[0]


def listener(host):
    udp = host.socket(socket.AF_INET, socket.SOCK_DGRAM)
    udp.bind(("", PORT))
    return udp


def test_linux_answers_for_the_router_and_explains_what_is_not_forwarded(net):
    route_hosts(net)
    net.router.batch(["interface set p2 --mtu 1000", "route add 10.7.0.0/16 --host"])
    net.core.run("ip route add prohibit 10.7.0.0/16")
    host = net.hosts[0]
    assert "from 10.0.0.1: icmp_seq=1 ttl=64" in ping(host, "10.0.0.1")
    assert "from 10.0.1.2: icmp_seq=1 ttl=63" in ping(host, "10.0.1.2")
    # These two come first: after any other error, Linux holds them back for a second.
    assert "Destination Net Unreachable" in ping(host, "10.8.0.1")
    assert "Packet filtered" in ping(host, "10.7.0.1")
    assert "From 10.0.0.1 icmp_seq=1 Time to live exceeded" in ping(host, "-t1 10.0.1.2")
    assert "Frag needed and DF set (mtu = 1000)" in ping(host, "-Mdo -s1200 10.0.2.2")
    assert {(row["interface"], row["reason"]): row["packets"]
            for row in net.router.show("drops")} == {
        ("p0", "ttl_expired"): 1, ("p0", "no_unicast_route"): 1, ("p2", "mtu_exceeded"): 1}


def test_packets_wait_for_their_neighbour_and_are_fragmented_for_its_link(lab):
    hosts = lab.add_hosts(2)
    router = lab.start("miss_hold_ms = 60000",
                       more='[[route]]\nprefix = "0.0.0.0/0"\nvia = "p1:10.0.1.9"')
    router.run("interface set p1 --mtu 576")
    hosts[0].run(f"ip neighbour add 10.0.1.2 dev eth0 lladdr {status(router, 'p0').mac}")
    subscriber = router.subscribe(neighbors_wanted=True)
    receiver = listener(hosts[1])
    sender = hosts[0].socket(socket.AF_INET, socket.SOCK_DGRAM)
    sender.setsockopt(socket.IPPROTO_IP, IP_MTU_DISCOVER, DONT)
    train = [bytes([i]) * (i * 150) for i in range(10)]
    for data in train:
        sender.sendto(data, ("10.0.1.2", PORT))
    assert subscriber.next("neighbor_wanted") == events.NeighborWanted(interface="p1",
                                                                       address="10.0.1.9")
    router.run(f"neighbor add p1 10.0.1.9 {link(hosts[1], 'eth0')['address']}")
    assert [receiver.recv(2000) for _ in train] == train


def test_a_twin_follows_its_interface_and_goes_with_it(net):
    router = net.router
    router.run("interface add v --parent p1 --vlan 9 --mtu 1400")
    assert write(router, api.Update(put=twin("v"))).applied == 1
    made, device = status(router, "v"), link(net.core, "v")
    assert (made.host_name, made.host_index) == ("v", device["ifindex"])
    assert (device["address"], device["mtu"]) == (made.mac, 1400)
    router.run("interface set v --mtu 1300")
    assert link(net.core, "v")["mtu"] == 1300
    net.hosts[1].run("ip link set eth0 down")
    wait_for(lambda: "NO-CARRIER" in link(net.core, "v")["flags"])

    net.core.run("ip link delete v")
    wait_for(lambda: status(router, "v").host_index not in (0, made.host_index))
    router.run("interface del v")
    assert " v:" not in net.core.run("ip link")
    assert "test" not in [owner["name"] for owner in router.show("owners")]


def test_an_atomic_batch_that_fails_leaves_no_twin(net):
    reply = write(net.router, api.Update(put=twin("p0")), api.Update(put=twin("p9")), atomic=True)
    assert [failure.index for failure in reply.failures] == [1]
    assert " p0:" not in net.core.run("ip link")


def test_frames_for_a_twin_that_is_down_are_counted(net):
    route_hosts(net)
    net.core.run("ip link set p0 down")
    net.hosts[0].sender("224.0.0.251").send(b"x")
    wait_for(lambda: net.router.drops("p0", "host_refused") == 1)


@pytest.mark.release_only
def test_a_hundred_thousand_routes_are_listed_and_the_longest_match_is_used(net):
    route_hosts(net)
    net.router.batch(f"route add {20 + (i >> 16)}.{i >> 8 & 255}.{i & 255}.0/24 --via p1:10.0.1.2"
                     for i in range(100_000))
    net.router.run("route add 21.5.6.128/25 --via p2:10.0.2.2")
    assert len(net.router.show("routes --prefix 20.0.0.0/7")) == 100_001
    assert net.router.show("routes --interface p2 --prefix 21.0.0.0/8") == [{
        "prefix": "21.5.6.128/25", "action": "forward", "owner": "static",
        "next_hops": [{"interface": "p2", "gateway": "10.0.2.2"}]}]
    sender = net.hosts[0].socket(socket.AF_INET, socket.SOCK_DGRAM)
    for host, address in ((net.hosts[1], "21.5.6.127"), (net.hosts[2], "21.5.6.128")):
        host.run(f"ip address add {address}/32 dev eth0")
        receiver = listener(host)
        sender.sendto(address.encode(), (address, PORT))
        assert receiver.recv(99) == address.encode()


def test_one_mroute_is_looked_up_by_its_key_and_shows_its_station(router):
    router.batch(["mroute add 10.0.0.2 232.1.1.1 --in p0 --in-mac 02:00:00:00:00:07",
                  "mroute add * 232.1.1.1 --in p1"])
    for wanted, found in (("10.0.0.2", [("p0", "02:00:00:00:00:07")]), ("*", [("p1", None)]),
                          ("10.0.0.3", []), ("10.0.0.2 --interface p1", [])):
        routes = router.show(f"mroute --group 232.1.1.1 --source {wanted}")
        assert [(route["input"], route["input_mac"]) for route in routes] == found


def test_deleting_an_interface_by_force_takes_it_out_of_other_entries(router):
    router.batch(["route add 10.8.0.0/16 --via p0,p1", "route add 10.9.0.0/16 --via p1",
                  "mroute add * 232.1.1.1 --in p0 --out p1,p2"])
    assert "(--force)" in router.attempt("interface del p1").stderr
    router.run("interface del p1 --force")
    assert router.run("show routes").split()[4:] == ["10.8.0.0/16", "forward", "p0", "static"]
    assert [each["interface"] for each in router.show("mroute")[0]["outputs"]] == ["p2"]

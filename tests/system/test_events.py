"""Events, punted packets and packets to send, with Linux at the other end."""

import socket
import subprocess

import grpc
import pytest
from lab import read_frame
from ramify.v1 import dataplane_pb2
from ramify.v1 import events_pb2 as events
from router import BUILD, ROOT, wait_for
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import ARP, Ether
from tun import needs_tun

GROUP = "232.1.1.1"


def test_the_example_controller_delivers_a_flow_from_its_first_packet_and_forgets_it(lab):
    hosts = lab.add_hosts(3)
    router = lab.start("miss_hold_ms = 60000")
    controller = lab.core.spawn(ROOT / "examples/controller.py", "1", stdout=subprocess.PIPE,
                                env=router.environment | {"PYTHONPATH": BUILD / "proto"})
    assert controller.stdout.readline() == "ready\n"
    receivers = [host.receiver(GROUP) for host in hosts[1:]]
    sender = hosts[0].sender(GROUP)
    train = [bytes([i]) for i in range(100)]
    for data in train:
        sender.send(data)
    for receiver in receivers:
        assert [receiver.recv(9) for _ in train] == train
    assert controller.stdout.readline() == f"added 10.0.0.2 {GROUP}\n"
    assert controller.stdout.readline() == f"deleted 10.0.0.2 {GROUP}\n"
    assert router.show("mroute") == []


@pytest.mark.parametrize("idle", ["sleep", "poll"])
def test_a_miss_is_reported_once_and_a_wrong_input_after_it(lab, idle):
    hosts = lab.add_hosts(2)
    router = lab.start(f'idle = "{idle}"\nmiss_hold_ms = 60000')
    subscriber = router.subscribe(misses=True, wrong_inputs=True)
    sender = hosts[0].sender(GROUP)
    for _ in range(5):
        sender.send(b"x")
    where = {"source": "10.0.0.2", "group": GROUP, "interface": "p0"}
    assert subscriber.next("miss") == events.Miss(**where)
    wait_for(lambda: router.show("workers")[0]["held_packets"] == 5)
    router.run(f"mroute add * {GROUP} --in p1")
    assert subscriber.next("wrong_input") == events.WrongInput(**where)
    wait_for(lambda: router.show("status")["buffer_pools"][0]["used"] == 0)
    assert router.show("mroute")[0]["wrong_input"] == 5


def test_a_held_packet_that_is_released_onto_a_route_without_outputs_is_unwanted(lab):
    hosts = lab.add_hosts(2)
    router = lab.start("miss_hold_ms = 60000")
    subscriber = router.subscribe(misses=True, unwanted=True)
    hosts[0].sender(GROUP).send(b"x")
    subscriber.next("miss")
    router.run(f"mroute add 10.0.0.2 {GROUP} --in p0")
    where = {"source": "10.0.0.2", "group": GROUP, "interface": "p0"}
    assert subscriber.next("unwanted") == events.Unwanted(**where)


def test_changes_to_interfaces_and_rpf_routes_are_told_and_others_are_not(router):
    subscriber = router.subscribe(table_changes=True)
    router.batch([f"mroute add * {GROUP} --rpf", "interface set p0 --ttl-threshold 1"])
    for command, told in (("rpf add 10.9.0.0/16 p0", (False, True)),
                          ("interface add v --parent p0 --vlan 2", (True, False)),
                          ("interface set v --addresses 10.8.0.1/24", (True, True))):
        router.run(command)
        change = subscriber.next("table_change")
        assert (change.interfaces, change.rpf_routes) == told


def test_linuxs_report_for_a_group_never_seen_is_punted(net):
    subscriber = net.router.subscribe(punts=[events.PUNT_CLASS_IGMP])
    with net.hosts[1], open("/proc/sys/net/ipv4/conf/eth0/force_igmp_version", "w") as version:
        version.write("2")
    net.hosts[1].receiver("239.7.7.7")
    punt = subscriber.next("packet")
    report = IP(punt.frame[punt.network_offset:])
    assert (punt.interface, punt.punt_class) == ("p1", events.PUNT_CLASS_IGMP)
    assert (report.dst, bytes(report.payload)[0]) == ("239.7.7.7", 0x16)


@needs_tun
def test_a_claim_takes_one_class_from_the_twin_of_one_interface(net):
    router = net.router
    router.api.Write(dataplane_pb2.WriteRequest(owner="test", updates=[
        {"put": {"host_interface": {"interface": name}}} for name in ("p0", "p1")]))
    twins = [net.core.wire(name) for name in ("p0", "p1")]
    claim = {"punt_class": events.PUNT_CLASS_OSPF, "interfaces": ["p0", "absent"]}
    subscriber = router.subscribe(claims=[claim])

    def send(host, protocol):
        net.hosts[host].wire().send(bytes(Ether(src="02:00:00:00:00:09", dst="01:00:5e:00:00:05")
                                          / IP(src="10.0.0.2", dst="224.0.0.5", proto=protocol)))

    def protocol_at(twin):
        return Ether(read_frame(twins[twin])).proto

    for host in (2, 1, 0):
        send(host, 89)
    assert subscriber.next("packet").interface == "p0"
    send(0, 103)
    assert (protocol_at(0), protocol_at(1)) == (103, 89)
    wait_for(lambda: [(row["interface"], row["packets"]) for row in router.show("drops")
                      if row["reason"] == "no_subscriber"] == [(None, 1)])
    subscriber.requests.put(events.SubscribeRequest(subscription={}))
    subscriber.next("subscribed")
    send(0, 89)
    assert protocol_at(0) == 89


def test_a_sent_packet_waits_while_its_subscriber_resolves_the_neighbour(lab):
    hosts = lab.add_hosts(2)
    router = lab.start("miss_hold_ms = 60000")
    subscriber = router.subscribe(neighbors_wanted=True, punts=[events.PUNT_CLASS_ARP])
    listener = hosts[1].socket(socket.AF_INET, socket.SOCK_DGRAM)
    listener.bind(("", 7000))
    hello = bytes(IP(src="10.0.1.1", dst="10.0.1.2") / UDP(dport=7000) / b"hello")
    subscriber.send(interface="p1", ip_packet=hello)
    assert subscriber.next("neighbor_wanted").address == "10.0.1.2"

    own = router.show("interfaces --interface p1")[0]["mac"]
    question = (Ether(src=own, dst="ff:ff:ff:ff:ff:ff")
                / ARP(hwsrc=own, psrc="10.0.1.1", pdst="10.0.1.2"))
    subscriber.send(interface="p1", ethernet_frame=bytes(question))
    answer = Ether(subscriber.next("packet").frame)
    router.run(f"neighbor add p1 10.0.1.2 {answer.hwsrc}")
    assert listener.recv(9) == b"hello"

    subscriber.send(ip_packet=hello)
    wait_for(lambda: [row["reason"] for row in router.show("drops")] == ["no_unicast_route"])
    router.run("route add 10.0.1.0/24 --via p1")
    subscriber.send(ip_packet=hello)
    assert listener.recv(9) == b"hello"


def test_sent_packets_get_their_link_header_and_bad_ones_an_answer(net):
    net.router.run("interface add v --parent p1 --vlan 9 --addresses 10.9.0.1/24")
    subscriber = net.router.subscribe()
    wire = net.hosts[1].wire()
    for to, mac in (("224.0.0.4", "01:00:5e:00:00:04"), ("10.9.0.255", "ff:ff:ff:ff:ff:ff")):
        packet = bytes(IP(src="10.9.0.1", dst=to, ttl=1) / UDP())
        subscriber.send(interface="v", ip_packet=packet)
        frame = Ether(read_frame(wire))
        assert (frame.dst, frame.vlan, bytes(frame[IP])) == (mac, 9, packet)
    for fields, message in (({"interface": "w", "ip_packet": packet}, 'no interface "w"'),
                            ({"interface": "v", "ip_packet": packet[:-1]}, "not an IPv4 packet"),
                            ({"interface": "v", "ethernet_frame": bytes(1515)}, "above the MTU"),
                            ({"ethernet_frame": bytes(60)}, "needs an interface"),
                            ({"ip_packet": bytes(IP(src="10.9.0.1", dst=GROUP))}, "give an interf"),
                            ({"interface": "v"}, "there is no packet")):
        subscriber.send(**fields, id=41)
        failure = subscriber.next("send_failed")
        assert failure.id == 41 and message in failure.error.message


def test_a_subscriber_that_stops_reading_is_told_of_its_loss_and_holds_up_nobody(lab):
    hosts = lab.add_hosts(2)
    router = lab.start("punt_rate = 10000000")
    router.run(f"mroute add * {GROUP} --rpf --out p1")
    stalled = router.subscribe(punts=[events.PUNT_CLASS_LINK_LOCAL])
    reading = router.subscribe(punts=[events.PUNT_CLASS_LINK_LOCAL])
    noise, stream = hosts[0].sender("224.0.0.251"), hosts[0].sender(GROUP)
    receiver = hosts[1].receiver(GROUP)
    for _ in range(200):  # 28 MB: more than its queue and gRPC's buffers hold.
        for _ in range(100):
            noise.send(bytes(1400))
        for _ in range(100):
            reading.next("packet")
        stream.send(b"on")
        assert receiver.recv(9) == b"on"
    told = lost = 0
    while told + lost < 20000:
        event = next(stalled.events)
        assert not event.lost.count or event.lost.kinds.punts == [events.PUNT_CLASS_LINK_LOCAL]
        told, lost = told + event.HasField("packet"), lost + event.lost.count
    assert lost > 0 and told + lost == 20000


def test_subscribers_have_a_limit_and_a_closed_one_makes_room(router):
    def refusal(**wanted):
        try:
            router.subscribe(**wanted)
        except grpc.RpcError as error:
            return error.code().name

    assert refusal(punts=[99]) == "INVALID_ARGUMENT"
    assert refusal(claims=[{"interfaces": ["p0"]}]) == "INVALID_ARGUMENT"
    subscribers = [router.subscribe() for _ in range(16)]
    assert refusal() == "RESOURCE_EXHAUSTED"
    subscribers[0].events.cancel()
    wait_for(lambda: refusal() is None)

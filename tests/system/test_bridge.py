"""The protocols of a bridge, judged by Linux's bridges and hosts and by tshark."""

import functools
import itertools
import json
import re
import socket
import subprocess

import pytest
from central import paused
from lab import Namespace
from ramify.control.v1 import control_pb2
from router import BUILD, Plug
from router import wait_for as poll
from scapy.contrib.igmp import IGMP
from scapy.layers.inet import IP
from scapy.layers.l2 import Ether
from traffic import BRISK, DVMRP, GROUP, Stream, waiting_at

PORT_OF_BRIDGE = 'bridge = "br0"\n'
EDGE = PORT_OF_BRIDGE + "stp.edge = true\n"
QUICK_TREE = "stp.hello_time = 0.25\nstp.max_age = 2\nstp.forward_delay = 1.25\n"
# The shortest that Linux allows, in hundredths of a second.
LINUX_TREE = "stp_state 1 hello_time 100 max_age 600 forward_delay 200 mcast_snooping 0"
QUICK_QUERIER = """
snooping.querier = true
snooping.querier_address = "10.0.1.250"
snooping.query_interval = 2
snooping.query_response_interval = 0.3
snooping.last_member_interval = 0.1
"""
OTHER_GROUP = "239.1.2.4"
V2_REPORT = bytes(Ether(dst="01:00:5e:01:02:03", src="06:00:00:00:00:02") /
                  IP(src="0.0.0.0", dst=GROUP) / IGMP(type=0x16, gaddr=GROUP))


def wait_for(condition):
    """A tree takes seconds, and each look at a Linux bridge starts a program."""
    return poll(condition, every=0.25)


def bridge_table(more=""):
    return f'[[bridge]]\nname = "br0"\n{more}'


def status(router):
    return router.show("bridge status")[0]


def members(router):
    return {(row["group"], row["port"], row["learned_by"]) for row in router.show("bridge groups")}


class LinuxBridge:
    def __init__(self, lab, mac, priority):
        self.namespace, self.names = Namespace(lab), []
        self.options = f"address {mac} up type bridge priority {priority} {LINUX_TREE}"

    def plug(self, name, edge=False):
        self.names.append(name)
        return Plug(self.namespace, name)

    def start(self):
        self.namespace.run(f"ip link add br0 {self.options}")
        for name in self.names:
            self.namespace.run(f"ip link set {name} master br0")
            self.namespace.run(f"bridge link set dev {name} cost 19")

    def tree(self):
        """The root's Ethernet address, and the state of each port."""
        links = json.loads(self.namespace.run("ip -d -j link show master br0"))
        ports = {link["ifname"]: link["linkinfo"]["info_slave_data"] for link in links}
        root = min(port["root_id"] for port in ports.values() if port["state"] != "disabled")
        return int(root.split(":")[-1], 16), {name: port["state"] for name, port in ports.items()}


class RamifyBridge:
    def __init__(self, lab, mac, priority):
        self.router = lab.add_router(f"r{mac[-1]}")
        self.namespace = self.router.namespace
        self.config = bridge_table(f'mac = "{mac}"\nstp.priority = {priority}\n{QUICK_TREE}')

    def plug(self, name, edge=False):
        return self.router.plug(name, more=EDGE if edge else PORT_OF_BRIDGE)

    def start(self):
        self.router.start(self.config)

    def tree(self):
        api, everything = self.router.control_api, control_pb2.ListBridgesRequest()
        [bridge] = [bridge for page in api.ListBridges(everything) for bridge in page.bridges]
        ports = [port for page in api.ListBridgePorts(everything) for port in page.ports]
        return int(bridge.root[-2:], 16), {port.name: port.state for port in ports}


class Ring:
    """Four bridges, each with a host. Bridge N's "east" is cabled to the next one's "west"."""

    def __init__(self, lab, kinds, root):
        self.bridges = [kind(lab, f"02:00:00:00:00:0{i + 1}", 4096 if i == root else 32768)
                        for i, kind in enumerate(kinds)]
        self.hosts = [lab.add_host(f"10.0.1.{10 + i}") for i in range(4)]
        self.cables = [bridge.plug("east") for bridge in self.bridges]
        for i, bridge in enumerate(self.bridges):
            lab.link(self.cables[i - 1], bridge.plug("west"))
            lab.link(bridge.plug("host", edge=True), self.hosts[i])
        for bridge in self.bridges:
            bridge.start()

    def cut(self, cable):
        self.cables[cable].namespace.run(f"ip link set {self.cables[cable].device} down")

    def trees(self):
        return [bridge.tree() for bridge in self.bridges]

    def states(self):
        return sorted(state for _, states in self.trees() for state in states.values())


def ring_of_both(lab, root):
    return Ring(lab, [RamifyBridge, RamifyBridge, LinuxBridge, LinuxBridge], root)


def wait_until_alike(ring, model, states):
    """No datagram may arrive twice on the way there."""
    sender, numbers, heard = ring.hosts[0].sender(OTHER_GROUP), itertools.count(), []
    with ring.hosts[2].receiver(OTHER_GROUP) as receiver:
        def meanwhile(condition):
            sender.send(b"%d" % next(numbers))
            heard.extend(waiting_at(receiver))
            assert len(heard) == len(set(heard))
            return condition()

        wait_for(lambda: meanwhile(lambda: model.states() == states))
        trees = model.trees()
        wait_for(lambda: meanwhile(lambda: ring.trees() == trees and heard))


@pytest.mark.parametrize("root", [0, 2], ids=["ramify-is-root", "linux-is-root"])
@pytest.mark.variants
def test_a_ring_finds_the_tree_that_linux_alone_does_and_heals_after_a_cut(lab, root):
    model, ring = Ring(lab, [LinuxBridge] * 4, root), ring_of_both(lab, root)
    stream, receivers = Stream(ring.hosts[0]), [host.receiver(GROUP) for host in ring.hosts[1:]]
    wait_until_alike(ring, model, ["blocking"] + ["forwarding"] * 11)
    stream.until_heard(*receivers)
    stream.reaches_once(*receivers)

    capture = lab.capture(ring.hosts[1])
    # The blocked port is across the ring from the root, and the way around it is cut.
    if ring.trees()[(root + 2) % 4][1]["west"] == "blocking":
        cable = (root + 2) % 4
    else:
        cable = (root + 1) % 4
    model.cut(cable)
    ring.cut(cable)
    wait_until_alike(ring, model, ["disabled"] * 2 + ["forwarding"] * 10)
    stream.until_heard(*receivers)
    stream.reaches_once(*receivers)

    second = ring.bridges[1].router
    wait_for(lambda: status(second)["topology_change"])
    fields = "stp.root.hw", "stp.root.cost", "stp.bridge.hw", "stp.max_age", "stp.hello"
    times = ("2", "0.25") if root == 0 else ("6", "1")
    bpdus = wait_for(lambda: capture.tshark("stp.flags.tc == 1 and not _ws.expert", *fields))
    assert bpdus[-1] == (f"02:00:00:00:00:0{root + 1}", str(status(second)["root_cost"]),
                         "02:00:00:00:00:02", *times)


@pytest.mark.release_only
def test_a_ring_outlasts_restarts_and_a_control_plane_that_stays_away(lab):
    ring = ring_of_both(lab, root=0)
    stream, receivers = Stream(ring.hosts[0]), [host.receiver(GROUP) for host in ring.hosts[1:]]
    whole = ["blocking"] + ["forwarding"] * 11
    wait_for(lambda: ring.states() == whole)
    stream.until_heard(*receivers)
    before, router = ring.trees(), ring.bridges[1].router

    def carries_on(condition):
        wait_for(lambda: stream.reaches_once(*receivers) or condition())

    router.control.kill()
    stream.reaches_once(*receivers)
    router.control.start()
    carries_on(lambda: router.counter("stp_bpdus_sent", "east") >= 12)
    assert ring.trees() == before
    assert router.counter("stp_topology_changes") == 0

    # Its neighbour hears the root through it, and so nothing opens the ring's blocked port.
    with paused(router.control.process):
        wire = ring.hosts[1].wire()
        for _ in range(24):
            while wire.recv(2048)[:6] != bytes.fromhex("0180c2000000"):
                pass
            stream.reaches_once(*receivers, count=2)

    # The tree takes back a port that somebody else has set.
    router.run("bridge-port set host blocking --force")
    stream.until_heard(*receivers)
    assert "taking over" in router.control.log.read_text()

    router.dataplane.kill()
    router.dataplane.start()
    router.wait_until_synchronized()
    wait_for(lambda: ring.trees() == before)
    stream.until_heard(*receivers)
    stream.reaches_once(*receivers)


def star(lab, config, names):
    """A running bridge with a host on each port."""
    router = lab.add_router()
    hosts = [lab.add_host(f"10.0.1.{10 + i}") for i in range(len(names))]
    for name, host in zip(names, hosts):
        lab.link(router.plug(name, more=EDGE), host)
    return router.start(bridge_table(config)), *hosts


def wait_until_forwarding(router, but=None):
    poll(lambda: {row["state"] for row in router.show("bridge states")
                  if row["interface"] != but} == {"forwarding"})


def frame_to(destination, source="06:00:00:00:00:01"):
    return bytes(Ether(dst=destination, src=source, type=0x88b6)).ljust(60, b"\0")


def frames_at(wires, source):
    """What each wire has had since the last look, up to a broadcast that `source` sends now."""
    mark = frame_to("ff:ff:ff:ff:ff:ff")
    source.send(mark)
    return [list(iter(functools.partial(wire.recv, 2048), mark)) for wire in wires]


def groups_at(wires, source):
    return [{socket.inet_ntoa(frame[30:34]) for frame in frames
             if frame[12:14] == b"\x08\x00" and frame[23] == socket.IPPROTO_UDP}
            for frames in frames_at(wires, source)]


def test_hosts_get_only_their_groups_and_the_querier_yields_to_a_router(lab):
    router, source, old, new, other = star(lab, QUICK_QUERIER, names=["s", "old", "new", "r"])
    with old, open("/proc/sys/net/ipv4/conf/eth0/force_igmp_version", "w") as setting:
        setting.write("2")
    capture = lab.capture(new)
    one, two = old.receiver(GROUP), new.receiver(OTHER_GROUP)
    learned = {(GROUP, "old", "igmpv2"), (OTHER_GROUP, "new", "igmpv3")}
    wait_for(lambda: members(router) == learned and not status(router)["flooding"])
    wait_for(lambda: not router.show("bridge settings")[0]["flood_groups"])
    *wires, marker = [host.wire() for host in (old, new, other, source)]
    streams = Stream(source), Stream(source, OTHER_GROUP)

    def spread():
        streams[0].reaches_once(one, count=5)
        streams[1].socket.send(b"trickle")
        return groups_at(wires, marker)

    assert spread() == [{GROUP}, {OTHER_GROUP}, set()]
    assert re.search(rf"br0 +{GROUP} +old +igmpv2 +00:00:\d\d +00:00:0\d",
                     router.run("show bridge groups --interface old"))
    assert re.search(r"10.0.1.250 +2 +- +stp,snooping,querier", router.run("show bridge status"))
    two.close()
    wait_for(lambda: spread() == [{GROUP}, set(), set()])
    queries = capture.tshark("igmp.type == 0x11 and igmp.checksum.status == 1 and not _ws.expert",
                             "ip.src", "ip.dst", "igmp.qqic")
    assert {("10.0.1.250", "224.0.0.1", "2"), ("10.0.1.250", OTHER_GROUP, "2")} == set(queries)

    # A Linux bridge with a lower address plays the router.
    other.run("ip link add br0 type bridge mcast_querier 1 mcast_query_use_ifaddr 1 "
              "mcast_igmp_version 3 mcast_query_interval 100 mcast_startup_query_interval 100 "
              "mcast_query_response_interval 30")
    other.run("ip address add 10.0.1.2/24 dev br0")
    other.run("ip link set eth0 master br0")
    other.run("ip link set br0 up")
    wait_for(lambda: (status(router)["querier"], status(router)["flooding"]) == ("10.0.1.2", None))
    wait_for(lambda: GROUP in other.run("bridge mdb show"))
    wait_for(lambda: spread() == [{GROUP}, set(), {GROUP, OTHER_GROUP}])
    assert re.search(r"br0 +r +\w+ +forwarding +designated +19 .* edge,router",
                     router.run("show bridge ports --interface r"))

    refusal = router.attempt("show bridge ports --interface neww")
    assert 'there is no bridge or port "neww"; did you mean "new"?' in refusal.stderr
    assert "since it is a port of br0" in router.attempt(f"group add new {GROUP}").stderr


@pytest.mark.release_only
def test_the_single_segment_block_stays_on_its_segment(lab):
    config = 'single_segment = "05:00:00:00:00:00/05:00:00:00:00:00"'
    router, *hosts = star(lab, config, names="ab")
    near, far = [host.wire() for host in hosts]
    local, wide = [frame_to(to) for to in ("0d:00:00:00:00:07", "09:00:00:00:00:07")]
    wait_until_forwarding(router)
    near.send(local)
    near.send(wide)
    [frames] = frames_at([far], near)
    assert (local in frames, wide in frames) == (False, True)
    assert router.drops("a", "single_segment") == 1


@pytest.mark.release_only
def test_stations_are_learned_up_to_the_limit_and_a_silent_one_ages_out(lab):
    router, *hosts = star(lab, "ageing_time = 2\nmax_addresses = 3", names="abc")
    near, far, bystander = [host.wire() for host in hosts]
    asker, talker, silent, late = [f"06:00:00:00:00:0{number}" for number in range(1, 5)]

    def is_flooded(station):
        near.send(frame_to(station))
        at_far, at_bystander = frames_at([far, bystander], near)
        assert frame_to(station) in at_far
        return frame_to(station) in at_bystander

    def speak(*stations):
        for station in stations:
            far.send(frame_to(asker, station))
            while near.recv(2048) != frame_to(asker, station):
                pass

    def learned():
        return {row["mac"] for row in router.show("bridge addresses")}

    wait_until_forwarding(router)
    assert is_flooded(talker)
    poll(lambda: speak(talker, silent, late) or
         [is_flooded(each) for each in (talker, silent, late)] == [False, False, True])
    assert router.show("bridge settings")[0]["unlearned"] > 0

    poll(lambda: speak(talker) or is_flooded(silent))
    poll(lambda: speak(talker, late) or not is_flooded(late))
    assert learned() == {asker, talker, late}


@pytest.mark.release_only
def test_each_branch_ages_alone_and_a_topology_change_floods_until_all_have_answered(lab):
    router = lab.add_router()
    source, steady, mute, bystander, beyond = [lab.add_host(f"10.0.1.{i}") for i in range(10, 15)]
    for name, host in ("s", source), ("steady", steady), ("mute", mute), ("other", bystander):
        lab.link(router.plug(name, more=EDGE), host)
    lab.link(router.plug("trunk", more=PORT_OF_BRIDGE), beyond)
    beyond.run("ip link set eth0 down")
    router.start(bridge_table(QUICK_TREE + QUICK_QUERIER), links_up=False)
    receiver, stream = steady.receiver(GROUP), Stream(source)
    *wires, marker = [host.wire() for host in (mute, bystander, source)]

    def spread():
        """Whether the mute host and the bystander get the group. The member always does."""
        stream.reaches_once(receiver, count=2)
        return [GROUP in groups for groups in groups_at(wires, marker)]

    wait_until_forwarding(router, but="trunk")
    wait_for(lambda: spread() == [False, False])
    wires[0].send(V2_REPORT)
    poll(lambda: spread() == [True, False])
    wait_for(lambda: spread() == [False, False])
    assert members(router) == {(GROUP, "steady", "igmpv3")}

    beyond.configure(beyond.address)
    newcomer = beyond.receiver(GROUP)
    poll(lambda: spread() == [True, True])
    assert status(router)["flooding"] == "learning"
    wait_for(lambda: spread() == [False, False])
    assert members(router) == {(GROUP, "steady", "igmpv3"), (GROUP, "trunk", "igmpv3")}
    waiting_at(newcomer)
    stream.reaches_once(receiver, newcomer)


def test_the_papers_reports_steer_a_group_and_reach_other_bridges_only(lab):
    config = "snooping.enabled = false\nreports = { enabled = true, expiry = 2 }"
    router, *hosts = star(lab, config, names=["member", "leaf", "bridge", "source"])
    member, leaf, bridge, source = [host.wire() for host in hosts]
    group, all_bridges = bytes.fromhex("030000000007"), bytes.fromhex("03524d460001")

    def report(destination, of):
        return (destination + of + b"\x88\xb5RMFB\x01\x01").ljust(60, b"\0")

    def spread():
        data = (group + bytes.fromhex("060000000001 88b6")).ljust(60, b"\0")
        source.send(data)
        return [(data in frames, report(all_bridges, group) in frames)
                for frames in frames_at([member, leaf, bridge], source)]

    def speak():
        bridge.send(report(all_bridges, all_bridges))
        member.send(report(group, group))

    poll(lambda: speak() or spread() == [(True, False), (False, False), (False, True)])
    assert members(router) == {("03:00:00:00:00:07", "member", "report")}
    router.run("bridge-member add leaf 03:00:00:00:00:07")
    wait_for(lambda: members(router) == {("03:00:00:00:00:07", "leaf", None)})
    wait_for(lambda: spread() == [(False, False), (True, False), (False, False)])


def test_a_bridge_with_an_address_is_a_routed_interface(lab):
    router, neighbor = lab.add_router("r1"), lab.add_router("r2")
    near, member, bystander = [lab.add_host(f"10.0.1.{i}/24", "10.0.1.1") for i in (10, 11, 12)]
    far = lab.add_host("10.0.3.2/24", gateway="10.0.3.1")
    for name, host in ("a", near), ("b", member), ("c", bystander):
        lab.link(router.plug(name, more=EDGE), host)
    lab.link(router.plug("wan", "10.0.2.1/24", DVMRP), neighbor.plug("wan", "10.0.2.2/24", DVMRP))
    lab.link(neighbor.plug("lan", "10.0.3.1/24", DVMRP), far)
    timers = BRISK.replace("[igmp]", "[igmp]\nquery_response_interval = 0.3")
    router.start(timers + bridge_table(f'addresses = ["10.0.1.1/24"]\n{DVMRP}'))
    neighbor.start(timers)
    router.namespace.run("ip route add 10.0.3.0/24 via 10.0.2.2")
    neighbor.namespace.run("ip route add 10.0.1.0/24 via 10.0.2.1")
    for address in "10.0.1.1", "10.0.1.11", "10.0.3.2":
        near.run(f"ping -n -q -c1 -i0.2 -w30 {address}")
    assert [row["interface"] for row in router.show("igmp")] == ["br0", "wan"]
    assert {link["ifname"] for link in json.loads(router.namespace.run("ip -j link"))} == {
        "lo", "br0", "wan", "v_a", "v_b", "v_c", "v_wan"}

    inside, outside = member.receiver(GROUP), far.receiver(OTHER_GROUP)
    beside = member.receiver(OTHER_GROUP)
    inward, outward = Stream(far), Stream(near, OTHER_GROUP)
    wait_for(lambda: not router.show("bridge settings")[0]["flood_groups"])
    inward.until_heard(inside)
    outward.until_heard(outside, beside)
    wire = bystander.wire()
    inward.reaches_once(inside)
    outward.reaches_once(outside, beside)
    assert groups_at([wire], near.wire()) == [set()]
    assert (status(router)["querier"], status(router)["is_querier"]) == ("10.0.1.1", True)

    inside.close()
    wait_for(lambda: members(router) == {(OTHER_GROUP, "b", "igmpv3")})
    inward.until(lambda: neighbor.outputs(inward.source, GROUP) == [])


def test_bridges_and_ports_come_and_go_at_run_time(lab):
    router, one, two = star(lab, QUICK_TREE, names="ab")

    def states():
        return {row["name"]: (row["bridge"], row["state"]) for row in router.show("bridge ports")}

    router.run("interface del b --force")
    router.batch(["bridge add br1", "interface add b --port b --bridge br1"])
    wait_for(lambda: states() == {"a": ("br0", "forwarding"), "b": ("br1", "forwarding")})
    router.run("bridge del br1 --force")
    router.run("interface add b --port b --bridge br0")
    wait_for(lambda: states() == {"a": ("br0", "forwarding"), "b": ("br0", "forwarding")})
    two.wire().send(V2_REPORT)
    wait_for(lambda: router.show("bridge members"))
    assert members(router) == {(GROUP, "b", "igmpv2")}
    router.run("bridge set br0 --no-stp")
    wait_for(lambda: not status(router)["stp"] and not router.show("bridge members"))
    Stream(one).reaches_once(two.receiver(GROUP))

    assert not router.show("igmp")
    router.run("bridge set br0 --addresses 10.0.1.1/24")
    one.run("ping -n -q -c1 -i0.2 -w30 10.0.1.1")
    wait_for(lambda: status(router)["querier"] == "10.0.1.1")
    assert router.counter("write_refused") == 0


@pytest.mark.release_only
def test_the_simulator_tells_the_papers_examples_and_judges_random_lans():
    def sim(command):
        program = BUILD / "controlplane/sim/ramify-sim"
        return subprocess.check_output([program, "bridge", *command.split()], text=True)

    assert json.loads(sim("figure1 --json"))["carried"]["b"] == ["a", "b", "d"]
    assert re.search(r"^B +b d$", sim("figure2"), re.MULTILINE)
    assert json.loads(sim("costs --json"))["entries"] == {"paper": 50, "measured": 50}
    assert re.search(r"^snooping +2 +\d+ +\d+ +0$", sim("stress --trials 2 --learning snooping"),
                     re.MULTILINE)

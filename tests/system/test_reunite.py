"""Whole routers that speak REUNITE, with a plain Linux router between them."""

import collections
import itertools
import socket
import struct

import pytest

from lab import Namespace
from reunite import PORT, Receiver, Sender, dissect
from router import Plug, wait_for
from traffic import waiting_at

REUNITE = "reunite = true\n"
ROOT = "10.1.0.2"
# TO1 and TO2 leave a busy machine the time to answer.
TIMERS = "--refresh 0.2 --to1 2 --to2 3"


class Net:
    """root - r1 - linux - r2 - hosts a, b and c, which are 10.2.1.2, 10.2.2.2 and 10.2.3.2."""

    def __init__(self, lab):
        self.lab = lab
        self.r1, self.r2, self.linux = lab.add_router("r1"), lab.add_router("r2"), Namespace(lab)
        self.root = self.add_host(self.r1, "lan", "10.1.0")
        self.a, self.b, self.c = (self.add_host(self.r2, name, f"10.2.{i}")
                                  for i, name in enumerate("abc", 1))
        lab.link(self.r1.plug("down", "10.0.1.1/24", REUNITE), Plug(self.linux, "west"))
        lab.link(self.r2.plug("up", "10.0.2.1/24", REUNITE), Plug(self.linux, "east"))
        for command in ("address add 10.0.1.2/24 dev west", "address add 10.0.2.2/24 dev east",
                        "route add 10.1.0.0/16 via 10.0.1.1", "route add 10.2.0.0/16 via 10.0.2.1"):
            self.linux.run(f"ip {command}")
        with self.linux, open("/proc/sys/net/ipv4/ip_forward", "w") as setting:
            setting.write("1")
        self.shared = lab.capture(Plug(self.linux, "east"))
        self.numbers, self.bursts = itertools.count(), itertools.count()

    def add_host(self, router, name, network):
        host = self.lab.add_host(f"{network}.2/24", gateway=f"{network}.1")
        self.lab.link(router.plug(name, f"{network}.1/24", REUNITE), host)
        return host

    def start(self, both="", r1="", r2="", sending=""):
        """r1 has its route from its file, and r2 from Linux."""
        common = f'[igmp]\nlast_member_interval = 0.1\n[reunite]\nhandover = "1s"\n{both}\n'
        self.r1.start(f'{common}{r1}\n[[route]]\nprefix = "10.2.0.0/16"\nvia = "down:10.0.1.2"')
        self.r2.start(common + r2)
        self.r2.namespace.run("ip route add default via 10.0.2.2")
        self.sender = Sender(self.root, f"{TIMERS} {sending}")

    def join(self, host, options=""):
        receiver = Receiver(host, self.sender.group, options).joined()
        self.stream_until(lambda: receiver.lines)
        return receiver

    def send(self, text="line"):
        line = f"{text} {next(self.numbers)}"
        self.sender.send(line)
        return line

    def stream_until(self, condition):
        return wait_for(lambda: [self.send() for _ in range(5)] and condition())

    def reaches(self, *receivers):
        """Sends 50 lines. Returns the most copies of one that crossed to r2."""
        label = f"burst{next(self.bursts)}-"
        lines = {self.send(label) for _ in range(50)}
        wait_for(lambda: all(lines <= set(receiver.lines) for receiver in receivers))
        copies = collections.Counter(
            dissect(self.shared, f'udp contains "{label}" && !icmp', "reunite.sequence"))
        assert len(copies) == 50
        return max(copies.values())


@pytest.fixture
def net(lab):
    return Net(lab)


def address_of(endpoint):
    return endpoint.partition(":")[0]


def tree_at(router):
    """The anchor's address and those of the receivers, or None."""
    for group in router.show("reunite groups"):
        return address_of(group["destination"]), [address_of(receiver["endpoint"])
                                                  for receiver in group["receivers"]]


def assert_unbroken(*receivers):
    """From its first line on, each has had every line once."""
    for receiver in receivers:
        numbers = sorted(int(line.split()[1]) for line in receiver.lines)
        assert numbers == list(range(numbers[0], numbers[-1] + 1))


@pytest.mark.parametrize("variant", [1, 2])
@pytest.mark.variants
def test_one_copy_crosses_linux_and_nobody_loses_when_the_first_leaves(net, variant):
    net.start(f"variant = {variant}", sending=f"--variant {variant}")
    at_b = net.lab.capture(net.b)
    a, b, c = net.join(net.a), net.join(net.b), net.join(net.c)
    assert net.reaches(a, b, c) == 1
    assert tree_at(net.r2) == ("10.2.1.2", ["10.2.2.2", "10.2.3.2"])
    assert tree_at(net.r1) == (("10.2.1.2", []) if variant == 1 else None)
    assert net.r1.show("mft") == []
    assert "MFT" in net.r2.run("show reunite groups")

    a.stop()
    alone = [("10.2.2.2", ["10.2.3.2"]), ("10.2.3.2", ["10.2.2.2"])]
    net.stream_until(lambda: tree_at(net.r2) in alone)
    net.stream_until(lambda: net.reaches(b, c) == 1)
    assert_unbroken(b, c)
    counters = [b.stop(), c.stop()]
    assert sum(each["duplicates"] for each in counters) > 0
    assert all(each.get("missing", 0) == 0 for each in counters)

    # Linux has checked each checksum for the sockets, and tshark agrees.
    assert "UdpInCsumErrors" not in net.b.run("nstat -as")
    statuses = at_b.tshark(f"udp && !icmp && ip.src == {ROOT}",
                           "ip.checksum.status", "udp.checksum.status")
    assert set(statuses) == {("1", "1")}
    assert not dissect(net.shared, "udp && !icmp && (!reunite || _ws.expert.severity >= warning)")
    wait_for(lambda: tree_at(net.r1) is None and tree_at(net.r2) is None)
    wait_for(lambda: net.r2.show("mft") == [])


@pytest.mark.parametrize("variant", [1, 2])
@pytest.mark.variants
def test_a_full_mft_has_the_router_before_it_branch(net, variant):
    net.start(f"variant = {variant}", r2="max_groups = 0", sending=f"--variant {variant}")
    a, b = net.join(net.a), net.join(net.b)
    assert net.reaches(a, b) == 2
    assert tree_at(net.r1) == ("10.2.1.2", ["10.2.2.2"])
    assert net.r2.counter("reunite_mft_full") > 0
    assert bool(dissect(net.shared, "reunite.type == FORCED_JOIN")) == (variant == 2)


def test_restarting_the_control_plane_loses_nothing(net):
    net.start()
    a, b = net.join(net.a), net.join(net.b)
    net.r2.control.kill()
    net.stream_until(lambda: tree_at(net.r1) == ("10.2.1.2", ["10.2.2.2"]))
    net.r2.control.start()
    net.stream_until(lambda: tree_at(net.r1) == ("10.2.1.2", []))
    net.stream_until(lambda: net.reaches(a, b) == 1)
    assert_unbroken(a, b)


def test_a_forged_join_starts_no_stream(net):
    net.start()
    a = net.join(net.a)
    victim = net.b.socket(socket.AF_INET, socket.SOCK_DGRAM)
    victim.bind(("10.2.2.2", 4000))
    net.c.run("ip address add 10.2.2.2/32 dev lo")
    forger = net.c.socket(socket.AF_INET, socket.SOCK_DGRAM)
    forger.bind(("10.2.2.2", 4000))
    join = struct.pack("!8s4B4sH2xQ26x", b"\x89REUNITE", 1, 1, 0, 0,
                       socket.inet_aton(ROOT), PORT, 7)
    forger.sendto(join, (ROOT, PORT))

    # r2 will not take it. Further up the route back fits, so only the challenge guards.
    challenge = victim.recv(2000)
    assert (challenge[9], len(challenge)) == (5, len(join))
    assert net.r2.counter("reunite_wrong_way", "c") == 1
    assert net.reaches(a) == 1
    assert waiting_at(victim) == []


def test_with_a_key_routers_heed_only_signed_trees_and_insist_on_the_upstream(net, folder):
    (folder / "key").write_text("correct-horse-battery\n")
    net.start('key_file = "../key"', sending=f"--key-file {folder}/key")
    a, b = net.join(net.a), net.join(net.b)
    assert net.reaches(a, b) == 1
    [entry] = net.r2.show("mft")
    net.c.run(f"ip address add {ROOT}/32 dev lo")
    forger = net.c.socket(socket.AF_INET, socket.SOCK_DGRAM)
    forger.bind((ROOT, PORT))
    forger.sendto(b"forged", ("10.2.1.2", int(entry["destination"].partition(":")[2])))
    wait_for(lambda: net.r2.drops("c", "wrong_input") == 1)

    net.sender = Sender(net.root, TIMERS, port=PORT + 1)
    assert net.reaches(net.join(net.a), net.join(net.b)) == 2
    assert net.r2.counter("reunite_not_authentic", "up") > 0


@pytest.mark.release_only
def test_the_root_option_takes_copies_through_an_ingress_filter(net):
    near = net.add_host(net.r1, "near", "10.1.1")
    net.linux.run(f"ip rule add from {ROOT} iif west blackhole")
    net.start(r1="root_option = true")
    first, a, b = net.join(near), net.join(net.a), net.join(net.b)
    assert net.reaches(first, a, b) == 1
    assert tree_at(net.r2) == ("10.2.1.2", ["10.2.2.2"])
    sources = dissect(net.shared, "reunite.data", "ip.src", "reunite.root_option")
    assert set(sources) == {("10.0.1.1", ROOT)}


def test_a_gateway_joins_once_for_its_lans(net):
    net.start(r2=f'gateway_pool = "239.192.0.0/24"\n'
                 f'[[reunite.gateway]]\nroot = "{ROOT}:{PORT}"\ngroup = "239.1.1.1"')
    plain = net.a.receiver("239.1.1.1")
    net.stream_until(lambda: waiting_at(plain))
    asking, native = net.join(net.b, "--gateway 10.2.2.1"), net.join(net.c)
    [mapping] = net.r2.show("reunite mappings")
    assert (mapping["interfaces"], mapping["joined"]) == (["a", "b"], True)
    assert net.reaches(asking, native) == 1

    # It gets what the root's program sent, even if that went in pieces.
    waiting_at(plain)
    long_line = "x" * 5000
    net.sender.send(long_line, "end")
    assert plain.recvfrom(9000) == (long_line.encode(), (ROOT, PORT))
    assert plain.recv(9000) == b"end"

    # The receiver that hangs below the gateway outlives it.
    wait_for(lambda: "end" in native.lines)
    native.lines.clear()
    plain.close()
    asking.stop()
    net.stream_until(lambda: tree_at(net.r2) == ("10.2.3.2", []) and net.r2.show("mft") == [])
    net.stream_until(lambda: net.reaches(native) == 1)
    assert_unbroken(native)

    net.sender = Sender(net.root, TIMERS, port=PORT + 1)
    assert net.reaches(net.join(net.b, "--gateway 10.2.2.1")) == 1
    assert "239.192.0." in net.r2.run("show reunite mappings")

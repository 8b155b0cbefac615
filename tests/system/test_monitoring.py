"""ramify top, ramify events, and the progress of a batch."""

import contextlib
import fcntl
import json
import os
import pty
import queue
import re
import select
import signal
import struct
import subprocess
import termios
import threading

import grpc
import pytest
from ramify.v1 import dataplane_pb2, events_pb2
from router import COMMAND, PATIENCE, wait_for
from traffic import BRISK, DVMRP, GROUP, Stream


class Follower:
    """A command that prints a JSON object a line."""

    def __init__(self, router, command):
        self.process = router.namespace.spawn(COMMAND, *command.split(), "--json",
                                              env=router.environment, stdout=subprocess.PIPE,
                                              stderr=subprocess.PIPE)
        self.lines, self.seen = queue.Queue(), []
        threading.Thread(target=lambda: [*map(self.lines.put, self.process.stdout)],
                         daemon=True).start()

    def next(self):
        self.seen.append(json.loads(self.lines.get(timeout=PATIENCE)))
        return self.seen[-1]

    def find(self, **fields):
        """The first line, old or new, with these fields."""
        while not (found := [line for line in self.seen if fields.items() <= line.items()]):
            self.next()
        return found[0]


class Terminal:
    """A command on a pseudo-terminal."""

    def __init__(self, router, command):
        self.master, self.slave = pty.openpty()
        for end in (self.master, self.slave):
            router.namespace.cleanup.callback(os.close, end)
        self.modes, self.text = termios.tcgetattr(self.slave), ""
        self.resize(24, 80)
        self.process = router.namespace.spawn(
            "setsid", "--ctty", COMMAND, *command.split(), stdin=self.slave, stdout=self.slave,
            stderr=self.slave, env=router.environment | {"TERM": "xterm"})

    def resize(self, rows, columns):
        fcntl.ioctl(self.master, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))

    def read(self):
        while select.select([self.master], [], [], 0)[0]:
            self.text += os.read(self.master, 65536).decode()
        return self.text

    def screen(self):
        """The rows of the last picture that is surely whole."""
        pictures = ["", "", *self.read().split("\x1b[1H")[1:]]
        return [re.sub(r"\x1b\[\d*[mK]", "", row) for row in re.split(r"\x1b\[\d+H", pictures[-2])]

    def press(self, keys, until):
        os.write(self.master, keys.encode())
        wait_for(lambda: until(self.screen()))

    def is_restored(self):
        return termios.tcgetattr(self.slave) == self.modes and "\x1b[?25h\x1b[?1049l" in self.read()


def refusal(stream):
    with pytest.raises(grpc.RpcError) as caught:
        list(stream)
    return caught.value.code()


def test_the_rates_of_top_add_up_to_the_traffic_and_it_outlasts_a_restart(net):
    router = net.router
    router.run("mroute add 10.0.0.2 232.1.1.1 --in p0 --out p1,p2")
    top = Follower(router, "top --interval 0.2")
    assert top.next()["flows"] == []
    sender = net.hosts[0].sender("232.1.1.1")
    sent = []
    wait_for(lambda: sent.extend(sender.send(bytes(972)) for _ in range(25)) or
             top.next()["active_flows"] == 1)

    def total(part, key, **fields):
        return sum(row[key] * sample["interval_seconds"] for sample in top.seen
                   for row in sample[part] if fields.items() <= row.items())

    def adds_up():
        top.next()
        return (total("interfaces", "rx_packets_per_second", name="p0"),
                total("interfaces", "tx_bits_per_second", name="p2") / 8000,
                total("workers", "rx_packets_per_second")) == pytest.approx([len(sent)] * 3, 0.02)

    wait_for(adds_up)
    assert total("flows", "packets_per_second", source="10.0.0.2", input="p0", outputs=2) > 0

    router.kill()
    assert "no data plane answers" in top.process.stderr.readline()
    router.dataplane.start()
    router.run("interface add late --parent p0 --vlan 7")
    wait_for(lambda: len(top.next()["interfaces"]) == 4)
    assert top.seen[-1]["interfaces"][0]["rx_packets_per_second"] == 0

    text = router.run("top --count 2 --interval 0.1 --interface p1")
    assert len(re.findall(r"^p1 +up( +0){5}$", text, re.M)) == 2 and "p0" not in text
    for options, words in [("--interface po", 'did you mean "p0"'), ("--sort speed", "--sort"),
                           ("--interval 1ms", "--interval")]:
        failed = router.attempt(f"top {options}")
        assert failed.returncode == 1 and words in failed.stderr


@pytest.mark.release_only
def test_the_leaders_by_each_rate_are_found_anywhere_in_a_large_table(net):
    router, hosts = net.router, net.hosts
    router.batch(f"mroute add * 232.1.{i // 256}.{i % 256} --in p0 --out p{1 + (i == 9000)}"
                 for i in range(20_000))
    router.run("mroute del * 232.1.0.1")

    def watch(**request):
        stream = router.api.WatchFlows(dataplane_pb2.WatchFlowsRequest(**request), timeout=PATIENCE)
        net.callback(stream.cancel)
        return stream

    busy = watch(limit=1, interval_seconds=0.3)
    on_p2 = watch(interface="p2", interval_seconds=0.3)
    assert not next(busy).flows and not next(on_p2).flows
    traffic = [(hosts[0].sender("232.1.78.0"), 5, 10), (hosts[0].sender("232.1.0.5"), 1, 1400),
               (hosts[0].sender("232.1.35.40"), 2, 10), (hosts[1].sender("232.1.40.0"), 1, 10)]
    done = threading.Event()

    def send():
        while not done.wait(0.01):
            for sender, count, size in traffic:
                for _ in range(count):
                    sender.send(bytes(size))

    thread = threading.Thread(target=send)
    thread.start()
    net.callback(thread.join)
    net.callback(done.set)
    sample = next(sample for sample in busy if sample.active_flows == 4)
    flows = {flow.group: flow for flow in sample.flows}
    assert set(flows) == {"232.1.78.0", "232.1.0.5", "232.1.40.0"}
    large = flows["232.1.0.5"]
    assert large.bits_per_second / large.packets_per_second == pytest.approx(8 * 1428, rel=0.2)
    assert flows["232.1.40.0"].wrong_input_per_second > flows["232.1.40.0"].packets_per_second == 0
    assert [flow.group for flow in next(s for s in on_p2 if s.flows).flows] == ["232.1.35.40"]

    for bad in [{"limit": 1001}, {"interval_seconds": 0.01}, {"interval_seconds": float("nan")}]:
        assert refusal(watch(**bad)) == grpc.StatusCode.INVALID_ARGUMENT
    assert not next(watch()).flows and not next(watch()).flows
    assert refusal(watch()) == grpc.StatusCode.RESOURCE_EXHAUSTED


@pytest.mark.release_only
def test_the_full_screen_follows_keys_and_size_and_gives_the_terminal_back(net):
    net.hosts[2].address = "10.0.2.2"
    router, stream = net.router, Stream(net.hosts[2], "232.1.1.1")
    router.run("mroute add 10.0.2.2 232.1.1.1 --in p2")
    top = Terminal(router, "top --interval 0.1")

    def interfaces(rows):
        return [row[:2] for row in rows if re.match(r"p\d ", row)]

    stream.until(lambda: interfaces(top.screen()) == ["p2", "p0", "p1"] and
                 any(row.startswith("10.0.2.2 ") for row in top.screen()))
    assert termios.tcgetattr(top.slave) != top.modes
    top.press("n", until=lambda rows: "by name" in rows[0])
    stream.until(lambda: "1 active flow " in (rows := top.screen())[0] and
                 interfaces(rows) == ["p0", "p1", "p2"])
    top.press("w", until=lambda rows: rows[3].startswith("Worker"))
    top.resize(6, 20)
    wait_for(lambda: len(rows := top.screen()) == 6 and max(map(len, rows)) == 20)

    router.process.send_signal(signal.SIGSTOP)
    os.write(top.master, b"q")
    wait_for(lambda: top.read() and top.process.poll() is not None)
    router.process.send_signal(signal.SIGCONT)
    assert top.process.returncode == 0 and top.is_restored()

    for number in (signal.SIGINT, signal.SIGTERM):
        top = Terminal(router, "top")
        wait_for(top.read)
        top.process.send_signal(number)
        assert top.process.wait(PATIENCE) == -number and top.is_restored()


def test_events_come_from_both_daemons_while_the_control_plane_gets_its_own(lab):
    r1, r2 = lab.add_router("r1"), lab.add_router("r2")
    source, member = lab.add_host("10.0.0.2", "10.0.0.1"), lab.add_host("10.0.1.2", "10.0.1.1")
    lab.link(r1.plug("up", "10.0.0.1/24", DVMRP), source)
    lab.link(r1.plug("lan", "10.0.1.1/24", DVMRP), member)
    lab.link(r1.plug("core", "10.9.0.1/24", DVMRP), r2.plug("core", "10.9.0.2/24", DVMRP))
    r1.start(BRISK + "probe_interval = 1\n")
    r1.run("group add lan 239.9.9.9")
    everything = Follower(r1, "events")
    narrow = Follower(r1, "events --kind miss,wrong-input --group 239.1.0.0/16 --count 1")
    for name in ("dataplane", "membership", "adjacency"):
        everything.find(kind="connected", stream=name)
    narrow.find(kind="connected")

    receiver = member.receiver(GROUP)
    joined = everything.find(kind="membership", group=GROUP)
    assert (joined["interface"], joined["mode"], joined["removed"]) == ("lan", "exclude", False)
    source.sender("239.2.0.1").send(b"other")
    everything.find(kind="miss", group="239.2.0.1")
    Stream(source).reaches_once(receiver, count=3)
    everything.find(kind="miss", source="10.0.0.2", group=GROUP, interface="up")
    assert narrow.next()["group"] == GROUP and narrow.process.wait(PATIENCE) == 0
    assert not [line for line in everything.seen if line.get("group") == "239.9.9.9"]

    r2.start(BRISK + "probe_interval = 1\n")
    everything.find(kind="adjacency", neighbor="10.9.0.2", protocol="dvmrp", up=True)
    source.run("ip link set eth0 down")
    everything.find(kind="link", interface="up", up=False)

    r1.control.kill()
    r1.kill()
    everything.find(kind="disconnected", stream="dataplane")
    everything.find(kind="disconnected", stream="membership")
    everything.seen.clear()
    r1.start(BRISK, links_up=False)
    everything.find(kind="connected", stream="dataplane")
    r1.run("group add lan 239.8.8.8")
    everything.find(kind="membership", group="239.8.8.8")


@pytest.mark.release_only
def test_onlookers_take_no_packets_and_leave_room_for_control_planes(router):
    def attempt(*requests):
        return refusal(router.api.Subscribe(iter(requests), timeout=PATIENCE))

    def wish(**fields):
        return events_pb2.SubscribeRequest(subscription=events_pb2.Subscription(**fields))

    igmp = events_pb2.PUNT_CLASS_IGMP
    for request in (wish(punts=[igmp]), wish(claims=[events_pb2.PuntClaim(punt_class=igmp)]),
                    events_pb2.SubscribeRequest(send=events_pb2.SendPacket(interface="p0"))):
        assert attempt(wish(passive=True), request) == grpc.StatusCode.PERMISSION_DENIED

    streams = []

    def joins():
        with contextlib.suppress(grpc.RpcError):
            streams.append(router.subscribe(passive=True))
        return len(streams) == 4

    wait_for(joins)
    for options, words in [("", "4 clients are following"), ("--kind mis", 'did you mean "miss"'),
                           ("--interface po", 'did you mean "p0"'), ("--group 1.2.3.4", "--group")]:
        failed = router.attempt(f"events {options}")
        assert failed.returncode == 1 and words in failed.stderr
    streams.append(router.subscribe(punts=[igmp]))


@pytest.mark.release_only
def test_a_long_batch_shows_its_progress_on_a_terminal_and_wipes_it(router):
    path = router.folder / "routes"
    path.write_text("mroute add * 232.1.1.1 --in p0\nmroute add * 232.1.1.2 --in nowhere\n")
    router.process.send_signal(signal.SIGSTOP)
    piped = router.namespace.spawn(COMMAND, "batch", path, env=router.environment,
                                   stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    shown = Terminal(router, f"batch {path}")
    wait_for(lambda: "\r100% read, 0 commands applied, 1 s" in shown.read())
    router.process.send_signal(signal.SIGCONT)
    assert shown.process.wait(PATIENCE) == 1
    assert f"\r\x1b[K{path}:2: " in shown.read() and "1 command applied\r\n" in shown.read()
    assert "% read" not in piped.communicate(timeout=PATIENCE)[1]

"""The data plane takes a changed file while it forwards, and the daemons keep systemd informed."""

import ctypes
import json
import os
import select
import signal
import socket
from pathlib import Path

import grpc
import pytest
from central import Controller, entry, failure_of, losing_nothing
from lab import Host
from ramify.admin.v1 import admin_pb2, admin_pb2_grpc
from router import PATIENCE, wait_for
from traffic import Stream
from tun import needs_tun

STEADY, OTHER = "232.1.1.1", "232.1.1.2"
PTRACE_DETACH, PTRACE_SEIZE, PTRACE_INTERRUPT, WALL = 17, 0x4206, 0x4207, 0x40000000


def mroute(group, *outputs, **more):
    return entry("mroute", group=group, **{"in": "p0"}, out=outputs, **more)


def interface(name, **keys):
    return entry("interface", name=name, **keys)


def rewrite(router, old="", new=""):
    """Replaces `old` in the file, or with none appends."""
    file = router.folder / router.file
    text = file.read_text()
    assert old in text
    file.write_text(text.replace(old, new) if old else text + new)


def reload(router, options=""):
    """The changes, by daemon."""
    return {row["daemon"]: row["changes"]
            for row in json.loads(router.run(f"reload --json {options}"))}


def refusal(router):
    done = router.attempt("reload")
    assert done.returncode == 1, done.stdout
    return done.stderr


def packets(router, group):
    return sum(route["packets"] for route in router.show(f"mroute --group {group}"))


def tables(router):
    return [router.run(f"show {table}") for table in ("rpf", "routes", "owners")] + [
        [row["name"] for row in router.show(table)] for table in ("interfaces", "ports")]


def stream_from(host, group):
    host.address = host.address or "10.0.0.2"
    return Stream(host, group)


EVERY_KIND = "".join([
    interface("v7", parent="p2", vlan=7), interface("v8", parent="p2", vlan=8, bridge="br0"),
    interface("gre", tunnel="gre", local="10.0.2.1", remote="10.0.2.9", key=4),
    mroute(OTHER, "v7:3", "p2", "gre", police="1M"),
    entry("mroute", group="233.0.0.0/8", accept="io-set", out=["p2", "p0"]),
    entry("rpf", prefix="0.0.0.0/0", interface="v7"),
    entry("route", prefix="10.9.0.0/16", via=["p2:10.0.2.9", "p0:10.0.0.9"]),
    entry("neighbor", interface="p2", address="10.0.2.9", mac="02:00:00:00:00:09"),
    entry("mft", root="10.0.0.2:1", destination="10.9.0.1:2", gateway="239.1.1.1:5",
          receivers=["10.9.0.3:2", "10.9.0.2:2"], out=["v7", "p2"]),
])


def test_every_kind_of_entry_comes_changes_and_goes_beside_a_flow_that_loses_nothing(lab):
    source, sink, third = lab.add_hosts(3)
    router = lab.start(more=mroute(STEADY, "p1"))
    before = tables(router)
    stream = stream_from(source, STEADY)
    with losing_nothing(stream, sink.receiver(STEADY)):
        rewrite(router, new=EVERY_KIND)
        planned = reload(router, "--check")["dataplane"]
        assert len(planned) == 10 and tables(router) == before
        assert reload(router)["dataplane"] == planned
        assert reload(router) == {"dataplane": []}
        stream_from(source, OTHER).reaches_once(third.receiver(OTHER), count=5)

        # A VLAN moves to the place of a bridge's port, whose bridge goes.
        changed = EVERY_KIND.replace(interface("v8", parent="p2", vlan=8, bridge="br0"), "")
        changed = changed.replace("vlan = 7", "vlan = 8")
        rewrite(router, EVERY_KIND, changed)
        rewrite(router, '["10.0.1.1/24"]', '["10.0.1.1/24"]\nttl_threshold = 2\nmtu = 1400')
        assert sorted(reload(router)["dataplane"]) == [
            'changed interface "p1"', 'changed interface "v7"', 'removed interface "br0"',
            'removed interface "v8"']
        assert reload(router) == {"dataplane": []}
        assert packets(router, OTHER) == 5

        rewrite(router, changed, "")
        router.process.send_signal(signal.SIGHUP)
        wait_for(lambda: tables(router) == before)
    received = {row["name"]: row["rx_packets"] for row in router.show("interfaces")}
    assert packets(router, STEADY) == received["p0"] - 5


@pytest.mark.release_only
def test_other_owners_keep_their_entries_and_lose_only_an_interface_that_goes(lab):
    vlan = interface("v7", parent="p2", vlan=7)
    router = lab.start("max_flows = 4", ["null"] * 3, vlan + mroute(STEADY, "p1"))
    router.run(f"mroute add * {OTHER} --in p0 --out p1,v7 --owner x")
    router.run(f"mroute add * {STEADY} --in p0 --out p2 --owner x --force")
    router.run("mroute add * 232.1.1.3 --in v7 --owner x")
    router.run("mroute add * 232.1.1.4 --in p0")
    rewrite(router, vlan, mroute("232.1.1.5", "p2"))  # It fits only once another has gone.
    done = router.attempt("reload")
    assert 'interface "v7" is taken out of 2 entries of "x"' in done.stderr
    assert 'now belongs to "x", and is left so' in done.stderr
    assert "removed mroute (*, 232.1.1.4)" in done.stdout
    assert {row["group"]: (row["owner"], [each["interface"] for each in row["outputs"]])
            for row in router.show("mroute")} == {
        STEADY: ("x", ["p2"]), OTHER: ("x", ["p1"]), "232.1.1.5": ("static", ["p2"])}
    rewrite(router, mroute(STEADY, "p1"), mroute(STEADY, "p1:9"))
    assert reload(router) == {"dataplane": [f'took mroute (*, {STEADY}) over from "x"']}


@pytest.mark.release_only
def test_a_bad_file_or_one_that_takes_a_restart_changes_nothing(lab):
    router = lab.start("max_flows = 2", ["null"] * 2)
    router.run("mroute add * 232.9.9.9 --in p0 --owner x")
    file, before = router.folder / router.file, tables(router)
    good = file.read_text() + mroute(STEADY, "p1")
    for text, message in [
        (good + "[[", "router.toml:19: this is not valid TOML"),
        (good + mroute(OTHER, "p9"), 'there is no interface "p9"'),
        (good.replace("max_flows = 2", "max_flows = 3\nmiss_rate = 10000"),
         "router.toml:3: dataplane: max_flows: this cannot change while the daemon runs; "
         "restart it, or undo the change\nnothing was reloaded"),
        (good.replace('"null"', '"null"\nmtu = 9000', 1), 'router.toml:7: interface "p0": mtu: '),
        (good + mroute(OTHER, "p1"), "router.toml:19: mroute (*, 232.1.1.2): the table of flows"),
        (good + interface("card", device="ffff:ff:1f.7"), "was started with no PCI device"),
        (good + interface("big", device="null", mtu=9000), "sized for an MTU of 1500"),
        # This one shows only when the device is opened, after another has been.
        (good + interface("a", device="null") + interface("b", device="pcap:absent.pcap,"),
         'router.toml:24: interface "b": cannot open the files'),
    ]:
        file.write_text(text)
        assert message in refusal(router)
        assert tables(router) == before
    file.unlink()
    router.process.send_signal(signal.SIGHUP)
    wait_for(lambda: router.log.read_text().count("nothing has changed") == 2)

    file.write_text(good)
    admin = admin_pb2_grpc.AdminStub(router.channel)
    digest = admin.Reload(admin_pb2.ReloadRequest(check_only=True)).digest
    file.write_text(good + "# edited meanwhile")
    failure = failure_of(admin.Reload, admin_pb2.ReloadRequest(digest=digest))
    assert failure.code() == grpc.StatusCode.FAILED_PRECONDITION and tables(router) == before


@needs_tun
def test_ports_come_and_go_beside_a_flow_that_loses_nothing(lab):
    source, sink, late = lab.add_hosts(3)
    cpus = sorted(os.sched_getaffinity(0))[:2]
    router = lab.start(f'workers = {cpus}\nidle = "sleep"', ["af_packet:v0", "af_packet:v1"],
                       mroute(STEADY, "p1"))
    descriptors = Path(f"/proc/{router.process.pid}/fd")
    more = (interface("veth", device="af_packet:v2") + interface("tap", device="tap:t0")
            + interface("v7", parent="veth", vlan=7) + mroute(OTHER, "veth", "tap", "v7")
            + entry("mroute", group="232.1.1.3", **{"in": "veth"}, out=["p1"]))
    at_late, at_sink = late.receiver(OTHER), sink.receiver("232.1.1.3")
    with losing_nothing(stream_from(source, STEADY), sink.receiver(STEADY)):
        for _ in range(2):
            rewrite(router, new=more)
            assert 'added interface "tap"' in reload(router)["dataplane"]
            behind_tap = Host(lab)
            lab.core.run(f"ip link set t0 netns {behind_tap.path}")
            behind_tap.run("ip link set t0 name eth0")
            behind_tap.configure("10.0.3.2")
            router.wait_for_links()
            stream_from(source, OTHER).reaches_once(at_late, behind_tap.receiver(OTHER), count=5)
            stream_from(late, "232.1.1.3").reaches_once(at_sink, count=5)
            router.run("interface add v8 --parent veth --vlan 8 --owner x")
            rewrite(router, more, "")
            assert 'removed interface "tap"' in reload(router)["dataplane"]
            assert tables(router)[3:] == [["p0", "p1"]] * 2
            assert "eth0" not in behind_tap.run("ip link")
            assert "allmulti 0" in " ".join(lab.core.run("ip -details link show v2").split())
    assert not [each for each in descriptors.glob("*") if str(each.resolve()) == "/dev/net/tun"]
    wait_for(lambda: router.show("status")["buffer_pools"][0]["used"] == 0)


@pytest.mark.release_only
def test_the_log_level_changes_at_run_time_and_debug_tells_of_flows(net):
    router, (source, sink, _) = net.router, net.hosts
    router.control.start()
    assert json.loads(router.run("log-level DEBUG --json")) == [
        {"daemon": "control", "level": "debug"}, {"daemon": "dataplane", "level": "debug"}]
    stream_from(source, "239.1.1.1").until_heard(sink.receiver("239.1.1.1"))
    for daemon, line in [
            (router.dataplane, "debug: p0: (10.0.0.2, 239.1.1.1) has no route"),
            (router.dataplane, "debug: control wrote 1 update: 1 applied"),
            (router.control, "debug: p1: IGMP from 10.0.1.2 to 224.0.0.22"),
            (router.control, "writing mroute (10.0.0.2, 239.1.1.1): static, in p0, out p1")]:
        wait_for(lambda: line in daemon.log.read_text())
    rewrite(router, "hugepages", 'log_level = "error"\nhugepages')
    assert reload(router) == {"control": [], "dataplane": ["changed log_level to error"]}
    assert router.run("log-level").split()[2:] == ["control", "debug", "dataplane", "error"]
    assert 'did you mean "debug"' in router.attempt("log-level debgu").stderr
    assert "no controller answers" in router.attempt("log-level --daemon controller").stderr
    failure = failure_of(admin_pb2_grpc.AdminStub(router.channel).SetLogLevel,
                         admin_pb2.SetLogLevelRequest())
    assert failure.code() == grpc.StatusCode.INVALID_ARGUMENT


class Manager:
    """Listens where systemd would."""

    def __init__(self, lab, owner):
        self.socket = lab.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        self.socket.bind(str(owner.folder / "notify"))
        self.socket.settimeout(PATIENCE)
        owner.environment |= {"NOTIFY_SOCKET": str(owner.folder / "notify"),
                              "WATCHDOG_USEC": "400000"}

    def next(self, key):
        """The next message, which must have `key`. It skips WATCHDOG, unless that is the key."""
        while True:
            lines = self.socket.recv(999).decode().split("\n")
            message = dict(line.split("=", 1) for line in lines)
            if key == "WATCHDOG" or "WATCHDOG" not in message:
                assert message[key] == "1"
                return message

    def has_mail(self):
        return bool(select.select([self.socket], [], [], 0)[0])


def thread_named(process, name):
    return next(int(task.name) for task in Path(f"/proc/{process.pid}/task").iterdir()
                if (task / "comm").read_text().strip() == name)


@pytest.mark.release_only
@pytest.mark.parametrize("program, thread, part", [
    ("dataplane", "worker-0", "a worker"), ("control", "loop", "the event loop"),
    ("controller", "loop", "the event loop")])
def test_systemd_hears_of_each_stage_and_its_watchdog_starves_while_a_thread_hangs(
        lab, program, thread, part):
    owner = Controller(lab) if program == "controller" else lab.add_router()
    manager = Manager(lab, owner)
    if program == "controller":
        daemon = owner.start('[root_controller]\nname = "west"\n').daemon
    else:
        owner.configure('idle = "poll"\n' + interface("p0", device="null"))
        (daemon := getattr(owner, program)).start()
    assert manager.next("READY")["STATUS"].startswith("ready at")
    manager.next("WATCHDOG")

    for status in ["ready at", "running, but the last reload failed: "]:
        daemon.process.send_signal(signal.SIGHUP)
        assert int(manager.next("RELOADING")["MONOTONIC_USEC"]) > 0
        assert manager.next("READY")["STATUS"].startswith(status)
        rewrite(owner, new="[[")

    ptrace, victim = ctypes.CDLL(None).ptrace, thread_named(daemon.process, thread)
    if ptrace(PTRACE_SEIZE, victim, None, None) != 0:
        pytest.skip("stopping one thread takes ptrace")
    try:
        ptrace(PTRACE_INTERRUPT, victim, None, None)
        os.waitpid(victim, WALL)
        while manager.has_mail():
            manager.next("WATCHDOG")
        seen = len(daemon.log.read_text())
        wait_for(lambda: f"no sign of life from {part}" in daemon.log.read_text()[seen:])
        if manager.has_mail():  # It may have passed its checks just before.
            manager.next("WATCHDOG")
        assert not select.select([manager.socket], [], [], 0.4)[0]
    finally:
        ptrace(PTRACE_DETACH, victim, None, None)
    manager.next("WATCHDOG")
    daemon.process.terminate()
    manager.next("STOPPING")

"""The service on control.sock, and the commands that use it."""

import json
import subprocess
from ipaddress import IPv4Address

import grpc
import pytest
from ramify.control.v1 import control_pb2 as pb
from router import BUILD, PATIENCE, wait_for

GROUP = "239.1.1.1"
DVMRP = 'protocol = "dvmrp"'


@pytest.fixture
def alone(lab):
    """A running router with the interfaces p0 and p1, and no traffic."""
    return lab.add_router().start("".join(
        f'[[interface]]\nname = "p{i}"\ndevice = "null"\naddresses = ["10.0.{i}.1/24"]\n'
        for i in range(2)))


@pytest.fixture
def pair(lab):
    """Two DVMRP routers that know each other's routes, and the hosts 10.0.N.2 behind them."""
    routers = [lab.add_router(name) for name in ("r1", "r2")]
    hosts = [lab.add_host(f"10.0.{i}.2/24", f"10.0.{i}.1") for i in range(2)]
    lab.link(*(r.plug("core", f"10.9.0.{i + 1}/24", DVMRP) for i, r in enumerate(routers)))
    for i, router in enumerate(routers):
        lab.link(router.plug("lan", f"10.0.{i}.1/24", DVMRP), hosts[i])
        router.start('[dvmrp]\nprobe_interval = "1s"\nflash_interval = "50ms"')
    wait_for(lambda: "core:10.9.0.2" in routers[0].run("show dvmrp routes --prefix 10.0.0.0/24"))
    return routers, hosts


def watch(method, **request):
    """Yields each change, and None for the end of the snapshot."""
    for page in method(pb.WatchRequest(**request), timeout=PATIENCE):
        yield from [None] if page.snapshot_done else page.changes


def test_it_has_health_and_reflection(alone):
    name = b"ramify.control.v1.Control"
    check = alone.control.channel.unary_unary("/grpc.health.v1.Health/Check")
    assert check(b"\n%c%s" % (len(name), name)) == b"\x08\x01"
    reflect = alone.control.channel.stream_stream(
        "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo")
    assert b"WatchMembership" in next(reflect(iter([b"\x22%c%s" % (len(name), name)])))


def test_groups_are_added_and_removed_at_run_time(alone):
    alone.run(f"group add p0 {GROUP} --source 10.0.1.2")
    alone.run(f"group add p1 {GROUP} --join")
    [row] = alone.show("groups")
    assert (row["interface"], row["mode"], row["is_static"]) == ("p0", "include", True)
    assert [source["address"] for source in row["sources"]] == ["10.0.1.2"]
    assert alone.show("igmp")[1]["joined"] == [{"group": GROUP, "source": None}]
    alone.run(f"group del p0 {GROUP} --source 10.0.1.2")
    alone.run(f"group del p1 {GROUP} --join")
    assert alone.show("groups") == alone.show("igmp")[1]["joined"] == []


def test_mistakes_are_explained(alone):
    for command, status, message in [
        (f"group add po {GROUP}", 1, 'there is no interface "po"; did you mean "p0"?'),
        ("group add p0 10.0.0.1", 1, "group: "),
        ("group add p0 224.0.0.251", 1, "224.0.0.0/24"),
        (f"group add p0 {GROUP} --source {GROUP}", 1, "source"),
        (f"group del p0 {GROUP}", 1, GROUP),
        ("show groups --interface p9", 1, 'there is no interface "p9"'),
        ("show dvmrp routes --prefix 10.0.0.1/8", 1, "prefix: "),
        ("show dvmrp rutes", 2, 'did you mean "routes"?'),
        ("mtrace 10.0.0.2 --max-hops 0", 2, "--max-hops"),
        ("mtrace 10.0.0.2 --timeout 2h", 1, "--timeout"),
        (f"mtrace {GROUP}", 1, GROUP),
        ("mtrace 192.0.2.9", 1, "no way back to 192.0.2.9"),
    ]:
        done = alone.attempt(command)
        assert (done.returncode, done.stdout) == (status, ""), command
        assert message in done.stderr, command
    with pytest.raises(grpc.RpcError, match="INVALID_ARGUMENT"):
        alone.control_api.Trace(pb.TraceRequest(source="10.0.0.2", timeout_seconds=float("nan")))


def test_long_lists_and_snapshots_are_whole_and_changes_follow(alone):
    api = alone.control_api
    groups = [str(IPv4Address("239.0.0.0") + i) for i in range(3000)]
    for group in groups:
        api.AddGroup(pb.GroupRequest(interface="p0", group=group))
    assert len(list(api.ListGroups(pb.ListGroupsRequest()))) > 1
    assert [row["group"] for row in alone.show("groups")] == groups
    assert [row["group"] for row in alone.show("groups --group 239.0.2.0/24")] == groups[512:768]
    changes = watch(api.WatchMembership)
    assert [member.group for member in iter(changes.__next__, None)] == groups
    alone.run(f"group del p0 {groups[7]}")
    assert next(changes) == pb.Membership(interface="p0", group=groups[7], removed=True,
                                          mode=pb.FILTER_MODE_INCLUDE)


def test_a_slow_watcher_is_told_and_slows_nobody(alone):
    api, count = alone.control_api, 200
    slow, quick = watch(api.WatchMembership, max_backlog=50), watch(api.WatchMembership)
    assert next(slow) is next(quick) is None
    # Each change repeats the group's sources, and so counts for more than the one before.
    for i in range(count):
        api.AddGroup(pb.GroupRequest(interface="p0", group=GROUP, source=f"10.1.0.{i + 1}"))
    assert [len(next(quick).sources) for _ in range(count)] == list(range(1, count + 1))
    with pytest.raises(grpc.RpcError, match="RESOURCE_EXHAUSTED(.|\n)*watch again"):
        list(slow)


def test_watches_are_limited_and_end_with_the_daemon(alone):
    watches = [watch(alone.control_api.WatchMembership) for _ in range(17)]
    for each in watches[:16]:
        next(each)
    with pytest.raises(grpc.RpcError, match="16 watches are open"):
        next(watches[16])
    alone.control.stop()
    with pytest.raises(grpc.RpcError):
        next(watches[0])


def test_the_watch_command_follows_links_and_adjacencies(pair):
    (first, second), _ = pair
    text, as_json = (
        first.namespace.spawn("timeout", str(PATIENCE), BUILD / "cli/ramify", "watch", "topology",
                              *flags, env=first.environment, stdout=subprocess.PIPE)
        for flags in ([], ["--json"]))
    assert [text.stdout.readline().strip() for _ in range(4)] == [
        "link core up dvmrp mtu 1500 10.9.0.1/24", "link lan up dvmrp mtu 1500 10.0.0.1/24",
        "adjacency core 10.9.0.2 dvmrp up", "-- changes follow --"]
    lines = [json.loads(as_json.stdout.readline()) for _ in range(4)]
    assert (lines[2]["adjacency"]["neighbor"], lines[3]) == ("10.9.0.2", {"snapshot_done": True})
    second.namespace.run("ip link set v_core down")
    assert {text.stdout.readline().strip() for _ in range(2)} == {
        "adjacency core 10.9.0.2 dvmrp removed", "link core down dvmrp mtu 1500 10.9.0.1/24"}
    first.control.stop()
    assert text.wait(PATIENCE) == as_json.wait(PATIENCE) == 1


def test_text_and_json_list_the_same_rows(pair):
    (first, second), hosts = pair
    first.run("group add lan 239.2.2.2")
    hosts[0].sender(GROUP).send(b"unwanted")
    wait_for(lambda: first.show("dvmrp prunes"))
    for table, keys in {
        "groups": ("interface", "group", "mode"),
        "igmp": ("interface", "address", "querier"),
        "counters --interface lan": ("interface", "name"),
        "dvmrp interfaces": ("interface", "address", "metric"),
        "dvmrp neighbors": ("interface", "address", "version"),
        "dvmrp routes": ("prefix", "state", "metric"),
        "dvmrp prunes": ("source", "group", "state", "neighbor"),
    }.items():
        def agree():  # Counters may come between the two.
            rows, lines = first.show(table), first.run(f"show {table}").splitlines()[1:]
            return rows and len(rows) == len(lines) and all(
                str(row[key]) in line.split() for row, line in zip(rows, lines) for key in keys)
        wait_for(agree)
    assert [row["state"] for row in second.show(f"dvmrp prunes --group {GROUP}")] == ["sent"]
    assert second.show("dvmrp prunes --group 232.0.0.0/8") == []
    assert [row["prefix"] for row in second.show("dvmrp routes --interface lan")] == ["10.0.1.0/24"]


def test_mtrace_prints_each_hop_and_fails_if_the_source_is_not_reached(pair):
    (first, second), hosts = pair
    receiver = hosts[1].receiver(GROUP)
    wait_for(lambda: second.show("groups"))
    hosts[0].sender(GROUP).send(b"one")
    assert receiver.recv(99) == b"one"
    command = f"mtrace 10.0.0.2 {GROUP} --receiver 10.0.1.2"
    assert [line.split()[:5] + line.split()[-2:] for line in second.run(command).splitlines()] == [
        ["Hop", "Output", "Input", "Upstream", "Proto", "FlowPackets", "Status"],
        ["1", "10.0.1.1", "10.9.0.2", "10.9.0.1", "dvmrp", "1", "ok"],
        ["2", "10.9.0.1", "10.0.0.1", "-", "dvmrp", "1", "ok"]]
    assert json.loads(second.run(f"{command} --json"))["reached_source"]

    def failure(command):
        done = second.attempt(command)
        assert done.returncode == 1 and len(done.stdout.splitlines()) == 2
        return done.stderr

    assert "raise --max-hops" in failure(f"{command} --max-hops 1")
    first.control.kill()
    assert "10.9.0.1 did not answer" in failure(f"{command} --timeout 100ms")

"""REUNITE's host tools and library, on networks with no Ramify router."""

import os
import shutil
import signal
import socket
import struct
import subprocess
from pathlib import Path

import pytest
from reunite import FAST, PORT, Receiver, Sender, Tool, dissect
from router import BUILD, COMMAND, PATIENCE, ROOT, Plug, wait_for

GROUP = ("10.0.0.2", PORT)
STEADY = "--refresh 0.2 --to1 60 --to2 60"


@pytest.fixture
def hosts(lab):
    """10.0.0.2, 10.0.1.2 and 10.0.2.2, around a Linux router. The first is the root."""
    made = [lab.add_host(f"10.0.{i}.2/24", gateway=f"10.0.{i}.1") for i in range(3)]
    for i, host in enumerate(made):
        lab.link(Plug(lab.core, f"v{i}"), host)
        lab.core.run(f"ip address add 10.0.{i}.1/24 dev v{i}")
        host.run("ip link set lo up")
    with lab.core:
        Path("/proc/sys/net/ipv4/ip_forward").write_text("1")
    return made


def udp(host, address="", port=0):
    made = host.socket(socket.AF_INET, socket.SOCK_DGRAM)
    made.bind((address, port))
    return made


def endpoint(address="0.0.0.0", port=0):
    return socket.inet_aton(address) + struct.pack("!H", port)


def message(kind, body, flags=0, version=1):
    return b"\x89REUNITE" + bytes([version, kind, flags, 0]) + endpoint(*GROUP) + bytes(2) + body


def data(sequence, payload):
    return struct.pack("!HBBIIHH", 0x8a52, 1, 0, 77, sequence, 0, len(payload)) + payload


def name_root(sender, address):
    sender.setsockopt(socket.IPPROTO_IP, socket.IP_OPTIONS,
                      bytes([158, 8, 1, 0]) + socket.inet_aton(address))


def run(host, words, **options):
    with host:
        return subprocess.run([COMMAND, "reunite", *words.split()], capture_output=True,
                              text=True, timeout=PATIENCE, **options)


def test_lines_reach_every_receiver_with_no_privileges(lab, hosts, folder):
    can_be_nobody = "4294967295" in Path("/proc/self/uid_map").read_text()
    user = ["--reuid=65534", "--regid=65534", "--clear-groups"] if can_be_nobody else []
    folder.chmod(0o755)
    how = {"wrapper": ["setpriv", "--bounding-set=-all", "--inh-caps=-all", *user],
           "program": shutil.copy(COMMAND, folder), "env": {"PATH": os.environ["PATH"]}}
    capture = lab.capture(hosts[1])
    sender = Sender(hosts[0], "", **how)
    receivers = [Receiver(host, group, **how).joined() for host, group in
                 [(hosts[1], sender.group), (hosts[2], sender.group), (hosts[2], sender.group),
                  (hosts[0], f"localhost:{PORT}")]]
    assert "CapEff:\t0000000000000000" in Path(f"/proc/{sender.process.pid}/status").read_text()
    lines = ["one", "", "thr\0ee\r", "t" * 1316]
    sender.send(*lines)
    for receiver in receivers:
        assert receiver.read(4) == lines
    assert sender.finish()["sent"] == 4
    receivers[0].process.send_signal(signal.SIGINT)
    assert receivers[0].wait() == {"received": 4}

    rows = dissect(capture, "reunite && !_ws.expert.severity >= warning", "reunite.type",
                   "reunite.stale", "reunite.length", "ip.flags.df")
    assert list(dict.fromkeys(row[0] for row in rows)) == ["1", "5", "2", ""]
    assert [row[2] for row in rows if row[2]] == ["3", "0", "7", "1316"]
    assert [row[1] for row in rows if row[0] == "2"][-1] in ("1", "True")
    assert {row[3] for row in rows} <= {"0", "False"}


def test_long_lines_go_in_pieces_and_a_longer_one_fails_alone(lab, hosts):
    capture = lab.capture(hosts[1])
    sender = Sender(hosts[0], f"{STEADY} --mtu 1000")
    receiver = Receiver(hosts[1], sender.group, "--count 2").joined()
    longest = "".join(map(str, range(20000)))[:65507]
    sender.send(longest, longest + "!")
    sender.process.stdin.write("no newline")
    sender.finish(status=1)
    assert sender.said("line 2 is left out")
    receiver.wait()
    assert receiver.lines == [longest, "no newline"]
    assert len(dissect(capture, "reunite.length == 65507 && ip.len <= 1000")) == 69


def test_wait_holds_the_input_back_and_without_it_the_user_is_told(hosts):
    lost = run(hosts[0], f"send {PORT}", input="a\nb\n")
    assert lost.returncode == 0 and lost.stdout == ""
    assert lost.stderr.count("nobody has joined") == 1 and "sent_to_nobody=2" in lost.stderr
    sender = Sender(hosts[0], "--wait")
    sender.send("kept")
    sender.process.stdin.close()
    assert run(hosts[1], f"receive {sender.group} --count 1").stdout == "kept\n"
    sender.wait()


def test_a_receiver_may_start_first_and_outlives_the_root(hosts):
    receiver = Receiver(hosts[1], f"10.0.0.2:{PORT}").wait_until_said("does not answer")
    for life in (1, 2):
        sender = Sender(hosts[0], f"{FAST} --wait")
        sender.send(life)
        assert receiver.read() == [str(life)]
        sender.stop()
        receiver.wait_until_said("gone silent", life)
    assert receiver.stop() == {"received": 2}


def test_each_address_of_a_root_is_a_group_and_one_failure_stops_no_other(hosts):
    hosts[0].run("ip address add 10.0.0.3/24 dev eth0")
    sender = Sender(hosts[0], STEADY)
    receivers = [Receiver(hosts[host], f"10.0.0.{last}:{PORT}").joined()
                 for host, last in [(1, 2), (2, 2), (1, 3)]]
    hosts[0].run("ip route add unreachable 10.0.2.2")
    sender.send("both")
    assert receivers[0].read() == receivers[2].read() == ["both"]
    assert sender.finish()["send_errors"] >= 1
    assert sender.said("cannot send to 10.0.2.2") == 1


def test_a_full_socket_holds_the_sender_back_and_loses_nothing(hosts):
    hosts[0].run("tc qdisc add dev eth0 root tbf rate 100mbit burst 20k limit 50m")
    sender = Sender(hosts[0], STEADY)
    Receiver(hosts[1], sender.group).joined()
    sender.send(*["x" * 1300] * 6000)
    counters = sender.finish()
    assert counters["sent"] == 6000 and "send_errors" not in counters


def test_a_reader_that_stalls_keeps_its_place_and_one_that_leaves_ends_the_command(hosts):
    sender = Sender(hosts[0], STEADY)
    stalled, left = (Tool(hosts[1], f"receive {sender.group}", stdout=subprocess.PIPE)
                     .wait_until_said("joined") for _ in range(2))
    left.process.stdout.close()
    left.wait()
    wire = hosts[0].wire()
    sender.send(*["x" * 50000] * 3)
    joins = 0
    while joins < 4:
        joins += b"\x89REUNITE\x01\x01" in wire.recv(2000)
    assert stalled.stop()["received"] == 3


def test_iperf_runs_through_the_relays(hosts):
    server = hosts[1].spawn("iperf", "-s", "-u", "-B", "127.0.0.1", "-p", "7000", "-y", "C",
                            stdout=subprocess.PIPE)
    wait_for(lambda: ":7000" in hosts[1].run("ss -uln"))
    listener = udp(hosts[2], "127.0.0.1", 7000)
    sender = Sender(hosts[0], f"{STEADY} --from 6000")
    assert "127.0.0.1:6000" in hosts[0].run("ss -uln")
    receivers = [Receiver(host, sender.group, "--to 7000").joined() for host in hosts[1:]]
    hosts[0].run("iperf -u -c 127.0.0.1 -p 6000 -n 147000 -b 10M --no-udp-fin")
    udp(hosts[0]).sendto(bytes(range(256)), ("127.0.0.1", 6000))
    sizes = [len(datagram) for datagram in iter(lambda: listener.recv(2000), bytes(range(256)))]
    assert len(sizes) >= 100 and set(sizes) == {1470}
    lost, total = map(int, server.stdout.readline().split(",")[10:12])
    assert lost == 0 and total >= 100
    assert receivers[1].stop()["received"] == sender.stop()["sent"] == len(sizes) + 1
    assert receivers[1].lines == []


@pytest.mark.parametrize("senders", ["", "--senders deny:10.0.2.2,10.0.0.0/16"])
def test_the_root_reflects_only_for_its_list(hosts, senders):
    sender = Sender(hosts[0], f"{STEADY} {senders}")
    receiver = Receiver(hosts[1], sender.group).joined()
    udp(hosts[2]).sendto(b"denied", GROUP)
    sender.wait_until_said("refused a datagram from 10.0.2.2")
    if senders:
        other = udp(hosts[1])
        other.sendto(data(0, b"from another root"), GROUP)
        other.sendto(b"allowed", GROUP)
        assert receiver.read() == ["allowed"]
    sender.send("own")
    assert receiver.read() == ["own"]
    counters = sender.finish()
    assert counters["sender_denied"] == 1
    assert counters.get("reflected") == counters.get("sender_looped") == (1 if senders else None)


def test_a_loop_through_a_relay_is_refused_or_dies_out(hosts):
    sender = Sender(hosts[0], f"{STEADY} --senders 10.0.1.2 --sender-rate 2")
    assert "would come back" in run(hosts[1], f"receive {sender.group} --to {sender.group}").stderr
    hosts[0].run("ip address add 10.0.0.3/24 dev eth0")
    Receiver(hosts[1], sender.group, f"--to 10.0.0.3:{PORT}").joined()
    sender.send("again and again")
    sender.wait_until_said("look for a loop")
    assert sender.finish()["sender_too_fast"] == 1


def test_a_forged_join_draws_one_challenge_and_no_stream(lab, hosts):
    sender = Sender(hosts[0], STEADY)
    victim = udp(hosts[2], port=9)
    hosts[1].run("ip address add 10.0.2.2/32 dev lo")
    with lab.core:
        for device in ("all", "v1"):
            Path(f"/proc/sys/net/ipv4/conf/{device}/rp_filter").write_text("0")
    join = message(1, b"token..." + bytes(26))
    udp(hosts[1], "10.0.2.2", 9).sendto(join, GROUP)
    challenge = victim.recv(2000)
    assert challenge[9] == 5 and len(challenge) <= len(join)
    receiver = Receiver(hosts[2], sender.group).joined()
    sender.send("first", "second")
    assert receiver.read(2) == ["first", "second"]
    victim.setblocking(False)
    with pytest.raises(BlockingIOError):
        victim.recv(2000)


def test_the_root_limits_its_receivers_and_signs_its_trees(lab, hosts, folder):
    (folder / "keys").write_text("sixteen-letters-or-more\n")
    capture = lab.capture(hosts[1])
    sender = Sender(hosts[0], f"{STEADY} --receivers 10.0.1.0/24 --max-receivers 1 "
                              f"--key-file {folder}/keys")
    Receiver(hosts[2], sender.group)
    sender.wait_until_said("from 10.0.2.2")
    Receiver(hosts[1], sender.group).joined()
    Receiver(hosts[1], sender.group)
    sender.wait_until_said("from 10.0.1.2")
    assert dissect(capture, "reunite.type == TREE && reunite.mac")


def test_reunite_two_looks_for_a_branch_only_behind_the_same_next_hop(lab, hosts):
    lab.core.run("ip address add 10.0.0.9/24 dev v0")
    capture = lab.capture(hosts[0])
    sender = Sender(hosts[0], "--variant 2")
    Receiver(hosts[1], sender.group).joined()
    Receiver(lab.core, sender.group, "--local 10.0.0.9:4000").joined()
    last = Receiver(hosts[2], sender.group).joined()
    sender.send("line")
    assert last.read() == ["line"]
    assert set(dissect(capture, "reunite.type in {3, 4}", "reunite.type", "reunite.receiver")) == {
        ("3", "10.0.2.2"), ("4", "10.0.2.2")}


def test_a_receiver_drops_duplicates_and_believes_the_root_option(lab, hosts):
    capture = lab.capture(hosts[1])
    root, router, wrong_port = udp(hosts[0], *GROUP), udp(hosts[2], port=PORT), udp(hosts[2])
    receiver = Receiver(hosts[1], f"10.0.0.2:{PORT}", "--local 4000")
    _, there = root.recvfrom(2000)
    assert there == ("10.0.1.2", 4000)
    root.sendto(data(0, b"direct"), there)
    assert receiver.read() == ["direct"]
    root.sendto(b"no header", there)
    router.sendto(data(1, b"no option"), there)
    name_root(router, "10.0.0.9")
    router.sendto(data(1, b"another root"), there)
    name_root(wrong_port, "10.0.0.2")
    wrong_port.sendto(data(1, b"another port"), there)
    name_root(router, "10.0.0.2")
    router.sendto(data(0, b"direct"), there)
    router.sendto(data(3, b"copied"), there)
    assert receiver.read() == ["copied"]
    assert receiver.stop() == {"received": 2, "duplicates": 1, "missing": 2, "malformed": 1,
                               "wrong_source": 3}
    assert dissect(capture, "reunite.root_option", "reunite.root_option") == [
        ("10.0.0.9",), *[("10.0.0.2",)] * 3]


def test_a_receiver_follows_its_gateway(lab, hosts):
    lab.core.run("ip address add 10.0.0.2/32 dev lo")
    gateway, root = udp(lab.core, "10.0.1.1", 7386), udp(lab.core, *GROUP)
    for each in (gateway, root):
        each.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton("10.0.1.1"))
    receiver = Receiver(hosts[1], f"10.0.0.2:{PORT}", "--gateway 10.0.1.1")
    request, there = gateway.recvfrom(2000)
    token = request[20:28]
    assert gateway.recv(2000) == request == message(6, token + bytes(6))
    gateway.sendto(message(7, b"not ours" + endpoint()), there)
    for group in ("239.192.0.1", "239.192.0.2"):
        gateway.sendto(message(7, token + endpoint(group, 6000)), there)
        receiver.wait_until_said(f"as the local group {group}:6000")
        gateway.sendto(b"not from the root", (group, 6000))
        root.sendto(group.encode(), (group, 6000))
        assert receiver.read() == [group]
    assert "239.192.0.1" not in hosts[1].run("ip maddress")
    gateway.sendto(message(7, token + endpoint()), there)
    assert receiver.wait(status=1) == {"received": 2, "wrong_source": 2, "wrong_reply": 1}
    assert receiver.said("the gateway 10.0.1.1 refuses to map 10.0.0.2:5000")


def test_the_dissector_reads_every_message(lab, hosts):
    token, timers = b"token...", struct.pack("!3H", 150, 500, 700)
    one, two = endpoint("10.1.1.1", 11), endpoint("10.2.2.2", 22)
    tree = one + timers + struct.pack("!QH", 9, 2) + two + one + bytes(16)
    group = "10.0.0.2:5000"
    cases = [
        (message(1, token + bytes(26), flags=4), f"JOIN {group}", ""),
        (message(2, tree, flags=3), f"TREE {group} to 10.1.1.1:11, stale", ""),
        (message(3, token + one + endpoint() + two + timers),
         f"BRANCH {group} for 10.1.1.1:11 beside 10.2.2.2:22", ""),
        (message(4, token + one + two + one + timers),
         f"FORCED_JOIN {group} for 10.1.1.1:11 at 10.2.2.2:22 beside 10.1.1.1:11", ""),
        (message(5, token * 2 + bytes(12) + timers), f"CHALLENGE {group} at the root", ""),
        (message(6, token + bytes(6)), f"MAP_REQUEST {group}", ""),
        (message(7, token + endpoint("239.1.1.1", 1)), f"MAP_REPLY {group} is 239.1.1.1:1", ""),
        (message(7, token + endpoint()), f"MAP_REPLY {group} refused", ""),
        (data(5, b""), "Data 5, 0 bytes", ""),
        (data(6, b"ab") + b"c", "Data 6, 3 bytes at 0 of 2", "The piece does not fit its datagram"),
        (message(2, tree), f"TREE {group}", "The length should be 54"),
        (message(6, bytes(14)), f"MAP_REQUEST {group}", "The token is 0"),
        (message(8, b""), "Message of type 8", "Unknown type"),
        (message(1, b"", version=2), "Message of version 2", "Unknown version"),
    ]
    capture = lab.capture(hosts[1])
    source, sink = udp(hosts[0], *GROUP), udp(hosts[1], port=4000)
    cut_short = [message(2, tree, flags=3)[:size] for size in range(8, 70)]
    for payload in [b"something else entirely", *(case[0] for case in cases), *cut_short]:
        source.sendto(payload, ("10.0.1.2", 4000))
        sink.recv(2000)
    rows = dissect(capture, "reunite && !_ws.lua.error", "_ws.col.Info", "_ws.expert.message",
                   "reunite.ancestor", "reunite.to2", "reunite.stamp", "reunite.malformed",
                   "reunite.urgent")
    assert rows[0][6] in ("1", "True")
    assert [row[:2] for row in rows[:len(cases)]] == [case[1:] for case in cases]
    assert rows[1][2:5] == ("10.2.2.2,10.1.1.1", "7", "9")
    assert [bool(row[5]) for row in rows[len(cases):]] == [True] * len(cut_short)


@pytest.mark.parametrize("words, status, complaint", [
    ("send 70000", 1, 'the port of "70000"'),
    ("send 10.9.9.9:5000", 1, "name one of this host's addresses"),
    ("send 5000 --from 5000", 1, "choose another port"),
    ("send 5000 --sender 10.0.0.0/8", 2, 'did you mean "--senders"?'),
    ("receive 239.1.1.1:5000", 1, "give a unicast address"),
    ("receive 127.0.0.1:5000 --timeout 50ms", 1, "nothing came from 127.0.0.1:5000 for 0.05 s"),
])
def test_a_mistake_is_explained(lab, words, status, complaint):
    lab.core.run("ip link set lo up")
    done = run(lab.core, words, input="")
    assert (done.returncode, done.stdout) == (status, "") and complaint in done.stderr


def test_an_output_that_takes_nothing_is_a_failure(hosts):
    closed = run(hosts[1], f"receive 10.0.0.2:{PORT}", preexec_fn=lambda: os.close(1))
    assert closed.returncode == 1 and "standard output is closed" in closed.stderr
    sender = Sender(hosts[0], "--wait")
    sender.send("line")
    with open("/dev/full", "w") as full:
        receiver = Tool(hosts[1], f"receive {sender.group}", stdout=full)
    receiver.wait(status=1)
    assert receiver.said("cannot write the output: No space left")


@pytest.mark.release_only
def test_the_example_builds_against_the_installed_library(hosts, folder):
    def shell(command, **environment):
        return subprocess.check_output(command, shell=True, text=True, cwd=folder,
                                       env=os.environ | environment, timeout=5 * PATIENCE)

    shell(f"meson install -C {BUILD} --no-rebuild --quiet --destdir {folder}")
    [description] = folder.rglob("ramify-reunite.pc")
    [library] = folder.rglob("libramify-reunite.so.1")
    assert len(list(folder.rglob("reunite.lua"))) == len(list(folder.rglob("*.hpp"))) == 1
    exported = shell(f"nm -DC --defined-only -j {library}").splitlines()
    assert all("ramify::reunite::" in name or name == "RAMIFY_REUNITE_1" for name in exported)
    assert not any(name in shell(f"ldd {library}") for name in ("librte", "grpc", "protobuf"))

    shell(f"c++ -std=c++17 -Wall -Wextra -Wpedantic -Werror {ROOT}/examples/reunite_clock.cpp "
          "$(pkg-config --cflags --libs ramify-reunite) -o clock",
          PKG_CONFIG_PATH=str(description.parent), PKG_CONFIG_SYSROOT_DIR=str(folder))
    how = {"env": {"LD_LIBRARY_PATH": str(library.parent)}, "stdout": subprocess.PIPE}
    hosts[0].spawn(folder / "clock", "send", str(PORT), **how)
    receiver = hosts[1].spawn(folder / "clock", "receive", f"10.0.0.2:{PORT}", **how)
    assert receiver.communicate(timeout=PATIENCE)[0].count("it is ") == 3
    with hosts[1]:
        failed = subprocess.run([folder / "clock", "receive", "nonsense"], **how)
    assert failed.returncode == 1

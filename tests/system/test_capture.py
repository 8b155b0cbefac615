"""`ramify capture` on real traffic, judged by tshark and capinfos."""

import json
import os
import pty
import re
import shlex
import signal
import socket
import subprocess
import time

import grpc
import pytest
from ramify.v1 import capture_pb2, capture_pb2_grpc, dataplane_pb2, tables_pb2
from router import COMMAND, PATIENCE, wait_for
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Dot1Q, Ether

GROUP = "232.1.1.1"
PIPE = subprocess.PIPE


def start(router, options, **pipes):
    process = router.namespace.spawn(COMMAND, "capture", *shlex.split(options), stderr=PIPE,
                                     env=router.environment, cwd=router.folder, **pipes)
    assert process.stderr.readline() == "capturing\n"
    return process


def finish(process):
    """The packets that it captured, and those that it lost."""
    assert process.wait(PATIENCE) == 0
    totals = re.search(r"(\d+) packets? captured, (\d+) lost\n$", process.stderr.read())
    return int(totals[1]), int(totals[2])


def tool(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    return done.stdout


def ended(router):
    return router.log.read_text().count("a capture has ended")


def test_tshark_reads_what_was_received_sent_and_dropped_on_each_kind_of_interface(lab):
    source, sink, _ = lab.add_hosts(3)
    router = lab.start()
    router.batch([
        "interface add vlan --parent p1 --vlan 5",
        "interface add tun --tunnel gre --local 10.0.1.1 --remote 10.0.1.2",
        "route add 10.0.1.0/24 --via p1",
        "neighbor add p1 10.0.1.2 02:00:00:00:00:01",
        "bridge add br --no-stp --addresses 10.0.9.1/24",
        "interface add leg --parent p2 --vlan 9 --bridge br",
        f"mroute add 10.0.0.2 {GROUP} --in p0 --out p1,p2:99,vlan,tun,br",
    ])
    receiver = sink.receiver(GROUP)
    began = time.time()
    flow = start(router, f"--source 10.0.0.2 --group {GROUP} -s 100 -w flow.pcapng")
    drops = start(router, "--port p0 --reason unknown_vlan,TTL_expired -c 2 --json", stdout=PIPE)
    lines = start(router, "-i p1 --sent --destination 10.0.1.2 -c 1", stdout=PIPE)
    source.sender(GROUP).send(bytes(1000))
    receiver.recv(2000)
    stray = Ether(src="02:00:00:00:00:02") / Dot1Q(vlan=77) / IP(src="10.0.0.3", dst=GROUP) / UDP()
    source.wire().send(bytes(stray))
    source.sender("232.1.1.2", ttl=1).send(b"late")

    assert finish(drops) == (2, 0)
    first, second = map(json.loads, drops.stdout)
    assert (first["drop_reason"], first["frame"]) == ("unknown_vlan", bytes(stray).hex())
    assert (second["drop_reason"], second["interface"]) == ("ttl_expired", "p0")
    assert finish(lines) == (1, 0)
    assert re.fullmatch(r"[\d:.]{15} p1 sent: 10.0.1.1 > 10.0.1.2, protocol 47, TTL 64, "
                        r"1066 bytes\n", lines.stdout.read())

    flow.send_signal(signal.SIGINT)
    assert finish(flow) == (7, 0)
    path = router.folder / "flow.pcapng"
    assert path.stat().st_mode & 0o777 == 0o600
    fields = ("frame.time_epoch frame.interface_name frame.packet_flags_direction frame.comment "
              "vlan.id ip.ttl frame.len frame.cap_len ip.checksum.status udp.dstport").split()
    rows = [line.split("\t") for line in tool(
        "tshark", "-n", "-r", path, "-o", "ip.check_checksum:TRUE", "-T", "fields",
        *(f"-e{field}" for field in fields)).splitlines()]
    assert all(began < float(row[0]) < time.time() for row in rows)
    assert {tuple(row[7:]) for row in rows} == {("100", "1", "5000")}
    inbound, outbound = "0x00000001", "0x00000002"
    assert sorted(row[1:7] for row in rows) == [
        ["br", outbound, "", "", "15", "1042"],
        ["leg", outbound, "", "9", "15", "1046"],
        ["p0", inbound, "", "", "16", "1042"],
        ["p1", outbound, "", "", "15", "1042"],
        ["p2", "", "dropped: ttl_threshold", "", "15", "1042"],
        ["tun", outbound, "", "", "15", "1042"],
        ["vlan", outbound, "", "5", "15", "1046"],
    ]
    summary = tool("capinfos", "-M", path)
    assert re.search(r"Number of interfaces in file: 7\n", summary)
    assert re.search(r"Strict time order: +True", summary)


@pytest.mark.release_only
def test_a_pipe_gets_each_packet_at_once_and_its_end_ends_the_capture(net):
    capture = start(net.router, f"--received --group {GROUP} -w -", stdout=PIPE)
    tshark = net.core.spawn("tshark", "-n", "-l", "-r", "-", "-T", "fields", "-eudp.payload",
                            stdin=capture.stdout, stdout=PIPE, stderr=subprocess.DEVNULL)
    capture.stdout.close()
    sender = net.hosts[0].sender(GROUP)
    for payload in (b"one", b"two"):
        sender.send(payload)
        assert tshark.stdout.readline().strip() == payload.hex()
    tshark.kill()
    assert finish(capture) == (2, 0)
    wait_for(lambda: ended(net.router) == 1)


@pytest.mark.release_only
def test_a_stalled_reader_slows_nobody_and_is_told_what_it_lost(lab):
    source, sink = lab.add_hosts(2, mtu=9000)
    router = lab.start(devices=[f"af_packet:v{i}\nmtu = 9000" for i in range(2)])
    router.run(f"mroute add 10.0.0.2 {GROUP} --in p0 --out p1")
    capture = start(router, f"--group {GROUP} -w slow.pcapng")
    capture.send_signal(signal.SIGSTOP)
    sender, receiver, count = source.sender(GROUP), sink.receiver(GROUP), 2000
    for number in range(count // 10):
        datagram = number.to_bytes(8000, "big")
        for _ in range(10):
            sender.send(datagram)
        assert [receiver.recv(9000) for _ in range(10)] == [datagram] * 10
    capture.send_signal(signal.SIGCONT)
    capture.terminate()
    captured, lost = finish(capture)
    assert lost > 0 and captured + lost == 2 * count
    summary = tool("capinfos", "-M", router.folder / "slow.pcapng")
    assert re.search(rf"Number of packets: +{captured}\n", summary)
    assert "Number of stat entries = 1" in summary


@pytest.mark.release_only
def test_drops_on_the_way_to_linux_are_captured(net):
    twin = tables_pb2.Entry(host_interface=tables_pb2.HostInterface(interface="p0"))
    net.router.api.Write(dataplane_pb2.WriteRequest(owner="test", updates=[{"put": twin}]))
    [status] = next(net.router.api.ListInterfaces(
        dataplane_pb2.ListInterfacesRequest(name="p0"))).interfaces
    net.core.run(f"ip link set {status.host_name} down")
    capture = start(net.router, "--reason host_refused -c 1", stdout=PIPE)
    net.hosts[0].socket(socket.AF_INET, socket.SOCK_DGRAM).sendto(b"", ("10.0.0.1", 9))
    assert finish(capture) == (1, 0)
    assert " p0 dropped host_refused: ARP" in capture.stdout.read()


def test_captures_are_limited_and_end_with_their_client_their_time_or_the_daemon(router):
    clients = [start(router, "-i p0") for _ in range(4)]
    refused = router.attempt("capture")
    assert refused.returncode == 1 and "4 captures are running" in refused.stderr
    clients[0].kill()
    wait_for(lambda: ended(router) == 1)
    assert finish(start(router, "--duration 50ms -w empty.pcapng")) == (0, 0)
    assert re.search(r"Number of packets: +0\n", tool("capinfos", router.folder / "empty.pcapng"))

    api = capture_pb2_grpc.CaptureStub(router.channel)
    for request in ({"points": [9]}, {"duration_ms": 1 << 63}, {"interfaces": ["p0"] * 65}):
        with pytest.raises(grpc.RpcError) as failure:
            next(api.StartCapture(capture_pb2.StartCaptureRequest(**request)))
        assert failure.value.code() == grpc.StatusCode.INVALID_ARGUMENT
    with pytest.raises(grpc.RpcError) as failure:
        api.StopCapture(capture_pb2.StopCaptureRequest(id=1))
    assert failure.value.code() == grpc.StatusCode.NOT_FOUND

    router.stop()
    assert [client.wait(PATIENCE) for client in clients[1:]] == [1] * 3


@pytest.mark.release_only
def test_a_refused_capture_says_why_and_leaves_files_and_terminals_alone(router):
    old = router.folder / "old.pcapng"
    old.write_text("precious")
    for options, message in {
        f"-i p0,po -w {old}": 'no interface "po"; did you mean "p0"?',
        f"--port p7 -w {router.folder}/new": 'no port "p7"',
        "--reason ttl_expird": 'did you mean "ttl_expired"?',
        "--group 232.1.1.1/8": "did you mean 232.0.0.0/8?",
        "--source ''": "the value is empty",
        "-i ,": 'no interface ""',
        "--duration soon": "--duration",
        "-c 0": "--count",
        f"--json -w {old}": "choose one",
        f"-w {router.folder}/no/folder": "No such file or directory",
        "-w /dev/full": "No space left on device",
    }.items():
        done = router.attempt(f"capture {options}")
        assert done.returncode != 0 and message in done.stderr, options
    assert old.read_text() == "precious" and not (router.folder / "new").exists()

    screen, terminal = pty.openpty()
    for target in ("-", os.ttyname(terminal)):
        done = subprocess.run([COMMAND, "capture", "-w", target], stdout=terminal, stderr=PIPE,
                              env=router.environment, text=True, timeout=PATIENCE)
        assert done.returncode == 1 and "not for a terminal" in done.stderr
    os.close(screen)
    os.close(terminal)

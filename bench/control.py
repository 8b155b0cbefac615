#!/usr/bin/python3
"""Measures both daemons: how soon a report brings traffic, and what large tables cost.

It needs a network namespace of its own:  unshare -rn bench/control.py build
"""

import contextlib
import importlib
import os
import select
import socket
import statistics
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from ipaddress import IPv4Address
from pathlib import Path
from typing import Any

import grpc

TRIALS = 1000
GROUPS = 100_000
ROUTES = 10_000
PACKET_GAP = 100e-6  # Of the source, and thus the grain of a measured delay.
WINDOW = 32  # Reports that are sent before the router has learned those before them.
PATIENCE = 30

SOURCE, MEMBER, NEIGHBOR = (IPv4Address(f"10.0.{i}.2") for i in range(3))
ALL_V3_ROUTERS, ALL_DVMRP_ROUTERS = IPv4Address("224.0.0.22"), IPv4Address("224.0.0.4")
CONFIG = """
[dataplane]
hugepages = false
log_level = "error"
[control]
log_level = "warning"
[dvmrp]
probe_interval = "10m"
""" + "".join(f"""
[[interface]]
name = "p{i}"
device = "af_packet:v{i}"
addresses = ["10.0.{i}.1/24"]
protocol = "dvmrp"
""" for i in range(3))


def with_checksum(data: bytes, place: int) -> bytes:
    checksum = -int.from_bytes(data + bytes(len(data) % 2), "big") % 0xffff
    return data[:place] + checksum.to_bytes(2, "big") + data[place + 2:]


def frame(source: IPv4Address, group: IPv4Address, protocol: int, ttl: int, body: bytes) -> bytes:
    header = struct.pack("!BxH4xBB2x4s4s", 0x45, 20 + len(body), ttl, protocol, source.packed,
                         group.packed)
    destination = (0x01005e000000 | int(group) & 0x7fffff).to_bytes(6, "big")
    return destination + b"\2\0" + source.packed + b"\x08\0" + with_checksum(header, 10) + body


def datagram(group: IPv4Address) -> bytes:
    return frame(SOURCE, group, socket.IPPROTO_UDP, 16, struct.pack("!4H", 5000, 5000, 8, 0))


def igmp_report(groups: Sequence[IPv4Address]) -> bytes:
    body = struct.pack("!B5xH", 0x22, len(groups))
    body += b"".join(b"\4\0\0\0" + group.packed for group in groups)
    return frame(MEMBER, ALL_V3_ROUTERS, socket.IPPROTO_IGMP, 1, with_checksum(body, 2))


def dvmrp(code: int, rest: bytes) -> bytes:
    body = bytes([0x13, code, 0, 0, 0, 0x0e, 0xff, 3]) + rest
    return frame(NEIGHBOR, ALL_DVMRP_ROUTERS, socket.IPPROTO_IGMP, 1, with_checksum(body, 2))


def dvmrp_report(networks: Sequence[IPv4Address]) -> bytes:
    """Each is a /24 with metric 1."""
    routes = b"\1".join(network.packed[:3] for network in networks)
    return dvmrp(2, b"\xff\xff\0" + routes + b"\x81")


def wait_for(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            sys.exit("the router did not get there")
        time.sleep(0.001)


def time_to_join(source: socket.socket, member: socket.socket, group: IPv4Address) -> float:
    """The seconds from a report until a packet of a flow that had no output arrives."""
    packet, report = datagram(group), igmp_report([group])
    start = time.perf_counter()
    member.send(report)
    while time.perf_counter() < start + PATIENCE:
        source.send(packet)
        while select.select([member], [], [], PACKET_GAP)[0]:
            if member.recv(2048)[30:34] == group.packed:
                return time.perf_counter() - start
    sys.exit(f"{group} never arrived")


@contextlib.contextmanager
def daemon(program: Path, config: Path, socket_name: str) -> Iterator[int]:
    with subprocess.Popen([program, "-c", config]) as process:
        try:
            wait_for(config.with_name(socket_name).exists)
            yield process.pid
        finally:
            process.terminate()


class Bench:
    """A router between a source on w0, a member on w1 and a DVMRP neighbour on w2."""

    def __init__(self, work: Path, control_pid: int) -> None:
        self.pid = control_pid
        self.request = importlib.import_module("ramify.control.v1.control_pb2").GetStatusRequest()
        stubs = importlib.import_module("ramify.control.v1.control_pb2_grpc")
        self.api = stubs.ControlStub(grpc.insecure_channel(f"unix:{work}/control.sock"))
        self.wires = [socket.socket(socket.AF_PACKET, socket.SOCK_RAW) for _ in range(3)]
        for i, wire in enumerate(self.wires):
            wire.bind((f"w{i}", 0x0800))
        wait_for(lambda: self.used("dvmrp_routes") == 3)

    def used(self, table: str) -> int:
        tables = self.api.GetStatus(self.request).tables
        return next(int(usage.used) for usage in tables if usage.name == table)

    def resident_megabytes(self) -> float:
        pages = int(Path(f"/proc/{self.pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 1e6

    def measure_joins(self, title: str, first: IPv4Address) -> None:
        delays = []
        for i in range(TRIALS):
            flows = self.used("flows")
            self.wires[0].send(datagram(first + i))
            wait_for(lambda: self.used("flows") > flows)
            time.sleep(0.005)  # The route reaches the data plane, and all threads go to sleep.
            delays.append(time_to_join(self.wires[0], self.wires[1], first + i) * 1000)
        print(f"report to first packet, {title}: median {statistics.median(delays):.2f} ms, "
              f"99th percentile {statistics.quantiles(delays, n=100)[98]:.2f} ms")

    def measure_learning(self, table: str, wire: int, items: list[IPv4Address],
                         report: Callable[[Sequence[IPv4Address]], bytes], each: int) -> None:
        reports = [report(items[i:i + each]) for i in range(0, len(items), each)]
        before, memory = self.used(table), self.resident_megabytes()
        start = time.perf_counter()
        for i in range(0, len(reports), WINDOW):
            for packet in reports[i:i + WINDOW]:
                self.wires[wire].send(packet)
            wait_for(lambda: self.used(table) == before + min(len(items), (i + WINDOW) * each))
        print(f"{len(items):,} {table}: {time.perf_counter() - start:.3f} s, "
              f"{self.resident_megabytes() - memory:.1f} MB more")

    def run(self) -> None:
        print(f"ramify-control at the start: {self.resident_megabytes():.0f} MB")
        self.measure_joins("empty tables", IPv4Address("239.1.0.0"))
        groups = [IPv4Address("238.0.0.0") + i for i in range(GROUPS)]
        self.measure_learning("groups", 1, groups, igmp_report, each=180)
        self.wires[2].send(dvmrp(1, b"\0\0\0\1" + (NEIGHBOR - 1).packed))
        networks = [IPv4Address("100.64.0.0") + i * 256 for i in range(ROUTES)]
        self.measure_learning("dvmrp_routes", 2, networks, dvmrp_report, each=125)
        self.measure_joins("full tables", IPv4Address("239.2.0.0"))


def require_own_namespace(usage: str) -> None:
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit(usage)


def import_lab(build: Path, usage: str) -> Any:
    """The system tests' set-ups, which come without types."""
    require_own_namespace(usage)
    os.environ["RAMIFY_BUILD"] = str(build.resolve())
    sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests/system"))
    importlib.import_module("conftest")
    return importlib.import_module("central")


def main(build: Path) -> None:
    require_own_namespace(__doc__)
    sys.path.insert(0, str(build / "proto"))
    for i in range(3):
        subprocess.run(f"ip link add v{i} up type veth peer name w{i}".split(), check=True)
        subprocess.run(f"ip link set w{i} up".split(), check=True)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["RAMIFY_RUN_DIR"] = folder
        config = Path(folder) / "router.toml"
        config.write_text(CONFIG)
        with (daemon(build / "dataplane/ramify-dataplane", config, "dataplane.sock"),
              daemon(build / "controlplane/router/ramify-control", config, "control.sock") as pid):
            Bench(config.parent, pid).run()


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "build"))

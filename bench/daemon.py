#!/usr/bin/python3
"""Measures the real daemon: how fast `ramify batch` loads routes, and what an idle router costs.

It needs a network namespace of its own:  unshare -rn bench/daemon.py build
"""

import contextlib
import os
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from ipaddress import IPv4Address
from pathlib import Path

ROUTES = 1_000_000
SOURCE, GROUP, RECEIVER = map(IPv4Address, ["198.18.0.2", "232.1.0.0", "20.0.0.1"])
IDLE_SECONDS = 10


@contextlib.contextmanager
def router(build: Path, work: Path, settings: str, devices: list[str]) -> Iterator[int]:
    interfaces = (f'[[interface]]\nname = "p{i}"\ndevice = "{d}"\n' for i, d in enumerate(devices))
    config = work / "router.toml"
    config.write_text(f'[dataplane]\nhugepages = false\nlog_level = "error"\n{settings}\n'
                      + "".join(interfaces))
    with subprocess.Popen([build / "dataplane/ramify-dataplane", "-c", config]) as process:
        try:
            while not (work / "dataplane.sock").exists():
                if process.poll() is not None:
                    sys.exit("the data plane did not start")
                time.sleep(0.05)
            yield process.pid
        finally:
            process.terminate()


def resident_bytes(pid: int) -> int:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def cpu_seconds(pid: int) -> float:
    threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


def mroute(number: int) -> str:
    return f"mroute add {SOURCE + number // 8192} {GROUP + number} --in p0 --out p1,p2,p3,p4\n"


def mft_entry(number: int) -> str:
    destination, *receivers = (f"{RECEIVER + 4 * number + i}:40000" for i in range(4))
    return (f"mft add {SOURCE + number // 8192}:5000 {destination} --in p0 "
            f"--receivers {','.join(receivers)}\n")


def measure_load(build: Path, work: Path, line: Callable[[int], str], limit: str) -> None:
    routes = work / "routes"
    routes.write_text("".join(map(line, range(ROUTES))))
    settings = f"workers = [{max(os.sched_getaffinity(0))}]\n{limit} = {ROUTES}"
    rates = []
    for _ in range(3):
        with router(build, work, settings, ["null"] * 5) as pid:
            empty = resident_bytes(pid)
            start = time.monotonic()
            subprocess.run([build / "cli/ramify", "batch", routes], check=True, capture_output=True)
            rates.append(ROUTES / (time.monotonic() - start))
            growth = (resident_bytes(pid) - empty) / ROUTES
    print(f"load of {line.__name__}: {statistics.median(rates):,.0f} a second, "
          f"{growth:.0f} bytes each")


def measure_idle(build: Path, work: Path, devices: list[str]) -> None:
    with router(build, work, "", devices) as pid:
        time.sleep(1)
        before = cpu_seconds(pid)
        time.sleep(IDLE_SECONDS)
        share = (cpu_seconds(pid) - before) / IDLE_SECONDS
        print(f"idle on {devices}: {resident_bytes(pid) / 1e6:.0f} MB, {share:.1%} of a core")


def main(build: Path) -> None:
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit(__doc__)
    for i in range(3):
        subprocess.run(f"ip link add v{i} up type veth peer name w{i}".split(), check=True)
        subprocess.run(f"ip link set w{i} up".split(), check=True)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["RAMIFY_RUN_DIR"] = folder
        measure_load(build, Path(folder), mroute, "max_flows")
        measure_load(build, Path(folder), mft_entry, "max_mft_entries")
        for kind in ("af_packet:v", "tap:t"):
            measure_idle(build, Path(folder), [f"{kind}{i}" for i in range(3)])


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "build"))

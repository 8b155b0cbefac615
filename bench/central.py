#!/usr/bin/python3
"""Measures a gateway over three routers in a row: how soon a report brings traffic, and how soon
it does so after the leader has been killed.

It needs a network namespace of its own:  unshare -rn bench/central.py build
"""

import importlib
import random
import socket
import statistics
import sys
import time
from ipaddress import IPv4Address
from pathlib import Path
from typing import Any

from control import MEMBER, SOURCE, datagram, import_lab, time_to_join, wait_for

TRIALS = 500
FAILOVERS = 10


class Bench:
    """The set-up is that of the system tests, whose modules come without types."""

    def __init__(self, central: Any, lab: Any) -> None:
        self.central, self.lab = central, lab
        routers = {number: lab.add_router(f"r{number}") for number in (1, 2, 3)}
        self.source, self.member = (self.attach(routers[number], address)
                                    for number, address in ((1, SOURCE), (3, MEMBER)))
        for number in 1, 2:
            lab.link(*central.plugs_between(routers, number, number + 1))
        self.file = "".join(central.listed(router.start()) for router in routers.values())

    def attach(self, router: Any, address: IPv4Address) -> socket.socket:
        host = self.lab.add_host(f"{address}/24")
        self.lab.link(router.plug("lan", f"{address - 1}/24", self.central.CENTRAL), host)
        wire: socket.socket = host.wire()
        return wire

    def start_sending(self, gateway: Any, group: IPv4Address) -> None:
        self.source.send(datagram(group))
        wait_for(lambda: bool(gateway.group(str(group)).senders))
        time.sleep(0.005)  # The route reaches the data plane, and all threads go to sleep.

    def measure_joins(self) -> None:
        gateway = self.central.Controller(self.lab).start(self.file).wait_for_routers()
        for title, first in ("shared", "239.1.0.0"), ("per-source", "232.1.0.0"):
            delays = []
            for group in (IPv4Address(first) + i for i in range(TRIALS)):
                self.start_sending(gateway, group)
                delays.append(time_to_join(self.source, self.member, group) * 1000)
            print(f"report to first packet, {title} tree: median {statistics.median(delays):.2f} "
                  f"ms, 99th percentile {statistics.quantiles(delays, n=100)[98]:.2f} ms")
        gateway.daemon.stop()

    def measure_failovers(self) -> None:
        server = importlib.import_module("etcd_server")
        etcd = server.Etcd(self.lab)
        file = f'{self.file}[etcd]\nendpoints = ["http://127.0.0.1:{server.PLAIN_PORT}"]'
        leader, standby = (self.central.Controller(self.lab, name, etcd).start(file)
                           for name in ("one", "two"))
        delays, phase = [], random.Random(1)
        for group in (IPv4Address("239.2.0.0") + i for i in range(FAILOVERS)):
            self.start_sending(leader.wait_for_routers(), group)
            time.sleep(phase.uniform(0, 0.5))  # etcd looks for ended leases twice a second.
            start = time.perf_counter()
            leader.daemon.kill()
            time_to_join(self.source, self.member, group)
            delays.append(time.perf_counter() - start)
            leader, standby = standby, leader.start(file)
        print(f"kill -9 of the leader to the first packet of a new member: median "
              f"{statistics.median(delays):.2f} s, most {max(delays):.2f} s")


def main(build: Path) -> None:
    central = import_lab(build, __doc__)
    with central.shared_lab() as lab:
        bench = Bench(central, lab)
        bench.measure_joins()
        bench.measure_failovers()


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "build"))

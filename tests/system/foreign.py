"""FRR and BIRD as OSPF routers, with one face. Each keeps to a namespace and a folder."""

import json
import re
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

import pytest
from lab import Namespace
from linkstate import DEAD_INTERVAL, router_id
from router import PATIENCE, Plug, wait_for

FRR = Path("/usr/lib/frr")


class Key(NamedTuple):
    algorithm: str
    secret: str
    id: int = 7


class Port(NamedTuple):
    name: str
    address: str
    area: int = 0
    priority: int = 1
    point_to_point: bool = False
    passive: bool = False

    @property
    def dead_interval(self):
        return 40 if self.point_to_point else DEAD_INTERVAL


class Foreigner:
    """Router N.N.N.N. Its links cost 10. It advertises the externals 20.N.0.0/16, with a metric of
    50 and type 2, and 21.N.0.0/16, with 60 and type 1."""

    def __init__(self, lab, number):
        self.namespace = Namespace(lab)
        self.namespace.run("ip link set lo up")
        self.namespace.run("sysctl net.ipv4.ip_forward=1")
        self.number = number
        self.folder = lab.folder / f"foreigner{number}"
        self.folder.mkdir()
        self.ports = []
        self.restarts_gracefully = False

    def plug(self, name, address, **settings):
        self.ports.append(Port(name, address, **settings))
        return Plug(self.namespace, name)

    def start(self, key=None):
        for port in self.ports:
            self.namespace.run(f"ip address replace {port.address} dev {port.name}")
        self.launch(key)

    def ask(self, *command):
        return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE).stdout


class Bird(Foreigner):
    protocol = "bird"

    def __init__(self, lab, number):
        if not shutil.which("bird"):
            pytest.skip("BIRD is not installed")
        super().__init__(lab, number)

    @staticmethod
    def section(port, key):
        algorithm = key and key.algorithm.replace("md5", "keyed md5").replace("-", " ")
        signing = key and (f'authentication cryptographic; password "{key.secret}" '
                           f"{{ id {key.id}; algorithm {algorithm}; }};")
        return f"""interface "{port.name}" {{
            type {"ptp" if port.point_to_point else "broadcast"}; priority {port.priority};
            stub {"yes" if port.passive else "no"}; cost 10; hello 1; wait 2; retransmit 2;
            dead {port.dead_interval}; {signing or ""} }};"""

    def launch(self, key):
        areas = {port.area: "" for port in self.ports}
        for port in self.ports:
            areas[port.area] += self.section(port, key)
        graceful = "graceful restart on;" if self.restarts_gracefully else ""
        (self.folder / "bird.conf").write_text(f"""
            router id {router_id(self.number)};
            protocol device {{ }}
            protocol kernel {{
                merge paths; {graceful} ipv4 {{ export where source != RTS_STATIC; }};
            }}
            protocol static {{
                ipv4;
                route 20.{self.number}.0.0/16 blackhole {{ ospf_metric2 = 50; }};
                route 21.{self.number}.0.0/16 blackhole {{ ospf_metric1 = 60; }};
            }}
            protocol ospf {{
                {graceful}
                ipv4 {{ export where source = RTS_STATIC; }};
                {"".join(f"area {area} {{ {ports} }};" for area, ports in areas.items())}
            }}""")
        self.run()

    def run(self, *options):
        self.process = self.namespace.spawn("bird", "-f", "-c", "bird.conf", "-s", "bird.sock",
                                            *options, cwd=self.folder)

    def show(self, what):
        return self.ask("birdc", "-s", self.folder / "bird.sock", f"show {what}")

    def adjacent(self):
        return sorted(re.findall(r"Full/\S+\s+\S+\s+(\S+)", self.show("ospf neighbors")))

    def routes(self):
        """The type, cost and type 2 cost of each of OSPF's, by prefix."""
        types = {"I": "intra_area", "IA": "inter_area", "E1": "external_1", "E2": "external_2"}
        rows = re.findall(r"^(\S+) +unicast .* (I|IA|E1|E2) \(150/(\d+)/?(\d*)\)",
                          self.show("route"), re.MULTILINE)
        return {prefix: (types[kind], int(cost), int(more) if more else None)
                for prefix, kind, cost, more in rows}


class Frr(Foreigner):
    protocol = "ospf"

    def __init__(self, lab, number):
        if not (FRR / "ospfd").exists():
            pytest.skip("FRR is not installed")
        if Path("/proc/self/uid_map").read_text().split()[2] == "1":
            pytest.skip("FRR changes to its own user, which takes the real root")
        super().__init__(lab, number)
        lab.folder.chmod(0o711)
        shutil.chown(self.folder, "frr", "frr")

    @staticmethod
    def section(port, key):
        signing = key and ("ip ospf authentication message-digest\n"
                           f"ip ospf message-digest-key {key.id} md5 {key.secret}")
        return f"""interface {port.name}
            ip ospf network {"point-to-point" if port.point_to_point else "broadcast"}
            ip ospf priority {port.priority}
            ip ospf cost 10
            ip ospf hello-interval 1
            ip ospf dead-interval {port.dead_interval}
            ip ospf retransmit-interval 1
            {"ip ospf passive" if port.passive else ""}
            {signing or ""}
            ip ospf area {port.area}
            """

    def launch(self, key):
        for first in (20, 21):
            self.namespace.run(f"ip route add blackhole {first}.{self.number}.0.0/16")
        self.run_daemon("zebra", "")
        wait_for((self.folder / "zebra.vty").exists)
        self.run_daemon("ospfd", "".join(self.section(port, key) for port in self.ports) + f"""
            ip prefix-list first permit 21.0.0.0/8 le 32
            route-map externals permit 1
                match ip address prefix-list first
                set metric-type type-1
                set metric 60
            route-map externals permit 2
                set metric 50
            router ospf
                ospf router-id {router_id(self.number)}
                capability opaque
                graceful-restart helper enable
                timers throttle spf 10 10 100
                timers throttle lsa all 100
                timers lsa min-arrival 0
                redistribute kernel route-map externals
            """)

    def run_daemon(self, name, config):
        """No option moves its state and crash logs, so it sees the folder in their place."""
        here = self.folder
        (here / f"{name}.conf").write_text(config)
        self.namespace.spawn(
            "unshare", "--mount", "sh", "-ec",
            'mount -n --bind "$0" /var/tmp; mount -n --bind "$0" /run; exec "$@"', here,
            FRR / name, "--vty_port", "0", "--vty_socket", here, "--socket", here / "zserv",
            "--pid_file", here / f"{name}.pid", "--config_file", here / f"{name}.conf",
            "--log", "stdout", "--log-level", "warnings")

    def show(self, what):
        return json.loads(self.ask("vtysh", "--vty_socket", self.folder, "-d", "ospfd",
                                   "-c", f"show ip ospf {what} json") or "{}")

    def adjacent(self):
        return sorted(row["ifaceName"].split(":")[0]
                      for rows in self.show("neighbor").get("neighbors", {}).values()
                      for row in rows if row["converged"] == "Full")

    def routes(self):
        types = {"N": "intra_area", "N IA": "inter_area", "N E1": "external_1",
                 "N E2": "external_2"}
        return {prefix: (types[row["routeType"]], row["cost"], row.get("type2cost"))
                for prefix, row in self.show("route").items() if row["routeType"] in types}

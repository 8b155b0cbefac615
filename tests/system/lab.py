"""Hosts and routers in network namespaces that last for one test."""

import contextlib
import ctypes
import itertools
import os
import socket
import struct
import subprocess

from router import PATIENCE, Plug, Router, wait_for

CLONE_NEWNET = 0x40000000
SO_RCVBUFFORCE = 33
SO_TIMESTAMP = 29
ETH_P_ALL = 3
PORT = 5000
libc = ctypes.CDLL(None, use_errno=True)


def check(status):
    if status != 0:
        raise OSError(ctypes.get_errno(), "cannot change namespace; run under: unshare -rn")


def current_namespace():
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


class Namespace:
    """Sockets and processes that are made inside `with namespace:` belong to it."""

    def __init__(self, cleanup):
        self.cleanup = cleanup
        self.home = current_namespace()
        check(libc.unshare(CLONE_NEWNET))
        self.own = current_namespace()
        with contextlib.suppress(FileNotFoundError):
            with open("/proc/sys/net/ipv6/conf/default/disable_ipv6", "w") as setting:
                setting.write("1")
        self.__exit__()
        self.path = f"/proc/{os.getpid()}/fd/{self.own}"
        cleanup.callback(os.close, self.home)
        cleanup.callback(os.close, self.own)

    def __enter__(self):
        check(libc.setns(self.own, CLONE_NEWNET))

    def __exit__(self, *_):
        check(libc.setns(self.home, CLONE_NEWNET))

    def run(self, command):
        with self:
            return subprocess.check_output(command.split(), text=True, timeout=PATIENCE)

    def spawn(self, *command, **options):
        with self:
            process = self.cleanup.enter_context(subprocess.Popen(command, text=True, **options))
        self.cleanup.callback(process.kill)
        return process

    def socket(self, *kind):
        with self:
            made = self.cleanup.enter_context(socket.socket(*kind))
        made.settimeout(PATIENCE)
        made.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 8 << 20)
        with contextlib.suppress(PermissionError):
            made.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 8 << 20)
        return made

    def wire(self, device="eth0"):
        """Sends whole frames, and receives those of others. `read_frame` reads from it."""
        raw = self.socket(socket.AF_PACKET, socket.SOCK_RAW)
        raw.setsockopt(263, 8, 1)  # SOL_PACKET, PACKET_AUXDATA
        raw.setsockopt(263, 23, 1)  # PACKET_IGNORE_OUTGOING
        raw.bind((device, ETH_P_ALL))
        return raw


class Host(Namespace):
    """Linux with one interface, eth0."""

    def __init__(self, cleanup, address=None, gateway=None):
        super().__init__(cleanup)
        self.address, self.gateway = address, gateway

    def configure(self, address, gateway=None):
        self.run("ip link set eth0 up")
        self.run(f"ip address replace {address if '/' in address else address + '/24'} dev eth0")
        via = f"via {gateway} dev eth0 onlink" if gateway else "dev eth0"
        self.run(f"ip route replace default {via}")
        wait_for(lambda: "NO-CARRIER" not in self.run("ip link show eth0"))

    def sender(self, group, ttl=16):
        udp = self.socket(socket.AF_INET, socket.SOCK_DGRAM)
        udp.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, ttl)
        udp.connect((group, PORT))
        return udp

    def receiver(self, group):
        udp = self.socket(socket.AF_INET, socket.SOCK_DGRAM)
        udp.bind((group, PORT))
        membership = socket.inet_aton(group) + bytes(4)
        udp.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        return udp


def read_frame(wire):
    """A frame as it was on the wire. Linux keeps its VLAN tag apart."""
    frame, [(_, _, details)], _, _ = wire.recvmsg(65536, 256)
    tag = details[18:20][::-1] + details[16:18][::-1]
    return frame[:12] + tag + frame[12:] if details[0] & 0x10 else frame


class Capture:
    """The frames that pass a device in either direction, up to 8 MB between two looks."""

    def __init__(self, plug, path):
        self.path = path
        self.raw = plug.namespace.socket(socket.AF_PACKET, socket.SOCK_RAW)
        self.raw.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMP, 1)
        self.raw.bind((plug.device, ETH_P_ALL))
        self.raw.setblocking(False)
        path.write_bytes(struct.pack("=IHH8xII", 0xa1b2c3d4, 2, 4, 65536, 1))

    def save(self):
        """Brings the pcap file up to date, and returns its path."""
        with self.path.open("ab") as file, contextlib.suppress(BlockingIOError):
            while True:
                frame, [(_, _, stamp)], _, _ = self.raw.recvmsg(65536, 256)
                file.write(struct.pack("=4I", *struct.unpack("2l", stamp), len(frame), len(frame)))
                file.write(frame)
        return self.path

    def tshark(self, display_filter, *fields):
        """A tuple of the fields' texts for each frame so far that matches."""
        command = ["tshark", "-n", "-r", self.save(), "-o", "ip.check_checksum:TRUE",
                   "-o", "udp.check_checksum:TRUE", "-o", "dvmrp.strict_v3:TRUE",
                   "-Y", display_filter,
                   "-T", "fields", *(f"-e{f}" for f in fields or ["frame.number"])]
        done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
        assert done.returncode == 0, done.stderr
        return [tuple(line.split("\t")) for line in done.stdout.splitlines()]


def plug_of(end):
    return Plug(end, "eth0") if isinstance(end, Host) else end


class Lab(contextlib.ExitStack):
    """`add_hosts` and `start` give a data plane with hosts around it. Whole routers go like this:

        router, host = lab.add_router("r1"), lab.add_host("10.0.1.2/24", gateway="10.0.1.1")
        lab.link(router.plug("lan", "10.0.1.1/24", 'protocol = "dvmrp"'), host)
        router.start("[dvmrp]\\nprobe_interval = 1")
    """

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.core = Namespace(self)
        self.hosts = []
        self.router = None
        self.numbers = itertools.count()

    def add_router(self, name="r1"):
        """It has a namespace of its own, and does not run yet."""
        namespace = Namespace(self)
        namespace.run("ip link set lo up")
        return Router(namespace, self.folder / name)

    def add_host(self, address, gateway=None):
        """It gets eth0 when it is connected."""
        return Host(self, address, gateway)

    def link(self, one, other, mtu=1500):
        """Joins two hosts or plugs by a veth pair."""
        near, far = plug_of(one), plug_of(other)
        near.namespace.run(f"ip link add {near.device} mtu {mtu} up type veth "
                           f"peer name {far.device} mtu {mtu} netns {far.namespace.path}")
        far.namespace.run(f"ip link set {far.device} up")
        for end in (one, other):
            if isinstance(end, Host):
                end.configure(end.address, end.gateway)

    def lan(self, *ends):
        """Joins hosts and plugs by a bridge that floods all multicast. Returns its plug."""
        bridge = f"br{next(self.numbers)}"
        self.core.run(f"ip link add {bridge} up type bridge mcast_snooping 0")
        for end in ends:
            port = f"port{next(self.numbers)}"
            self.link(Plug(self.core, port), end)
            self.core.run(f"ip link set {port} master {bridge}")
            wait_for(lambda: "state forwarding" in self.core.run(f"bridge link show dev {port}"))
        return Plug(self.core, bridge)

    def capture(self, end):
        """Starts to record at a host or a plug."""
        return Capture(plug_of(end), self.folder / f"{next(self.numbers)}.pcap")

    def add_hosts(self, count, mtu=1500):
        for i in range(count):
            host = Host(self)
            self.core.run(f"ip link add v{i} mtu {mtu} up type veth "
                          f"peer name eth0 mtu {mtu} netns {host.path}")
            host.configure(f"10.0.{i}.2")
            self.hosts.append(host)
        return self.hosts

    def start(self, settings="", devices=None, more="", name="run", links_up=True):
        """Interface pN is 10.0.N.1/24. A device can be followed by more lines for its section."""
        devices = devices or [f"af_packet:v{i}" for i in range(len(self.hosts))]
        config = f"{settings}\n"
        for i, text in enumerate(devices):
            device, _, extra = text.partition("\n")
            config += (f'[[interface]]\nname = "p{i}"\ndevice = "{device}"\n'
                       f'addresses = ["10.0.{i}.1/24"]\n{extra}\n')
        router = Router(self.core, self.folder / name)
        router.configure(config + more)
        router.dataplane.start()
        self.router = router
        if links_up:
            self.router.wait_for_links()
        return self.router

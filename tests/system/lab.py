"""Hosts and routers in network namespaces that last for one test."""

import contextlib
import ctypes
import os
import socket
import subprocess

from router import PATIENCE, Router, wait_for

CLONE_NEWNET = 0x40000000
SO_RCVBUFFORCE = 33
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


class Host(Namespace):
    """Linux with one interface, eth0."""

    def configure(self, address):
        self.run("ip link set eth0 up")
        self.run(f"ip address replace {address}/24 dev eth0")
        self.run("ip route replace default dev eth0")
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

    def wire(self):
        """Sends whole frames, and receives those of others. `read_frame` reads from it."""
        raw = self.socket(socket.AF_PACKET, socket.SOCK_RAW)
        raw.setsockopt(263, 8, 1)  # SOL_PACKET, PACKET_AUXDATA
        raw.setsockopt(263, 23, 1)  # PACKET_IGNORE_OUTGOING
        raw.bind(("eth0", ETH_P_ALL))
        return raw


def read_frame(wire):
    """A frame as it was on the wire. Linux keeps its VLAN tag apart."""
    frame, [(_, _, details)], _, _ = wire.recvmsg(65536, 256)
    tag = details[18:20][::-1] + details[16:18][::-1]
    return frame[:12] + tag + frame[12:] if details[0] & 0x10 else frame


class Lab(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.core = Namespace(self)
        self.hosts = []
        self.router = None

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
        config = f"[dataplane]\nhugepages = false\n{settings}\n"
        for i, text in enumerate(devices):
            device, _, extra = text.partition("\n")
            config += (f'[[interface]]\nname = "p{i}"\ndevice = "{device}"\n'
                       f'addresses = ["10.0.{i}.1/24"]\n{extra}\n')
        self.router = Router(self.core, self.folder / name, config + more)
        self.callback(self.router.stop)
        if links_up:
            self.router.wait_for_links()
        return self.router

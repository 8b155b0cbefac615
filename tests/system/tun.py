"""The far end of a point-to-point link, as pppd or a VPN would be."""

import fcntl
import os
import select
import struct

import pytest
from router import PATIENCE

TUNSETIFF = 0x400454CA
IFF_TUN_WITHOUT_INFO = 0x1001

needs_tun = pytest.mark.skipif(not os.access("/dev/net/tun", os.W_OK),
                               reason="there is no /dev/net/tun")


class Tun:
    def __init__(self, namespace, name):
        with namespace:
            self.file = namespace.cleanup.enter_context(open("/dev/net/tun", "r+b", buffering=0))
        request = struct.pack("16sH22x", name.encode(), IFF_TUN_WITHOUT_INFO)
        fcntl.ioctl(self.file, TUNSETIFF, request)
        namespace.run(f"ip link set {name} up")

    def send(self, packet):
        self.file.write(bytes(packet))

    def receive(self):
        assert select.select([self.file], [], [], PATIENCE)[0], "no packet came"
        return self.file.read(65536)

"""What the tests of routing protocols share."""

import contextlib
import itertools
import select

from router import wait_for

GROUP = "239.1.2.3"
DVMRP = 'protocol = "dvmrp"\n'
# The draft's timers, but for those that only make a test wait.
BRISK = """
[igmp]
last_member_interval = 0.1
[dvmrp]
flash_interval = 0.05
prune_resend = 0.2
"""


class Stream:
    """A host that sends to the group when it is asked to."""

    def __init__(self, host, group=GROUP):
        self.source = host.address.split("/")[0]
        self.socket = host.sender(group)
        self.bursts = itertools.count()

    def until(self, condition):
        """Keeps traffic flowing while it waits, as prunes need."""
        return wait_for(lambda: self.socket.send(b"trickle") and condition())

    def until_heard(self, *receivers):
        """Waits for a datagram that was sent after this call."""
        for receiver in receivers:
            mark = b"trickle %d" % next(self.bursts)
            wait_for(lambda: self.socket.send(mark) and mark in waiting_at(receiver))

    def reaches_once(self, *receivers, count=50, size=100):
        """Each datagram arrives once and in order. A second copy would show before the next."""
        burst = next(self.bursts)
        for number in range(count):
            datagram = (b"burst %d %d" % (burst, number)).ljust(size, b".")
            self.socket.send(datagram)
            for receiver in receivers:
                while (heard := receiver.recv(65536)).startswith(b"trickle"):
                    pass
                assert heard == datagram


def waiting_at(receiver):
    datagrams = []
    while select.select([receiver], [], [], 0)[0]:
        datagrams.append(receiver.recv(65536))
    return datagrams


def route(router, prefix):
    """A router's DVMRP route, or an empty one."""
    with contextlib.suppress(StopIteration):
        return next(row for row in router.show("dvmrp routes") if row["prefix"] == prefix)
    return {}


def dependents(router, prefix):
    return sorted(address for branch in route(router, prefix).get("branches", [])
                  for address in branch["dependents"])


def prunes(router):
    return sorted((row["state"], row["neighbor"]) for row in router.show("dvmrp prunes"))


def assert_decodes(capture):
    """tshark finds every routing packet sound, and each checksum right. It knows neither a border
    router's hello nor RFC 4286."""
    ours = "(igmp or dvmrp) and not igmp.type in {0xfb, 0x30}"
    assert capture.tshark(ours)
    assert not capture.tshark(f"{ours} and (_ws.malformed or _ws.expert.severity >= warning or "
                              "ip.checksum.status != 1 or "
                              "not (igmp.checksum.status == 1 or dvmrp.checksum.status == 1))")

"""Four routers in a diamond, and what can go wrong with them."""

import contextlib
import itertools
import os
import queue
import socket
import struct
from pathlib import Path

import grpc
from central import Controller, listed, paused
from ramify.control.v1 import control_pb2
from ramify.v1 import dataplane_pb2 as api
from ramify.v1 import events_pb2 as events
from ramify.v1 import tables_pb2 as tables
from router import FAULTS, PATIENCE, wait_for
from scapy.utils import checksum
from traffic import GROUP, waiting_at

MAX_FLOWS, MAX_GROUPS, BURST = 300, 500, 50
SETTINGS = f"""
max_flows = {MAX_FLOWS}
miss_flows = 256
miss_hold_ms = 200
[control]
flow_timeout = 2
restart_grace = 2
[igmp]
query_interval = 2
query_response_interval = 0.3
last_member_interval = 0.1
max_groups = {MAX_GROUPS}
[dvmrp]
probe_interval = 0.5
neighbor_timeout = 2
flash_interval = 0.05
prune_resend = 0.2
graft_resend = 0.2
report_interval = 2
route_timeout = 6
hold_down = 2
[ospf]
network = "point-to-point"
hello_interval = 1
dead_interval = 3
retransmit_interval = 1
min_ls_interval = 0.1
min_ls_arrival = 0
"""
CABLES = (1, 2), (1, 3), (2, 4), (3, 4)


def resident_megabytes(daemon):
    return int(Path(f"/proc/{daemon.process.pid}/statm").read_text().split()[1]) * 4096 / 1e6


class Diamond:
    """r1 has the source, and the others a member each. The routers' numbers are 1 to 4."""

    def __init__(self, lab, protocol, chance):
        self.chance, self.numbers = chance, itertools.count()
        self.routers = {number: lab.add_router(f"r{number}") for number in range(1, 5)}
        self.hosts, keys = {}, f'protocol = "{protocol}"\n'
        for number, router in self.routers.items():
            self.hosts[number] = lab.add_host(f"10.{number}.0.2/24")
            lab.link(router.plug("lan", f"10.{number}.0.1/24", keys), self.hosts[number])
        for one, other in CABLES:
            lab.link(*(self.routers[near].plug(f"r{far}", f"10.0.{one}{other}.{near}/24", keys)
                       for near, far in ((one, other), (other, one))))
        for router in self.routers.values():
            os.mkfifo(router.folder / "faults")
            router.dataplane.wrapper = ("env", f"LD_PRELOAD={FAULTS}", "RAMIFY_FAULTS=faults")
            router.start(SETTINGS)
        self.gateway = None
        if protocol == "central":
            self.gateway = Controller(lab).start("[gateway]\nflow_timeout = 2\nrestart_grace = 2\n"
                                                 + "".join(map(listed, self.routers.values())))
        self.sender = self.hosts[1].sender(GROUP)
        self.receivers = [self.hosts[number].receiver(GROUP) for number in (2, 3, 4)]

    def daemons(self):
        both = [each for r in self.routers.values() for each in (r.dataplane, r.control)]
        return both + ([self.gateway.daemon] if self.gateway else [])

    def delivers_once(self):
        """Whether each member gets a burst whole, once and in order. The bursts that follow tell
        when all of it must be there."""
        burst = [b"%d" % next(self.numbers) for _ in range(BURST)]
        for datagram in burst:
            self.sender.send(datagram.ljust(self.chance.choice((0, 1000))))
        heard = [[] for _ in self.receivers]

        def is_over():
            self.sender.send(b"after " + burst[-1])
            for datagrams, receiver in zip(heard, self.receivers):
                datagrams += [datagram.rstrip() for datagram in waiting_at(receiver)]
            return all(datagrams.count(b"after " + burst[-1]) > 2 for datagrams in heard)

        wait_for(is_over)
        return all([each for each in datagrams if each in burst] == burst for datagrams in heard)

    def keep_sending(self, until):
        wait_for(lambda: self.sender.send(b"meanwhile") and until())

    def send_for_a_while(self):
        """Up to 4 s, which is past the neighbours' patience, but most often a moment."""
        turns = itertools.count(self.chance.choice((2, 5, 20, 200)), -1)
        self.keep_sending(until=lambda: next(turns) == 0)

    def any_router(self):
        return self.routers[self.chance.randint(1, 4)]

    def kill_a_daemon(self):
        daemon = self.chance.choice(self.daemons())
        daemon.kill()
        self.send_for_a_while()
        daemon.start()

    def pause_a_daemon(self):
        with paused(self.chance.choice(self.daemons()).process):
            self.send_for_a_while()

    def flap_a_link(self):
        near, far = self.chance.choice(CABLES)
        for _ in range(self.chance.randint(1, 3)):
            self.routers[near].namespace.run(f"ip link set v_r{far} down")
            self.send_for_a_while()
            self.routers[near].namespace.run(f"ip link set v_r{far} up")

    def flood_unknown_flows(self, router=None):
        """More than the tables and the queue of misses hold."""
        router, block = router or self.routers[1], self.chance.randrange(256)
        host = next(self.hosts[n] for n, each in self.routers.items() if each is router)
        with host.sender(GROUP) as sender:
            for number in sorted([*range(2 * MAX_FLOWS)] * 4):
                sender.sendto(bytes(600), (f"233.{block}.{number >> 8}.{number & 255}", 9))

    def flood_igmp(self):
        number, block = self.chance.randint(2, 4), self.chance.randrange(256)
        with self.hosts[number].socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_IGMP) as raw:
            for low in range(4 * MAX_GROUPS):
                report = struct.pack("!B5xHB3xBBH", 0x22, 1, 4, 234, block, low)
                if low % 8 == 0:
                    report += self.chance.randbytes(self.chance.randrange(40))
                    report = report[:7] + b"\x09" + report[8:]
                raw.sendto(report[:2] + checksum(report).to_bytes(2, "big") + report[4:],
                           ("224.0.0.22", 0))

    def exhaust_the_buffers(self):
        router = self.any_router()

        def is_empty():
            (router.folder / "faults").write_text("take\n")
            self.flood_unknown_flows(router)  # They hold what the worker has in hand.
            [pool] = router.api.GetStatus(api.GetStatusRequest()).buffer_pools
            return pool.used == pool.capacity

        self.keep_sending(until=is_empty)
        (router.folder / "faults").write_text("give\n")

    def fill_the_table_and_hang_up_in_mid_batch(self):
        router, requests = self.any_router(), queue.Queue()
        routes = [api.Update(put=tables.Entry(mroute=tables.Mroute(
            source=f"192.0.2.{number & 127 | 1}", group=f"235.0.{number >> 8}.{number & 255}",
            input="lan"))) for number in range(4 * MAX_FLOWS)]
        with contextlib.closing(grpc.insecure_channel(f"unix:{router.socket}")) as channel:
            call = type(router.api)(channel).WriteStream(iter(requests.get, None), timeout=PATIENCE)
            for _ in range(4):
                requests.put(api.WriteRequest(owner="chaos", mark=True, updates=routes))
            assert next(call).failures
        requests.put(None)
        self.send_for_a_while()

        def is_swept():
            router.api.Write(api.WriteRequest(owner="chaos", mark=True, sweep=True))
            return not router.show("mroute --owner chaos")

        wait_for(is_swept)

    def hang_as_a_client(self):
        """It opens streams, never reads them, and sends half a request."""
        router = self.any_router()
        calls = [router.subscribe(misses=True, unwanted=True,
                                  punts=[events.PUNT_CLASS_LINK_LOCAL]).events,
                 router.api.ListMroutes(api.ListMroutesRequest()),
                 router.control_api.WatchMembership(control_pb2.WatchRequest())]
        with contextlib.ExitStack() as sockets:
            for daemon in router.dataplane, router.control:
                mute = sockets.enter_context(socket.socket(socket.AF_UNIX))
                mute.connect(str(daemon.socket))
                mute.send(b"PRI * HTTP/2.0\r\n")
            self.flood_unknown_flows(router)
            wait_for(self.delivers_once)
        for call in calls:
            call.cancel()

    LOADS = (flood_unknown_flows, flood_igmp, exhaust_the_buffers, hang_as_a_client,
             fill_the_table_and_hang_up_in_mid_batch)
    BLOWS = (kill_a_daemon, pause_a_daemon, flap_a_link)

    def settle(self):
        """Waits until the stream is all that is left, and no buffer is in use."""
        for router in self.routers.values():
            self.keep_sending(until=lambda: self.is_clean(router))
        wait_for(lambda: all(self.delivers_once() for _ in range(3)))
        for router in self.routers.values():
            wait_for(lambda: router.show("status")["buffer_pools"][0]["used"] == 0)

    @staticmethod
    def is_clean(router):
        status = router.control_api.GetStatus(control_pb2.GetStatusRequest(), wait_for_ready=True)
        return all(table.used <= 1 for table in status.tables if table.name in ("flows", "groups"))

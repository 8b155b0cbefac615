"""Three routers in a row under any protocol, with a stream from one end to the other."""

import contextlib
import threading

from central import Controller, listed
from reunite import Receiver, Sender
from router import PATIENCE, wait_for
from traffic import GROUP, waiting_at

PROTOCOLS = "static", "dvmrp", "mospf", "central", "reunite", "bridge"
KEYS = {"reunite": "reunite = true\n", "bridge": 'bridge = "br0"\n'}
# What the defaults would make a test wait for.
BRISK = """
[igmp]
query_response_interval = 0.5
[dvmrp]
flash_interval = 0.05
[ospf]
hello_interval = 1
dead_interval = 20
min_ls_interval = 0.1
min_ls_arrival = 0
retransmit_interval = 1
"""
BRISK_TREE = "stp = { hello_time = 0.5, max_age = 6, forward_delay = 3.5 }\n"


class Row:
    """`send` and `heard` carry lines of text. Each router has the interfaces "up" and "down"."""

    def __init__(self, lab, protocol, brisk=True, more=""):
        self.protocol = protocol
        self.routers = [lab.add_router(f"r{number}") for number in (1, 2, 3)]
        far = "10.0.0.3" if protocol == "bridge" else "10.0.3.2"
        self.source = lab.add_host("10.0.0.2/24", gateway="10.0.0.1")
        self.member = lab.add_host(f"{far}/24", gateway="10.0.3.1")
        self.brisk, end = brisk, self.source
        for number, router in enumerate(self.routers):
            lab.link(end, self.plug(router, "up", number, 2 if number else 1))
            end = self.plug(router, "down", number + 1, 1)
        lab.link(end, self.member)
        for number, router in enumerate(self.routers):
            router.start((BRISK if brisk else "") + more + self.tables(number))
        if protocol == "central":
            self.gateway = Controller(lab).start("".join(map(listed, self.routers)))
            self.gateway.wait_for_routers()
        if protocol == "reunite":
            self.start_reunite()
        else:
            sender, receiver = self.source.sender(GROUP), self.member.receiver(GROUP)
            self.send = lambda line: sender.send(line.encode())
            self.heard = lambda: [datagram.decode() for datagram in waiting_at(receiver)]
        self.marks = 0

    def plug(self, router, name, network, host):
        keys, is_edge = KEYS.get(self.protocol, f'protocol = "{self.protocol}"\n'), network % 3 == 0
        if self.protocol == "bridge":
            return router.plug(name, more=keys + ("stp.edge = true" if is_edge else ""))
        if self.protocol == "mospf" and is_edge:
            keys += "ospf.passive = true"
        elif self.protocol == "mospf" and self.brisk:
            keys += 'ospf.network = "point-to-point"'
        elif self.protocol == "static" and name == "up" and not is_edge:
            keys += f'igmp.join_groups = ["{GROUP}"]'
        return router.plug(name, f"10.0.{network}.{host}/24", keys)

    def tables(self, number):
        if self.protocol == "bridge":
            return ('[[bridge]]\nname = "br0"\n' + (BRISK_TREE if self.brisk else "") +
                    f'snooping = {{ querier = true, querier_address = "10.0.0.{250 + number}" }}\n')
        if self.protocol == "static" and number:
            return '[[rpf]]\nprefix = "10.0.0.0/24"\ninterface = "up"\n'
        return ""

    def start_reunite(self):
        for number, router in enumerate(self.routers):
            if number > 0:
                router.namespace.run(f"ip route add 10.0.0.0/24 via 10.0.{number}.1")
            if number < 2:
                router.namespace.run(f"ip route add 10.0.3.0/24 via 10.0.{number + 1}.2")
        sender = Sender(self.source, "--refresh 0.5 --to1 5 --to2 5" if self.brisk else "")
        self.anchor = Receiver(self.member, sender.group).joined()
        receiver = Receiver(self.member, sender.group).joined()
        self.send, self.heard = sender.send, lambda: receiver.read(receiver.unread.qsize())

    def until_heard(self, every=0.02):
        """Waits for a line that was sent after this call, and returns those before it."""
        self.marks += 1
        mark, lines = f"mark {self.marks}", []
        wait_for(lambda: (self.send(mark), lines.extend(self.heard())) and mark in lines, every)
        return [line for line in lines if not line.startswith("mark")]

    @contextlib.contextmanager
    def losing_nothing(self):
        """Sends 200 lines a second meanwhile. Each must arrive once."""
        done, sent, lines = threading.Event(), [], []

        def flow():
            while len(sent) < 200 * PATIENCE and not done.wait(0.005):
                sent.append(f"steady {len(sent)}")
                self.send(sent[-1])
                lines.extend(self.heard())

        thread = threading.Thread(target=flow)
        thread.start()
        try:
            wait_for(lambda: lines)
            yield
            so_far = len(sent)
            wait_for(lambda: len(sent) > so_far + 50)
        finally:
            done.set()
            thread.join()
        lines += self.until_heard()
        assert sorted(line for line in lines if line.startswith("steady")) == sorted(sent)

"""What the tests of ramify-controller share."""

import contextlib
import json
import os
import signal
import subprocess
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import pytest
from lab import Lab, Namespace
from ramify.controller.v1 import controller_pb2 as pb
from ramify.controller.v1 import controller_pb2_grpc
from router import BUILD, PATIENCE, Daemon, Plug, Router, wait_for

CONTROLLER = BUILD / "controlplane/controller/ramify-controller"
CENTRAL = 'protocol = "central"\n'
# Hosts answer a restarted router soon, and leave at once.
BRISK_IGMP = "[igmp]\nlast_member_interval = 0.1\nquery_response_interval = 0.5\n"


def entry(table, **keys):
    return f"[[{table}]]\n" + "".join(f"{key} = {json.dumps(value)}\n"
                                      for key, value in keys.items())


def listed(router, **more):
    """A router's part of a gateway's file."""
    return entry("router", name=router.folder.name, dataplane=f"unix:{router.dataplane.socket}",
                 control=f"unix:{router.control.socket}", **more)


class Controller:
    """A process in a run directory of its own, and the `ramify` command for it."""

    file = "controller.toml"
    attempt, run, show = Router.attempt, Router.run, Router.show

    def __init__(self, lab, name="gateway", namespace=None):
        self.name, self.folder = name, lab.folder / name
        self.folder.mkdir(exist_ok=True)
        self.namespace = namespace or lab.core
        self.environment = os.environ | {"RAMIFY_RUN_DIR": str(self.folder), "STATE_DIRECTORY": ""}
        self.daemon = Daemon(self, CONTROLLER, "controller.sock")

    api = property(lambda self: controller_pb2_grpc.ControllerStub(self.daemon.channel))

    def start(self, config):
        (self.folder / self.file).write_text(config)
        self.daemon.start()
        return self

    def as_root(self):
        return entry("root", name=self.name, address=f"unix:{self.daemon.socket}")

    def status(self):
        return self.api.GetStatus(pb.GetStatusRequest(), timeout=PATIENCE)

    def routers(self):
        pages = self.api.GetTopology(pb.GetTopologyRequest(), timeout=PATIENCE)
        return {router.name: router for page in pages for router in page.routers}

    def wait_for_routers(self):
        wait_for(lambda: self.status().started)
        wait_for(lambda: all(router.has_dataplane and router.has_control
                             for router in self.routers().values()))
        return self

    def groups(self, prefix=""):
        pages = self.api.ListGroups(pb.ListGroupsRequest(group=prefix), timeout=PATIENCE)
        return {row.group: row for page in pages for row in page.groups}

    def group(self, address):
        """Its status, which is empty if the gateway does not know it."""
        return self.groups(address).get(address, pb.GroupStatus())

    def created(self):
        return {address for address, status in self.groups().items() if status.created}

    def member(self, host, group):
        """A receiver of a plain host, once the gateway has heard of it."""
        before = self.group(group).member_networks
        receiver = host.receiver(group)
        wait_for(lambda: self.group(group).member_networks > before)
        return receiver

    def path(self, group):
        """The routers on its tree, or None while that changes."""
        trees = [tree for page in self.api.ListTrees(pb.ListTreesRequest(group=group))
                 for tree in page.trees]
        if not any(tree.changing for tree in trees):
            return sorted(branch.name for tree in trees for branch in tree.branches
                          if branch.is_router)

    def refusal(self, command):
        done = self.attempt(command)
        assert done.returncode == 1, done.stderr
        return done.stderr

    def drawn(self, view):
        """The labels of the nodes, as Graphviz draws them, and the number of edges."""
        graph = json.loads(subprocess.run(["dot", "-Tjson"], input=self.run(f"show {view} --dot"),
                                          text=True, capture_output=True, check=True).stdout)
        labels = [" ".join(step["text"] for step in node["_ldraw_"] if step["op"] == "T")
                  for node in graph["objects"][graph["_subgraph_cnt"]:]]
        return sorted(labels), len(graph.get("edges", []))


def serve(lab, name, add_to_server, servicer):
    """Runs a test's own gRPC service for as long as the lab lasts, and returns its address."""
    server, address = grpc.server(ThreadPoolExecutor(4)), f"unix:{lab.folder / name}.sock"
    add_to_server(servicer, server)
    server.add_insecure_port(address)
    server.start()
    lab.callback(lambda: server.stop(0).wait())
    return address


@contextlib.contextmanager
def shared_lab():
    """For the tests of a module, which each leave it as they found it."""
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder)) as lab:
        yield lab


def add_site(lab, number):
    """The router rN, and the host 10.N.0.2 on its interface "lan"."""
    router = lab.add_router(f"r{number}")
    host = lab.add_host(f"10.{number}.0.2/24", gateway=f"10.{number}.0.1")
    lab.link(router.plug("lan", f"10.{number}.0.1/24", CENTRAL), host)
    return router, host


def plugs_between(routers, one, other, more=""):
    """The ends of the link 10.0.AB.0/24. Each is named after the far router."""
    return [routers[near].plug(f"r{far}", f"10.0.{one}{other}.{near}/24", CENTRAL + more)
            for near, far in ((one, other), (other, one))]


class Internet(Namespace):
    """Linux as a router of unicast alone. Its Nth customer has the address 198.18.N.2."""

    def __init__(self, lab):
        super().__init__(lab)
        self.lab, self.customers = lab, []
        self.run("sysctl net.ipv4.ip_forward=1")

    def connect(self, router):
        number = len(self.customers)
        self.lab.link(router.plug("wan", f"198.18.{number}.2/24"), Plug(self, f"eth{number}"))
        self.run(f"ip address add 198.18.{number}.1/24 dev eth{number}")
        self.customers.append(router)
        return f"198.18.{number}.2"

    def route(self, router):
        """For a customer that runs."""
        via = f"198.18.{self.customers.index(router)}.1"
        wait_for(lambda: via[:-1] in router.namespace.run("ip route show"))
        router.namespace.run(f"ip route replace 198.18.0.0/16 via {via}")
        wait_for(lambda: router.show("routes --prefix 198.18.0.0/16")[0]["prefix"].endswith("/16"))


def outputs(router, group):
    """Those of all its routes for a group."""
    return sorted({output["interface"] for route in router.show(f"mroute --group {group}")
                   for output in route["outputs"]})


def failure_of(method, request):
    with pytest.raises(grpc.RpcError) as failure:
        method(request, timeout=PATIENCE)
    return failure.value


@contextlib.contextmanager
def paused(process):
    process.send_signal(signal.SIGSTOP)
    try:
        os.waitid(os.P_PID, process.pid, os.WSTOPPED)  # Until then its threads may still answer.
        yield
    finally:
        process.send_signal(signal.SIGCONT)


@contextlib.contextmanager
def losing_nothing(stream, receiver, may_repeat=False):
    """Sends 200 datagrams a second meanwhile. Each must arrive, and but for `may_repeat` once."""
    done, sent = threading.Event(), []

    def send():
        while len(sent) < 200 * PATIENCE and not done.wait(0.005):
            sent.append(b"steady %d" % len(sent))
            stream.socket.send(sent[-1])

    sender = threading.Thread(target=send)
    sender.start()
    try:
        wait_for(lambda: sent)
        yield
        so_far = len(sent)
        wait_for(lambda: len(sent) > so_far + 10)
    finally:
        done.set()
        sender.join()
    stream.socket.send(b"end")
    heard = [each for each in iter(lambda: receiver.recv(99), b"end") if each.startswith(b"steady")]
    assert sorted(set(heard) if may_repeat else heard) == sorted(sent)

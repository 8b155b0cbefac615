"""Runs the real daemons, and talks to them as users do."""

import json
import operator
import os
import queue
import shlex
import subprocess
import time
from pathlib import Path
from typing import Any, NamedTuple

import grpc
from ramify.control.v1 import control_pb2_grpc
from ramify.v1 import dataplane_pb2_grpc, events_pb2

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ["RAMIFY_BUILD"]).resolve()
DAEMON = BUILD / "dataplane/ramify-dataplane"
CONTROL = BUILD / "controlplane/router/ramify-control"
COMMAND = BUILD / "cli/ramify"
# Tests poll with `show`, and a command with sanitizers is slow to start.
QUICK_COMMAND = os.environ.get("RAMIFY_QUICK_COMMAND", COMMAND)
FAULTS = BUILD / "tests/libfaults.so"
PATIENCE = 60


def is_sanitized():
    options = json.loads((BUILD / "meson-info/intro-buildoptions.json").read_text())
    return any(each["name"] == "b_sanitize" and each["value"] != "none" for each in options)


def wait_for(condition, every=0.02):
    """A look that starts a program is costly, so the longer the wait, the rarer such looks are."""
    began = looked = time.monotonic()
    while not (value := condition()):
        now = time.monotonic()
        assert now < began + PATIENCE, "the condition never came true"
        time.sleep(max(every, min((now - began) / 6, 4 * (now - looked), 0.25)))
        looked = time.monotonic()
    return value


def ramify(command, folder, program=COMMAND, **options):
    return subprocess.run([program, *shlex.split(command)], capture_output=True,
                          env=os.environ | {"RAMIFY_RUN_DIR": str(folder)}, timeout=PATIENCE,
                          text=True, **options)


class StartFailed(Exception):
    pass


class Plug(NamedTuple):
    """One end of a cable."""

    namespace: Any
    device: str


class Daemon:
    """One of a router's two programs, or a controller. `log` is the file of its latest run."""

    def __init__(self, router, program, socket):
        self.router, self.program, self.socket = router, program, router.folder / socket
        self.process = self.log = self.channel = None
        self.killed, self.wrapper = False, ()

    def start(self, *wrapper):
        router = self.router
        log = router.folder / f"{self.socket.stem}-{time.monotonic_ns()}.log"
        with log.open("w") as errors:
            process = router.namespace.spawn(*self.wrapper, *wrapper, self.program, "-c",
                                             router.file, cwd=router.folder, env=router.environment,
                                             stderr=errors)
        wait_for(lambda: "ready at" in log.read_text() or process.poll() is not None)
        if process.returncode is not None:
            assert process.returncode == 1, log.read_text()
            raise StartFailed(log.read_text())
        self.process, self.log, self.killed = process, log, False
        self.channel = grpc.insecure_channel(f"unix:{self.socket}",
                                             [("grpc.use_local_subchannel_pool", 1)])
        router.namespace.cleanup.callback(self.channel.close)
        router.namespace.cleanup.callback(lambda: self.process is process and self.stop())

    def stop(self):
        """Every test ends by checking that SIGTERM gives a clean exit."""
        if not self.killed:
            self.process.terminate()
            assert self.process.wait(PATIENCE) == 0, self.log.read_text()

    def kill(self):
        self.killed = True
        self.process.kill()
        self.process.wait()


class Router:
    """The daemons `dataplane` and `control`, and the `ramify` command for them."""

    file = "router.toml"

    def __init__(self, namespace, folder):
        folder.mkdir(exist_ok=True)
        self.namespace = namespace
        self.folder = folder
        self.environment = os.environ | {"RAMIFY_RUN_DIR": str(folder)}
        self.dataplane = Daemon(self, DAEMON, "dataplane.sock")
        self.control = Daemon(self, CONTROL, "control.sock")
        self.sections = ""

    process = property(lambda self: self.dataplane.process)
    log = property(lambda self: self.dataplane.log)
    socket = property(lambda self: self.dataplane.socket)
    channel = property(lambda self: self.dataplane.channel)
    api = property(lambda self: dataplane_pb2_grpc.DataplaneStub(self.channel))
    control_api = property(lambda self: control_pb2_grpc.ControlStub(self.control.channel))

    def plug(self, name, address=None, more=""):
        """Adds an interface, whose device is v_NAME, for `Lab.link` or `Lab.lan` to connect."""
        addresses = f'addresses = ["{address}"]' if address else ""
        self.sections += (f'[[interface]]\nname = "{name}"\ndevice = "af_packet:v_{name}"\n'
                          f"{addresses}\n{more}\n")
        return Plug(self.namespace, f"v_{name}")

    def configure(self, config=""):
        """The file is `config` and the plugs. Keys before its first table go to [dataplane]."""
        text = f"[dataplane]\nhugepages = false\n{config}\n{self.sections}"
        (self.folder / self.file).write_text(text)

    def start(self, config="", links_up=True):
        self.configure(config)
        self.dataplane.start()
        if links_up:
            self.wait_for_links()
        self.control.start()
        self.wait_until_synchronized()
        return self

    def stop(self):
        if self.control.process:
            self.control.stop()
        self.dataplane.stop()

    def kill(self):
        self.dataplane.kill()

    def wait_until_synchronized(self):
        wanted = ("synchronized", self.show("status")["instance_id"])
        state = operator.itemgetter("dataplane", "dataplane_instance_id")
        wait_for(lambda: state(self.show("control")) == wanted)

    def counter(self, name, interface=None):
        return sum(row["value"] for row in self.show("counters")
                   if row["name"] == name and interface in (None, row["interface"]))

    def outputs(self, source, group):
        """Those of the flow's route, or None if it has none."""
        for route in self.show(f"mroute --source {source} --group {group}"):
            return sorted(output["interface"] for output in route["outputs"])

    def attempt(self, command, **options):
        return ramify(command, self.folder, **options)

    def run(self, command, **options):
        done = self.attempt(command, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def batch(self, lines):
        self.run("batch -", input="\n".join(lines))

    def show(self, table):
        return json.loads(self.run(f"show {table} --json", program=QUICK_COMMAND))

    def drops(self, interface, reason):
        rows = self.show(f"drops --interface {interface}")
        return sum(row["packets"] for row in rows if row["reason"] == reason)

    def wait_for_links(self):
        wait_for(lambda: all(port["link_up"] for port in self.show("ports")))

    def subscribe(self, **wanted):
        return Subscriber(self.api, events_pb2.Subscription(**wanted))


class Subscriber:
    def __init__(self, api, subscription):
        self.requests = queue.Queue()
        self.requests.put(events_pb2.SubscribeRequest(subscription=subscription))
        self.events = api.Subscribe(iter(self.requests.get, None), timeout=PATIENCE)
        self.next("subscribed")

    def next(self, kind):
        event = next(self.events)
        assert event.WhichOneof("kind") == kind, event
        return getattr(event, kind)

    def send(self, **packet):
        self.requests.put(events_pb2.SubscribeRequest(send=events_pb2.SendPacket(**packet)))

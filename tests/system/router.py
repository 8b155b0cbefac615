"""Runs the real daemon, and talks to it as users do."""

import json
import os
import queue
import shlex
import subprocess
import time
from pathlib import Path

import grpc
from ramify.v1 import dataplane_pb2_grpc, events_pb2

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ["RAMIFY_BUILD"]).resolve()
DAEMON = BUILD / "dataplane/ramify-dataplane"
PATIENCE = 60


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value


def ramify(command, folder, **options):
    return subprocess.run([BUILD / "cli/ramify", *shlex.split(command)], capture_output=True,
                          env=os.environ | {"RAMIFY_RUN_DIR": str(folder)}, timeout=PATIENCE,
                          text=True, **options)


class StartFailed(Exception):
    pass


class Router:
    def __init__(self, namespace, folder, config):
        folder.mkdir(exist_ok=True)
        self.folder = folder
        self.socket = folder / "dataplane.sock"
        self.environment = os.environ | {"RAMIFY_RUN_DIR": str(folder)}
        self.log = folder / f"{time.monotonic_ns()}.log"
        (folder / "router.toml").write_text(config)
        with self.log.open("w") as log:
            self.process = namespace.spawn(DAEMON, "-c", "router.toml", cwd=folder,
                                           env=self.environment, stderr=log)
        wait_for(lambda: "ready at" in self.log.read_text() or self.process.poll() is not None)
        if self.process.returncode is not None:
            assert self.process.returncode == 1, self.log.read_text()
            raise StartFailed(self.log.read_text())
        self.channel = grpc.insecure_channel(f"unix:{self.socket}",
                                             [("grpc.use_local_subchannel_pool", 1)])
        self.api = dataplane_pb2_grpc.DataplaneStub(self.channel)
        self.killed = False

    def stop(self):
        """Every test ends by checking that SIGTERM gives a clean exit."""
        if not self.killed:
            self.process.terminate()
            assert self.process.wait(PATIENCE) == 0, self.log.read_text()
        self.channel.close()

    def kill(self):
        self.killed = True
        self.process.kill()
        self.process.wait()

    def attempt(self, command, **options):
        return ramify(command, self.folder, **options)

    def run(self, command, **options):
        done = self.attempt(command, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def batch(self, lines):
        self.run("batch -", input="\n".join(lines))

    def show(self, table):
        return json.loads(self.run(f"show {table} --json"))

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

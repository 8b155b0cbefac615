"""A real etcd, for gateways to elect their leader with."""

import base64
import contextlib
import http.client
import json
import select
import shutil
import socket
import subprocess
import threading

import pytest
from lab import Namespace
from router import PATIENCE, wait_for

PLAIN_PORT, TLS_PORT, PEER_PORT, RELAY_PORT, CLOSED_PORT = range(2379, 2384)


class Etcd(Namespace):
    """A cluster of one, on the loopback of a namespace that the gateways share with it."""

    def __init__(self, lab):
        if not shutil.which("etcd"):
            pytest.skip("etcd is not installed")
        super().__init__(lab)
        self.folder = lab.folder
        self.run("ip link set lo up")
        self.certificate, self.key = self.folder / "etcd.pem", self.folder / "etcd.key"
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                        "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=test", "-addext",
                        "subjectAltName=IP:127.0.0.1", "-keyout", self.key, "-out",
                        self.certificate], check=True, capture_output=True)
        self.start()

    def start(self):
        clients = f"http://127.0.0.1:{PLAIN_PORT},https://127.0.0.1:{TLS_PORT}"
        peer = f"http://127.0.0.1:{PEER_PORT}"
        self.process = self.spawn(
            "etcd", "--name", "only", "--data-dir", self.folder / "etcd", "--election-timeout=500",
            "--listen-client-urls", clients, "--advertise-client-urls", clients,
            "--listen-peer-urls", peer, "--initial-advertise-peer-urls", peer,
            "--initial-cluster", f"only={peer}", "--cert-file", self.certificate,
            "--key-file", self.key, "--trusted-ca-file", self.certificate, "--client-cert-auth",
            stderr=subprocess.DEVNULL)
        wait_for(self.is_ready)

    def is_ready(self):
        with contextlib.suppress(OSError):
            return "header" in self.ask("range", key="any")

    def ask(self, call, **fields):
        body = {name: base64.b64encode(text.encode()).decode() for name, text in fields.items()}
        with self, contextlib.closing(http.client.HTTPConnection("127.0.0.1", PLAIN_PORT,
                                                                 timeout=PATIENCE)) as server:
            server.request("POST", f"/v3/kv/{call}", json.dumps(body))
            return json.load(server.getresponse())

    def count(self, prefix):
        return int(self.ask("range", key=prefix, range_end=prefix[:-1] + "0").get("count", 0))


class Relay:
    """Passes one connection on to etcd. While `is_deaf`, etcd's answers are held back."""

    def __init__(self, etcd):
        self.listener = etcd.socket(socket.AF_INET, socket.SOCK_STREAM)
        self.listener.bind(("127.0.0.1", RELAY_PORT))
        self.listener.listen()
        self.server = etcd.socket(socket.AF_INET, socket.SOCK_STREAM)
        self.server.connect(("127.0.0.1", PLAIN_PORT))
        self.is_deaf = False
        threading.Thread(target=self.run, daemon=True).start()

    def run(self):
        with contextlib.suppress(OSError), self.listener.accept()[0] as client:
            others = {client: self.server, self.server: client}
            while True:
                for end in select.select([client] if self.is_deaf else others, [], [], 0.02)[0]:
                    if not (data := end.recv(65536)):
                        return
                    others[end].sendall(data)

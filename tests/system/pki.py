"""Certificates from the openssl command, and daemons that listen on the tests' own loopback."""

import json
import socket
import subprocess

import grpc
from lab import Namespace


def openssl(*arguments):
    subprocess.run(["openssl", *arguments], check=True, capture_output=True)


NEW_KEY = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes".split()


class Authority:
    def __init__(self, folder, name="ca"):
        self.folder, self.name = folder, name
        self.file, self.key = folder / f"{name}.pem", folder / f"{name}.key"
        openssl("req", "-x509", *NEW_KEY, "-subj", f"/CN={name}", "-keyout", self.key,
                "-out", self.file)

    def issue(self, name, names="DNS:{},IP:127.0.0.1", days=1, stem=None):
        """With `days` below 0 it has expired."""
        made = Identity(self.file, self.folder / f"{self.name}-{stem or name}")
        request = made.cert.with_suffix(".csr")
        more = ["-addext", "subjectAltName=" + names.format(name)] if names else []
        openssl("req", "-new", *NEW_KEY, "-subj", f"/CN={name}", *more, "-keyout", made.key,
                "-out", request)
        openssl("x509", "-req", "-in", request, "-CA", self.file, "-CAkey", self.key, "-days",
                str(days), "-copy_extensions", "copy", "-out", made.cert)
        return made


class Identity:
    def __init__(self, ca, stem):
        self.ca, self.cert, self.key = ca, stem.with_suffix(".pem"), stem.with_suffix(".key")

    def section(self):
        return table("tls", ca_file=str(self.ca), cert_file=str(self.cert), key_file=str(self.key))

    def flags(self, port, host="127.0.0.1"):
        return (f"--address {host}:{port} --tls-ca {self.ca} --tls-cert {self.cert} "
                f"--tls-key {self.key}")

    def channel(self, port):
        credentials = grpc.ssl_channel_credentials(
            self.ca.read_bytes(), self.key.read_bytes(), self.cert.read_bytes())
        return grpc.secure_channel(f"127.0.0.1:{port}", credentials, OWN_CONNECTION)


OWN_CONNECTION = [("grpc.use_local_subchannel_pool", 1), ("grpc.enable_http_proxy", 0)]


def table(title, **keys):
    return f"[{title}]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())


class Here(Namespace):
    """The namespace of the tests themselves, since gRPC's threads dial from there."""

    def __init__(self, cleanup):
        self.cleanup = cleanup
        self.run("ip link set lo up")

    def __enter__(self):
        pass

    def __exit__(self, *_):
        pass

    def port(self):
        """One that Linux gives nobody else, for as long as the lab lasts."""
        holder = self.socket(socket.AF_INET, socket.SOCK_STREAM)
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        return holder.getsockname()[1]

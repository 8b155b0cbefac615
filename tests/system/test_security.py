"""The APIs on TCP: who gets in, what each may do, and how much."""

import contextlib
import os
import queue
import shutil
import socket
import subprocess
from types import SimpleNamespace

import grpc
import pytest
from central import Controller, entry, failure_of, shared_lab
from google.protobuf import descriptor_pb2, empty_pb2, unknown_fields
from pki import OWN_CONNECTION, Authority, Here, Identity, openssl, table
from ramify.v1 import dataplane_pb2 as api
from ramify.v1 import dataplane_pb2_grpc, events_pb2
from router import COMMAND, PATIENCE, Router, StartFailed, Subscriber, wait_for

Code = grpc.StatusCode
INTERFACE = entry("interface", name="p0", device="null")
LISTS = {"read_only": ["viewer", "other", "spiffe://lab/probe"], "read_write": ["admin"]}
# Whoever adds a method decides here, too, whether a read-only identity may call it.
READS = {"Check", "Watch", "ServerReflectionInfo", "Explain", "GetStatus", "GetTree", "GetTopology",
         "GetDomains", "WatchMembership", "WatchTopology", "WatchBorder", "WatchFlows", "Subscribe",
         "GetLogLevel"}


def start_router(site, name, identity, with_control=False, **settings):
    router = Router(site.here, site.lab.folder / name)
    router.port, router.control_port = site.here.port(), site.here.port()
    router.tls = identity.section() if identity else ""
    configure(router, **settings)
    router.dataplane.start()
    if with_control:
        router.control.start()
    return router


def configure(router, **settings):
    router.configure(INTERFACE + router.tls + table(
        "api", dataplane=f"127.0.0.1:{router.port}", control=f"127.0.0.1:{router.control_port}",
        **settings))


def start_controller(site, name, config, identity=None, port=None):
    made = Controller(site.lab, name, site.here)
    made.port = port or site.here.port()
    return made.start(config + (identity or site.admin).section()
                      + table("api", listen=f"127.0.0.1:{made.port}", **LISTS))


def managing(router, host="127.0.0.1"):
    return entry("router", name="r1", dataplane=f"{host}:{router.port}",
                 control=f"{host}:{router.control_port}")


@pytest.fixture(scope="module")
def site():
    with shared_lab() as lab:
        ca = Authority(lab.folder)
        made = SimpleNamespace(lab=lab, here=Here(lab), ca=ca, foreign=Authority(lab.folder, "far"),
                               **{name: ca.issue(name)
                                  for name in ("r1", "admin", "viewer", "other", "stranger")})
        made.router = start_router(made, "r1", made.r1, with_control=True, **LISTS)
        yield made


def stub(channel):
    return dataplane_pb2_grpc.DataplaneStub(channel)


def refusal(router, command, **options):
    done = router.attempt(command, **options)
    assert done.returncode == 1 and done.stderr.count("\n") == 1, done.stderr
    return done.stderr


def fields(data, number):
    return [field.data for field in unknown_fields.UnknownFieldSet(empty_pb2.Empty.FromString(data))
            if field.field_number == number]


def methods_of(channel):
    reflect = channel.stream_stream("/grpc.reflection.v1alpha.ServerReflection/"
                                    "ServerReflectionInfo")
    [listing] = reflect(iter([b"\x3a\x00"]), timeout=PATIENCE)
    yield from ("/grpc.health.v1.Health/Check", "/grpc.health.v1.Health/Watch")
    for name in (fields(each, 1)[0] for each in fields(fields(listing, 6)[0], 1)):
        [reply] = reflect(iter([b"\x22" + bytes([len(name)]) + name]), timeout=PATIENCE)
        for data in (data for found in fields(reply, 4) for data in fields(found, 1)):
            file = descriptor_pb2.FileDescriptorProto.FromString(data)
            yield from (f"/{name.decode()}/{method.name}" for service in file.service
                        if f"{file.package}.{service.name}" == name.decode()
                        for method in service.method)


def outcome(channel, path):
    """The status of a call with one empty request, or OK at its first reply."""
    call = channel.stream_stream(path)(iter([b""]), timeout=PATIENCE)
    try:
        next(call, None)
    except grpc.RpcError as error:
        return error.code()
    call.cancel()
    return Code.OK


def test_every_method_of_every_daemon_asks_who_calls(site):
    root = start_controller(site, "walked-root", '[root_controller]\nname = "west"\n')
    gateway = start_controller(site, "walked-gateway", "[gateway]\nstart_patience = 0.1\n" + entry(
        "router", name="r1", dataplane="unix:/absent/a", control="unix:/absent/b"))
    for port in (site.router.port, site.router.control_port, root.port, gateway.port):
        with site.viewer.channel(port) as viewer, site.stranger.channel(port) as stranger:
            paths = set(methods_of(viewer))
            assert len(paths) > 12
            for path in paths | {"/grpc.health.v1.Health/AddedLater"}:
                method = path.rpartition("/")[2]
                reads = path in paths and (method in READS or method.startswith("List"))
                assert outcome(stranger, path) == Code.UNAUTHENTICATED, path
                assert (outcome(viewer, path) == Code.PERMISSION_DENIED) != reads, path


@pytest.mark.release_only
def test_a_reader_can_neither_send_nor_take_punts(site):
    with site.viewer.channel(site.router.port) as channel:
        for request in ({"send": {"interface": "p0", "ethernet_frame": bytes(60)}},
                        {"subscription": {"punts": ["PUNT_CLASS_IGMP"]}},
                        {"subscription": {"claims": [{"punt_class": "PUNT_CLASS_OSPF",
                                                      "interfaces": ["p0"]}]}}):
            with pytest.raises(grpc.RpcError) as failure:
                next(stub(channel).Subscribe(iter([events_pb2.SubscribeRequest(**request)]),
                                             timeout=PATIENCE))
            assert failure.value.code() in (Code.PERMISSION_DENIED, Code.INVALID_ARGUMENT)
    with site.admin.channel(site.router.port) as channel:
        subscriber = Subscriber(stub(channel), events_pb2.Subscription(punts=["PUNT_CLASS_IGMP"]))
        subscriber.send(id=7, interface="absent", ethernet_frame=bytes(60))
        assert subscriber.next("send_failed").id == 7
        subscriber.requests.put(None)


@pytest.mark.release_only
def test_the_command_works_over_tls_by_flags_or_environment(site):
    router, viewer = site.router, site.viewer
    lines = [f"mroute add 10.0.0.1 232.1.{n // 250}.{n % 250} --in p0" for n in range(2000)]
    router.run(f"{site.admin.flags(router.port)} batch -", input="\n".join(lines))
    assert router.run(f"{viewer.flags(router.port)} show mroute").count("232.1.") == 2000
    assert "may only read" in refusal(router, f"{viewer.flags(router.port)} rpf add 10.0.0.0/8 p0")
    assert router.show("rpf") == []
    assert "check the address" in refusal(router,
                                          f"{site.admin.flags(router.control_port)} show rpf")
    settings = {"RAMIFY_ADDRESS": f"127.0.0.1:{router.control_port}", "RAMIFY_TLS_CA": viewer.ca,
                "RAMIFY_TLS_CERT": viewer.cert, "RAMIFY_TLS_KEY": viewer.key}
    assert b"synchronized" in subprocess.check_output([COMMAND, "show", "control"],
                                                      env=os.environ | settings)


@pytest.mark.release_only
def test_a_name_is_a_dns_name_or_a_uri_and_else_the_common_name(site):
    for common_name, names, is_let_in in [
            ("viewer", "", True), ("x", "DNS:y,DNS:VIEWER", True), ("admin", "DNS:y", False),
            ("x", "URI:spiffe://lab/probe", True), ("x", "DNS:*", False)]:
        with site.ca.issue(common_name, names, stem="named").channel(site.router.port) as channel:
            assert (outcome(channel, "/ramify.v1.Dataplane/GetStatus") == Code.OK) == is_let_in


@pytest.mark.release_only
def test_each_fault_of_a_connection_says_what_to_do(site):
    router, port, folder = site.router, site.router.port, site.lab.folder
    good, foreign = site.admin.flags(port), site.foreign.issue("admin")
    openssl("pkey", "-in", site.admin.key, "-aes128", "-passout", "pass:hush", "-out", folder / "k")
    for flags, advice in [
        (foreign.flags(port), "give --tls-ca the one that signed it"),
        (foreign.flags(port).replace(str(foreign.ca), str(site.ca.file)), "does not accept the"),
        (site.ca.issue("admin", days=-1, stem="old").flags(port), "expired at 2"),
        (site.admin.flags(port, "localhost"), 'is for "r1", and not for "localhost"'),
        (site.stranger.flags(port), '"stranger" is not listed; add it to read_only'),
        (good.replace(str(site.admin.key), str(folder / "absent")), "--tls-key: cannot open"),
        (good.replace(str(site.admin.key), str(site.r1.key)), "is not the key of"),
        (good.replace(str(site.admin.key), str(site.r1.cert)), "holds no private key"),
        (good.replace(str(site.admin.key), str(folder / "k")), "has a passphrase"),
        (site.admin.flags(site.here.port()), "Connection refused; start ramify-dataplane"),
        (f"--address 127.0.0.1:{port}", "needs --tls-ca"),
        (f"--address plain:127.0.0.1:{port}", 'leave out "plain:"'),
    ]:
        assert advice in refusal(router, f"{flags} show status")


def s_client(site, port, *more):
    """Whether the listener sends its first frame to openssl."""
    command = ["openssl", "s_client", "-connect", f"127.0.0.1:{port}", "-alpn", "h2", "-quiet",
               "-CAfile", site.ca.file, "-verify_return_error", "-verify_ip", "127.0.0.1", *more]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.DEVNULL) as client:
        frame = client.stdout.read(4)
        client.kill()
    return frame[3:] == b"\x04"  # SETTINGS


@pytest.mark.release_only
def test_openssl_gets_in_only_with_a_valid_certificate_and_a_current_tls(site):
    def gets_in(identity, *more):
        return s_client(site, site.router.port, "-cert", identity.cert, "-key", identity.key, *more)

    assert gets_in(site.viewer, "-tls1_3") and gets_in(site.viewer, "-tls1_2")
    assert not gets_in(site.viewer, "-tls1_1", "-cipher", "DEFAULT@SECLEVEL=0")
    assert not gets_in(site.foreign.issue("viewer"))
    assert not gets_in(site.ca.issue("viewer", days=-1, stem="old"))
    assert not s_client(site, site.router.port)


@pytest.mark.release_only
def test_a_renewed_certificate_is_served_with_no_restart(site):
    own = site.ca.issue("r2", days=-1)
    router = start_router(site, "renewed", own, **LISTS)
    command = f"{site.viewer.flags(router.port)} show status"
    assert "expired at" in router.log.read_text()
    assert "has expired; renew it" in refusal(router, command)
    fresh = site.ca.issue("r2", stem="fresh")
    shutil.copy(fresh.cert, own.cert)
    wait_for(lambda: "has expired" not in refusal(router, command), every=0.2)
    shutil.copy(fresh.key, own.key)
    wait_for(lambda: router.attempt(command).returncode == 0, every=0.2)


@pytest.mark.release_only
def test_a_reload_shuts_out_a_client_and_keeps_the_others(site):
    router = start_router(site, "reloaded", site.r1, **LISTS)
    with site.viewer.channel(router.port) as viewer, site.admin.channel(router.port) as admin:
        gone, kept = (Subscriber(stub(each), events_pb2.Subscription()) for each in (viewer, admin))
        configure(router, read_write=["admin"])
        assert "add --daemon" in refusal(router, f"{site.admin.flags(router.port)} reload")
        router.run(f"{site.admin.flags(router.port)} reload --daemon dataplane")
        with pytest.raises(grpc.RpcError, match="CANCELLED"):
            next(gone.events)
        assert outcome(viewer, "/ramify.v1.Dataplane/GetStatus") == Code.UNAUTHENTICATED
        kept.send(id=7, interface="absent", ethernet_frame=bytes(60))
        assert kept.next("send_failed").id == 7
        for each in (gone, kept):
            each.requests.put(None)

    old, router.port = router.port, site.router.port
    configure(router, **LISTS)
    assert "choose another port" in router.attempt("reload").stderr
    assert "is not listed" in refusal(router, f"{site.viewer.flags(old)} show status")
    router.port = site.here.port()
    configure(router, **LISTS)
    router.run("reload")
    assert "Connection refused" in refusal(router, f"{site.viewer.flags(old)} show status")
    router.run(f"{site.viewer.flags(router.port)} show status")


@pytest.mark.release_only
def test_plain_tcp_must_be_asked_for_and_writing_on_it_again(site):
    with pytest.raises(StartFailed, match="a listener needs TLS"):
        start_router(site, "bare", None)
    with pytest.raises(StartFailed, match="key_file: .* is not the key of"):
        mixed = Identity(site.ca.file, site.r1.cert)
        mixed.key = site.admin.key
        start_router(site, "mixed", mixed, **LISTS)
    assert "is not the key of" in refusal(site.router, f"check {site.lab.folder}/mixed/router.toml")
    for role in ("[root_controller]\n", managing(site.router)):
        with pytest.raises(StartFailed, match="is not the key of"):
            Controller(site.lab, "mixed", site.here).start(role + mixed.section())
    router = start_router(site, "plain", None, plain=True)
    assert "without TLS; anyone who reaches it may read\n" in router.log.read_text()
    plain = f"--address plain:127.0.0.1:{router.port}"
    assert "p0" in router.run(f"{plain} show interfaces")
    assert "set plain_writes" in refusal(router, f"{plain} rpf add 10.0.0.0/8 p0")
    assert "does not speak TLS" in refusal(router, f"{site.admin.flags(router.port)} show status")


def open_until_refused(stack, open_one):
    """How many streams could be opened, and the refusal of the next."""
    for count in range(200):
        try:
            stack.callback(open_one().cancel)
        except grpc.RpcError as error:
            assert error.code() == Code.RESOURCE_EXHAUSTED
            return count, error.details()


def started(call):
    next(call)
    return call


def held_open(stack, first):
    requests = queue.Queue()
    requests.put(first)
    stack.callback(requests.put, None)
    return iter(requests.get, None)


def test_remote_clients_leave_room_for_local_ones_and_readers_for_writers(site):
    router = site.router
    subscription = events_pb2.SubscribeRequest(subscription={"links": True})
    with contextlib.ExitStack() as stack:
        admin, viewer, other = (stack.enter_context(each.channel(router.port))
                                for each in (site.admin, site.viewer, site.other))

        def watch(channel):
            return lambda: started(channel.unary_stream("/grpc.health.v1.Health/Watch")(b""))

        assert "raise max_calls" in open_until_refused(stack, watch(viewer))[1]
        assert "read-only clients on TCP have 32" in open_until_refused(stack, watch(other))[1]
        assert "have 8 calls like Subscribe" in open_until_refused(stack, lambda: started(
            stub(admin).Subscribe(held_open(stack, subscription))))[1]
        count, _ = open_until_refused(stack, lambda: started(
            stub(admin).WriteStream(held_open(stack, api.WriteRequest(owner="far")))))
        assert count == 24
        router.control.stop()
        router.control.start()
        router.wait_until_synchronized()
    with site.admin.channel(router.port) as admin:
        wait_for(lambda: outcome(admin, "/ramify.v1.Dataplane/GetStatus") == Code.OK)


@pytest.mark.release_only
def test_calls_leave_no_memory_behind(site):
    with site.viewer.channel(site.router.port) as channel:
        def pages_after(calls):
            for _ in range(calls):
                stub(channel).GetStatus(api.GetStatusRequest(), timeout=PATIENCE)
            with open(f"/proc/{site.router.process.pid}/statm") as sizes:
                return int(sizes.read().split()[1])

        before = pages_after(200)
        assert pages_after(1000) - before < 500


@pytest.mark.release_only
def test_sizes_rates_and_connections_have_limits(site):
    router = start_router(site, "tight", None, plain=True, plain_writes=True, call_rate=10,
                          max_request_bytes=2000, max_connections_per_host=3)
    with grpc.insecure_channel(f"127.0.0.1:{router.port}", OWN_CONNECTION) as channel:
        failure = failure_of(stub(channel).Write, api.WriteRequest(owner="x" * 2000))
        assert failure.code() == Code.RESOURCE_EXHAUSTED and "2000" in failure.details()
        batches = [api.WriteRequest(owner="far")] * 8
        assert len(list(stub(channel).WriteStream(iter(batches), timeout=PATIENCE))) == 8
        with pytest.raises(grpc.RpcError, match="more than 10 calls a second; slow down"):
            for _ in range(1000):
                stub(channel).GetStatus(api.GetStatusRequest(), timeout=PATIENCE)
        assert router.show("status")

        def connect(source="127.0.0.1"):
            made = site.here.socket(socket.AF_INET, socket.SOCK_STREAM)
            made.bind((source, 0))
            made.connect(("127.0.0.1", router.port))
            return made if made.recv(1) else None

        held = [connect(), connect()]
        assert all(held) and not connect() and connect("127.0.0.2")
        assert "raise max_connections_per_host" in router.log.read_text()
        held[0].close()
        wait_for(connect)


@pytest.mark.release_only
def test_a_gateway_reaches_its_router_and_its_root_and_that_its_peer(site):
    ports = {name: site.here.port() for name in ("west", "east")}
    roots = "".join(entry("root", name=name, address=f"127.0.0.1:{port}")
                    for name, port in ports.items())
    _, east = (start_controller(site, name, roots + table("root_controller", name=name,
                                                          exchange_interval=0.1), port=port)
               for name, port in ports.items())
    own = site.ca.issue("viewer", stem="gateway")
    gateway = start_controller(site, "paris", managing(site.router) + roots + table(
        "gateway", domain="paris", start_patience=0.1), own)
    wait_for(lambda: '"viewer" may only read' in gateway.routers()["r1"].trouble)
    for renewed, advice in [(site.ca.issue("admin", days=-1, stem="old"), "; renew it"),
                            (site.admin, "")]:
        shutil.copy(renewed.cert, own.cert)
        shutil.copy(renewed.key, own.key)
        wait_for(lambda: advice in gateway.routers()["r1"].trouble, every=0.1)
    gateway.wait_for_routers()
    wait_for(lambda: "paris" in east.run(f"{site.viewer.flags(east.port)} show domains"), every=0.1)
    group = gateway.run(f"{site.admin.flags(gateway.port)} group create").split()[0]
    assert group in gateway.created()
    gateway.daemon.stop()

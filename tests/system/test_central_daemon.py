"""ramify-controller with no router running: its files, its services and its commands."""

import contextlib
import queue
import sqlite3

import grpc
import pytest
from central import Controller, entry, failure_of, pb, serve
from ramify.controller.v1 import controller_pb2_grpc
from ramify.v1 import dataplane_pb2, dataplane_pb2_grpc, events_pb2
from router import PATIENCE, ROOT, StartFailed, ramify, wait_for


def file_of(lab, more=""):
    absent = entry("router", name="r1", dataplane=f"unix:{lab.folder}/absent/dataplane.sock",
                   control=f"unix:{lab.folder}/absent/control.sock")
    return f"{absent}[gateway]\nstart_patience = 0.1\n{more}"


@pytest.fixture
def gateway(lab):
    return Controller(lab).start(file_of(lab))


@pytest.fixture
def root(lab):
    return Controller(lab, "west").start('[root_controller]\nname = "west"')


def query(path, statement):
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


def test_check_knows_the_examples(folder):
    for name, verdict in [("gateway", "the gateway of the domain default, with 3 routers"),
                          ("gateway-etcd", "its state in etcd under /ramify/paris/"),
                          ("root-controller", "the root controller west, with 1 peer")]:
        text = (ROOT / f"examples/{name}.toml").read_text()
        assert verdict in ramify("check -", folder, input=text).stdout


def test_the_database_is_private_and_has_one_owner(lab, gateway):
    gateway.run("group create")
    files = sorted(gateway.folder.glob("controller.db*"))
    assert files and {file.stat().st_mode & 0o777 for file in files} == {0o600}
    assert query(files[0], "SELECT * FROM records")
    with pytest.raises(StartFailed, match="another ramify-controller has"):
        Controller(lab, "second").start(file_of(lab, f'database = "{files[0]}"'))

    third = Controller(lab, "third")
    third.environment["STATE_DIRECTORY"] = f"{lab.folder}:/absent"
    assert third.start(file_of(lab)).status().storage == f"{lab.folder}/controller.db"


def test_a_database_that_is_newer_damaged_or_foreign_is_refused_and_left_alone(lab, gateway):
    gateway.run("group create")
    gateway.daemon.stop()
    path = gateway.folder / "controller.db"
    for spoil, cause in [
            (lambda: query(path, "UPDATE records SET value = 'rubbish'"), "controller.db: "),
            (lambda: query(path, "PRAGMA user_version = 2"), "has format 2"),
            (lambda: query(path, "PRAGMA application_id = 0"), "is not a gateway's database"),
            (lambda: path.write_text("some notes\n" * 50), "is not a gateway's database")]:
        spoil()
        before = path.read_bytes()
        with pytest.raises(StartFailed, match=cause):
            gateway.daemon.start()
        assert path.read_bytes() == before and not gateway.daemon.socket.exists()


def test_a_request_that_cannot_be_stored_fails_and_changes_nothing(gateway):
    with contextlib.closing(sqlite3.connect(gateway.folder / "controller.db")) as database:
        database.execute("BEGIN IMMEDIATE")
        assert "database is locked" in gateway.refusal("group create 239.1.1.1")
    assert not gateway.groups()
    gateway.run("group create 239.1.1.1")


def test_many_requests_at_once_are_all_granted_and_listed(gateway):
    granted = set()
    for _ in range(6):
        calls = [gateway.api.CreateGroup.future(pb.CreateGroupRequest()) for _ in range(100)]
        granted |= {call.result(PATIENCE).group for call in calls}
    assert len(granted) == 600 and set(gateway.groups()) == granted


def test_bad_commands_say_what_is_wrong(gateway):
    for command, status, cause in [
            ("group create 10.0.0.1", 1, "group: "),
            ("group create --tree oak", 1, '--tree: "oak" is not known'),
            ("group create --access 10.0.0.1/8", 1, "is not a rule"),
            ("group create --access ''", 2, "the value is empty"),
            ("group create --password ''", 1, "is not empty"),
            ("group create --password-file /dev/null", 1, "is not empty"),
            ("group create --password a --password-file b", 2, "excludes"),
            ("group create --lifetime soon", 1, "is not a time"),
            ("group join 239.1.1.1", 2, "HOST is required"),
            ("group join 239.1.1.1 2001:db8::1", 1, "host: "),
            ("reservation add 10.0.0.2 239.1.1.1 fast", 1, "RATE: "),
            ("show tree", 2, "GROUP is required"),
            ("show topology --json --dot", 2, "excludes")]:
        done = gateway.attempt(command)
        assert (done.returncode, cause in done.stderr) == (status, True), (command, done.stderr)
    for lifetime in -1, float("nan"), 1e30:
        assert "out of range" in failure_of(
            gateway.api.CreateGroup, pb.CreateGroupRequest(lifetime_seconds=lifetime)).details()
    assert not gateway.groups()
    assert "dataplane.sock: No such file" in gateway.run("show topology")
    gateway.daemon.stop()
    assert "start ramify-controller" in gateway.refusal("group list")


def test_a_root_controller_serves_both_services_and_refuses_what_is_wrong(root):
    channel = root.daemon.channel
    check = channel.unary_unary("/grpc.health.v1.Health/Check")
    reflect = channel.stream_stream(
        "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo")
    for name in b"ramify.controller.v1.Controller", b"ramify.controller.v1.Root":
        assert check(b"\x0a%c%b" % (len(name), name)) == b"\x08\x01"  # SERVING
        assert name in next(reflect(iter([b"\x3a\x00"])))
    assert "west: root controller" in root.run("show controller")
    assert "west is a root controller; ask a gateway" in root.refusal("group create")

    stub = controller_pb2_grpc.RootStub(channel)
    assert "stranger" in failure_of(stub.Exchange, pb.ExchangeRequest(root="stranger")).details()
    bad = pb.ToRoot(domain={"name": "paris"}, full=True, parts=[{"group": "10.0.0.1"}])
    assert stub.Attach(iter([bad])).code() == grpc.StatusCode.INVALID_ARGUMENT


def test_names_stay_text_in_a_graph(lab, root):
    for name in "node", "west":
        Controller(lab, f"{name}-gateway").start(file_of(lab, f'domain = "{name}"\n')
                                                 + root.as_root())
    wait_for(lambda: len(root.show("domains")["domains"]) == 2)
    assert root.drawn("domains") == (["node", "west", "west"], 2)


class ForgetfulDataPlane(dataplane_pb2_grpc.DataplaneServicer):
    """Holds an earlier gateway's route for one sender, and sends the events that it is given."""

    def __init__(self):
        self.is_idle, self.events = False, queue.Queue()
        self.events.put(events_pb2.Event(subscribed={}))

    def GetStatus(self, request, context):
        return dataplane_pb2.GetStatusResponse()

    def Write(self, request, context):
        return dataplane_pb2.WriteResponse()

    def Subscribe(self, requests, context):
        context.add_callback(lambda: self.events.put(None))
        return iter(self.events.get, None)

    def ListInterfaces(self, request, context):
        lan = {"name": "lan", "addresses": ["10.1.0.1/24"], "port": {"name": "eth"}}
        yield dataplane_pb2.ListInterfacesResponse(interfaces=[{"interface": lan, "link_up": True}])

    def ListMroutes(self, request, context):
        route = {"source": "10.1.0.2", "group": "232.1.1.1", "input": "lan",
                 "idle_timeout_seconds": 300}
        yield dataplane_pb2.ListMroutesResponse(mroutes=[{"mroute": route, "idle": self.is_idle}])


def test_a_sender_is_forgotten_although_its_idle_event_was_lost(lab):
    plane = ForgetfulDataPlane()
    address = serve(lab, "plane", dataplane_pb2_grpc.add_DataplaneServicer_to_server, plane)
    gateway = Controller(lab).start(
        "[gateway]\nstart_patience = 3\n"
        + entry("router", name="r1", dataplane=address, control=f"{address}.none"))
    wait_for(lambda: gateway.group("232.1.1.1").senders == ["10.1.0.2"])
    plane.is_idle = True
    plane.events.put(events_pb2.Event(lost={"count": 1, "kinds": {"idle_routes": True}}))
    wait_for(lambda: not gateway.groups())

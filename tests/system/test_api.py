"""The gRPC API, through Python's generated stubs."""

import threading

import grpc
import pytest
from ramify.v1 import dataplane_pb2 as api
from ramify.v1 import tables_pb2 as tables


def route(group, **fields):
    fields = {"source": "10.0.0.2", "input": "p0", "outputs": [{"interface": "p1"}]} | fields
    return tables.Entry(mroute=tables.Mroute(group=group, **fields))


def puts(*entries):
    return [api.Update(put=entry) for entry in entries]


def listed(router, **wanted):
    pages = router.api.ListMroutes(api.ListMroutesRequest(**wanted))
    return [status for page in pages for status in page.mroutes]


def groups(router, **wanted):
    return sorted(status.mroute.group for status in listed(router, **wanted))


def code_of(call):
    with pytest.raises(grpc.RpcError) as failure:
        call()
    return failure.value.code()


def test_health_and_reflection_answer(router):
    check = router.channel.unary_unary("/grpc.health.v1.Health/Check")
    assert check(b"") == check(b"\x0a\x13ramify.v1.Dataplane") == b"\x08\x01"  # SERVING
    reflect = router.channel.stream_stream(
        "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo")
    services, description = reflect(iter([b"\x3a\x00", b"\x22\x13ramify.v1.Dataplane"]))
    assert b"ramify.v1.Dataplane" in services
    assert b"WriteStream" in description


def test_each_kind_of_entry_reads_back_as_it_was_written(router):
    interface = tables.Interface(
        name="v", vlan={"parent": "p1", "id": 7}, addresses=["192.0.2.1/31"], mtu=1400,
        ttl_threshold=3, boundaries=["239.0.0.0/8"], rate_limit_bps=10**10,
        group_filter=[{"groups": "239.255.255.250", "allow": True}])
    mroute = tables.Mroute(source="*", group="232.0.0.0/8", protocol="central",
                           io_set={"others_miss": True},
                           policer={"rate_bps": 10**10, "burst_bytes": 9},
                           idle_timeout_seconds=9, outputs=[{"interface": "v", "ttl_threshold": 4}])
    rpf = tables.RpfRoute(prefix="0.0.0.0/0", interface="v")
    neighbor = tables.Neighbor(interface="v", address="192.0.2.0", mac="02:00:00:00:00:0a")
    entries = [{"interface": interface}, {"mroute": mroute}, {"rpf_route": rpf},
               {"neighbor": neighbor}]
    assert router.api.Write(api.WriteRequest(owner="c", updates=puts(*entries))).applied == 4

    def read_all():
        return [
            *(s.interface for p in router.api.ListInterfaces(api.ListInterfacesRequest(owner="c"))
              for s in p.interfaces),
            *(s.mroute for s in listed(router, owner="c")),
            *(s.rpf_route for p in router.api.ListRpfRoutes(api.ListRpfRoutesRequest(owner="c"))
              for s in p.rpf_routes),
            *(s.neighbor for p in router.api.ListNeighbors(api.ListNeighborsRequest(owner="c"))
              for s in p.neighbors),
        ]

    assert read_all() == [interface, mroute, rpf, neighbor]
    deletes = [api.Update(delete=entry) for entry in reversed(entries)]
    assert router.api.Write(api.WriteRequest(owner="c", updates=deletes)).applied == 4
    assert read_all() == []


def test_failures_come_back_one_an_entry_and_an_atomic_batch_then_changes_nothing(router):
    updates = puts(route("232.0.0.1"), route("10.0.0.1"), route("ff3e::1"),
                   route("232.0.0.2", input="p9"), route("232.0.0.3", input=None),
                   route("232.0.0.4", outputs=[{"interface": "p1", "ttl_threshold": 256}]),
                   {"interface": {"name": "p0", "port": {"name": "p0"}}}, {}, route("232.0.0.5"))
    expected = [(1, "INVALID"), (2, "UNSUPPORTED"), (3, "NOT_FOUND"), (4, "INVALID"),
                (5, "INVALID"), (6, "NOT_OWNER"), (7, "UNSUPPORTED")]
    for atomic, kept in ((True, []), (False, ["232.0.0.1", "232.0.0.5"])):
        reply = router.api.Write(api.WriteRequest(owner="c", updates=updates, atomic=atomic))
        assert [(f.index, tables.ErrorCode.Name(f.error.code).removeprefix("ERROR_CODE_"))
                for f in reply.failures] == expected
        assert (reply.applied, groups(router)) == (len(kept), kept)


def test_a_new_leader_replaces_the_state_over_a_stream_and_the_old_one_is_shut_out(router):
    old = api.WriteRequest(owner="c", election_id=1,
                           updates=puts(route("232.0.0.1"), route("232.0.0.2")))
    router.api.Write(old)
    new = {"owner": "c", "election_id": 2}
    replies = router.api.WriteStream(iter([
        api.WriteRequest(mark=True, updates=puts(route("232.0.0.2")), **new),
        api.WriteRequest(updates=puts(route("232.0.0.3")), **new),
        api.WriteRequest(sweep=True, **new)]))
    assert [(reply.applied, reply.swept) for reply in replies] == [(1, 0), (1, 0), (0, 1)]
    assert code_of(lambda: router.api.Write(old)) == grpc.StatusCode.PERMISSION_DENIED
    assert code_of(lambda: list(router.api.WriteStream(iter([old])))).name == "PERMISSION_DENIED"
    assert groups(router) == ["232.0.0.2", "232.0.0.3"]


@pytest.mark.parametrize("fields, code", [
    ({"owner": ""}, "INVALID_ARGUMENT"),
    ({"owner": "c", "sweep": True}, "FAILED_PRECONDITION"),
    ({"owner": "c", "updates": [api.Update()] * 65537}, "INVALID_ARGUMENT"),
    ({"owner": "c" * (65 << 20)}, "RESOURCE_EXHAUSTED"),
])
def test_a_bad_request_fails_whole(router, fields, code):
    assert code_of(lambda: router.api.Write(api.WriteRequest(**fields))).name == code
    assert router.show("owners")[0]["name"] == "static"


@pytest.mark.parametrize("method, latin1", [("WriteStream", b"\x0a\x01\xe9"),
                                            ("Subscribe", b"\x12\x03\x0a\x01\xe9")])
def test_a_message_that_does_not_parse_ends_its_stream_with_an_error(router, method, latin1):
    call = router.channel.stream_stream(f"/ramify.v1.Dataplane/{method}")
    assert code_of(lambda: list(call(iter([latin1])))) == grpc.StatusCode.INVALID_ARGUMENT


def test_idle_write_streams_cannot_take_every_thread(router):
    finished = threading.Event()

    def requests():
        yield api.WriteRequest(owner="c")
        finished.wait()

    streams = []
    for _ in range(64):
        streams.append(router.api.WriteStream(requests()))
        next(streams[-1])
    assert code_of(lambda: next(router.api.WriteStream(requests()))).name == "RESOURCE_EXHAUSTED"
    router.run("mroute add * 232.1.1.1 --rpf")
    finished.set()
    assert [list(stream) for stream in streams] == [[]] * 64
    assert len(list(router.api.WriteStream(requests()))) == 1


def test_long_lists_come_in_pages_and_filters_select(router):
    many = [f"232.{i >> 8}.{i & 255}.1" for i in range(5000)]
    router.batch([f"mroute add 10.0.0.2 {group} --in p0 --out p1" for group in many]
                 + ["mroute add * 239.0.0.1 --rpf --out p2",
                    "mroute add 10.9.0.1 239.0.0.2 --in p2"]
                 + [f"rpf add 11.{i >> 8}.{i & 255}.0/24 p0" for i in range(600)])
    assert len(list(router.api.ListMroutes(api.ListMroutesRequest()))) > 1
    assert groups(router, group="232.0.0.0/8") == sorted(many)
    assert groups(router, source="*") == ["239.0.0.1"]
    assert groups(router, source="10.9.0.0/16") == ["239.0.0.2"]
    assert groups(router, interface="p2") == ["239.0.0.1", "239.0.0.2"]
    assert len({row["prefix"] for row in router.show("rpf --prefix 11.0.0.0/8")}) == 600
    assert code_of(lambda: groups(router, interface="p9")) == grpc.StatusCode.NOT_FOUND

"""What root controllers tell each other, over a link that a test can hold up or make lose."""

import threading
import time
from types import SimpleNamespace

import grpc
import pytest
from central import (BRISK_IGMP, Controller, Internet, add_site, entry, failure_of, listed,
                     losing_nothing, pb, serve, shared_lab)
from ramify.controller.v1 import controller_pb2_grpc
from router import PATIENCE, wait_for
from traffic import Stream
from tun import needs_tun

pytestmark = needs_tun


class Relay(controller_pb2_grpc.RootServicer):
    """Stands before a root controller, and hands it each message that `passes` is true for."""

    def __init__(self, lab, root):
        self.root, self.passes = root, lambda message: True
        self.address = serve(lab, "relay", controller_pb2_grpc.add_RootServicer_to_server, self)

    def Exchange(self, message, context):
        if self.passes(message):
            with grpc.insecure_channel(f"unix:{self.root.daemon.socket}",
                                       [("grpc.use_local_subchannel_pool", 1)]) as channel:
                controller_pb2_grpc.RootStub(channel).Exchange(message, timeout=PATIENCE)
        return pb.ExchangeResponse()


@pytest.fixture(scope="module")
def domains():
    """paris has the root controller west. oslo and rome have east, which hears west through the
    relay. rome lies between the other two."""
    with shared_lab() as lab:
        internet, west, east = Internet(lab), Controller(lab, "west"), Controller(lab, "east")
        relay = Relay(lab, east)
        made = SimpleNamespace(west=west, east=east, relay=relay, hosts={})
        for root, peer in ((east, west.as_root()),
                           (west, entry("root", name="east", address=relay.address))):
            root.start(f'[root_controller]\nname = "{root.name}"\nexchange_interval = 2\n'
                       f"optimize_interval = 0.2\n{peer}")
        for number, (name, root, distances) in enumerate([
                ("paris", west, {"rome": 1}), ("oslo", east, {"rome": 2}), ("rome", east, {})], 1):
            router, made.hosts[name] = add_site(lab, number)
            config = (f'[gateway]\ndomain = "{name}"\n{root.as_root()}'
                      + listed(router, border_address=internet.connect(router))
                      + "".join(entry("domain", name=other, distance=distance)
                                for other, distance in distances.items()))
            internet.route(router.start(BRISK_IGMP))
            setattr(made, name, Controller(lab, name).start(config).wait_for_routers())
        yield made


@pytest.fixture
def world(domains):
    for root in domains.west, domains.east:
        wait_for(lambda: [bool(row["root"] and row["border"])
                          for row in root.show("domains")["domains"]] == [True] * 3)
    yield domains
    domains.relay.passes = lambda message: True


def mentions(message, group):
    return any(part.group == group for news in message.domains for part in news.parts)


def view(root, group):
    """The domains that it knows the group to have, and their tunnels."""
    shown = root.show(f"domains --group {group}")
    return ([row["name"] for row in shown["domains"]],
            [f"{row['one']}-{row['other']}" for row in shown["tunnels"]])


def counter(root, name):
    return sum(each.value for each in root.status().counters if each.name == name)


def held_joins(root):
    return next(table.used for table in root.status().tables if table.name == "held_joins")


def test_a_join_is_held_until_the_next_exchange(world):
    group, caught, may_pass = "238.2.0.1", [], threading.Event()
    world.relay.passes = lambda message: (not mentions(message, group) or caught.append(message)
                                          or may_pass.wait(PATIENCE))
    try:
        world.paris.run(f"group create {group}")
        assert wait_for(lambda: caught)[0].periodic
        join = world.oslo.api.Join.future(pb.JoinRequest(group=group, host="10.2.0.2"))
        wait_for(lambda: held_joins(world.east) or join.done())
        assert not join.done()
    finally:
        may_pass.set()
    assert join.result(PATIENCE).group == group and held_joins(world.east) == 0
    Stream(world.hosts["paris"], group).until(lambda: view(world.east, group)[1] == ["oslo-paris"])

    refusal = failure_of(world.oslo.api.Join, pb.JoinRequest(group="238.2.0.99", host="10.2.0.2"))
    assert refusal.code() == grpc.StatusCode.NOT_FOUND


def test_a_dump_mends_a_lost_delta_and_a_restart(world):
    group, lost = "238.2.0.2", []
    dumps = counter(world.west, "dumps_sent")
    world.relay.passes = lambda message: (message.full or not mentions(message, group)
                                          or lost.append(message))
    world.paris.run(f"group create {group} --urgent")
    wait_for(lambda: view(world.east, group) == (["paris"], []))
    assert lost and counter(world.west, "dumps_sent") > dumps

    world.east.daemon.kill()
    world.east.daemon.start()
    wait_for(lambda: view(world.east, group) == (["paris"], []))
    world.relay.passes = lambda message: True
    receiver = world.oslo.member(world.hosts["oslo"], group)
    Stream(world.hosts["paris"], group).until_heard(receiver)


def test_a_tree_between_domains_is_switched_without_loss(world):
    group = "238.2.0.3"
    world.paris.run(f"group create {group} --urgent")
    stream = Stream(world.hosts["paris"], group)
    far = world.oslo.member(world.hosts["oslo"], group)
    stream.until_heard(far)
    assert view(world.west, group)[1] == ["oslo-paris"]
    replaced = counter(world.west, "tunnels_replaced")

    # paris hears of each step well before the others do.
    world.relay.passes = lambda message: not message.backbones or not time.sleep(0.1)
    with losing_nothing(stream, far, may_repeat=True):
        near = world.rome.member(world.hosts["rome"], group)
        wait_for(lambda: [[tunnel.domain for tunnel in gateway.group(group).tunnels]
                          for gateway in (world.paris, world.oslo)] == [["rome"], ["rome"]])
    assert view(world.east, group)[1] == ["oslo-rome", "paris-rome"]
    assert counter(world.west, "tunnels_replaced") == replaced + 1
    stream.until_heard(near)
    stream.reaches_once(far, near)


def test_a_root_controller_takes_a_changed_file_with_no_loss(world):
    group = "239.7.7.7"
    receiver, stream = world.oslo.member(world.hosts["oslo"], group), Stream(world.hosts["paris"],
                                                                             group)
    stream.until_heard(receiver)
    wait_for(lambda: view(world.east, group) == view(world.west, group))
    before, file = view(world.east, group), world.east.folder / world.east.file
    with losing_nothing(stream, receiver, may_repeat=True):
        file.write_text(file.read_text().replace("[root_controller]",
                                                 "[root_controller]\nmax_parts = 999"))
        assert "added root_controller: max_parts" in world.east.run("reload")
        assert 999 in [table.capacity for table in world.east.status().tables]
        wait_for(lambda: view(world.east, group) == before)

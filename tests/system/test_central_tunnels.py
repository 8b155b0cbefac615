"""A gateway's tunnels: across routers that it does not control, and to other domains."""

from types import SimpleNamespace

import grpc
import pytest
from central import (BRISK_IGMP, CENTRAL, Controller, Internet, add_site, failure_of, listed,
                     losing_nothing, outputs, pb, shared_lab)
from foreign import Bird, Frr
from linkstate import MOSPF, settings
from router import wait_for
from traffic import Stream, waiting_at
from tun import needs_tun

pytestmark = needs_tun


def tunnels(router):
    return [row["name"] for row in router.show("interfaces --owner gateway")]


@pytest.mark.release_only
def test_routers_with_tunnel_addresses_are_joined_across_linux(lab):
    internet, sites = Internet(lab), [add_site(lab, number) for number in (1, 2)]
    config = "".join(listed(router, tunnel_address=internet.connect(router)) for router, _ in sites)
    for router, _ in sites:
        internet.route(router.start(BRISK_IGMP))
    gateway = Controller(lab).start(config).wait_for_routers()
    (near, sender), (far, member) = sites
    assert not tunnels(near)
    for group in "239.1.1.1", "232.1.1.1":
        receiver, stream = gateway.member(member, group), Stream(sender, group)
        stream.until_heard(receiver)
        stream.reaches_once(receiver)
    assert outputs(near, group) == tunnels(near) and len(tunnels(far)) == 1
    assert "tunnel 198.18.0.2 - 198.18.1.2" in gateway.run("show topology")

    with losing_nothing(stream, receiver):
        gateway.daemon.kill()
        gateway.start(config).wait_for_routers()
    receiver.close()
    wait_for(lambda: not outputs(near, group))


@pytest.mark.parametrize("kind, point_to_point", [(Frr, True), (Bird, False)],
                         ids=["frr-point-to-point", "bird-transit"])
@pytest.mark.variants
def test_ospf_shows_the_way_across_a_foreign_router(lab, kind, point_to_point):
    foreigner, sites = kind(lab, 9), {number: add_site(lab, number) for number in (1, 2)}
    keys = MOSPF + ('ospf.network = "point-to-point"\nospf.dead_interval = 40' * point_to_point)
    for number, (router, _) in sites.items():
        lab.link(router.plug("wan", f"10.9.{number}.1/24", keys),
                 foreigner.plug(f"r{number}", f"10.9.{number}.9/24", point_to_point=point_to_point))
    foreigner.start()
    for number, (router, _) in sites.items():
        router.start(settings(number))
    gateway = Controller(lab).start("[gateway]\nospf_interval = 0.2\n"
                                    + "".join(listed(router) for router, _ in sites.values()))
    receiver, stream = gateway.member(sites[2][1], "239.1.1.1"), Stream(sites[1][1], "239.1.1.1")
    stream.until_heard(receiver)
    stream.reaches_once(receiver)
    assert "tunnel 10.9.1.1 - 10.9.2.1" in gateway.run("show topology")


@pytest.fixture(scope="module")
def domains():
    """paris has the border routers p1 and p2 on one LAN, and the root controller west nearest. oslo
    has r2, and east."""
    with shared_lab() as lab:
        internet = Internet(lab)
        borders = {name: lab.add_router(name) for name in ("p1", "p2")}
        parisian = lab.add_host("10.1.0.9/24")
        lab.lan(parisian, *(router.plug("lan", f"10.1.0.{name[1]}/24", CENTRAL)
                            for name, router in borders.items()))
        far, norwegian = add_site(lab, 2)
        members = {"paris": list(borders.values()), "oslo": [far]}
        files = {name: "".join(listed(router, border_address=internet.connect(router))
                               for router in routers) for name, routers in members.items()}
        for router in internet.customers:
            internet.route(router.start(BRISK_IGMP))
        west, east = roots = Controller(lab, "west"), Controller(lab, "east")
        for root in roots:
            root.start(f'[root_controller]\nname = "{root.name}"\nexchange_interval = 0.2\n'
                       + west.as_root() + east.as_root())
        paris, oslo = (Controller(lab, name).start(f'[gateway]\ndomain = "{name}"\n' + files[name]
                                                   + near.as_root() + other.as_root())
                       for name, near, other in (("paris", west, east), ("oslo", east, west)))
        yield SimpleNamespace(internet=internet, borders=borders, parisian=parisian,
                              norwegian=norwegian, west=west, east=east, paris=paris, oslo=oslo)


@pytest.fixture
def world(domains):
    for gateway in domains.paris, domains.oslo:
        gateway.wait_for_routers()
    for root in domains.west, domains.east:
        wait_for(lambda: [bool(row["root"]) for row in root.show("domains")["domains"]]
                 == [True, True])
    return domains


def flowing(world, group):
    receiver, stream = world.oslo.member(world.norwegian, group), Stream(world.parisian, group)
    stream.until_heard(receiver)
    stream.reaches_once(receiver)
    return stream, receiver


@pytest.mark.parametrize("group", ["238.1.0.1", "232.1.0.1"], ids=["shared", "per-source"])
@pytest.mark.variants
def test_a_group_crosses_a_hop_of_unicast_alone(world, group):
    _, receiver = flowing(world, group)
    for controller in world.west, world.east, world.oslo:
        wait_for(lambda: controller.show(f"domains --group {group}")["tunnels"]
                 == [{"one": "oslo", "other": "paris", "groups": [group]}])
    assert f"oslo - paris  {group}" in world.east.run(f"show domains --group {group}")
    labels, edges = world.east.drawn(f"domains --group {group}")
    assert ([label.split()[0] for label in labels], edges) == (["east", "oslo", "paris", "west"], 3)
    receiver.close()
    wait_for(lambda: not world.paris.group(group).tunnels)


def test_the_creators_gateway_admits_the_hosts_of_other_domains(world):
    group = world.paris.run("group create --urgent --access 10.1.0.0/24 --password hush").strip()
    wait_for(lambda: world.east.show(f"domains --group {group}")["domains"])
    assert group in world.oslo.refusal(f"group create {group}")
    receiver, stream = world.norwegian.receiver(group), Stream(world.parisian, group)
    stream.until(lambda: world.oslo.group(group).denied_networks)
    refusal = failure_of(world.oslo.api.Join, pb.JoinRequest(group=group, host="10.2.0.2"))
    assert refusal.code() == grpc.StatusCode.PERMISSION_DENIED
    assert waiting_at(receiver) == []
    world.oslo.run(f"group join {group} 10.2.0.2 --password hush")
    stream.until_heard(receiver)
    for controller in world.paris, world.oslo, world.west, world.east:
        assert "hush" not in controller.daemon.log.read_text()


def test_two_domains_can_each_have_a_local_group_with_one_address(world):
    for gateway in world.paris, world.oslo:
        gateway.run("group create 238.1.0.9 --local")
        assert gateway.group("238.1.0.9").local


def test_gateways_go_on_with_another_root_controller(world):
    stream, receiver = flowing(world, "238.1.0.2")
    try:
        with losing_nothing(stream, receiver):
            world.west.daemon.kill()
            wait_for(lambda: [row["root"] for row in world.east.show("domains")["domains"]]
                     == ["east", "east"])
            flowing(world, "238.1.0.3")
    finally:
        world.west.daemon.start()


def test_the_tunnel_moves_when_its_border_router_fails(world):
    stream, receiver = flowing(world, "238.1.0.4")
    [name] = [name for name, router in world.paris.routers().items() if router.is_border]
    failed = world.borders[name]
    failed.dataplane.kill()
    try:
        wait_for(lambda: not world.paris.routers()[name].is_border)
        stream.until_heard(receiver)
        stream.reaches_once(receiver)
    finally:
        failed.dataplane.start()
        failed.wait_until_synchronized()
        world.internet.route(failed)

"""ramify-control and ramify-controller take a changed file while their flows go on."""

import signal

import linkstate
import pytest
from central import (BRISK_IGMP, Controller, add_site, listed, losing_nothing, outputs,
                     plugs_between)
from etcd_server import PLAIN_PORT, Etcd
from ramify.admin.v1 import admin_pb2, admin_pb2_grpc
from ramify.control.v1 import control_pb2
from router import PATIENCE, wait_for
from test_reload import interface, refusal, reload, rewrite
from traffic import BRISK, DVMRP, GROUP, Stream
from tun import needs_tun

pytestmark = needs_tun
ANEW = "started the protocols anew, keeping routes and members"


def groups(router):
    return sorted(row["group"] for row in router.show("groups"))


def test_what_the_operator_takes_away_stops_at_once_and_the_rest_goes_on(lab):
    router = lab.add_router()
    source, sink = lab.add_host("10.0.0.2/24"), lab.add_host("10.0.1.2/24")
    lab.link(router.plug("up", "10.0.0.1/24"), source)
    lab.link(router.plug("lan", "10.0.1.1/24",
                         'igmp.static_groups = ["239.0.0.1", "239.0.0.2"]'), sink)
    # Neither the grace nor a query's answer can help in time.
    router.start('[control]\nrestart_grace = "1h"\n[igmp]\nquerier = false\n')
    router.run("group add lan 239.0.0.3")
    router.namespace.run("ip address add 10.0.9.1/24 dev lan")
    receiver, _ = sink.receiver(GROUP), sink.receiver("239.0.0.4")
    stream = Stream(source)
    stream.until_heard(receiver)
    for group in (f"239.0.0.{n}" for n in (1, 2, 3, 4)):
        Stream(source, group).until(lambda: outputs(router, group) == ["lan"])
    watch = router.control_api.WatchMembership(control_pb2.WatchRequest(), timeout=PATIENCE)
    while not next(watch).snapshot_done:
        pass

    def removals(count):
        heard = []
        while len(heard) < count:
            heard += [change.group for change in next(watch).changes if change.removed]
        return sorted(heard)

    with losing_nothing(stream, receiver):
        assert reload(router) == {"control": [], "dataplane": []}
        rewrite(router, '"239.0.0.1", ', "")
        rewrite(router, new=(vlan := interface("v7", parent="lan", vlan=7)
                             + 'igmp.static_groups = ["239.0.0.3"]\n'))
        assert reload(router)["control"] == ['changed interface "lan": igmp',
                                             'added interface "v7"']
        wait_for(lambda: outputs(router, "239.0.0.3") == ["lan", "v7"])
        assert outputs(router, "239.0.0.1") == [] and removals(1) == ["239.0.0.1"]
        rewrite(router, vlan, "")
        assert reload(router)["control"] == ['removed interface "v7"']
        assert removals(1) == ["239.0.0.3"]

        rewrite(router, 'static_groups = ["239.0.0.2"]', 'filter = ["deny 239.0.0.4"]')
        assert reload(router)["control"][-1] == ANEW
        wait_for(lambda: outputs(router, "239.0.0.2") == outputs(router, "239.0.0.4") == [])
        assert removals(2) == ["239.0.0.2", "239.0.0.4"]
        assert groups(router) == ["239.0.0.3", GROUP]

        # A key file concerns the control plane alone, and yet stops both.
        rewrite(router, new=vlan + '[reunite]\nkey_file = "absent.key"\n')
        assert "absent.key" in refusal(router)
        assert "v7" not in router.run("show interfaces")
    assert router.control.log.read_text().count("starting the protocols anew") == 1
    assert "10.0.9.1" in router.run("show interfaces")


def add_row(lab, protocol, lan):
    """Three routers between two hosts."""
    routers = [lab.add_router(f"r{number}") for number in (1, 2, 3)]
    for near in (1, 2):
        lab.link(routers[near - 1].plug("east", f"10.0.{near}.1/24", protocol),
                 routers[near].plug("west", f"10.0.{near}.2/24", protocol))
    hosts = [lab.add_host(f"10.{n}.0.2/24", gateway=f"10.{n}.0.1") for n in (1, 3)]
    for number, host in zip((1, 3), hosts):
        lab.link(routers[number - 1].plug("lan", f"10.{number}.0.1/24", lan), host)
    return routers, hosts


@pytest.mark.release_only
def test_each_dvmrp_router_of_a_path_takes_new_settings_with_no_loss(lab):
    routers, (source, sink) = add_row(lab, DVMRP, DVMRP)
    for router in routers:
        router.start(f'[control]\nrestart_grace = 1\n{BRISK}')
    stream, receiver = Stream(source), sink.receiver(GROUP)
    stream.until_heard(receiver)
    with losing_nothing(stream, receiver):
        for router in routers:
            rewrite(router, "[dvmrp]", "[dvmrp]\nmax_routes = 77")
            assert reload(router)["control"] == ["added dvmrp: max_routes", ANEW]
            assert {"name": "dvmrp_routes", "capacity": 77}.items() <= next(
                row for row in router.show("control")["tables"]
                if row["name"] == "dvmrp_routes").items()
        admin = admin_pb2_grpc.AdminStub(routers[1].control.channel)
        for most in 78, 79, 80:  # Faster than DVMRP's generation id counts.
            rewrite(routers[1], f"max_routes = {most - 1}", f"max_routes = {most}")
            admin.Reload(admin_pb2.ReloadRequest(), timeout=PATIENCE)
        rewrite(routers[0], 'name = "lan"', 'name = "lan"\ndvmrp.metric = 5')
        routers[0].control.process.send_signal(signal.SIGHUP)
        wait_for(lambda: [row["metric"] for row in routers[2].show("dvmrp routes")
                          if row["prefix"] == "10.1.0.0/24"] == [7])


@pytest.mark.release_only
def test_ospf_changes_its_keys_router_by_router_with_no_loss(lab):
    routers, (source, sink) = add_row(lab, linkstate.POINT_TO_POINT, linkstate.PASSIVE)
    old, new = "1 hmac-sha256 the-old-secret\n", "2 hmac-sha256 the-new-secret\n"
    for number, router in enumerate(routers, 1):
        (router.folder / "keys").write_text(old)
        router.start(linkstate.settings(number, 'key_file = "keys"'))
    stream, receiver = Stream(source), sink.receiver(GROUP)
    stream.until_heard(receiver)
    with losing_nothing(stream, receiver):
        for keys in (old + new, new + old, new):
            for router in routers:
                (router.folder / "keys").write_text(keys)
                changes = reload(router)["control"]
                assert any("OSPF's keys" in line for line in changes)
                assert "secret" not in "".join(changes)
                wait_for(lambda: [len(linkstate.adjacent(each)) for each in routers] == [1, 2, 1])
    assert ANEW not in changes


@pytest.mark.release_only
@pytest.mark.parametrize("storage", ["sqlite", "etcd"])
def test_a_gateway_gains_a_router_and_a_policy_and_keeps_its_trees_and_records(lab, storage):
    routers, hosts = {}, {}
    for number in 1, 2, 3:
        routers[number], hosts[number] = add_site(lab, number)
    for far in 2, 3:
        lab.link(*plugs_between(routers, 1, far))
    for router in routers.values():
        router.start(BRISK_IGMP)
    head = '[gateway]\nname = "one"\n'
    if storage == "etcd":
        gateway = Controller(lab, namespace=Etcd(lab))
        head += f'[etcd]\nendpoints = ["http://127.0.0.1:{PLAIN_PORT}"]\n'
    else:
        gateway = Controller(lab)
    gateway.start(head + listed(routers[1]) + listed(routers[2])).wait_for_routers()
    created, election_id = gateway.run("group create").strip(), gateway.status().election_id
    stream, receiver = Stream(hosts[1]), gateway.member(hosts[2], GROUP)
    stream.until_heard(receiver)
    with losing_nothing(stream, receiver):
        rewrite(gateway, "[gateway]", '[gateway]\nallocate = ["239.77.0.0/16"]')
        rewrite(gateway, new=listed(routers[3]))
        assert reload(gateway) == {"controller": ["added gateway: allocate", 'added router "r3"']}
        gateway.wait_for_routers()
        stream.until_heard(hosts[3].receiver(GROUP))
        assert gateway.created() == {created} and gateway.status().election_id == election_id
        assert gateway.run("group create").startswith("239.77.")

        rewrite(routers[2], "[igmp]", "[igmp]\nrobustness = 3")
        assert reload(routers[2])["control"][-1] == ANEW
        rewrite(routers[3], "[igmp]", f'[igmp]\nfilter = ["deny {GROUP}"]')
        reload(routers[3])
        wait_for(lambda: outputs(routers[3], GROUP) == [])
        assert "no control plane" not in gateway.daemon.log.read_text()

        rewrite(gateway, '"one"', '"two"')
        assert "controller.toml:3: gateway: name: this cannot change" in refusal(gateway)

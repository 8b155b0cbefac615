"""OSPF in whole routers, with FRR and BIRD as their neighbours."""

import re
import socket
from pathlib import Path

import pytest
from foreign import Bird, Frr, Key
from linkstate import (MOSPF, POINT_TO_POINT, add_lan, adjacent, assert_answers,
                       assert_ospf_decodes, forwarded, hops_of, linux_routes, settings)
from ramify.v1 import events_pb2
from router import Plug, StartFailed, wait_for
from tun import needs_tun

pytestmark = needs_tun

MD5 = Key("md5", "sixteen-letters!")
SHA256 = Key("hmac-sha256", "a-secret-that-is-longer-than-the-digest-itself")
EXTERNALS = """
[[ospf.external]]
prefix = "20.1.0.0/16"
metric = 50
[[ospf.external]]
prefix = "21.1.0.0/16"
metric = 60
type = 1
"""


def key_file(router, key):
    """Returns the line that names it."""
    if not key:
        return ""
    path = router.folder / "ospf.keys"
    path.write_text(f"{key.id} {key.algorithm} {key.secret}\n")
    path.chmod(0o600)
    return 'key_file = "ospf.keys"\n'


def mirrored(thing):
    """With routers 1 and 2 swapped, in the second byte of a prefix or the last of a gateway."""
    if isinstance(thing, dict):
        return {mirrored(key): mirrored(value) for key, value in thing.items()}
    if isinstance(thing, (list, tuple)):
        return type(thing)(map(mirrored, thing))
    if isinstance(thing, str):
        return re.sub(r"(?<=^\d\d\.)[12](?=\.)|(?<=\.)[12]$", lambda n: str(3 - int(n[0])), thing)
    return thing


def our_routes(router):
    return {row["prefix"]: (row["type"], row["cost"], row["type_2_cost"])
            for row in router.show("ospf routes")}


@pytest.mark.parametrize("kind, key", [(Frr, None), (Frr, MD5),
                                       (Bird, None), (Bird, MD5), (Bird, SHA256)],
                         ids=["frr", "frr-md5", "bird", "bird-md5", "bird-sha256"])
@pytest.mark.variants
def test_a_foreign_router_becomes_adjacent_and_computes_the_mirror_image(lab, kind, key):
    """Router 1 is ours. Three links join the two: one whose designated router is ours, one whose
    is theirs, and one point-to-point. Each has a LAN in an area of its own, and two externals."""
    router, peer = lab.add_router(), kind(lab, 2)
    lab.link(router.plug("ours", "10.0.10.1/24", MOSPF),
             peer.plug("ours", "10.0.10.2/24", priority=0))
    lab.link(router.plug("theirs", "10.0.20.1/24", MOSPF + "ospf.priority = 0"),
             peer.plug("theirs", "10.0.20.2/24"))
    lab.link(router.plug("wire", "10.0.30.1/24", POINT_TO_POINT),
             peer.plug("wire", "10.0.30.2/24", point_to_point=True))
    near, far = add_lan(lab, router, 1, "ospf.area = 1"), lab.add_host("10.2.0.2/24", "10.2.0.1")
    lab.link(peer.plug("lan", "10.2.0.1/24", area=2, passive=True), far)
    wire = lab.capture(Plug(peer.namespace, "ours"))
    router.start(settings(1, key_file(router, key) + EXTERNALS))
    peer.start(key)

    every_way = [("ours", "10.0.10.2"), ("theirs", "10.0.20.2"), ("wire", "10.0.30.2")]
    learned = dict.fromkeys(["10.2.0.0/24", "20.2.0.0/16", "21.2.0.0/16"], every_way)
    wait_for(lambda: linux_routes(router.namespace, "proto ospf") == learned)
    wait_for(lambda: linux_routes(peer.namespace, f"proto {peer.protocol}") == mirrored(learned))
    wait_for(lambda: learned.items() <= {row["prefix"]: hops_of(row)
                                         for row in router.show("routes")}.items())
    assert adjacent(router) == peer.adjacent() == ["ours", "theirs", "wire"]
    assert our_routes(router) == mirrored(peer.routes())
    assert our_routes(router)["21.2.0.0/16"] == ("external_1", 70, None)
    assert_answers(near, "10.2.0.2")

    assert [(row["state"], row["authenticated"]) for row in router.show("ospf interfaces --area 0")
            ] == [(state, bool(key)) for state in ("dr", "dr_other", "point_to_point")]
    wait_for(lambda: not any(row["unacknowledged"] for row in router.show("ospf neighbors")))
    assert not any(row["is_multicast"] for row in router.show("ospf neighbors"))
    assert_ospf_decodes(wire, "10.0.10.1", signed=bool(key))

    far.run("ip link set eth0 down")
    wait_for(lambda: not forwarded(router, "10.2.0.0/24"))


@pytest.mark.parametrize("kind", [Frr, Bird])
def test_a_wrong_key_gives_no_neighbour_and_is_counted(lab, kind):
    router, peer = lab.add_router(), kind(lab, 2)
    lab.link(router.plug("ours", "10.0.10.1/24", POINT_TO_POINT),
             peer.plug("ours", "10.0.10.2/24", point_to_point=True))
    router.start(settings(1, key_file(router, MD5)))
    peer.start(MD5._replace(secret="another"))
    wait_for(lambda: router.counter("ospf_bad_digest", "ours") >= 2)
    assert router.show("ospf neighbors") == peer.adjacent() == []
    assert router.counter("ospf_received") == 0
    assert "10.0.10.2" in router.control.log.read_text()

    router.control.stop()
    (router.folder / "ospf.keys").write_text("7 md6 secret\n")
    with pytest.raises(StartFailed, match="ospf.keys:1"):
        router.control.start()


@pytest.mark.release_only
def test_bird_has_one_twin_while_mospf_runs_on_another_interface(lab):
    router, far, other = lab.add_router(), Bird(lab, 2), Bird(lab, 3)
    lab.link(router.plug("ours", "10.0.12.1/24", POINT_TO_POINT),
             far.plug("eth", "10.0.12.2/24", point_to_point=True))
    lab.link(router.plug("birds", "10.0.13.1/24"),
             other.plug("eth", "10.0.13.3/24", point_to_point=True))
    router.start("[control]\nrestart_grace = 0\n" + settings(1))
    twin = lab.capture(Plug(router.namespace, "ours"))
    lodger = Bird(lab, 4)
    lodger.namespace = router.namespace
    lodger.plug("birds", "10.0.13.1/24", point_to_point=True)
    for bird in (far, other, lodger):
        bird.start()

    wait_for(lambda: (forwarded(router, "20.2.0.0/16"), forwarded(router, "20.3.0.0/16"))
             == (["ours"], ["birds"]))
    assert "20.2.0.0/16" in linux_routes(router.namespace, "proto ospf")
    assert "20.3.0.0/16" in linux_routes(router.namespace, "proto bird")
    assert (adjacent(router), lodger.adjacent()) == (["ours"], ["birds"])
    assert_answers(far.namespace, "10.0.12.1")
    assert set(twin.tshark("ip", "ip.proto")) == {("1",)}
    assert not [row for row in router.show("counters --interface birds") if "ospf" in row["name"]]


def test_every_kind_of_device_takes_ospfs_groups_and_unicast(lab):
    """r1 is the designated router, so r2 sends to both groups. The VLAN comes at run time."""
    r1, r2 = lab.add_router("r1"), lab.add_router("r2")
    memif = f"memif:{lab.folder}/memif.sock"
    devices = {"packet": ("af_packet:veth0", "af_packet:veth0"), "memif": (memif, memif),
               "tap": ("tap:tap0", "af_packet:tap0")}
    lab.link(Plug(r1.namespace, "veth0"), Plug(r2.namespace, "veth0"))
    if Path("/proc/self/uid_map").read_text().split()[2] != "1":  # XDP takes the real root.
        devices["xdp"] = ("af_xdp:veth1", "af_packet:veth1")
        lab.link(Plug(r1.namespace, "veth1"), Plug(r2.namespace, "veth1"))
    for i, router in enumerate((r1, r2)):
        for subnet, (name, ends) in enumerate(devices.items()):
            role = 'device_args = "role=client"' if name == "memif" and router is r2 else ""
            router.sections += (f'[[interface]]\nname = "{name}"\ndevice = "{ends[i]}"\n{role}\n'
                                f'addresses = ["10.0.{subnet}.{i + 1}/24"]\n{MOSPF}')
        router.start(f'[[interface_template]]\nnames = "vlan"\n{MOSPF}'
                     + settings(i + 1, f"priority = {1 - i}"), links_up=False)
        router.run(f"interface add vlan --parent packet --vlan 9 --addresses 10.0.9.{i + 1}/24")
        if router is r1:  # Before r2 starts, since only the first exchange has unicast packets.
            subscriber = r1.subscribe(punts=[events_pb2.PUNT_CLASS_OSPF])
    r1.namespace.run(f"ip link set tap0 netns {r2.namespace.path}")
    r2.namespace.run("ip link set tap0 up")

    names = sorted([*devices, "vlan"])
    wait_for(lambda: adjacent(r1) == adjacent(r2) == names)
    r2.run("interface set packet --addresses 10.0.0.2/24,10.7.0.1/24")
    unheard = {(name, to) for name in names for to in ("224.0.0.5", "224.0.0.6", "10")}
    while unheard:
        punt = subscriber.next("packet")
        to = socket.inet_ntoa(punt.frame[punt.network_offset + 16:][:4])
        unheard.discard((punt.interface, "10" if to.startswith("10.") else to))
    wait_for(lambda: forwarded(r1, "10.7.0.0/24") == names)

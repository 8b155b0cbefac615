"""Ramify with a real mrouted. MROUTED is the path of its binary, with mrinfo and mtrace beside it.

mrouted needs a kernel with multicast routing; scripts/vm can provide one.
"""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest

from router import PATIENCE, Plug, wait_for
from traffic import DVMRP, GROUP, Stream, assert_decodes, dependents, prunes, route

MROUTED = Path(os.environ.get("MROUTED", ""))
pytestmark = pytest.mark.skipif("MROUTED" not in os.environ,
                                reason="set MROUTED to the path of an mrouted binary")
OURS, THEIRS = "10.1.0.0/24", "10.2.0.0/24"


def add_address(plug, address):
    plug.namespace.run(f"ip address add {address} dev {plug.device}")


def start_mrouted(lab, namespace, config):
    assert Path("/proc/net/ip_mr_vif").exists(), "this kernel routes no multicast; use scripts/vm"
    (lab.folder / "mrouted.conf").write_text(config)
    namespace.run("sysctl -w net.ipv4.ip_forward=1")
    # It keeps its generation ID in /var/lib.
    namespace.spawn("unshare", "--mount", "sh", "-c", 'mount -t tmpfs none /var/lib && exec "$@"',
                    "sh", MROUTED.resolve(), "-n", "-f", "mrouted.conf", "-l", "info",
                    "-p", lab.folder / "mrouted.pid", "-u", lab.folder / "mrouted.sock",
                    cwd=lab.folder)


def join_directly(lab, router, peer):
    lab.link(router.plug("peer", "10.0.0.1/24", DVMRP), Plug(peer, "eth1"))
    add_address(Plug(peer, "eth1"), "10.0.0.2/24")
    return "10.0.0.1", "10.0.0.2", ""


def join_by_tunnel(lab, router, peer):
    middle = lab.add_router("middle").namespace
    lab.link(router.plug("wan", "10.0.1.2/24"), Plug(middle, "eth1"))
    lab.link(Plug(peer, "eth1"), Plug(middle, "eth2"))
    add_address(Plug(peer, "eth1"), "10.0.2.2/24")
    for i in (1, 2):
        add_address(Plug(middle, f"eth{i}"), f"10.0.{i}.1/24")
    middle.run("sysctl -w net.ipv4.ip_forward=1")
    middle.run(f"ip route add {OURS} via 10.0.1.2")
    middle.run(f"ip route add {THEIRS} via 10.0.2.2")
    router.sections += (f'[[interface]]\nname = "peer"\ntunnel = "ipip"\n{DVMRP}'
                        'local = "10.0.1.2"\nremote = "10.0.2.2"\n')
    return "10.0.1.2", "10.0.2.2", "tunnel 10.0.2.2 10.0.1.2\n"


def forwards(peer, source):
    """Whether mrouted's kernel sends the flow anywhere; None if it knows no such flow."""
    for entry in json.loads(peer.run("ip -json mroute show")):
        if (entry["src"], entry["dst"]) == (source, GROUP):
            return bool(entry.get("multipath"))


@pytest.mark.parametrize("join", [join_directly, join_by_tunnel])
def test_each_is_upstream_of_the_other_through_prune_and_graft(lab, join):
    router, peer = lab.add_router(), lab.add_router("mrouted").namespace
    near = lab.add_host("10.1.0.2/24", gateway="10.1.0.1")
    far = lab.add_host("10.2.0.2/24", gateway="10.2.0.1")
    lab.link(router.plug("lan", "10.1.0.1/24", DVMRP), near)
    lab.link(Plug(peer, "eth0"), far)
    add_address(Plug(peer, "eth0"), "10.2.0.1/24")
    us, them, config = join(lab, router, peer)
    for host in (near, far):
        host.run("ethtool -K eth0 tx off")
    wire = lab.capture(Plug(peer, "eth1"))
    router.start()
    direct = join is join_directly
    router.namespace.run(f"ip route add default via {them if direct else '10.0.1.1'}")
    peer.run(f"ip route add default via {us if direct else '10.0.2.1'}")
    start_mrouted(lab, peer, config)
    wait_for(lambda: dependents(router, OURS) == [them])
    wait_for(lambda: route(router, THEIRS).get("metric") == 2)

    down = Stream(near)
    down.until(lambda: prunes(router) == [("received", them)])
    assert router.outputs(down.source, GROUP) == []
    with far.receiver(GROUP) as receiver:
        down.until_heard(receiver)
        down.reaches_once(receiver)
        assert prunes(router) == []
    down.until(lambda: router.outputs(down.source, GROUP) == [])

    up = Stream(far)
    up.until(lambda: ("sent", them) in prunes(router) and forwards(peer, up.source) is False)
    with near.receiver(GROUP) as receiver:
        up.until_heard(receiver)
        up.reaches_once(receiver)
        wait_for(lambda: ("grafting", them) not in prunes(router))
        trace = json.loads(router.run(f"mtrace {up.source} {GROUP} --receiver 10.1.0.2 --json"))
        assert [(hop["input"], hop["status"]) for hop in trace["hops"]] == [(us, "ok"),
                                                                            ("10.2.0.1", "ok")]
    up.until(lambda: forwards(peer, up.source) is False)

    def tool(host, name, *words):
        with host:
            return subprocess.check_output([MROUTED.resolve().with_name(name), "-n", *words],
                                           text=True, timeout=PATIENCE)

    assert re.search(rf"{us} -> {them} .*\[1/1", tool(near, "mrinfo", "10.1.0.1"))
    for host, gateway, source in ((near, "10.1.0.1", up.source), (far, "10.2.0.1", down.source)):
        asker = host.address.split("/")[0]
        path = tool(host, "mtrace", "-s", "-g", gateway, "-r", asker, source, asker, GROUP)
        assert path.count("DVMRP") == 2
        assert "Prune sent upstream" in path and "Output pruned" in path
    assert_decodes(wire)
    assert not [row for row in router.show("counters") if "malformed" in row["name"]]
    assert not wire.tshark("icmp")

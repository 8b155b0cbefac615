"""What the tests of OSPF and MOSPF share."""

import json
import re
import subprocess

from router import PATIENCE, QUICK_COMMAND, wait_for
from scapy.contrib.ospf import ospf_lsa_checksum
from scapy.utils import RawPcapReader
from traffic import GROUP

MOSPF = 'protocol = "mospf"\n'
PASSIVE = MOSPF + "ospf.passive = true\n"
# An election takes a dead interval. Where there is none, that can be too long to ever run out.
DEAD_INTERVAL = 4
POINT_TO_POINT = MOSPF + 'ospf.network = "point-to-point"\nospf.dead_interval = 40\n'


def settings(number, more=""):
    """Those of the router whose id is N.N.N.N. `more` continues the table [ospf]."""
    return f"""
[igmp]
last_member_interval = 0.1
[ospf]
router_id = "{router_id(number)}"
hello_interval = 1
dead_interval = {DEAD_INTERVAL}
retransmit_interval = 1
min_ls_interval = 0.1
min_ls_arrival = 0
spf_delay = 0.01
{more}
"""


def router_id(number):
    return ".".join([str(number)] * 4)


def add_lan(lab, router, number, more=""):
    """Returns the host 10.N.0.2, on the router's passive interface "lan"."""
    host = lab.add_host(f"10.{number}.0.2/24", gateway=f"10.{number}.0.1")
    lab.link(router.plug("lan", f"10.{number}.0.1/24", PASSIVE + more), host)
    return host


def adjacent(router):
    """The interfaces of its full neighbours."""
    return sorted(row["interface"] for row in router.show("ospf neighbors")
                  if row["state"] == "full")


def hops_of(row):
    return sorted((hop["interface"], hop["gateway"]) for hop in row["next_hops"])


def forwarded(router, prefix):
    """The interfaces that the data plane's route to `prefix` leads over."""
    return [name for row in router.show(f"routes --prefix {prefix}") if row["prefix"] == prefix
            for name, _ in hops_of(row)]


def linux_routes(namespace, selector):
    """The next hops of those that have gateways, by prefix."""
    routes = {row["dst"]: sorted((hop["dev"], hop["gateway"])
                                 for hop in row.get("nexthops", [row]) if "gateway" in hop)
              for row in json.loads(namespace.run(f"ip -json route show {selector}"))}
    return {prefix: hops for prefix, hops in routes.items() if hops}


def branch(router, source, group=GROUP):
    """The router's input and outputs on a tree, as in "r1 > lan:1 r3:2", before any packet."""
    done = router.attempt(f"show tree {source} {group} --json", program=QUICK_COMMAND)
    if done.returncode != 0:
        assert "has no route" in done.stderr
        return None
    tree = json.loads(done.stdout)
    outputs = [f"{output['interface']}:{output['ttl_threshold']}" for output in tree["outputs"]]
    return " ".join([tree["input"] or "-", ">", *outputs])


def wait_for_tree(routers, source, *branches, group=GROUP):
    for router, wanted in zip(routers, branches, strict=True):
        wait_for(lambda: branch(router, source, group) == wanted)


def assert_answers(host, address):
    host.run(f"ping -n -q -c1 -i0.2 -w{PATIENCE - 1} {address}")


def lsas_in(capture, sender):
    """Those of the updates from an address, on plain Ethernet."""
    for frame, _ in RawPcapReader(str(capture.save())):
        if frame[12:14] == b"\x08\x00" and (frame[23], frame[35]) == (89, 4) and \
                ".".join(map(str, frame[26:30])) == sender:
            rest = frame[62:34 + int.from_bytes(frame[36:38])]
            while rest:
                length = int.from_bytes(rest[18:20])
                yield rest[:length]
                rest = rest[length:]


def assert_ospf_decodes(capture, sender, signed=False):
    """tshark finds each packet from an address sound, and Scapy the checksum of each LSA, which
    tshark does not check. Of a group-membership LSA tshark 4.0 reads only the header, and warns.
    Returns tshark's text."""
    text = subprocess.run(["tshark", "-n", "-r", capture.save(), "-o", "ip.check_checksum:TRUE",
                           "-V", "-Y", f"ospf and ip.src == {sender}"], capture_output=True,
                          text=True, timeout=PATIENCE, check=True).stdout
    text = re.sub(r"(Group Membership LSA \(6\)\n(?:.*\n){5}).*Unknown LSA Type.*", r"\1", text)
    packets = text.count("\nOpen Shortest Path First")
    assert packets and not re.search(r"Malformed|Expert Info \((Warning|Error)|incorrect", text)
    assert len(re.findall(r"Header Checksum: \w+ \[correct\]", text)) >= packets
    checksum = r"0x0000 \(None\)" if signed else r"\w+ \[correct\]"
    assert len(re.findall(rf"^ {{8}}Checksum: {checksum}", text, re.MULTILINE)) == packets
    for lsa in lsas_in(capture, sender):
        assert ospf_lsa_checksum(lsa) == lsa[16:18]
    return text

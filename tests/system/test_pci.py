"""The data plane on PCI cards that QEMU emulates, through VFIO, an IOMMU and hugepages."""

import json
import re

import pytest
from guest import Guest
from router import COMMAND, DAEMON
from traffic import GROUP, Stream

pytestmark = pytest.mark.release_only
VIRTIO = "virtio-net-pci,iommu_platform=on,disable-legacy=on"
CARDS = {"0000:00:05.0": "e1000e", "0000:00:06.0": VIRTIO, "0000:00:07.0": VIRTIO,
         "0000:00:08.0": "e1000"}
FILE, LOG = "/run/router.toml", "/run/dataplane.log"


def router_file(addresses):
    text = '[dataplane]\nhugepages = true\nworkers = [0, 1]\nidle = "sleep"\nmiss_flows = 64\n'
    for i, address in enumerate(addresses):
        text += (f'[[interface]]\nname = "p{i}"\ndevice = "{address}"\n'
                 f'addresses = ["10.0.{i}.1/24"]\ntx_descriptors = 250\n')
    names = [f"p{i}" for i in range(len(addresses))]
    for i in (0, 1):
        text += (f'[[mroute]]\nsource = "10.0.{i}.2"\ngroup = "{GROUP}"\nin = "p{i}"\n'
                 f"out = {json.dumps(names[:i] + names[i + 1:])}\n")
    return text


def follow_the_checks_advice(guest):
    status, report = guest.attempt(f"{COMMAND} check --machine {FILE}")
    assert status == 1 and f"has {len(CARDS) + 1} problems" in report, report
    for address in re.findall(r"--bind vfio-pci (\S+)", report):
        guest.bind(address)
    guest.run(re.search(r"sysctl vm.nr_hugepages=\d+", report)[0])


def start(guest):
    """With no more capabilities than its systemd unit gives, but one to read the build."""
    guest.run(f": > {LOG}; ulimit -l unlimited; "
              "setpriv --bounding-set=-all,+net_admin,+net_raw,+dac_read_search "
              f"{DAEMON} -c {FILE} 2> {LOG} &")
    guest.wait_for_text(LOG, "ready at")


def show(guest, table):
    return json.loads(guest.run(f"{COMMAND} show {table} --json"))


def test_cards_forward_exactly_once_and_their_links_go_down_and_up(lab):
    hosts = [lab.add_host(f"10.0.{i}.2/24") for i in range(len(CARDS))]
    guest = Guest(lab, hosts, [f"{model},netdev=n{i},addr={address[-4:]},romfile="
                               for i, (address, model) in enumerate(CARDS.items())])
    guest.write(FILE, router_file(CARDS))
    follow_the_checks_advice(guest)
    start(guest)
    assert "problem" not in guest.run(f"{COMMAND} check --machine {FILE}")
    pages = dict(re.findall(r"HugePages_(\w+): +(\d+)", guest.read("/proc/meminfo")))
    assert int(pages["Free"]) < int(pages["Total"])

    # The copies of large packets share a payload.
    receivers = [host.receiver(GROUP) for host in hosts[1:]]
    stream = Stream(hosts[0])
    stream.until_heard(*receivers)
    for size in (20, 1472):
        stream.reaches_once(*receivers, count=300, size=size)  # Every ring goes round.

    for card in (0, 1):
        before = guest.read(LOG)
        guest.qmp("set_link", name=f"n{card}", up=False)
        guest.wait_for_text(LOG, f"p{card}: link down", before.count(f"p{card}: link down") + 1)
        if card == 1:
            stream.reaches_once(*receivers[1:], count=20)
        guest.qmp("set_link", name=f"n{card}", up=True)
        guest.wait_for_text(LOG, f"p{card}: link up", before.count(f"p{card}: link up") + 1)
        stream.until_heard(*receivers)
        stream.reaches_once(*receivers, count=20)
    assert [(row["interface"], row["packets"]) for row in show(guest, "drops")
            if row["reason"] == "link_down"] == [("p1", 20)]

    ports = show(guest, "ports")
    assert [(port["driver"], port["shares_payload"]) for port in ports] == [
        ("net_e1000_em", True), ("net_virtio", True), ("net_virtio", True), ("net_e1000_em", True)]
    assert not any(port["rx_errors"] or port["tx_errors"] for port in ports)

    # The other way, a virtio card receives and the e1000e sends.
    back, receiver = Stream(hosts[1]), hosts[0].receiver(GROUP)
    back.until_heard(receiver)
    back.reaches_once(receiver, size=1472)
    guest.run("kill $! && wait $!")

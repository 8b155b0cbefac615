"""The data plane on PCI cards that QEMU emulates, through VFIO, an IOMMU and hugepages."""

import contextlib
import json
import re

import pytest
from guest import Guest
from router import COMMAND, DAEMON, wait_for
from traffic import GROUP, Stream, waiting_at

pytestmark = pytest.mark.release_only
VIRTIO = "virtio-net-pci,iommu_platform=on,disable-legacy=on"
CARDS = {"0000:00:05.0": "e1000e", "0000:00:06.0": VIRTIO, "0000:00:07.0": "e1000"}
LATE = "0000:01:00.0"  # Its slot is empty at start.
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
    assert status == 1 and f"has {len(CARDS) + 2} problems" in report, report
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


@contextlib.contextmanager
def logged(guest, text):
    """Waits at the end for the log to have `text` once more."""
    before = guest.read(LOG).count(text)
    yield
    guest.wait_for_text(LOG, text, before + 1)


def pull_and_plug_cables(guest, stream, receivers):
    for card in (0, 1):
        with logged(guest, f"p{card}: link down"):
            guest.qmp("set_link", name=f"n{card}", up=False)
        if card == 1:
            stream.reaches_once(*receivers[1:], count=20)
            assert not any(each.startswith(b"burst") for each in waiting_at(receivers[0]))
        with logged(guest, f"p{card}: link up"):
            guest.qmp("set_link", name=f"n{card}", up=True)
        stream.until_heard(*receivers)
        stream.reaches_once(*receivers, count=20)


def plug_late_card(guest, stream, receivers):
    with logged(guest, f"{LATE} has appeared"):
        guest.qmp("device_add", driver="e1000e", id="late", bus="riser", netdev=f"n{len(CARDS)}",
                  romfile="")
        wait_for(lambda: guest.attempt(f"[[ -e /sys/bus/pci/devices/{LATE}/iommu_group ]]")[0] == 0)
        guest.bind(LATE)
    stream.until_heard(*receivers)
    stream.reaches_once(*receivers, size=1472)


def unplug_late_card(guest, stream, others):
    with logged(guest, f"{LATE} is gone"):
        guest.qmp("device_del", id="late")
        stream.reaches_once(*others, count=200)
    wait_for(lambda: "late" not in str(guest.qmp("qom-list", path="/machine/peripheral")))


def test_cards_forward_exactly_once_while_links_and_cards_come_and_go(lab):
    hosts = [lab.add_host(f"10.0.{i}.2/24") for i in range(len(CARDS) + 1)]
    cards = [f"{model},netdev=n{i},addr={address[-4:]},romfile="
             for i, (address, model) in enumerate(CARDS.items())]
    guest = Guest(lab, hosts, [*cards, "pcie-root-port,id=riser,addr=9"])
    guest.write(FILE, router_file([*CARDS, LATE]))
    follow_the_checks_advice(guest)
    start(guest)
    pages = dict(re.findall(r"HugePages_(\w+): +(\d+)", guest.read("/proc/meminfo")))
    assert int(pages["Free"]) < int(pages["Total"])

    # The copies of large packets share a payload.
    *receivers, late = [host.receiver(GROUP) for host in hosts[1:]]
    stream = Stream(hosts[0])
    stream.until_heard(*receivers)
    for size in (20, 1472):
        stream.reaches_once(*receivers, count=300, size=size)  # Every transmit ring goes round.
    pull_and_plug_cables(guest, stream, receivers)

    plug_late_card(guest, stream, [*receivers, late])
    unplug_late_card(guest, stream, receivers)
    waiting_at(late)
    plug_late_card(guest, stream, [*receivers, late])
    assert "problem" not in guest.run(f"{COMMAND} check --machine {FILE}")

    ports = show(guest, "ports")
    assert [port["driver"] for port in ports[:2]] == ["net_e1000_em", "net_virtio"]
    assert all(port["shares_payload"] for port in ports[:len(CARDS)])
    assert all(port["link_up"] and port["rx_errors"] == port["tx_errors"] == 0 for port in ports)

    # The other way, the virtio card receives and the e1000e sends.
    back, receiver = Stream(hosts[1]), hosts[0].receiver(GROUP)
    back.until_heard(receiver)
    back.reaches_once(receiver, size=1472)
    guest.run("kill $! && wait $!")

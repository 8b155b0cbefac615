"""The three daemons' metrics, as a scraper sees them."""

import contextlib
import re
import signal
import socket
import ssl
import subprocess

import pytest
from central import CENTRAL, Controller, listed
from pki import Authority, table
from router import PATIENCE, ROOT, StartFailed, wait_for
from traffic import BRISK, DVMRP, GROUP, Stream

PLAIN = '[metrics]\nplain = true\ndataplane = "127.0.0.1:9387"\ncontrol = "127.0.0.1:9388"\n'
GET = b"GET /metrics HTTP/1.1\r\nHost: router\r\n\r\n"


def connect(namespace, port=9387):
    tcp = namespace.socket(socket.AF_INET, socket.SOCK_STREAM)
    tcp.connect(("127.0.0.1", port))
    return tcp


def ask(tcp, request=GET):
    """The status and the body."""
    with tcp:
        tcp.sendall(request)
        head, _, body = tcp.makefile("rb").read().decode().partition("\r\n\r\n")
    assert f"Content-Length: {len(body.encode())}\r\n" in head or request.startswith(b"HEAD")
    return int(head.split()[1]), body


class Scrape:
    def __init__(self, namespace, port=9387):
        status, self.text = ask(connect(namespace, port))
        assert status == 200
        self.names = set(re.findall(r"^# TYPE (\w+)", self.text, re.M))
        self.series = [(name, dict(re.findall(r'(\w+)="((?:\\.|[^"\\])*)"', labels)), float(value))
                       for name, labels, value
                       in re.findall(r"^(\w+)(.*) (\S+)$", self.text, re.M)]

    def __call__(self, metric, /, **wanted):
        """The value of the one series that matches, or None."""
        values = [value for name, labels, value in self.series
                  if name == metric and wanted.items() <= labels.items()]
        assert len(values) <= 1
        return values[0] if values else None


def documented(*headings):
    """The labels of each metric in these sections."""
    parts = (ROOT / "docs/monitoring.md").read_text().split("\n### ")
    text = "".join(part for part in parts if part.partition("\n")[0] in headings)
    return {name: set(re.findall(r"\w+", labels))
            for name, labels in re.findall(r"^\| `(\w+)` \|(.*?)\|", text, re.M)}


def assert_sound(scrape, program):
    checked = subprocess.run(["promtool", "check", "metrics"], input=scrape.text, text=True,
                             capture_output=True, timeout=PATIENCE)
    assert checked.returncode == 0, checked.stderr
    manual = documented("Every daemon", program)
    assert scrape.names == set(manual)
    assert {(name, *sorted(labels)) for name, labels, _ in scrape.series} == {
        (name, *sorted(labels)) for name, labels in manual.items()}
    keys = [(name, *labels.values()) for name, labels, _ in scrape.series]
    assert len(set(keys)) == len(keys)
    assert scrape("ramify_build_info", program=program) == 1
    assert scrape("process_resident_memory_bytes") > 1 << 20


def test_each_daemon_serves_what_the_manual_lists_and_what_really_happened(lab):
    r1, r2 = lab.add_router("r1"), lab.add_router("r2")
    source, member = lab.add_host("10.0.0.2", "10.0.0.1"), lab.add_host("10.0.1.2", "10.0.1.1")
    lab.link(r1.plug("up", "10.0.0.1/24", DVMRP), source)
    lab.link(r1.plug("lan", "10.0.1.1/24", DVMRP), member)
    lab.link(r1.plug("core", "10.9.0.1/24", DVMRP), r2.plug("core", "10.9.0.2/24", DVMRP))
    r1.sections += ('[[interface]]\nname = "leg"\ndevice = "null"\nbridge = "br0"\n'
                    f'[[interface]]\nname = "far"\ndevice = "null"\n{CENTRAL}'
                    'addresses = ["10.8.0.1/24"]\n')
    r1.start(BRISK + "probe_interval = 1\n" + PLAIN)
    r2.start(BRISK + "probe_interval = 1\n")
    listen = '[metrics]\nplain = true\nlisten = "127.0.0.1:{}"\n'
    root = Controller(lab, "top", r1.namespace)
    root.start('[root_controller]\nname = "top"\n' + listen.format(9390))
    gateway = Controller(lab, namespace=r1.namespace)
    gateway.start('[gateway]\ndomain = "east"\n' + listen.format(9389) + listed(r1) +
                  root.as_root())

    def scrape(port=9387):
        return Scrape(r1.namespace, port)

    receiver = member.receiver(GROUP)
    wait_for(lambda: scrape(9388)("ramify_control_igmp_groups", interface="lan") == 1)
    Stream(source).reaches_once(receiver, count=20, size=972)
    for _ in range(7):
        source.sender(GROUP, ttl=1).send(b"short-lived")
    wait_for(lambda: scrape()("ramify_dataplane_interface_dropped_packets_total", interface="up",
                              reason="ttl_expired") == 7)

    def agrees_with_show():
        page = scrape()
        return all(page(f"ramify_dataplane_interface_{long}_{unit}_total", interface=row["name"]) ==
                   row[f"{short}_{unit}"] for row in r1.show("interfaces")
                   for long, short in [("receive", "rx"), ("transmit", "tx")]
                   for unit in ("packets", "bytes"))

    wait_for(agrees_with_show)
    page = scrape()
    assert page("ramify_dataplane_interface_transmit_bytes_total", interface="lan") >= 20_000
    assert page("ramify_dataplane_dropped_packets_total", reason="ttl_expired") == 7
    assert page("ramify_dataplane_table_entries", table="flows") == 1
    assert GROUP not in page.text
    assert_sound(page, "ramify-dataplane")

    wait_for(lambda: scrape(9388)("ramify_control_adjacencies", interface="core") == 1)
    page = scrape(9388)
    assert page("ramify_control_neighbors", interface="lan", protocol="dvmrp") == 0
    assert page("ramify_control_dataplane_synchronized") == 1
    assert_sound(page, "ramify-control")

    wait_for(lambda: scrape(9389)("ramify_controller_root_connected", root="top") == 1)
    wait_for(lambda: scrape(9389)("ramify_controller_events_total", event="topology_changes"))
    assert scrape(9389)("ramify_controller_role", role="leader") == 1
    assert_sound(scrape(9389), "ramify-controller")
    wait_for(lambda: scrape(9390)("ramify_controller_table_entries", table="domains") == 1)

    wait_for(lambda: scrape(9389)("ramify_controller_router_dataplane_connected", router="r1") == 1)
    r1.kill()
    wait_for(lambda: scrape(9388)("ramify_control_dataplane_connected") == 0)
    wait_for(lambda: scrape(9389)("ramify_controller_router_dataplane_connected", router="r1") == 0)


@pytest.mark.release_only
def test_buffers_show_while_they_are_held_and_odd_names_stay_text(lab):
    lab.core.run("ip link set lo up")
    [host] = lab.add_hosts(1)
    odd = rf"memif:{lab.folder}/a\"}}\\b"
    router = lab.start("miss_hold_ms = 60000", ["af_packet:v0", odd], more=PLAIN, links_up=False)
    assert Scrape(lab.core)("ramify_dataplane_port_info", port="p1", device=odd) == 1
    wait_for(lambda: Scrape(lab.core)("ramify_dataplane_port_up", port="p0") == 1)
    at_rest = Scrape(lab.core)("ramify_dataplane_buffers_used")
    for _ in range(3):
        host.sender(GROUP).send(b"waits")
    wait_for(lambda: Scrape(lab.core)("ramify_dataplane_worker_held_packets") == 3)
    wait_for(lambda: Scrape(lab.core)("ramify_dataplane_buffers_used") == at_rest + 3)
    router.run(f"mroute add * {GROUP} --in p0")
    wait_for(lambda: Scrape(lab.core)("ramify_dataplane_buffers_used") == at_rest)


@pytest.mark.release_only
def test_clients_that_hang_or_talk_nonsense_hold_nothing_up(lab):
    lab.core.run("ip link set lo up")
    lab.start(devices=["null"], more=PLAIN + "max_connections_per_host = 3\n")
    for request, status in [(b"GET / HTTP/1.1\r\n\r\n", 404), (b"nonsense\n\n", 400),
                            (b"POST /metrics HTTP/1.1\r\n\r\n" + bytes(20_000), 405),
                            (b"GET /metrics HTTP/1.1\r\nX: " + b"x" * 20_000, 431),
                            (b"\x16\x03\x01", 400), (b"GET /metrics?a=b HTTP/1.0\n\n", 200)]:
        assert ask(connect(lab.core), request)[0] == status
    assert ask(connect(lab.core), b"HEAD /metrics HTTP/1.1\r\n\r\n") == (200, "")

    silent = [connect(lab.core) for _ in range(3)]
    silent[1].sendall(GET[:10])
    assert ask(connect(lab.core))[0] == 200
    silent[0].setblocking(False)
    assert silent[0].recv(1) == b""
    assert ask(silent[1], GET[10:])[0] == 200
    assert silent[2].recv(1) == b""

    with pytest.raises(StartFailed, match="cannot listen on 127.0.0.1:9387"):
        lab.start(devices=["null"], more=PLAIN, name="second")


def test_only_listed_names_get_metrics_over_tls_and_a_reload_changes_the_list(lab):
    lab.core.run("ip link set lo up")
    authority = Authority(lab.folder)
    listed_one, other = authority.issue("prometheus"), authority.issue("visitor")
    forged = Authority(lab.folder, "elsewhere").issue("prometheus")
    config = authority.issue("r1").section() + table("metrics", dataplane="127.0.0.1:9387",
                                                     read_only=["prometheus"])
    router = lab.start(devices=["null"], more=config)

    def visit(identity):
        context = ssl.create_default_context(cafile=authority.file)
        if identity:
            context.load_cert_chain(identity.cert, identity.key)
        return context.wrap_socket(connect(lab.core), server_hostname="r1")

    connect(lab.core).sendall(b"\x16\x03\x01")
    status, text = ask(visit(listed_one))
    assert status == 200 and "ramify_dataplane_buffers_used" in text
    status, text = ask(visit(other))
    assert status == 403 and "ramify_" not in text
    for identity in (forged, None):
        with pytest.raises(ssl.SSLError, match="ALERT"):
            ask(visit(identity))
    plain = connect(lab.core)
    plain.sendall(GET)
    assert b"ramify_" not in plain.makefile("rb").read()

    file = router.folder / router.file
    file.write_text(file.read_text().replace('["prometheus"]', '["visitor"]'))
    router.process.send_signal(signal.SIGHUP)

    def is_let_in():
        with contextlib.suppress(OSError, AssertionError):  # The reload closes connections.
            return ask(visit(other))[0] == 200

    wait_for(is_let_in)
    assert ask(visit(listed_one))[0] == 403

    authority.issue("r1", names="DNS:r1,DNS:renewed")
    wait_for(lambda: ("DNS", "renewed") in visit(other).getpeercert()["subjectAltName"], every=0.2)
